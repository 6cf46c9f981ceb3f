"""Work shared among the machine's cores. The kernel lets other threads run while it does."""

import os
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import partial
from typing import Any, TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")
_thread = threading.local()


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


def in_order(
    submit: Callable[[Item], Any], items: Iterable[Item], ahead: Callable[[], int]
) -> Iterator[Any]:
    """Each item's future's result. Only so many are ``ahead`` of the reader, to bound memory."""
    waiting: deque[Any] = deque()
    try:
        for item in items:
            waiting.append(submit(item))
            if len(waiting) > ahead():
                yield waiting.popleft().result()
        while waiting:
            yield waiting.popleft().result()
    finally:
        for future in waiting:
            future.cancel()


def each_in_threads(
    function: Callable[[Item], Result], items: Iterable[Item], width: int = 1
) -> Iterator[Result]:
    """``map(function, items)``, where one item can keep ``width`` cores busy."""
    items, total = list(items), cores()
    if (threads := min(total // width, len(items))) < 2:
        yield from map(function, items)
        return

    def run(item: Item) -> Result:
        with using(total // threads):
            return function(item)

    with ThreadPoolExecutor(threads) as pool:
        yield from in_order(partial(pool.submit, run), items, lambda: 2 * threads)


def in_threads(function: Callable[[Item], Result], items: Iterable[Item]) -> list[Result]:
    """``[function(item) for item in items]``."""
    return list(each_in_threads(function, items))
