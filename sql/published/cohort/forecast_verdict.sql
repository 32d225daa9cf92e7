-- [result, shared]
-- One row per condition: `forecast_skill` in brief, over horizons of four years or more if there are any.
-- tests: Pairs of waves that this rests on.
-- model_error: The cohort model's mean error.
-- static_error: That of holding the last wave still.
-- verdict: `better` or `worse` if the model's error differs by a tenth, and that way in two thirds of the tests; else `alike`.
create table forecast_verdict as
with telling as (
    select *, rowid as place from forecast_skill
    qualify horizon >= least(4, max(horizon) over (partition by condition))
)

select
    condition,
    count(*) as tests,
    avg(t.model_error) as model_error,
    avg(t.static_error) as static_error,
    case
        when avg(t.model_error) > 1.1 * avg(t.static_error)
            and 3 * count_if(t.model_error > t.static_error) >= 2 * tests
            then 'worse'
        when avg(t.static_error) > 1.1 * avg(t.model_error)
            and 3 * count_if(t.model_error < t.static_error) >= 2 * tests
            then 'better'
        else 'alike'
    end as verdict
from telling as t
group by condition
order by min(t.place);
