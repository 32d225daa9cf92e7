-- [result, private]
-- One row per condition whose age at onset is asked, and ten-year age group: onset in the last five years among people
-- who lived to be asked. Those who died in the meantime are in neither figure, so both run below `incidence`.
-- age: First age of the group, in years, midway through those five.
-- last_age: Last age of the group, in years.
-- recalled: New cases per person-year free of the condition, from the ages that people give.
-- estimated: The same from prevalence over age and time. It is a test only where the trend comes from waves or is stated.
create table recalled_incidence (condition varchar, age integer, last_age integer, recalled double, estimated double);
