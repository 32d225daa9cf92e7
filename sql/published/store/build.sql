-- [working, shared]
-- One row per build of this file; the latest has the highest `build_id`.
-- build_id: Counts up from 1.
-- built_at: When it finished, in UTC.
-- program: Always `chronic-db`.
-- version: The program's version.
-- duckdb_version: The version of DuckDB that wrote the file.
-- format_version: The version of this file's layout.
-- study_file: The study file's name.
-- study_text: The study file's text.
-- overrides: What `--set` changed.
-- program_hash: SHA-256 of the program's own files.
-- survey_hash: SHA-256 of everything that decides how the surveys are read.
-- patterns: JSON: each file pattern of the study, with the files that it matched.
-- suppressed_below: In a shared copy, the smallest cell that is shown; otherwise null.
create table build (
    build_id integer,
    built_at timestamp,
    program varchar,
    version varchar,
    duckdb_version varchar,
    format_version integer,
    study_file varchar,
    study_text varchar,
    overrides varchar[],
    program_hash varchar,
    survey_hash varchar,
    patterns varchar,
    suppressed_below integer
);
