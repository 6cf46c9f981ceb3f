"""The first run after installing, which compiles the kernel: a word to the user, and a second core.

Numba compiles on one thread. So another process starts on the functions that a run needs last, and
leaves them in the cache.
"""

import atexit
import os
import subprocess
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

import numpy as np
from numba import typeof
from numba.core import event

from ...data.progress import say
from ..biology.stock_recruit import expected_recruitment
from ..parallel.threads import cores
from .batch import run_histories, run_step
from .equilibrium import PerRecruit
from .escapement import Nudged
from .history import DRIVER_AXES, Drivers, History, Schedule, reverse_history
from .steps import Record
from .system import AXES, Form, System

# The other process skips these packages' own imports, which would take seconds.
_START = """
import gc, sys
from importlib.util import find_spec, module_from_spec
gc.disable()
for name in ("penaeus.data", "penaeus.models", "penaeus.assessment"):
    sys.modules[name] = module_from_spec(find_spec(name))
"""


class _Notice(event.Listener):
    progress, given, helped = False, False, False
    first: Callable[[], None] | None = None

    def on_start(self, event: Any) -> None:
        dispatcher = event.data["dispatcher"]
        if not (dispatcher.py_func.__module__ or "").startswith(f"{__package__}."):
            return
        if self.progress and not self.given:
            self.given = True
            say("Compiling the model's kernel. This takes 10 to 20 seconds, and is done only once")
        forms = [x for x in event.data["args"] if getattr(x, "instance_class", None) is Form]
        if forms and not self.helped and cores() > 1 and dispatcher.stats.cache_path:
            self.helped = True
            variant = len(forms[0][Form._fields.index("variant")])
            _start_helper(helper_code(variant, self.first))

    def on_end(self, event: Any) -> None:
        pass


_NOTICE = _Notice()


@contextmanager
def announced(progress: bool = True, first: Callable[[], None] | None = None) -> Iterator[None]:
    """Numba raises this event only for what is not in its cache.

    ``first`` compiles more that will be needed, and the other process starts with it.
    """
    before, _NOTICE.progress = _NOTICE.progress, progress or _NOTICE.progress
    _NOTICE.first = first or _NOTICE.first
    try:
        with event.install_listener("numba:compile", _NOTICE):
            yield
    finally:
        _NOTICE.progress = before


def helper_code(variant: int, first: Callable[[], None] | None) -> str:
    code = f"from {first.__module__} import {first.__name__} as first; first()\n" if first else ""
    return f"{_START}{code}from {__name__} import compile_ahead; compile_ahead({variant})"


def _start_helper(code: str) -> None:
    """If it fails, this process compiles everything itself."""
    paths, quiet = {"PYTHONPATH": os.pathsep.join(filter(None, sys.path))}, subprocess.DEVNULL
    with suppress(OSError):
        helper = subprocess.Popen(
            [sys.executable, "-P", "-c", code],
            stdin=quiet, stdout=quiet, stderr=quiet, env=os.environ | paths,
        )  # fmt: skip
        atexit.register(lambda: (helper.terminate(), helper.wait()))


def compile_ahead(variant: int) -> None:
    """Compile the adjoint, and then the loops over draws. Only the arguments' types matter."""
    for function, arguments in later_calls(variant):
        function.compile(tuple(map(typeof, arguments)))


def later_calls(variant: int) -> list[tuple[Any, tuple[Any, ...]]]:
    def axes(*counts: int) -> Any:
        return [np.zeros((1,) * count) for count in counts]

    form = Form(1, 1, 1, 1, 1, 1, 0.0, False, False, 0, 1, 1, (0,) * variant)
    packed = AXES._replace(growth=AXES.growth - 1)
    system, bar = System(*axes(*packed)), System(*axes(*AXES))
    drivers, schedule = Drivers(*axes(*DRIVER_AXES)), Schedule._make([*axes(1, 2, 1, 2), 0, 0])
    record = Record(*axes(3, 3, 3, 3, 2, 2))
    cycle = PerRecruit._make([*axes(2, 2), record, 0.0, 0.0])
    nudged = Nudged(record, record, *axes(3))
    history = History._make([record, nudged, *axes(2, 2, 2, 2), cycle, cycle, 0.0, False])
    batch = System(*axes(*(count + 1 for count in packed)))
    by_draw = Drivers(*axes(*(count + 1 for count in DRIVER_AXES)))
    return [
        (reverse_history, (system, drivers, form, schedule, history, *axes(3, 2, 2), bar)),
        (run_step, (batch, form, *axes(3, 1), 0, *axes(2, 3))),
        (expected_recruitment, (0, *axes(1, 1))),
        # By now the first process has compiled most of this.
        (run_histories, (batch, by_draw, form, schedule, 1)),
    ]
