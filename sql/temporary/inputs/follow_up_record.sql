-- One row per row of the follow-up files.
create temp table follow_up_record (id varchar, died boolean, years double, included boolean);
