"""Chronic disease dynamics from cross-sectional surveys and life tables.

Each command is a function here. They load on first use, so that the command line starts quickly.
"""

from importlib import import_module
from typing import Any

__version__ = "0.1.0"

_HOMES = {
    "ChronicDbError": "errors",
    "InputError": "errors",
    "StrictError": "errors",
    "BusyError": "errors",
    "aggregate": "inputs.aggregate",
    "aggregate_sql": "inputs.aggregate",
    "build": "refresh",
    "check": "inspection",
    "connect": "store.reader",
    "demo": "examples.demo",
    "describe": "store.describe",
    "download": "inputs.download",
    "export": "store.export",
    "init": "study.draft",
    "query": "store.reader",
    "report": "report",
    "share": "store.share",
    "simulate": "cohort.histories",
}
__all__ = sorted(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'chronic_db' has no attribute {name!r}")
    return getattr(import_module(f"chronic_db.{_HOMES[name]}"), name)
