"""Work that holds Python's lock, done in copies of this process.

A copy is given whole results and closures for free. Work that fails in one is done again here, so
an error is raised in the usual way. Where forking is not safe, as on Windows, it is all done here.
"""

import multiprocessing
import os
import signal
import sys
import threading
import warnings
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ProcessPoolExecutor
from contextlib import contextmanager, suppress
from itertools import chain, islice
from typing import Any

from .threads import Item, Result, cores, stop_at, using

_MOST_PROCESSES = 6
_job: list[Any] = []
_allowed = False


@contextmanager
def forks_allowed() -> Iterator[None]:
    """For the command line. In Python, a user's own function may have effects that a copy loses."""
    global _allowed
    before, _allowed = _allowed, True
    try:
        yield
    finally:
        _allowed = before


def fork_no_more() -> None:
    """For the rest of the command."""
    global _allowed
    _allowed = False


def can_fork() -> bool:
    """Another thread may hold a lock that would never be let go in the copy."""
    return _allowed and sys.platform == "linux" and cores() > 1 and len(sys._current_frames()) == 1


@contextmanager
def _forking() -> Iterator[Any]:
    # Python counts BLAS's idle threads, which are made afresh after a fork, and would warn.
    with suppress(OSError, RuntimeError, AssertionError), warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*fork", DeprecationWarning)
        yield multiprocessing.get_context("fork")


class Errand:
    """A job with no result, such as saving a file. It goes on though this process is stopped."""

    def __init__(self, job: Callable[[], None]) -> None:
        self._job: Callable[[], None] | None = job
        self._copy: Any = None
        if can_fork():
            with _forking() as context:
                (copy := context.Process(target=_run_errand, args=(job,))).start()
                self._copy = copy
        if not self._copy:
            self.wait()

    def wait(self) -> None:
        if self._copy:
            self._copy.join()
        job, self._job = self._job, None
        if job and not (self._copy and self._copy.exitcode == 0):
            job()


def _run_errand(job: Callable[[], None]) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    with suppress(BaseException):
        job()
        os._exit(0)
    os._exit(1)


@contextmanager
def forked(
    function: Callable[[Item], Result], items: Sequence[Item], ahead: int | None = None
) -> Iterator[Iterator[Result]]:
    """``map(function, items)``, begun at once. Each process keeps ``ahead`` by so many at most."""
    pool, stop, count = None, None, min(cores(), len(items), _MOST_PROCESSES)

    def submit(place: int) -> Future[Result] | None:
        with _forking():
            return pool and pool.submit(_work, place)

    def results(begun: list[Future[Result] | None]) -> Iterator[Result]:
        for item, future in zip(items, chain(later, [None] * len(begun)), strict=False):
            begun.append(future)
            yield _result(function, item, begun.pop(0))

    if count > 1 and can_fork():
        _job[:] = function, items
        with _forking() as context:
            pool = ProcessPoolExecutor(count, context, _begin, (stop := context.Event(),))
    try:
        later = map(submit, range(len(items)))
        yield results([*islice(later, ahead and ahead * count)])
    finally:
        _job.clear()
        if pool and stop:
            stop.set()
            pool.shutdown(cancel_futures=True)


def _begin(stop: Any) -> None:
    """A worker ends with its parent, however that ends. It holds the result folder's lock too."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    stop_at(stop)
    if parent := multiprocessing.parent_process():
        threading.Thread(target=lambda: (parent.join(), os._exit(1)), daemon=True).start()


def _work(place: int) -> Any:
    function, items = _job
    with using(1):
        return function(items[place])


def _result(
    function: Callable[[Item], Result], item: Item, future: Future[Result] | None
) -> Result:
    return function(item) if future is None or future.exception() else future.result()
