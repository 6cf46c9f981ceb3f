"""Work shared among the machine's cores. The kernel lets other threads run while it does."""

import os
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from functools import partial
from typing import Any, TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")
_thread = threading.local()
# On Windows, Ctrl-C is heard only between waits, so each is short.
SECONDS_A_WAIT = 0.2


def cores() -> int:
    """How many cores this thread may use."""
    affinity = getattr(os, "sched_getaffinity", None)
    whole = len(affinity(0)) if affinity else os.cpu_count() or 1
    return getattr(_thread, "cores", None) or whole


@contextmanager
def using(count: int) -> Iterator[None]:
    """Give this thread's work so many cores, as others have the rest."""
    before, _thread.cores = getattr(_thread, "cores", None), count
    try:
        yield
    finally:
        _thread.cores = before


def stop_at(*events: Any) -> None:
    """From now on, :func:`stop_if_asked` stops this thread once any of these is set."""
    _thread.stops = events


def stop_if_asked() -> None:
    """Only the main thread hears Ctrl-C. Long work on any other calls this, to hear it too."""
    for stop in getattr(_thread, "stops", ()):
        if stop.is_set():
            raise KeyboardInterrupt


def _result(future: Any) -> Any:
    while not future.done():
        stop_if_asked()
        with suppress(TimeoutError):
            future.exception(SECONDS_A_WAIT)
    return future.result()


def in_order(
    submit: Callable[[Item], Any], items: Iterable[Item], ahead: Callable[[], int]
) -> Iterator[Any]:
    """Each item's future's result. Only so many are ``ahead`` of the reader, to bound memory."""
    waiting: deque[Any] = deque()
    try:
        for item in items:
            waiting.append(submit(item))
            if len(waiting) > ahead():
                yield _result(waiting.popleft())
        while waiting:
            yield _result(waiting.popleft())
    finally:
        for future in waiting:
            future.cancel()


def each_in_threads(
    function: Callable[[Item], Result], items: Iterable[Item], width: int = 1
) -> Iterator[Result]:
    """``map(function, items)``, where one item can keep ``width`` cores busy."""
    items, total = list(items), cores()
    if (threads := min(total // width, len(items))) < 2:
        for item in items:
            stop_if_asked()
            yield function(item)
        return
    stop = threading.Event()
    stops = (*getattr(_thread, "stops", ()), stop)

    def run(item: Item) -> Result:
        stop_at(*stops)
        with using(total // threads):
            return function(item)

    with ThreadPoolExecutor(threads) as pool:
        try:
            yield from in_order(partial(pool.submit, run), items, lambda: 2 * threads)
        finally:
            stop.set()


def in_threads(function: Callable[[Item], Result], items: Iterable[Item]) -> list[Result]:
    """``[function(item) for item in items]``."""
    return list(each_in_threads(function, items))
