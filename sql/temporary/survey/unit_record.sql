-- One row per kept record and unit that it counts towards.
create temp view unit_record as
select * from unit_any_age
where not beyond;
