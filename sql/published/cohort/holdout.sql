-- [result, shared]
-- One row per sex, five-year age group and condition: the last wave, predicted from the early waves alone.
-- year: The last wave's year.
-- fitted_to: The year of the latest wave used.
-- predicted: Prevalence as forecast, from 0 to 1.
-- static: Prevalence at the same age in that latest wave, smoothed, from 0 to 1.
-- observed: Prevalence in the last wave, from 0 to 1.
create table holdout (
    year integer,
    fitted_to double,
    sex varchar,
    age integer,
    condition varchar,
    predicted double,
    static double,
    observed double
);
