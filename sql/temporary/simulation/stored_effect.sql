-- For $sex: pair_effect, with conditions as bits.
select e.age, own.bit, other.bit as other_bit, e.without_other, e.with_other
from pair_effect as e
inner join condition as own on e.condition = own.condition
inner join condition as other on e.other = other.condition
where e.sex = $sex;
