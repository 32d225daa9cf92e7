-- One row per wave, condition and age at onset as given, where those ages stand for bands: the band's first age.
-- Worked out in prevalence/onset_bands.py from `onset_value`.
create temp table onset_band (wave_id integer, bit integer, given double, first_age integer);
