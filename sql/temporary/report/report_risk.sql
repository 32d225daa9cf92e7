-- Everybody's baseline risks, from the commonest condition.
select * from lifetime_risk
where scenario = 'baseline' and subgroup = 'all'
order by sum(risk) over (partition by condition) desc, condition asc, sex desc;
