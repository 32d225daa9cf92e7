-- One row per cell and service: the people whose use is known, their weight, and their weighted use.
-- Everybody past the modelled ages is in one further age group.
create temp table service_cell (
    chain integer, age integer, mask integer, service_id integer, respondents double, weight double, total double
);
