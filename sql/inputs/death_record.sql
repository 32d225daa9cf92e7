-- One row per row of the deaths files, with sex, age and cause as written there.
create temp table death_record (
    sex varchar, age varchar, cause varchar, year integer, deaths double, population double
);
