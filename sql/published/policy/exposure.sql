-- [result, shared]
-- One row per subgroup, sex, modelled year of age, risk factor and level: the survey's exposure, smoothed over age.
-- age: Age, in years.
-- factor: The risk factor's name in the study.
-- level: As the study's expression gives it.
-- share: Share of the people whose level is known, from 0 to 1.
create table exposure (
    subgroup varchar, sex varchar, age integer, factor varchar, level varchar, share double, low double, high double
);
