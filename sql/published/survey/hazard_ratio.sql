-- [result, shared]
-- One row per model, condition and age: the ratio of death rates with and without the condition, had alone.
-- model: `stationary` or `cohort`.
-- age: Age, in years; for the stationary model, the first of the group.
-- ratio: The hazard ratio.
-- overlap: Factor on the ratio of each condition beyond a person's most lethal one; 1 if ratios simply multiply.
-- source: `study`, `follow_up`, or the reference ratio's name.
create table hazard_ratio (
    model varchar,
    condition varchar,
    age integer,
    ratio double,
    low double,
    high double,
    overlap double,
    source varchar
);
