-- [working, shared]
-- One row per table, view and macro that chronic-db made. A refresh replaces these, and keeps everything else.
-- relation: Its name.
-- kind: `table`, `view` or `table macro`.
-- made_from: The relations of this file that it was made from; empty if it was read or computed.
-- role: `result` if it is there to be read, or `working` if it is a step on the way.
create table relation (
    relation varchar,
    kind varchar,
    made_from varchar[],
    role varchar
);
