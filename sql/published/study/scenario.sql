-- [result, shared]
-- One row per scenario.
-- standard: Whether every study has it; false for the study's own.
-- in_stationary: Whether the stationary model ran it.
-- in_cohort: Whether the cohort model ran it.
-- annual_cost: Of its programme, for each living person of the ages and sex that it reaches; null if it is by age.
-- competes: Whether it is one of the options in `frontier`.
-- targeted: Whether it treats subgroups differently.
-- summed: Whether everybody's changes are the sums of the subgroups'. If any scenario is targeted, that holds for all the study's own.
create table scenario (
    scenario varchar,
    scenario_id integer,
    label varchar,
    standard boolean,
    in_stationary boolean,
    in_cohort boolean,
    annual_cost double,
    competes boolean,
    targeted boolean,
    summed boolean
);
