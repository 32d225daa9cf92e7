"""This package gives a section's files as rows, seen through the study's expressions."""
