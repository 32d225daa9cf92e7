-- The life table at a few ages.
select subgroup, sex, age, qx, round(lx) as lx, round(ex, 2) as ex from life_table
where age in (0, 20, 40, 65, 80, 100);
