-- The rows of `walk`, in the order of an array.
select share, surviving from walk
order by chain, scenario_id, age, mask;
