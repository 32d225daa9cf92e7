"""The checks behind docs/validation.md. The tests hold the same functions to their targets."""
