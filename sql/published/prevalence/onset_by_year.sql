-- [result, shared]
-- One row per sex, condition and year that three or more waves span: onset over the modelled ages, standardised for age.
-- It is read from the waves with no pull towards a straight trend, so from small waves it is less steady than the models'.
-- Worked out in prevalence/onset.py from `tally` and `life_table`.
-- year: Calendar year.
-- rate: New cases per person-year free of the condition.
create table onset_by_year (sex varchar, condition varchar, year integer, rate double, low double, high double);
