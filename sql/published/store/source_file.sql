-- [result, shared]
-- One row per file that the latest build used.
-- file: Its path from the data folder.
-- role: What it was read as.
-- sha256: SHA-256 of its bytes, as stored.
-- rows: Rows of data in it.
-- stamp: Its size and times, which spare hashing it again.
create table source_file (
    file varchar,
    role varchar,
    sha256 varchar,
    "rows" bigint,
    stamp varchar
);
