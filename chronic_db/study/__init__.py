"""This package reads the study file, and holds its keys, its rules and its expressions."""
