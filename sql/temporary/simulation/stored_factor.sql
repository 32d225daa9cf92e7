-- For $sex: pair_incidence, with conditions as bits.
select p.cohort * 10000 + p.year as observation, own.bit, other.bit as other_bit, p.has_other, p.cases, p.at_risk
from pair_incidence as p
inner join condition as own on p.condition = own.condition
inner join condition as other on p.other = other.condition
where p.sex = $sex;
