-- [working, shared]
-- One row per view of an analyst's that stopped working at a refresh. Its text is kept here, whatever becomes of it.
-- name: The view's name.
-- definition: The SQL that creates it.
-- error: Why it fails.
create table broken_view (
    name varchar,
    definition varchar,
    error varchar
);
