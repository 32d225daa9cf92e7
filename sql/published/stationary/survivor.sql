-- [result, shared]
-- One row per scenario, subgroup, sex and age group.
-- share: Share of the starting cohort still alive, from 0 to 1.
create view survivor as
select scenario, subgroup, sex, age, 1 - share as share from projection
where state = 'dead';
