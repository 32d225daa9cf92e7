-- [result, shared]
-- One row per risk factor.
-- factor: Its name in the study.
-- reference: The level that the others are set against.
create table risk_factor (factor varchar, label varchar, reference varchar);
