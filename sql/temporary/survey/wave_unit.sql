-- One row per wave and unit that any of its records counts towards.
select distinct wave_id, unit from unit_any_age
order by wave_id, unit;
