-- One row per cause that the deaths files name.
select distinct cause from death_record
where cause is not null
order by cause;
