-- [result, shared]
-- One row per subgroup, sex, surveyed age group and living state: the baseline projection beside the survey.
-- Where the model follows cohorts, this shows where today's rates lead.
-- simulated: Share of the projected cohort's survivors, from 0 to 1.
-- surveyed: Share as observed, from 0 to 1.
create view simulated_prevalence as
select p.subgroup, p.sex, p.age, p.state, j.share / nullif(s.share, 0) as simulated, p.prevalence as surveyed
from prevalence as p
inner join projection as j using (subgroup, sex, age, state)
inner join survivor as s using (scenario, subgroup, sex, age)
where j.scenario = 'baseline';
