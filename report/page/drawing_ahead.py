"""A page's pictures, drawn on every core while other work goes on.

Matplotlib holds Python's lock, so this takes processes. A picture is a closure over whole results,
which only a forked process is given for free. Where forking is not safe, they are drawn in turn.
"""

import multiprocessing
import os
import signal
import sys
import threading
import warnings
from collections.abc import Iterator
from concurrent.futures import Future, ProcessPoolExecutor
from contextlib import contextmanager, suppress

from ...models.parallel.threads import cores, using
from ..findings import Findings
from .blocks import Picture, pictures_in
from .contents import report_sections

_MOST_PROCESSES = 6
_waiting: list[Picture] = []


def can_fork() -> bool:
    """Another thread may hold a lock that would never be let go in the copy."""
    return sys.platform == "linux" and cores() > 1 and len(sys._current_frames()) == 1


@contextmanager
def drawing_ahead(findings: Findings) -> Iterator[Iterator[str] | None]:
    """The data URL of each picture of the report, in order; or None, if none was begun.

    One that fails in another process is drawn in this one.
    """
    if not can_fork():
        yield None
        return
    pictures = pictures_in(report_sections(findings))
    _waiting[:] = pictures
    pool, futures = None, [None] * len(pictures)
    try:
        # Python counts BLAS's idle threads, which are made afresh after a fork, and would warn.
        with suppress(OSError, AssertionError), warnings.catch_warnings(action="ignore"):
            pool = ProcessPoolExecutor(
                min(cores(), _MOST_PROCESSES), multiprocessing.get_context("fork"), _begin
            )
            futures = [pool.submit(_draw, place) for place in range(len(pictures))]
        yield map(_drawn, pictures, futures)
    finally:
        _waiting.clear()
        if pool:
            pool.shutdown(cancel_futures=True)


def _begin() -> None:
    """A worker ends with its parent, however that ends. It holds the result folder's lock too."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if parent := multiprocessing.parent_process():
        threading.Thread(target=lambda: (parent.join(), os._exit(1)), daemon=True).start()


def _draw(place: int) -> str:
    with using(1):
        return _waiting[place].data_url()


def _drawn(picture: Picture, future: Future[str] | None) -> str:
    return picture.data_url() if future is None or future.exception() else future.result()
