"""A closed loop: a procedure sets each year's level, and the fleet follows it with error."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace

import numpy as np

from ...data.settings.procedures import Errors, Procedure
from ...models.observations.managers_data import Estimator, Observations
from ...models.random_streams import stream
from ..simulator.known_history import Past
from .monitoring import Monitor
from .procedures import Rule, by_draw, within_limits


@dataclass(frozen=True, eq=False)
class Loop:
    """A scenario's procedure, ready to run."""

    procedure: Procedure
    rule: Rule
    estimator: Estimator | None
    errors: Errors
    full: np.ndarray  # [year] the scenario's own level
    start: float
    # From the multiples of the full level that are allowed, [year, draw], the share of each that
    # the fleets choose to fish, [year|1, draw|1, fleet|1].
    share_fished: Callable[[np.ndarray], np.ndarray]
    pasts: Mapping[str, Past]  # by species
    rows: np.ndarray
    seed: int

    @property
    def watched(self) -> str:
        return self.procedure.species or next(iter(self.pasts))

    def noise(self, purpose: str, shape: tuple[int, ...]) -> np.ndarray:
        return stream(self.seed, f"observed {purpose}").standard_normal(shape)


class Manager:
    """One run of a loop. Its records are by [year, draw]."""

    def __init__(self, loop: Loop) -> None:
        self._loop, years = loop, len(loop.full)
        self.monitors = [
            Monitor(name, past, loop.rows, years, loop.errors, loop.noise)
            for name, past in loop.pasts.items()
        ]
        self._level = np.full(len(loop.rows), loop.start)
        self.allowed, self.estimated = np.full((2, years, len(loop.rows)), np.nan)

    def decide(self, year: int) -> np.ndarray:
        """The multiple of the scenario's own level that is fished, as [draw, fleet|1]."""
        loop, full = self._loop, float(self._loop.full[year])
        # A year that the scenario closes is no reason to start again from nothing.
        if full and not year % loop.procedure.every:
            self._level = self._advice(year, full)
        self.allowed[year] = np.minimum(self._level, full)
        multiple = self.allowed[year] / (full or 1)
        share = loop.share_fished(np.broadcast_to(multiple, self.allowed.shape))
        sd = loop.errors.implementation_sd or 0
        error = np.exp(sd * loop.noise(f"implementation {year}", multiple.shape) - sd**2 / 2)
        return (multiple * error)[:, None] * share[year % len(share)]

    def observed(self, year: int, full: float) -> Observations:
        """All that the rule is given."""
        loop, procedure = self._loop, self._loop.procedure
        every = {m.name: m.seen(year, procedure.lag, full, self._level) for m in self.monitors}
        seen = replace(every.pop(loop.watched), others=every)
        if loop.estimator:
            status = by_draw(loop.estimator(seen), len(self._level), "An estimator")
            seen = replace(seen, b_over_bmsy=status)
        return seen

    def _advice(self, year: int, full: float) -> np.ndarray:
        loop, procedure, seen = self._loop, self._loop.procedure, self.observed(year, full)
        if "estimate" in procedure.keys_used:
            self.estimated[year] = seen.b_over_bmsy
        return within_limits(procedure, loop.rule(seen), seen)

    @property
    def catch_rates(self) -> np.ndarray:
        """Those of the watched species, as they were observed."""
        monitor = next(each for each in self.monitors if each.name == self._loop.watched)
        return monitor.rate[:, -len(self.allowed) :].T
