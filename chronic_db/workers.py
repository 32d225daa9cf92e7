"""Share NumPy work among the cores.

Small arrays keep threads waiting for Python's lock, so on Linux the workers are forked processes. Elsewhere forking is
unsafe, and they are threads. Either way the results, and their order, are the same.
"""

import gc
import os
import signal
import sys
import threading
import time
import warnings
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from typing import Any, TypeVar

Task = TypeVar("Task")
Result = TypeVar("Result")

_MOST_WORKERS = 4  # each holds a task in memory
_ORPHAN_CHECK = 0.1  # seconds
_inherited: list[Callable[[Any], Any]] = []  # in a forked worker: what it is to do


def worker_count() -> int:
    return min(os.cpu_count() or 1, _MOST_WORKERS)


def map_in_threads(work: Callable[[Task], Result], tasks: Iterable[Task]) -> Iterator[Result]:
    """Share out work that is mostly DuckDB's, which does not hold Python's lock."""
    pool = ThreadPoolExecutor(worker_count())
    try:
        yield from pool.map(work, tasks)
    finally:
        pool.shutdown(cancel_futures=True)


def map_in_parallel(work: Callable[[Task], Result], tasks: Iterable[Task]) -> Iterator[Result]:
    """`work` must not touch DuckDB, whose threads a fork leaves behind. Tasks are made only as they are needed."""
    import multiprocessing  # A build with no replicates does not wait for these to load.
    from concurrent.futures import ProcessPoolExecutor

    # From any thread but the main one, others are at work, and may hold locks that the fork would never get back.
    alone = threading.current_thread() is threading.main_thread() and not multiprocessing.current_process().daemon
    forking = sys.platform == "linux" and worker_count() > 1 and alone
    pool: Executor = ThreadPoolExecutor(worker_count())
    if forking:
        pool = ProcessPoolExecutor(worker_count(), multiprocessing.get_context("fork"), _settle, (work, os.getpid()))
    waiting: deque[Future[Result]] = deque()
    try:
        for task in tasks:
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", ".*fork", DeprecationWarning)
                waiting.append(pool.submit(_work if forking else work, task))
            if len(waiting) > 2 * worker_count():
                yield waiting.popleft().result()
        while waiting:
            yield waiting.popleft().result()
    finally:
        pool.shutdown(cancel_futures=True)


def _settle(work: Callable[[Any], Any], parent: int) -> None:
    gc.freeze()  # the parent's connections are not this process's to close
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent stops it
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    threading.Thread(target=_die_with, args=(parent,), daemon=True).start()
    _inherited[:] = [work]


def _die_with(parent: int) -> None:
    """A build that is killed must leave no worker holding its locks."""
    while os.getppid() == parent:
        time.sleep(_ORPHAN_CHECK)
    os._exit(1)


def _work(task: Any) -> Any:
    return _inherited[0](task)
