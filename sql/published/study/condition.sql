-- [result, shared]
-- One row per condition in use.
-- code: Short code for tables.
-- bit: Its place in a state's bit mask, from 0.
-- mask: 2 to the power of `bit`.
-- in_stationary: Whether the stationary model has it.
-- disability_weight: Share of a year's health that it takes, from 0 to 1.
-- annual_cost: Cost of a year lived with it, in the study's currency; null if it is by age.
-- words: Its name inside a sentence.
-- definition: Who counts as having it, in the study's own words.
-- incidence_trend: Yearly change in its onset in the forecast, as a share: -0.01 is a fall of 1% a year.
-- cost_by_age: Whether its yearly cost is given by age, and so is in `assumed_number`.
-- recovers: Whether anybody recovers from it, in the baseline or in a scenario.
-- kills_at_onset: Whether some of its new cases die before a survey could see them.
create table condition (
    condition varchar,
    label varchar,
    code varchar,
    position integer,
    bit integer,
    mask integer,
    in_stationary boolean,
    disability_weight double,
    annual_cost double,
    words varchar,
    definition varchar,
    incidence_trend double,
    cost_by_age boolean,
    recovers boolean,
    kills_at_onset boolean
);
