-- One row per model, scenario, subgroup and sex, `both` included. `dominance` is empty where there is none.
-- Worked out in policy/appraisal.py from `appraisal_draw`, `lifetime_draw` and `study`.
create temp table appraised (
    model varchar, scenario varchar, subgroup varchar, sex varchar,
    cost_change double, cost_low double, cost_high double,
    qaly_change double, qaly_low double, qaly_high double,
    icer double, icer_low double, icer_high double,
    dominance varchar,
    net_benefit double, net_benefit_low double, net_benefit_high double,
    chance_cost_effective double,
    cost_mean double, qaly_mean double, net_benefit_mean double
);
