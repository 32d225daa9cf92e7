-- Where people recover, one row per scenario, chain, age group and living state: `origin`, carried a step at a time.
with recursive walked as (
    select scenario_id, chain, age, mask, share from origin
    where exists (select 1 from two_way_move)
    union all
    select m.scenario_id, m.chain, m.age + s.step as age, m.to_mask as mask, sum(w.share * m.probability) as share
    from walked as w
    inner join two_way_move as m
        on w.scenario_id = m.scenario_id and w.chain = m.chain and w.age = m.age and w.mask = m.from_mask
    inner join stationary_setting as s on m.age + s.step <= $OLDEST
    group by m.scenario_id, m.chain, m.age, s.step, m.to_mask
)

select * from walked;
