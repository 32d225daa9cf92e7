-- [working, shared, provisional]
-- One row per scenario, chain, age group and condition that it changes in the step from that group: the mean factors
-- over the step. Under "ras" they are what the step is changed by, and old age follows the life table regardless.
-- Worked out in policy/factors.py from `scenario_change` and `scenario_move`.
-- mask: The condition's mask; 0 for the deaths that no condition explains.
-- on_onset: Factor on its onset.
-- on_deaths: Factor on deaths with it.
-- on_excess: Factor on the deaths that it adds.
-- on_recovery: Factor on recovery from it.
-- uncured: Share of its cases whom a year of any cure leaves with it.
create table chain_factor (
    scenario_id integer, chain integer, age integer, mask integer, on_onset double, on_deaths double, on_excess double,
    on_recovery double, uncured double
);
