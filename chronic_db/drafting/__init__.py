"""This package guesses a first study file from a user's files."""
