-- [working, shared]
-- One row per sex, age and condition: the baseline forecast's rates for the year from a 1 January at that age.
-- Worked out in cohort/forecast/drivers.py from `cohort_incidence`, `case_fatality` and `pair_effect`.
-- age: Age, in years.
-- factor: Calibration of incidence, as in `calibration`.
-- added: Calibration of incidence, as in `calibration`.
-- fatality: Deaths per person-year that the condition adds.
-- base: Deaths per person-year of people with none of the conditions.
-- recovery: Recoveries per person-year lived with the condition.
-- fatal: Share of its new cases who die at once.
create table forecast_rate (
    sex varchar, age integer, condition varchar, factor double, added double, fatality double, base double,
    recovery double, fatal double
);
