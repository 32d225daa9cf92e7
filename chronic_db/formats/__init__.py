"""This package turns bytes into rows. Nothing here knows of health, or of the study file."""
