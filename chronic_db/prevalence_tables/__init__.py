"""Published tables of prevalence, read by the same stages as life tables. Start at read.py."""
