"""`python -m chronic_db` is the `chronic-db` command."""

from chronic_db.cli import run

run()
