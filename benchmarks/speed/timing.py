"""Clocks."""

import os
import subprocess
import sys
import time
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

Row = dict[str, Any]

COMMAND = [sys.executable, "-m", "chronic_db"]


class Cost(NamedTuple):
    seconds: float
    megabytes: float


def seconds(work: Callable[[], object], budget: float = 2) -> float:
    """The best of as many runs as fit in the budget, and at least one."""
    times: list[float] = []
    while sum(times) < budget and len(times) < 200:
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


def process(arguments: Sequence[object], runs: int = 1, environment: dict[str, str] | None = None) -> Cost:
    """The best of some runs of a whole command, with its peak memory."""
    # A small process in between does the measuring: a child of this one would count this one's memory as its own.
    meter = (
        "import resource, subprocess, sys, time; start = time.perf_counter();"
        "status = subprocess.run(sys.argv[1:], stdout=subprocess.DEVNULL).returncode;"
        "print(time.perf_counter() - start, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 1024);"
        " sys.exit(status)"
    )
    costs = []
    for _ in range(runs):
        done = subprocess.run(
            [sys.executable, "-c", meter, *map(str, arguments)],
            capture_output=True,
            text=True,
            env=os.environ | (environment or {}),
        )
        if done.returncode:
            raise RuntimeError(done.stderr)
        costs.append(Cost(*map(float, done.stdout.split())))
    return min(costs)


def in_turns(ours: Callable[[], Cost], theirs: Callable[[], Cost], runs: int) -> tuple[Cost, Cost]:
    """The median of an odd number of runs of each. They take turns, so that a slow spell of the machine slows both."""
    pairs = [(ours(), theirs()) for _ in range(runs)]
    our_costs, their_costs = map(sorted, zip(*pairs))
    return our_costs[runs // 2], their_costs[runs // 2]


def faster(work: str, ours: float, rival: str, theirs: float) -> Row:
    return _row(work, ours, rival, theirs, f"{theirs / ours:,.{int(theirs / ours < 100)}f} times faster")


def within(work: str, ours: float, rival: str, theirs: float) -> Row:
    return _row(work, ours, rival, theirs, f"{ours / theirs:.2f} times as long")


def _row(work: str, ours: float, rival: str, theirs: float, ratio: str) -> Row:
    return {"Work": work, "Ours, s": ours, "Against": rival, "Theirs, s": theirs, "Ratio": ratio}
