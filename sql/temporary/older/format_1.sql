-- A file in format 1 as today's readers expect it. These are temporary, and stand in front of the file's own relations.
create temp view condition as
select
    *,
    case when lower(label) = lower(replace(condition, '_', ' ')) then replace(condition, '_', ' ') else label end
        as words,
    null::varchar as definition,
    0::double as incidence_trend,
    false as recovers
from chronic_db.main.condition;

create temp view study as
select
    *,
    case when replicates > 0 then 'sampling error' end as intervals,
    discount_rate as health_discount_rate,
    null::double as threshold,
    false as appraised,
    null::varchar as currency,
    null::integer as price_year
from chronic_db.main.study;

create temp view finding as select *, "check" as code, false as accepted from chronic_db.main.finding;

create temp view measure as select * from sql_of('measure');

create temp view fit as
select *, null::double as hazard, pull as onset_pull from chronic_db.main.fit;

create temp view stationary_setting as
select *, 'ages' as follow, null::double as year, null::integer as life_table_from, null::integer as life_table_to
from chronic_db.main.stationary_setting;

create temp view life_expectancy as
select *, null::double as sullivan_years, null::double as sullivan_low, null::double as sullivan_high
from chronic_db.main.life_expectancy;

create temp view cohort_setting as
select *, false as align, false as future_life_tables, 0 as mortality_trend from chronic_db.main.cohort_setting;

create temp view forecast_course as
select sex, year, age, condition, 1::double as on_onset, 1::double as on_deaths from chronic_db.main.forecast
where scenario = 'baseline';

create temp view forecast_migration as
select scenario, year, sex, age, 0::double as migrants from chronic_db.main.forecast_death
where false;

create temp view forecast_move as
select scenario, sex, year, age, 0 as mask, 1::double as factor from chronic_db.main.forecast_death
where false;

create temp view scenario as select *, false as competes from chronic_db.main.scenario;
