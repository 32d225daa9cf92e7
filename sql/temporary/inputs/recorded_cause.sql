-- One row per cause that the deaths files name, with its deaths.
select cause, coalesce(sum(deaths), 0) as deaths from death_record
where cause is not null
group by cause
order by cause;
