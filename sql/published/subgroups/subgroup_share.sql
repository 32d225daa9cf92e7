-- [result, shared]
-- One row per subgroup, sex and single year of age to 110: how many of the people it has, and how fast they die.
-- Worked out in subgroups/division.py from `tally` and `life_table`.
-- age: Age, in years.
-- year: When it is for: the stationary model's year, or else the forecast's first; null if nothing says.
-- share: Its share of everybody of that sex and age. The shares add up to less than 1 if some people are in no subgroup.
-- relative_deaths: Its death rate over everybody's.
-- deaths_low: Lower 95% limit of `relative_deaths`.
-- deaths_high: Upper 95% limit of `relative_deaths`.
create table subgroup_share (
    subgroup varchar, sex varchar, age integer, year double,
    share double, low double, high double,
    relative_deaths double, deaths_low double, deaths_high double
);
