"""The examples that run with no network."""
