"""The stock structures, by the name that a stock file gives them."""

from collections.abc import Callable
from typing import Any, Protocol

import numpy as np

from ..data.calendar import Calendar
from .age_length import AgeLength
from .arrays import Array, Namespace, Values
from .delay_difference import DelayDifference
from .parameters import Parameter
from .system import System


class Structure(Protocol):
    """A recipe for the kernel's arrays."""

    @property
    def spawner_unit(self) -> str: ...

    def shape(self) -> dict[str, Any]:
        """The arguments of ``make_form`` that depend on the structure."""
        ...

    def parameters(self) -> list[Parameter]:
        """Those beyond natural mortality and recruitment."""
        ...

    def system(self, xp: Namespace, values: Values, mortality: Array, timing: Array) -> System:
        """The arrays, given M for a step and the share of recruits that come in each season."""
        ...

    def worth(self, values: Values, price: Callable[[np.ndarray], np.ndarray]) -> np.ndarray:
        """Each class's weight × price, given the price a kg at each length in mm."""
        ...


STRUCTURES: dict[str, Callable[[Any, Calendar], Structure]] = {
    "delay-difference": DelayDifference,
    "age-length": AgeLength,
}
