-- A file in format 2 as today's readers expect it. These are temporary, and stand in front of the file's own relations.
create temp view forecast_move as select * from chronic_db.main.forecast_factor;

create temp view study as select *, null::varchar as currency, null::integer as price_year from chronic_db.main.study;

create temp view scenario as select *, not standard as competes from chronic_db.main.scenario;

-- Its own scenarios compete, by the draws that it has.
create temp view drawn as select * from chronic_db.main.appraisal_draw;

create temp view option_draw as select * from sql_of('option_draw');

create temp view option_status as select * from sql_of('option_status');

create temp view acceptability as select * from sql_of('acceptability');

create temp view frontier as select * from sql_of('ranked_option');
