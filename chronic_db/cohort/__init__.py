"""Kasajima and others' model: incidence from repeated surveys, and a forecast."""
