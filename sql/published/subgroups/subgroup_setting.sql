-- [result, shared]
-- One row per subgroup, apart from `all`.
-- position: Its place from 0: from the worst off to the best off, if the study gives an `order`.
-- ordered: Whether the study does.
-- mortality: Where its deaths come from: its own `life table`, the study's `ratios`, or `follow_up`; or `shared`, if they are everybody's.
-- sizes: Where its share of the people comes from: a `population`, the `survey`, the populations in the `tables`, or their `samples`; or `equal`, if nothing says.
create table subgroup_setting (subgroup varchar, position integer, ordered boolean, mortality varchar, sizes varchar);
