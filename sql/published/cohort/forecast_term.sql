-- [working, shared]
-- One row per sex, age that respondents show, and regression term, averaged over the years that the forecast's rates come from.
-- age: Age, in years.
-- term: As in `regression_solver`.
-- value: What the term's coefficient is multiplied by.
create table forecast_term (sex varchar, age integer, term integer, value double);
