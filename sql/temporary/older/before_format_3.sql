-- What formats 1 and 2 both need, after their own scripts.

-- Their forecasts applied a change by the age on 1 January, and took both factors on deaths as on the excess.
create temp view forecast_factor as
with of_changes as (
    select
        x.scenario, d.sex, d.year, d.age, c.mask,
        c.incidence as factor,
        c.mortality * c.excess_mortality as on_excess
    from chronic_db.main.scenario_change as c
    inner join chronic_db.main.scenario as x using (scenario_id)
    inner join chronic_db.main.forecast_death as d
        on x.scenario = d.scenario and d.age between c.first_age and c.last_age
    where d.sex = coalesce(c.sex, d.sex) and d.year >= coalesce(c.from_year, d.year)
),

with_moves as (
    select * from of_changes
    union all
    select m.scenario, m.sex, m.year, m.age, m.mask, m.factor, 1 as on_excess
    from forecast_move as m
    inner join chronic_db.main.cohort_setting as s on m.sex = s.sex and m.age >= s.first_age
)

select
    scenario, sex, year, age, mask,
    product(factor) as factor, 1 as on_deaths, product(on_excess) as on_excess, 1 as on_recovery, 1 as uncured
from with_moves
group by scenario, sex, year, age, mask;

create temp view pair_effect as
select sex, 0 as age, condition, other, 1 as without_other, 1 as with_other from chronic_db.main.pair_calibration
where false;

-- Nobody recovered in them, or died at onset.
create temp view forecast_rate as select *, 0 as recovery, 0 as fatal from chronic_db.main.forecast_rate;
