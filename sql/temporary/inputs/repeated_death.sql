-- One row: how many rows of counts have the sex, age, year and cause of an earlier one.
select count(written) - count(distinct written) as repeated from death_record
where deaths is not null;
