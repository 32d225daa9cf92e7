-- A file in format 2 as today's readers expect it. These are temporary, and stand in front of the file's own relations.
create temp view forecast_move as select * from chronic_db.main.forecast_factor;
