-- One row per point and condition whose ages at onset come in bands: the age from which an onset counts as recent. It is
-- null if no band starts near enough. Worked out in prevalence/onset_bands.py from `onset_band`.
create temp table recall_start (point integer, bit integer, since integer);
