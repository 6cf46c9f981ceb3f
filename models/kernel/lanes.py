"""A state's classes as vectors: of eight, or of two for the smallest system.

The last vector of a state may be part-filled.
"""

from typing import Any

from .jit import inlined
from .system import Form, sizes
from .vectors import Lanes, fused, read, read_singles, spread, write


@inlined
def splat(form: Form, value: float) -> Lanes:
    return spread(form.variant, value)


@inlined
def load_whole(form: Form, array: Any, at: int, singles: bool) -> Lanes:
    """A vector from ``array[at]`` on, whose bytes may hold single-precision numbers."""
    if singles:
        return read_singles(form.variant, array, at)
    return read(form.variant, array, at, None)


@inlined
def get(form: Form, filled: Any, at: int) -> Lanes:
    """As :func:`load`, from a row that is filled out with zeros to whole vectors."""
    return read(form.variant, filled, at, None)


@inlined
def load(form: Form, by_class: Any, at: int) -> Lanes:
    """The classes from ``at`` on, with zeros past the last."""
    _, classes, lanes = sizes(form)
    if at + lanes <= classes:
        return read(form.variant, by_class, at, None)
    return read(form.variant, by_class, at, classes - at)


@inlined
def store(form: Form, by_class: Any, at: int, values: Lanes) -> None:
    _, classes, lanes = sizes(form)
    if at + lanes <= classes:
        write(by_class, at, None, values)
    else:
        write(by_class, at, classes - at, values)


@inlined
def add_to(form: Form, by_class: Any, at: int, a: Lanes, b: Lanes) -> None:
    """``by_class[at:] += a × b``."""
    store(form, by_class, at, fused(a, b, load(form, by_class, at)))
