-- For $sex: pair_calibration, with conditions as bits.
select own.bit, other.bit as other_bit, p.factor
from pair_calibration as p
inner join condition as own on p.condition = own.condition
inner join condition as other on p.other = other.condition
where p.sex = $sex;
