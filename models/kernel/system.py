"""The arrays that describe a stock to the kernel.

Every stock structure is one linear system over a state ``n[region, class]``. A structure is a
recipe for these arrays, and the kernel knows nothing else about it.
"""

from typing import NamedTuple

from ..arrays import Array
from .jit import inlined
from .vectors import LANES, NARROW


class System(NamedTuple):
    """One draw's biology. A *batch* has a leading axis on each field: draws, or 1 if shared.

    An axis marked ``|1`` has length 1 where the values do not vary along it. One of *fleet ×
    region* has all the regions of the first fleet, then those of the next.
    """

    mortality: Array  # [1] natural mortality a step; within a history, [step|1]
    recruit_share: Array  # [season, region] sums to 1
    entry: Array  # [class] what one recruit adds to the state
    weight: Array  # [class] kg
    selectivity: Array  # [fleet × region, class]
    fecundity: Array  # [season|1, region, class] spawning output
    growth: Array  # [season|1, region|1, band, class] class c goes to c + first_band + band
    movement: Array  # [season|1, from region, to region]


# How many axes each field has for one draw.
AXES = System(1, 2, 1, 1, 2, 3, 4, 3)
# Keeps an empty stock's ratios and logarithms finite.
TINY = 1e-100


class Form(NamedTuple):
    """What does not vary between draws. Build it with :func:`make_form`."""

    seasons: int
    regions: int
    classes: int
    bands: int
    first_band: int
    counted: (
        int  # the first classes, which hold numbers of animals: all, unless there is one vector
    )
    harvest_time: float  # τ, the share of a step's natural mortality that precedes the harvest
    mean_spawners: bool  # average spawners over the step, by (1 − e^−Z)/Z
    mean_biomass: bool  # count biomass as its average while the catch is taken, and not before
    curve: int  # the stock-recruit curve's code
    fleets: int  # those with a selectivity of their own
    columns: int  # of a trace
    variant: tuple[int, ...]  # its length is one of those below; see `sizes`

    @property
    def smallest(self) -> bool:
        return len(self.variant) == SMALLEST


# Any system; one of one region and one fleet; and the smallest, which also has only two classes.
GENERAL, SINGLE, SMALLEST = 0, 1, NARROW


def make_form(
    *,
    seasons: int,
    regions: int,
    classes: int,
    bands: int,
    first_band: int,
    counted: int,
    harvest_time: float,
    mean_spawners: bool,
    curve: int,
    fleets: int = 1,
    mean_biomass: bool = False,
) -> Form:
    shape = (int(regions), int(classes), int(bands), int(first_band))
    variant = GENERAL if regions > 1 or fleets > 1 else SMALLEST if classes == 2 else SINGLE
    columns = COLUMNS + (fleets * FLEET_COLUMNS if fleets > 1 else 0)
    return Form(
        int(seasons), *shape, int(counted), float(harvest_time), mean_spawners,
        bool(mean_biomass), curve, int(fleets), int(columns), (0,) * variant,
    )  # fmt: skip


@inlined
def sizes(form: Form) -> tuple[int, int, int]:
    """Return regions, classes, and the classes in one vector.

    A tuple's length is part of its Numba type. So each variant gets its own compiled copy of the
    kernel, without the loops that it does not need, from the same source as the others.
    """
    if len(form.variant) == SMALLEST:
        return 1, 2, 2
    return 1 if len(form.variant) else form.regions, form.classes, LANES


@inlined
def fleet_count(form: Form) -> int:
    """As with :func:`sizes`, it is known when compiled for all but the general variant."""
    return 1 if len(form.variant) else form.fleets


@inlined
def at(values: Array, index: int) -> int:
    """The index to use on a leading axis that may have length 1."""
    return index if len(values) > 1 else 0


# The columns of a *trace*, ``trace[step, region, column]``.
BIOMASS = 0  # kg, after recruitment and before harvest; with `mean_biomass`, less V − V u / F
EXPLOITABLE = 1  # V, kg
AVERAGE = 2  # V u / F: exploitable biomass over the step, to which catch rates are proportional
CATCH = 3  # V u, kg
HARVEST_RATE = 4  # u
FISHING_MORTALITY = 5  # F = −ln(1 − u)
SPAWNERS = 6
EXCESS = 7  # ln(catch asked for / catch taken): above zero only where the harvest cap bites
CATCH_NUMBERS = 8
COLUMNS = 9
# If there are several fleets, each then has these: its own V, its catch, and its share of F.
FLEET_EXPLOITABLE, FLEET_CATCH, FLEET_SHARE = range(3)
FLEET_COLUMNS = 3
