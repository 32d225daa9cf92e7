-- [result, shared]
-- One row per service whose use the survey records.
-- unit_cost: Cost of one use, in the study's currency; null if it is by age.
create table service (
    service varchar,
    service_id integer,
    unit_cost double
);
