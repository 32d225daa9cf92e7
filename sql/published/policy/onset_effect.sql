-- [result, shared]
-- One row per model and ordered pair of conditions: how much the other raises the condition's onset, over both sexes and
-- the modelled ages. There is no row for a later stage and a condition that it requires.
-- model: `stationary` or `cohort`.
-- other: The other condition.
-- ratio: Onset with `other`, over onset without it, among people who are otherwise alike; null under a published method.
-- basis: `stated` by `raises`; `solved` if it is the rest of a pair with a stated effect; `assumed` if it is taken to be the same both ways.
create table onset_effect (model varchar, condition varchar, other varchar, ratio double, basis varchar);
