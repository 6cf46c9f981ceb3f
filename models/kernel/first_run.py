"""A word to the user, while the first run after installing compiles the kernel."""

from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from typing import Any

from numba.core import event

from ...data.progress import say


class _Notice(event.Listener):
    given = False

    def on_start(self, event: Any) -> None:
        module = event.data["dispatcher"].py_func.__module__ or ""
        if not self.given and module.startswith(f"{__package__}."):
            self.given = True
            say("Compiling the model's kernel. This takes a minute, and is done only once")

    def on_end(self, event: Any) -> None:
        pass


_NOTICE = _Notice()


@contextmanager
def announced(progress: bool = True) -> Iterator[None]:
    """Numba raises this event only for what is not in its cache."""
    with event.install_listener("numba:compile", _NOTICE) if progress else nullcontext():
        yield
