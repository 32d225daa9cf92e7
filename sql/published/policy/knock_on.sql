-- [result, shared]
-- One row per model, scenario that changes onset, and measure: how much of its gain comes through other conditions. It
-- is for everybody, as in `appraisal_total`. There are no rows if the model has one condition.
-- model: `stationary` or `cohort`.
-- measure: `years`; and, if the study puts a worth on anything, `discounted_health_adjusted_years`.
-- direct: The change that is left when each condition's incidence is held to what the scenario itself makes it.
-- share: The part of `change` that is not direct, and so rests on which condition brings on which.
create table knock_on (model varchar, scenario varchar, measure varchar, change double, direct double, share double);
