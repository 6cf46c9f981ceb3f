"""What a check is, and what it is given."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from enum import IntEnum, auto
from functools import cached_property, partial
from typing import Any, NamedTuple

import xarray as xr

from ...data.progress import say
from ...data.results.fits import settings_of
from ...data.settings.diagnostics import BASE
from ...data.settings.managed import Managed
from ...models.draws import Draws
from .prior_scores import Scored, prior_scores
from .refits import Refit, Refitter
from .run_estimates import ReferencePoints, measure
from .verdicts import Checked, Line

# Takes a fit and its scenarios, or None for its own.
Project = Callable[..., xr.Dataset]


class Whole(NamedTuple):
    """The fits that a species' own, and its runs', are parts of. A single stock's are its own.

    ``points`` and ``future`` take a run's name, and give that species' share of the results.
    """

    settings: Managed
    points: Callable[[str], xr.Dataset]
    future: Callable[[str], xr.Dataset] | None


@dataclass(frozen=True, eq=False)
class Context:
    """The fit of one stock, and the arguments of ``diagnose``.

    What several checks use is worked out when the first asks for it, and then kept.
    """

    fit: xr.DataTree
    reference_points: ReferencePoints
    seed: int
    shared: Whole | None = None
    runs: Mapping[str, xr.DataTree] = field(default_factory=dict)
    progress: bool = False
    client: Any = None
    refits: bool = True

    @cached_property
    def draws(self) -> Draws:
        return Draws.of(self.fit)

    @cached_property
    def whole(self) -> Whole:
        fits = {BASE: self.fit, **self.runs}
        own = Whole(settings_of(self.fit), lambda run: self.reference_points(fits[run]), None)
        return self.shared or own

    @cached_property
    def points(self) -> xr.Dataset:
        return self.whole.points(BASE)

    @cached_property
    def measured(self) -> xr.Dataset:
        """By draw, the results by which runs are compared."""
        return measure(self.fit, self.points)

    @cached_property
    def scored(self) -> list[Scored]:
        return prior_scores(self.fit, self.draws)

    def roughly(self, line: Line) -> Line:
        """For a line that moves the priors by reweighting, which is exact only in one stage."""
        if not self.draws.model.settings.in_two_stages:
            return line
        aside = "This is rough for the curve's priors, as the curve is fitted afterwards."
        return line._replace(finding=f"{line.finding} {aside}")

    @cached_property
    def refitter(self) -> Refitter:
        fitted = Refit(self.draws, self.measured, self.fit.attrs["converged"] == "yes")
        fit_seed, tell = int(self.fit.attrs["seed"]), partial(say, progress=self.progress)
        return Refitter(fitted, self.reference_points, fit_seed, self.seed, tell, self.client)


class Needs(IntEnum):
    """What a check cannot run without. Each includes those before it.

    ``penaeus run`` runs every check but those that need refits.
    """

    ANY_FIT = auto()
    SAMPLED_FIT = auto()
    ENOUGH_DRAWS = auto()
    REFITS = auto()


class Requirement(NamedTuple):
    """What holds if a line of the checklist passes, and what to try if it does not."""

    title: str
    advice: str


@dataclass(frozen=True)
class Check:
    """``requirements`` has the key of each line that ``run`` may give, in the checklist's order.

    A stock to whose settings it does not apply has no line for it.
    """

    run: Callable[[Context], Checked]
    needs: Needs
    requirements: Mapping[str, Requirement]
    applies: Callable[[Any], bool] = lambda _: True
