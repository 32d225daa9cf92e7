"""Choose one of the tables in a file that can hold several."""

from collections.abc import Mapping
from typing import TypeVar

from chronic_db.errors import InputError, listing

Held = TypeVar("Held")


def only_one(file_name: str, held: Mapping[str, Held], wanted: list[str] | None, kind: str) -> Held:
    """Give the table that `wanted` names, or else the only one. `kind` is the format's own word for its tables."""
    chosen = [name for name in held if not wanted or name in wanted]
    if len(chosen) != 1:
        raise InputError(f'{file_name} holds {len(held)} {kind} ({listing(held)}). Name one, as sheet = "{min(held)}".')
    return held[chosen[0]]
