"""What fits, reference points and projections ask of a stock's dynamics.

Nothing here assumes natural mortality, steepness or R0. A step reports itself in the columns of a
trace (``kernel.system``). Each year takes one *input*, which follows from the year before's
spawners and is multiplied by e^deviation: the recruits of a model that has them.
"""

from collections.abc import Sequence
from typing import NamedTuple, Protocol, Self

import numpy as np

from ..arrays import Array, Namespace, Values
from ..kernel.batch import Histories
from ..kernel.history import Schedule
from ..kernel.system import Form
from ..parameters import Parameter
from ..processes.interface import Process


class Typical(NamedTuple):
    """Rough sizes, on which the default priors of catchability are centred."""

    kg: float  # unfished, in one region
    recruits: float  # in one region and step
    deaths: float  # a year, without fishing, as a share of the stock


class Stocks(Protocol):
    """Many draws of one stock, ready to be stepped. A state is ``n[draw, region, class]``."""

    @property
    def form(self) -> Form: ...

    @property
    def turnover(self) -> np.ndarray:
        """[draw] a yearly rate of the order of FMSY, which sets the scale of searches."""
        ...

    @property
    def weight(self) -> np.ndarray:
        """[draw|1, class] kg."""
        ...

    @property
    def arriving(self) -> np.ndarray:
        """[draw|1, season, region] shares of a year's input."""
        ...

    def take(self, rows: np.ndarray) -> Self: ...

    def arriving_as(self, shares: np.ndarray) -> Self: ...

    def shared_as(self, felt: np.ndarray) -> Self:
        """With each F shared among the fleets as ``felt[draw|1, season|1, fleet, region]`` is.

        That matters only where they select differently.
        """
        ...

    def dying(self, multiple: np.ndarray) -> Self:
        """With natural mortality times ``multiple[draw]``."""
        ...

    def in_regions(self, arriving: np.ndarray, movement: np.ndarray) -> Self:
        """A stock of one region, alike in each of several. ``movement`` is [draw|1, from, to]."""
        ...

    def recruits(self, spawner_ratio: np.ndarray) -> np.ndarray:
        """[draw] the input that is expected of last year's S/S0."""
        ...

    def exploitable(self, n: np.ndarray, recruits: np.ndarray, season: int) -> np.ndarray:
        """[draw, region] the kg that the next step's fishing will find."""
        ...

    def step(
        self, n: np.ndarray, recruits: np.ndarray, season: int, f: np.ndarray, worth: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Advance ``n`` in place under ``f[draw, region]``.

        Return the trace as [draw, region, column], and the catch as [draw, region, grade], given
        each class's ``worth[draw|1, grade, class]``.
        """
        ...

    def roughly(self) -> Self:
        """The same stocks, whose cycles need be good to only seven figures."""
        ...

    def cycles(
        self, rows: np.ndarray, f: np.ndarray, worth: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """The same for a year at equilibrium, for one unit of stock, such as one recruit.

        ``f`` is [row, level, season, region]. The results are smooth in it, even past a collapse.
        """
        ...

    def units(self, spawner_ratio: np.ndarray, rows: np.ndarray | slice) -> np.ndarray:
        """How many units last, given a unit's spawners as a share of those when unfished.

        It is negative where the stock cannot replace itself.
        """
        ...


class Dynamics(Protocol):
    @property
    def form(self) -> Form: ...

    @property
    def deviations(self) -> Process:
        """The process that multiplies each year's input."""
        ...

    @property
    def spawner_unit(self) -> str: ...

    def parameters(self) -> Sequence[Parameter]: ...

    def typical(self) -> Typical: ...

    def derived(self, values: Values) -> Sequence[tuple[Parameter, Array]]:
        """Quantities to store as if they were parameters, each with its values."""
        ...

    def turnover(self, values: Values) -> Array:
        """The yearly rate that F is compared with: M, or else FMSY."""
        ...

    def arriving(self, xp: Namespace, values: Values) -> Array:
        """[season, region] shares of a year's input."""
        ...

    def history(
        self,
        values: Values,
        count: int,
        deviations: np.ndarray,
        fishing: Array,
        schedule: Schedule,
        dying: Array = None,
    ) -> Histories:
        """Each draw's steps under ``fishing[step, gear × region]``, with M × ``dying[step]``."""
        ...

    def stocks(self, values: Values, count: int) -> Stocks: ...
