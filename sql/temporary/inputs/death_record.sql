-- One row per row of the deaths files, with sex, age and cause as written there. Where rows are counts, `written` is
-- the columns that those and the year come from, and `others` those that the study does not use.
create temp table death_record (
    sex varchar, age varchar, cause varchar, year integer, deaths double, population double,
    written varchar, others varchar[]
);
