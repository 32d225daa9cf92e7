-- [result, shared]
-- One row per cause: what a reader of the results should know.
-- check: What was looked at.
-- place: The file, wave, group or setting concerned.
-- severity: `warning` if it should change how results are read, else `note`.
-- message: What was found, and what was done about it.
-- code: The same as `check`: the name by which a study can accept it. docs/findings.md lists them.
-- accepted: Whether it is a warning that the study accepts, so that it does not stop `--strict`.
create table finding (
    "check" varchar,
    place varchar,
    severity varchar,
    message varchar,
    code varchar,
    accepted boolean
);
