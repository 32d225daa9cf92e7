-- [working, shared]
-- One row per sex, single year of age, year and condition: how states' incidence is brought to the one-way balance.
-- age: Age, in years.
-- one_way_rate: Incidence from the condition's own prevalence, per person-year, before clipping at zero.
-- factor: What the published regression's rate in each state is multiplied by: 1 without calibration, and 0 with it.
-- added: The rate then added, per person-year, which each state multiplies by its effects in `pair_effect`.
create table calibration (
    sex varchar, age integer, year integer, condition varchar, one_way_rate double, factor double, added double
);
