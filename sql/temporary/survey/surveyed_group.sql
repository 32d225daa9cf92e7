-- One row per subgroup and sex that has anybody kept. People with no subgroup are under null.
select distinct subgroup, sex from tally
where reason is null
order by subgroup asc, sex desc;
