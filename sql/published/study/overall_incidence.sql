-- [result, shared]
-- One row per model, sex and condition: the baseline's incidence over all the modelled ages, for everybody. The ages are
-- mixed as in the stationary model's generation, or as in the real population of the forecast's `rates_from`.
-- model: `stationary` or `cohort`.
-- rate: New cases per person-year free of the condition.
create table overall_incidence (model varchar, sex varchar, condition varchar, rate double, low double, high double);
