-- One row per wave whose cells show the states: it asks about every condition, in bands that fit the models' groups.
create temp table whole_wave (wave_id smallint, wave varchar);
