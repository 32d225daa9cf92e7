"""Trace a relation back through everything that it is made from, the temporary steps too."""

from collections.abc import Iterator
from typing import NamedTuple

from chronic_db.store.catalog import relation


class TraceStep(NamedTuple):
    depth: int  # 1 for what the relation itself is made from
    name: str


def _direct_sources(name: str) -> list[str]:
    """List what a relation's SQL reads, and what its comment says that Python works it out from."""
    return sorted({*relation(name).sources, *relation(name).worked_out_from})


def published_sources(name: str) -> set[str]:
    """What a relation is made from, looking through the temporary steps."""
    found = set()
    for source in _direct_sources(name):
        found |= published_sources(source) if relation(source).temporary else {source}
    return found


def temporary_steps(name: str) -> list[str]:
    """The steps that lie between a relation and its `published_sources`, nearest first."""
    steps = [source for source in _direct_sources(name) if relation(source).temporary]
    for step in steps:  # the list grows as it is read
        steps += [source for source in _direct_sources(step) if relation(source).temporary and source not in steps]
    return steps


def trace(name: str) -> list[TraceStep]:
    """Every step behind a relation, as far back as other results, in the order of an outline.

    A step that several others read is listed once, as near to the relation as it comes.
    """
    # The search is breadth first. `readers` maps each step to the first relation that was found to read it.
    readers, waiting = {name: name}, [name]
    for reader in waiting:  # the list grows as it is read
        if reader == name or relation(reader).role != "result":
            new = [source for source in _direct_sources(reader) if source not in readers]
            readers |= dict.fromkeys(new, reader)
            waiting += new

    def behind(reader: str, depth: int) -> Iterator[TraceStep]:
        for source in (one for one in waiting[1:] if readers[one] == reader):
            yield TraceStep(depth, source)
            yield from behind(source, depth + 1)

    return list(behind(name, 1))


def place_of_arithmetic(name: str) -> str:
    """The file of the project that says how a relation is reckoned."""
    one = relation(name)
    return f"chronic_db/{one.worked_out_in}" if one.worked_out_in else one.file
