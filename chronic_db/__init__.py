"""Chronic disease dynamics from cross-sectional surveys and life tables.

Each command is a function here. They load on first use, so that the command line starts quickly.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from chronic_db.errors import BusyError, ChronicDbError, InputError, StrictError

__version__ = "0.3.0"
__all__ = [
    "BusyError",
    "ChronicDbError",
    "InputError",
    "StrictError",
    "aggregate",
    "aggregate_sql",
    "build",
    "check",
    "connect",
    "demo",
    "describe",
    "download",
    "export",
    "init",
    "query",
    "report",
    "share",
    "simulate",
]

if TYPE_CHECKING:
    from chronic_db.commands.aggregate import aggregate, aggregate_sql
    from chronic_db.commands.build import build
    from chronic_db.commands.check import check
    from chronic_db.commands.demo import demo
    from chronic_db.commands.describe import describe
    from chronic_db.commands.download import download
    from chronic_db.commands.export import export
    from chronic_db.commands.init import init
    from chronic_db.commands.query import connect, query
    from chronic_db.commands.report import report
    from chronic_db.commands.share import share
    from chronic_db.commands.simulate import simulate
else:
    _COMMAND_OF = {"aggregate_sql": "aggregate", "connect": "query"}  # the rest are in the module of their own name

    def __getattr__(name: str) -> object:
        if name not in __all__:
            raise AttributeError(f"module 'chronic_db' has no attribute {name!r}")
        return getattr(import_module(f"chronic_db.commands.{_COMMAND_OF.get(name, name)}"), name)

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})
