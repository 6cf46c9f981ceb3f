"""Where tasks run: on this machine's cores, or on a dask.distributed cluster.

A task is ``function(shared, item)``. It draws its own random numbers, and results come back in
the items' order, so they do not depend on how many workers there are or on which ran what.
"""

import json
import logging
import warnings
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager
from functools import cache, cached_property, partial
from typing import Any
from weakref import WeakSet

from threadpoolctl import ThreadpoolController

from ...data.errors import InputError
from ...data.progress import say
from ...data.results.fits import versions
from ..kernel.jit import FINGERPRINT
from .forks import can_fork, forked
from .threads import Item, Result, cores, each_in_threads, in_order, using

_SECONDS_TO_CONNECT = 15
# The clients whose scheduler has gone, of which the user has been told.
_lost: WeakSet[Any] = WeakSet()


@contextmanager
def connected(client: Any) -> Iterator[Any]:
    """A client for a scheduler's address. A client, or None, is passed on as it is."""
    if not isinstance(client, str):
        if client is not None and not hasattr(client, "nthreads"):
            raise InputError("Give client as a dask.distributed.Client, or a scheduler's address.")
        yield client
        return
    try:
        from distributed import Client
    except ImportError:
        raise InputError('A scheduler needs Dask. Run: pip install "penaeus[cluster]"') from None
    try:
        own: Any = Client(client, timeout=_SECONDS_TO_CONNECT, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"No Dask scheduler answers at '{client}' ({error}). Give the address that "
            "`dask scheduler` prints, such as tcp://127.0.0.1:8786."
        ) from None
    # Dask logs a traceback for a lost connection, of which the user is told in one line.
    logs = [logging.getLogger(f"distributed.{name}") for name in ("batched", "client")]
    levels = [log.level for log in logs]
    try:
        for log in logs:
            log.setLevel(logging.CRITICAL)
        with own:
            yield own
    finally:
        for log, level in zip(logs, levels, strict=True):
            log.setLevel(level)


class Workers:
    """Runs tasks that all read ``shared``, which is sent to a cluster once."""

    def __init__(self, client: Any, shared: Any) -> None:
        gone = client in _lost and client.status != "running"
        self._client: Any = None if gone else client
        self._shared = shared

    def count(self) -> int:
        """How many tasks can run at once."""
        if self._client is not None:
            try:
                return self._threads()
            except Exception as error:
                self._leave_if_lost(error)
        return cores()

    def map(
        self,
        function: Callable[[Any, Item], Result],
        items: Iterable[Item],
        width: int = 1,
        apart: bool = False,
    ) -> Iterator[Result]:
        """On this machine, a task that can keep ``width`` cores busy is given that many.

        Tasks that are long, and spend much of their time in Python, are best run ``apart``.
        """
        items, done = list(items), 0
        if self._client is not None:
            try:
                for result in self._on_cluster(function, items):
                    done += 1
                    yield result
                return
            except Exception as error:
                self._leave_if_lost(error)
        task = partial(function, self._shared)
        with _blas().limit(limits=1):
            if apart and can_fork():
                with forked(task, items[done:], ahead=2) as results:
                    yield from results
            else:
                yield from each_in_threads(task, items[done:], width)

    def _threads(self) -> int:
        if self._client.status != "running":
            raise CancelledError  # Asking would wait for a scheduler that has gone.
        return max(sum(self._client.nthreads().values()), 1)

    def _leave_if_lost(self, error: Exception) -> None:
        """Dask has many errors for a scheduler that has gone. Any other is raised again."""
        client = self._client
        if not isinstance(error, CancelledError) and _answers(client):
            raise error
        if client not in _lost:
            _lost.add(client)
            say(
                "The Dask scheduler was lost. Finished work is kept, and the rest will run on this "
                "machine, with the same results. Press Ctrl-C to stop instead"
            )
        self._client = None

    def _on_cluster(
        self, function: Callable[[Any, Item], Result], items: Iterable[Item]
    ) -> Iterator[Result]:
        from distributed import KilledWorker

        def submit(item: Item) -> Any:
            return self._client.submit(partial(_task, function, item), self._sent, pure=False)

        try:
            yield from in_order(submit, items, lambda: max(4 * self._threads(), 32))
        except KilledWorker:
            raise InputError(
                "One task stopped several workers in turn. See their logs, and give each more "
                "memory if it ran out."
            ) from None

    @cached_property
    def _sent(self) -> Any:
        """Unlike scattered data, a task's arguments outlive the worker that held them."""
        import cloudpickle

        client = self._client
        if not client.nthreads():
            say("Waiting for the cluster's first worker")
            client.wait_for_workers(1)
        try:
            same = set(client.run(_release).values()) <= {_release()}
        except ImportError:
            same = False
        if not same:
            raise InputError("Install this version of penaeus on each of the cluster's workers.")
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            return client.submit(cloudpickle.loads, cloudpickle.dumps(self._shared), pure=False)


def _answers(client: Any) -> bool:
    try:
        return client.status == "running" and client.nthreads() is not None
    except Exception:
        return False


def _release() -> str:
    return f"{json.loads(versions()).get('penaeus')} {FINGERPRINT}"


@cache
def _blas() -> Any:
    """BLAS is held to one thread, as its sums can depend on how many it has."""
    return ThreadpoolController()


def _task(function: Callable[[Any, Item], Result], item: Item, shared: Any) -> Result:
    with using(1), _blas().limit(limits=1):
        return function(shared, item)
