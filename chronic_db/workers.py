"""Share work among the cores.

Small arrays keep threads waiting for Python's lock, so on Linux the workers for NumPy are forked processes. Elsewhere
forking is unsafe, and they are threads. Either way the results, and their order, are the same.
"""

import gc
import os
import signal
import sys
import threading
import time
import warnings
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from contextlib import contextmanager
from itertools import islice
from typing import Any, TypeVar

Task = TypeVar("Task")
Result = TypeVar("Result")

_MOST_WORKERS = 4  # each holds a task in memory
_TASKS_FOR_EACH = 3  # worker: one in hand, and enough in wait that it is never idle
_QUICK_SWITCH = 1e-4  # seconds that a thread waits for Python's lock. The usual 5 ms would slow every statement.
_ORPHAN_CHECK = 0.1  # seconds
_inherited: list[Callable[[Any], Any]] = []  # in a forked worker: what it is to do


def worker_count() -> int:
    return min(os.cpu_count() or 1, _MOST_WORKERS)


@contextmanager
def meanwhile(work: Callable[[], Result]) -> Iterator[Future[Result]]:
    """Do some work on a thread, beside the caller's. It pays where one of the two mostly waits for DuckDB.

    This yields a future for the result. While the work runs, Python switches threads more often than usual, so that the
    one that DuckDB has just answered does not wait long for the other.
    """
    usual = sys.getswitchinterval()

    def with_quick_switches() -> Result:
        sys.setswitchinterval(_QUICK_SWITCH)
        try:
            return work()
        finally:
            sys.setswitchinterval(usual)

    with ThreadPoolExecutor(1) as pool:
        yield pool.submit(with_quick_switches)


def map_in_threads(work: Callable[[Task], Result], tasks: Iterable[Task]) -> Generator[Result, None, None]:
    """Share out work that is mostly DuckDB's, which does not hold Python's lock."""
    pool = ThreadPoolExecutor(worker_count())
    try:
        yield from pool.map(work, tasks)
    finally:
        pool.shutdown(cancel_futures=True)


@contextmanager
def working_on(work: Callable[[Task], Result], tasks: Iterable[Task]) -> Iterator[Iterator[Result]]:
    """Set the workers going at once, and give their results in turn when they are asked for.

    The workers stop when the `with` block ends. `work` must not touch DuckDB, since a forked worker has none of its
    threads. Only a few tasks are taken from `tasks` before their results are wanted.
    """
    pool, run = _pool_for(work)
    unbegun = iter(tasks)
    waiting: deque[Future[Result]] = deque()

    def top_up() -> None:
        for task in islice(unbegun, _TASKS_FOR_EACH * worker_count() - len(waiting)):
            # Python warns of any fork while threads exist. These workers leave DuckDB's threads alone.
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", ".*fork", DeprecationWarning)
                waiting.append(pool.submit(run, task))

    def results() -> Iterator[Result]:
        while waiting:
            yield waiting.popleft().result()
            top_up()

    try:
        top_up()
        yield results()
    finally:
        pool.shutdown(cancel_futures=True)


def _pool_for(work: Callable[[Task], Result]) -> tuple[Executor, Callable[[Task], Result]]:
    """Give the workers, and the function to hand them. Forked workers inherit `work`, so it is never pickled."""
    import multiprocessing  # A build with no replicates does not wait for these to load.
    from concurrent.futures import ProcessPoolExecutor

    # From any thread but the main one, others are at work, and may hold locks that the fork would never get back.
    alone = threading.current_thread() is threading.main_thread() and not multiprocessing.current_process().daemon
    if sys.platform == "linux" and worker_count() > 1 and alone:
        context = multiprocessing.get_context("fork")
        return ProcessPoolExecutor(worker_count(), context, _settle, (work, os.getpid())), _work
    return ThreadPoolExecutor(worker_count()), work


def _settle(work: Callable[[Any], Any], parent: int) -> None:
    """Ready a forked worker: it leaves signals to its parent, ends with it, and keeps the work that it is to do."""
    gc.freeze()  # the parent's connections are not this process's to close
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent stops it
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    threading.Thread(target=_die_with, args=(parent,), daemon=True).start()
    _inherited[:] = [work]


def _die_with(parent: int) -> None:
    """End this worker when its parent has gone. A build that is killed must leave no worker holding its locks."""
    while os.getppid() == parent:
        time.sleep(_ORPHAN_CHECK)
    os._exit(1)


def _work(task: Any) -> Any:
    """Do one task in a forked worker, with the function that `_settle` kept when the worker began."""
    return _inherited[0](task)
