-- [result, shared]
-- One row per condition, earlier wave and later one: how well the later was foretold from the waves up to the earlier.
-- Errors are mean absolute differences in prevalence over sex and five-year age group, from 0 to 1. Both include the
-- later wave's own sampling noise.
-- origin: The year of the last wave used.
-- horizon: Years from it to the wave foretold.
-- model_error: The cohort model's.
-- static_error: That of the last wave used, smoothed over age and held still.
create table forecast_skill (condition varchar, origin double, horizon double, model_error double, static_error double);
