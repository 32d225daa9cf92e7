-- [result, shared]
-- One row per sex and condition: how its prevalence at a given age is changing, over the five years around `year`.
-- change: Yearly relative change in prevalence over the modelled ages, standardised to the life table: 0.03 is 3% a year.
-- source: What shows it: `waves`, `onset ages`, `stated`; or `none`, if prevalence is assumed to stand still.
-- year: The stationary model's year, or else the middle of the waves; null if they have no years.
create table prevalence_trend (
    sex varchar, condition varchar, change double, low double, high double, source varchar, year double
);
