-- [working, shared, provisional]
-- One row per sex, year of age and ordered pair of conditions: what the other does to the condition's incidence, as the
-- study states it or as calibration finds it. Both factors are 1 without calibration.
-- age: Age, in years.
-- other: The other condition.
-- without_other: What lacking `other` multiplies the incidence by: 0 if the condition requires it, and otherwise 1.
-- with_other: What having `other` multiplies it by.
create table pair_effect (
    sex varchar, age integer, condition varchar, other varchar, without_other double, with_other double
);
