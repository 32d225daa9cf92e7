-- [result, shared]
-- One row per pair of conditions and age: how they go together. It is empty if a wave shows all the states themselves.
-- other: The other condition, which comes later in the study.
-- age: Exact age, in years.
-- odds_ratio: The odds of having one among people with the other, over those among people of that sex and age without it.
-- source: `survey`, if it was seen there. Otherwise it is assumed: `study`, `reference`, `stages` or `independent`.
create table odds_ratio (condition varchar, other varchar, age integer, odds_ratio double, source varchar);
