"""The study file: its schema, its expressions, and a first draft from a user's files."""
