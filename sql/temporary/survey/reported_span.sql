-- One row per wave and reported age that the models can use: the last age that it really stands for.
-- A top-coded age, or the oldest of some bands that are known by their first ages, is open, and runs to 110.
create temp table reported_span (wave_id integer, age integer, reported_last integer, last_age integer);
