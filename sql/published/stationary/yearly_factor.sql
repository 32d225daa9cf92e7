-- [working, shared, provisional]
-- One row per scenario, chain, tick and condition that it changes there. It is empty under "ras".
-- Worked out in policy/factors.py from `scenario_change` and `scenario_move`.
-- age: The year of age in whose middle the tick ends.
-- mask: The condition's mask; 0 for the deaths that no condition explains.
-- on_onset: Factor on its rate of onset.
-- on_deaths: Factor on all the deaths of people who have it.
-- on_excess: Factor on the deaths that it adds.
-- on_recovery: Factor on recovery from it.
-- uncured: Share of its cases whom a year of any cure leaves with it.
create table yearly_factor (
    scenario_id integer, chain integer, age integer, mask integer, on_onset double, on_deaths double, on_excess double,
    on_recovery double, uncured double
);
