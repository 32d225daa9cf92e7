-- One row per usable record, unit and condition that it has, with its age at onset if that is a possible one.
-- An answer that stands for a band counts as its first age.
-- An onset one year after the age is allowed, since the two questions may lie either side of a birthday.
create temp view dated_case as
select
    r.wave_id, r.subgroup, r.female, r.age, r.last_age as reported_last, r.unit, r.weight, r.is_own_weight, r.beyond,
    c.bit,
    coalesce(r.respondents, 1) as people,
    r.onset_ages[c.bit + 1] as given,
    coalesce(b.first_age, floor(r.onset_ages[c.bit + 1])) as earliest,
    case when earliest between 0 and r.last_age + 1 then earliest end as onset_age
from unit_any_age as r
inner join condition as c on (r.mask & c.mask) > 0
left join onset_band as b on r.wave_id = b.wave_id and c.bit = b.bit and r.onset_ages[c.bit + 1] = b.given
where r.onset_ages is not null;
