-- One row: the share of the rows of deaths whose count is no whole number.
select coalesce(avg((abs(deaths - round(deaths)) > 1e-6)::integer), 0) as share from death_record
where deaths > 0;
