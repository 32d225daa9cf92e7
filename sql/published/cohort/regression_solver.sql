-- [working, shared]
-- One row per sex, term and observation of the regression on age, age squared and birth cohort.
-- term: 0 is age, 1 its square, and the rest are the cohorts in order.
-- cohort: First of the observation's three years of birth.
-- weight: What its incidence adds to the term's coefficient.
create table regression_solver (sex varchar, term integer, cohort integer, year integer, weight double);
