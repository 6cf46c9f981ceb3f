"""What a unit of effort does to a stock, and how much has been fished lately."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..data.priors import Prior
from ..models.arrays import NUMPY
from ..models.draws import Draws
from ..models.parameters import centre, draw, stream
from ..models.system import FISHING_MORTALITY


@dataclass(frozen=True, eq=False)
class Effort:
    """The fleets, at the fishing power of the last year.

    Where nothing relates effort to mortality, ``basis`` is None and a unit of effort is one of F.
    """

    fleets: tuple[str, ...]
    catchability: np.ndarray  # [draw, fleet, season] F for a unit of effort
    split: np.ndarray  # [fleet] shares of the total effort
    patterns: np.ndarray  # [fleet, season] shares of each fleet's year
    recent: np.ndarray | None  # [fleet] effort a year
    catch_shares: np.ndarray  # [season]
    recent_catch_kg: float | None
    basis: str | None

    @property
    def shares(self) -> np.ndarray:
        return self.split[:, None] * self.patterns

    @property
    def mortality(self) -> np.ndarray:
        """F in each season, by draw, from one unit of effort a year."""
        return (self.catchability * self.shares).sum(axis=1)

    def take(self, rows: np.ndarray) -> "Effort":
        return replace(self, catchability=self.catchability[rows])


def uncertain(value: float | Prior, seed: int, name: str, count: int) -> np.ndarray:
    """Draws of a quantity that no data inform. A single draw takes its median."""
    return draw(value, stream(seed, name), (count,)) if count > 1 else np.array([centre(value)])


def describe_effort(draws: Draws, seed: int) -> Effort:
    model, settings = draws.model, draws.model.settings
    stock, seasons, given = model.stock, model.form.seasons, settings.fishery.effort_pattern
    recent = _Recent(draws)
    effort = stock.effort() if settings.by_effort else stock.effort().sum(axis=0, keepdims=True)
    catchability, basis = _catchability(draws, recent, effort[0], seed)
    if not settings.fleets:
        # The effort that the fit implies.
        implied = recent.mortality / catchability[:, 0, recent.season]
        effort = np.zeros((1, len(stock.steps)))
        effort[:, recent.used] = np.median(implied, axis=0)

    shares = recent.by_season(effort[:, recent.used], recent.fished)
    if given or not shares.any():
        fleets = shares.sum(axis=1) if shares.any() else np.ones(len(shares))
        shares = np.outer(fleets, model.calendar.by_season(given or [1.0] * seasons))
    catch = recent.by_season(recent.catch, recent.fished)
    if not catch.any():
        catch = shares.sum(axis=0)
    patterns = np.where(shares.sum(axis=1, keepdims=True) > 0, shares, shares.sum(axis=0))
    any_data = bool(stock.steps.size)
    return Effort(
        tuple(fleet.name for fleet in settings.fleets) if settings.by_effort else ("fleet",),
        catchability,
        shares.sum(axis=1) / shares.sum(),
        patterns / patterns.sum(axis=1, keepdims=True),
        recent.by_season(effort[:, recent.used], recent.last).sum(axis=1) if any_data else None,
        catch / catch.sum(),
        float(recent.by_season(recent.catch, recent.last).sum()) if any_data else None,
        basis,
    )


class _Recent:
    """Each season's latest steps with a usable effort: in any year, and in years with fishing."""

    def __init__(self, draws: Draws) -> None:
        model, stock = draws.model, draws.model.stock
        self.seasons, count = model.form.seasons, stock.settings.fishery.recent_years
        years, season = np.divmod(stock.steps, self.seasons)
        catch = np.asarray(stock.data.get("catch_kg", np.zeros(0)))
        effort = stock.effort().sum(axis=0) if stock.settings.fleets else catch
        usable = (effort > 0) | ((effort == 0) & (catch == 0))
        active = usable & np.isin(years, years[effort > 0])
        last, fished = np.zeros((2, len(catch)), dtype=bool)
        for each in range(self.seasons):
            last[np.flatnonzero(usable & (season == each))[-count:]] = True
            fished[np.flatnonzero(active & (season == each))[-count:]] = True
        self.used = np.flatnonzero(last | fished)
        self.last, self.fished, self.season = last[self.used], fished[self.used], season[self.used]
        self.catch = catch[self.used]
        self._draws = draws

    @cached_property
    def mortality(self) -> np.ndarray:
        """Each draw's F in those steps. It takes a run of every history."""
        places, histories = self.used + self._draws.model.lead, self._draws.histories()
        return np.concatenate(
            [each.trace[:, places, 0, FISHING_MORTALITY] for _, each in histories]
        )

    def by_season(self, values: np.ndarray, chosen: np.ndarray) -> np.ndarray:
        """The mean in each season over the chosen steps, which are the last axis."""
        member = np.equal.outer(self.season, np.arange(self.seasons)) & chosen[:, None]
        return values @ (member / member.sum(axis=0).clip(min=1))


def _catchability(
    draws: Draws, recent: _Recent, effort: np.ndarray, seed: int
) -> tuple[np.ndarray, str | None]:
    model, settings, values = draws.model, draws.model.settings, draws.values
    ones = np.ones((draws.count, model.form.seasons))
    if model.fleets:
        each = [fleet.latest(NUMPY, values) * ones for fleet in model.fleets]
        return np.stack(each, axis=1), "each fleet's estimated catchability"
    rates = [s for s in model.series if s.kind == "catch-rate" and s.catchability]
    known = [
        s
        for s in rates
        if all(p.name in values for p in s.parameters(1, 1) if p.name.startswith("q_"))
    ]
    index = known[0].catchability if known else None
    shape = np.exp(index.log_season(NUMPY, values)) * ones if index else ones
    if settings.fishery.q is not None:
        q = uncertain(settings.fishery.q, seed, "q", draws.count)
        return (q[:, None] * shape)[:, None], "the catchability given in the stock file"
    if settings.fleets and recent.mortality[:, recent.fished].any():
        steps, change = model.stock.steps[recent.used], np.zeros(len(recent.used))
        if index:
            power = np.interp(steps, index.steps, index.power) / index.power[-1]
            change = replace(index, steps=steps, power=power).log_change(NUMPY, values)
        felt = (effort[recent.used] * np.exp(change))[..., recent.fished].sum(axis=-1)
        q = recent.mortality[:, recent.fished].sum(axis=-1) / felt
        return (q[:, None] * shape)[:, None], "the recent years' fishing mortality and effort"
    if index:
        basis = f"the catchability of index '{index.part.name}', read as catch for a unit of effort"
        return (index.latest(NUMPY, values) * ones)[:, None], basis
    return ones[:, None], None
