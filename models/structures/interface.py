"""The stock structures, by the name that a stock file gives them."""

from collections.abc import Callable
from typing import Any, Protocol, Self

import numpy as np

from ...data.calendar import Calendar
from ...data.settings.regions import Regions
from ..arrays import Array, Namespace, Values
from ..biology.selectivity import Gears, Ogives, Selection
from ..kernel.system import System
from ..parameters import Parameter
from .age_length import AgeLength
from .delay_difference import DelayDifference
from .length_spatial import LengthSpatial


class Structure(Protocol):
    """A recipe for the kernel's arrays."""

    @property
    def spawner_unit(self) -> str: ...

    @property
    def spawning_label(self) -> str: ...

    def shape(self) -> dict[str, Any]:
        """The arguments of ``make_form`` that depend on the structure."""
        ...

    def parameters(self) -> list[Parameter]:
        """Those beyond natural mortality and recruitment."""
        ...

    def system(self, xp: Namespace, values: Values, mortality: Array, arriving: Array) -> System:
        """The arrays but for movement, given M a step and recruits' shares [season, region]."""
        ...

    def worth(self, values: Values, price: Callable[[np.ndarray], np.ndarray]) -> np.ndarray:
        """Each class's weight × price, given the price a kg at each length in mm."""
        ...

    def ogives(self, values: Values) -> Ogives | None:
        """Selectivity and maturity by length. None if fishing does not select by length."""
        ...


class LengthStructure(Structure, Protocol):
    """One that can be fitted to compositions."""

    @property
    def selection(self) -> Selection: ...

    def coarser(self, sizes: bool) -> Self | None:
        """Nearly the same with fewer classes, if it can be. ``sizes`` is whether any are fitted."""
        ...

    def kg(self, values: Values, sex: str) -> Array:
        """Weight at each length."""
        ...

    def length_shares(self, xp: Namespace, values: Values, sex: str) -> Array:
        """[class, length] the share of each class's animals that are of one sex and length."""
        ...


STRUCTURES: dict[str, Callable[[Any, Calendar, Regions, Gears], Structure]] = {
    "delay-difference": DelayDifference,
    "age-length": AgeLength,
    "length-spatial": LengthSpatial,
}
