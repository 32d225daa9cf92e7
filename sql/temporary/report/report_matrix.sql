-- Everybody's baseline matrices at every fifth age or so, among the states that the report shows.
with shown as (select * from sql_of('shown_state'))

select t.sex, t.age, earlier.code as x, later.code as series, sum(t.probability) as y
from transition as t
inner join shown as earlier on t.from_state = earlier.state and earlier.code != 'Other'
inner join shown as later on t.to_state = later.state
inner join stationary_setting as s on t.age < s.last_group and (t.age - s.first_age) % 5 = 0
where t.scenario = 'baseline' and t.subgroup = 'all' and t.from_state != 'dead'
group by t.sex, t.age, earlier.position, earlier.code, later.position, later.code
order by t.sex desc, t.age asc, earlier.position asc, later.position asc;
