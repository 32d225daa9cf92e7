-- [result, shared]
-- One row per standard, basis, subgroup, sex, wave or year, and condition: prevalence at the modelled ages, as if the people had the ages of a standard population.
-- standard: `who`, the WHO's world standard of 2001; or `european`, Eurostat's of 2013.
-- basis: `survey`, a wave as it stands; `curve`, the fitted prevalence, where the study has tables or subgroups; or `forecast`, the baseline on 1 January.
-- sex: `male` or `female`; or `both`, which is their mean.
-- wave: The wave's name, if the basis is `survey`.
-- year: When it is for, as a calendar year with a fraction; null if nothing says.
-- first_age: The first age that is counted. Only figures for the same ages can be compared.
-- last_age: The last.
-- prevalence: Age-standardised share of the people, from 0 to 1.
create table standard_prevalence (
    standard varchar, basis varchar, subgroup varchar, sex varchar, wave varchar, year double, condition varchar,
    first_age integer, last_age integer, prevalence double, low double, high double
);
