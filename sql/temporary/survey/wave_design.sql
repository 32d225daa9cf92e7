-- One row per wave: the design that it belongs to. Waves that return to the same clusters share one.
create temp table wave_design (wave_id smallint, design_id smallint);
