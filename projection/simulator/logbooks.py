"""How one year's logbooks will depart from the model: by season, and by an error that carries on.

Both are measured in each draw, from how the logbooks' own catch and effort have departed from it.
Where the catch drives the model it is exact, so the departure is in catchability, and changes what
is really caught. Where effort drives it, the departure is in the record of the catch.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from ...models.arrays import NUMPY
from ...models.draws import Draws
from ...models.kernel.batch import Histories, whole_stock
from ...models.kernel.history import LOG_RECRUITS
from ...models.kernel.system import AVERAGE, BIOMASS, CATCH, FISHING_MORTALITY
from ...models.observations.series import Series
from ..reference.effort import Effort, catch_rates

# The years that are looked back on, and the fewest steps in them that can show an error.
YEARS, _FEWEST = 15, 8
# An index is the logbooks' own catch rate if the log of their ratio varies by less than this.
_SAME = 0.02
_MOST_RHO = 0.95
# Fleets change, so a residual counts half as much for each so many years of its age.
_HALF_LIFE = 3


class Lately(NamedTuple):
    """Each draw's last ``steps`` of the data. Arrays are [draw, step, region]."""

    steps: np.ndarray
    mortality: np.ndarray
    average_kg: np.ndarray
    catch_kg: np.ndarray
    biomass_kg: np.ndarray  # [draw, step], of all regions
    log_recruits: np.ndarray  # [draw, year], of all years

    @classmethod
    def of(cls, draws: Draws) -> "Lately":
        steps = draws.model.stock.steps[-YEARS * draws.model.form.seasons :]

        def extract(_: Draws, past: Histories) -> dict[str, np.ndarray]:
            trace = past.trace[:, draws.model.places - len(steps) :]
            found = {str(c): trace[..., c].copy() for c in (FISHING_MORTALITY, AVERAGE, CATCH)}
            found["biomass"] = whole_stock(trace)[..., BIOMASS].copy()
            return found | {"recruits": past.annual[..., LOG_RECRUITS]}

        return cls(steps, *draws.from_histories(extract).values())


@dataclass(frozen=True, eq=False)
class Logbook:
    """``errors[season, draw, region]`` are in ln q, or else on the scale of the catch's error."""

    errors: np.ndarray
    catches: dict[int, Series] | None  # by region, where effort drives the model
    measured: bool  # whether there were logbooks to measure any error by

    def catchability(self, season: int) -> np.ndarray:
        """[draw|1, region|1] multiples."""
        return np.exp(self.errors[season]) if self.catches is None else np.ones((1, 1))

    def recording(self, season: int, catch_kg: np.ndarray) -> np.ndarray:
        """[draw, region|1] the catch recorded over that taken. One region may stand for several."""
        errors = self.errors[season]
        kg = catch_kg if catch_kg.shape == errors.shape else catch_kg.sum(axis=1, keepdims=True)
        ratio = np.ones(errors.shape)
        for region, series in (self.catches or {}).items():
            typical, taken = series.observed.mean(), kg[:, region].clip(min=1e-100)
            scaled = series.error.scale(NUMPY, np.log(taken / typical)) + errors[:, region]
            ratio[:, region] = typical * series.error.unscale(scaled) / taken
        return ratio


def recorded_effort(draws: Draws) -> np.ndarray:
    """[step, region] that of all fleets, or else what the catch rates imply. NaN if unknown."""
    stock = draws.model.stock
    catch = stock.catch()
    effort = stock.total_effort()
    for region in range(0 if stock.settings.fleets else catch.shape[1]):
        if (series := catch_rates(draws, region)) and series.length == 1:
            rows = series.steps - stock.steps[0]
            effort[rows, region] = catch[rows, region] / series.observed / series.kg_per_unit
    return np.where((effort == 0) & (catch > 0), np.nan, effort)


def logbook(draws: Draws, effort: Effort, lately: Lately, rng: np.random.Generator) -> Logbook:
    """That of the steps which are left, in the year of the first of them."""
    model, seasons = draws.model, draws.model.form.seasons
    catches = {int(x.members[0]): x for x in model.series if x.kind == "catch"}
    fished, every = recorded_effort(draws)[len(model.stock.steps) - len(lately.steps) :], {}
    for region in range(model.form.regions):
        if model.by_effort:
            found = region in catches and _of_catch(catches[region], lately)
        else:
            found = _of_catchability(draws, effort, lately, fished[:, region], region)
        if found and np.isfinite(found[0][0]).sum() >= _FEWEST:
            every[region] = _Departures.of(found[0], lately.steps % seasons, rng), found[1]
    errors, first = np.zeros((seasons, draws.count, model.form.regions)), model.stock.next_step
    shocks = rng.standard_normal((seasons, draws.count, len(every)))
    shocks = shocks @ _mixing([each.innovations for each, _ in every.values()])
    for place, (region, (each, level)) in enumerate(every.items()):
        errors[..., region] = each.continued(first % seasons, shocks[..., place]) + level.T
    return Logbook(errors, catches if model.by_effort else None, bool(every))


def _of_catch(series: Series, lately: Lately) -> tuple[np.ndarray, np.ndarray]:
    """[draw, step] residuals, with NaN where there is none; and [draw, season|1] their level."""
    seen, typical = np.isin(lately.steps, series.steps), series.observed.mean()
    observed = series.observed[np.isin(series.steps, lately.steps)]
    recorded, expected = (
        series.error.scale(NUMPY, np.log(kg / typical + 1e-300))
        for kg in (observed, lately.catch_kg[:, seen, series.members[0]])
    )
    found = np.full(lately.biomass_kg.shape, np.nan)
    found[:, seen] = recorded - expected
    return found, np.zeros((1, 1))


def _of_catchability(
    draws: Draws, effort: Effort, lately: Lately, fished: np.ndarray, region: int
) -> tuple[np.ndarray, np.ndarray] | None:
    """The same for ln(F / effort), less all that the fit says has changed catchability."""
    stock, values, f = draws.model.stock, draws.values, lately.mortality[..., region]
    seen = (fished > 0) & (f > 0).all(axis=0)
    rates = stock.catch()[len(stock.steps) - len(seen) :, region] / np.where(seen, fished, np.nan)
    seen &= ~_from_totals(rates, lately.steps // draws.model.form.seasons)
    if seen.sum() < _FEWEST or not effort.reach[0, region]:
        return None
    found = np.full(f.shape, np.nan)
    found[:, seen] = np.log(f[:, seen] / fished[seen])
    series, now, own = catch_rates(draws, region), np.zeros((1, 1)), False
    if series and (q := series.catchability):
        then = replace(q, steps=lately.steps, power=np.interp(lately.steps, q.steps, q.power))
        found = found - then.log_q(NUMPY, values) - then.log_change(NUMPY, values)
        now = np.log(q.latest(NUMPY, values))
        if bunching := effort.hyperstability:
            power = bunching.exponent[:, region, None] - 1
            found = found - power * np.log(lately.average_kg[..., region] + 1e-100)
            now = now + power * np.log(bunching.average[..., region])
        index = np.interp(lately.steps, series.steps, series.observed)
        both = seen & np.isin(lately.steps, series.steps)
        own = series.length == 1 and both.any() and np.log(rates / index)[both].std() < _SAME
    # Any other index may have been standardised for a trend that the logbooks still have.
    basis = np.vander(lately.steps - lately.steps[-1], 1 if own else 2).astype(float)
    trend = np.linalg.lstsq(basis[seen], found[:, seen].T)[0].T
    level = now + trend[:, -1:] - np.log(effort.catchability[:, 0, :, region])
    given = stock.settings.fishery.q is not None
    return found - trend @ basis.T, np.zeros((1, 1)) if given else level


def _from_totals(rates: np.ndarray, years: np.ndarray) -> np.ndarray:
    """The steps of years that have one catch rate throughout, as a year's totals do when spread."""
    logs = pd.Series(np.log(rates)).groupby(years)
    return np.asarray(logs.transform("std")) < 1e-9


class _Departures(NamedTuple):
    """residual = the season's offset + e, where e = ρ × the last step's e + a normal innovation."""

    offsets: np.ndarray  # [draw, season]
    rho: np.ndarray
    sd: np.ndarray  # of e
    last: np.ndarray  # the last e that is known, and the steps from it to the first that is left
    gap: int
    innovations: np.ndarray  # [step] their mean over draws, and 0 where there is none

    @classmethod
    def of(
        cls, residuals: np.ndarray, season: np.ndarray, rng: np.random.Generator
    ) -> "_Departures":
        seen, seasons = np.isfinite(residuals[0]), int(season.max()) + 1
        member = np.equal.outer(np.arange(seasons), season) & seen
        weights = seen * 0.5 ** (np.arange(len(seen))[::-1] / seasons / _HALF_LIFE)
        residuals, known = np.nan_to_num(residuals), member.any(axis=1)
        shares = member * weights / (member @ weights).clip(min=1e-300)[:, None]
        means, counts = residuals @ shares.T, known / (shares**2).sum(axis=1).clip(min=1e-300)
        weights = weights / weights.sum()
        # Each season's mean is shrunk towards 0, by how much of their spread chance would give.
        spare = max(1 - 1 / counts[known].mean(), 1e-9)
        within = (residuals - means @ member) ** 2 @ weights / spare
        chance = within[:, None] / counts.clip(min=1e-9) + 1e-30
        between = (means[:, known] ** 2 - chance[:, known]).mean(axis=1, keepdims=True).clip(min=0)
        between = between * (seen.sum() >= 2 * known.sum())
        kept = between / (between + chance)
        offsets = kept * means + np.sqrt(kept * chance) * rng.standard_normal(means.shape)
        e, pairs = residuals - offsets @ member, weights[1:] * seen[:-1]
        variance = e**2 @ weights + 1e-30
        rho = (e[:, 1:] * e[:, :-1]) @ pairs / max(pairs.sum(), 1e-300) / variance
        # From n errors ρ comes out low by (1 + 3ρ) / n (Kendall 1954).
        count, place = 1 / (weights**2).sum(), np.flatnonzero(seen)[-1]
        rho = (rho + (1 + 3 * rho) / count).clip(0, _MOST_RHO)
        innovations = (e[:, 1:] - rho[:, None] * e[:, :-1]).mean(axis=0) * np.sqrt(pairs)
        # The variance is itself uncertain, as it rests on few independent errors.
        freedom = (count * (1 - rho**2) / (1 + rho**2)).clip(min=_FEWEST)
        sd = np.sqrt(variance * freedom / rng.chisquare(freedom))
        return cls(offsets, rho, sd, e[:, place], len(seen) - place, innovations)

    def continued(self, first: int, shocks: np.ndarray) -> np.ndarray:
        """[season, draw], from the season ``first``."""
        out, e = np.zeros(shocks.shape), self.last
        for season in range(first, len(shocks)):
            kept = self.rho ** (self.gap if season == first else 1)
            e = kept * e + self.sd * np.sqrt(1 - kept**2) * shocks[season]
            out[season] = self.offsets[:, season] + e
        return out


def _mixing(innovations: list[np.ndarray]) -> np.ndarray:
    """The matrix that gives independent shocks the correlation that the regions' have had."""
    if len(innovations) < 2:
        return np.eye(len(innovations))
    products = np.inner(innovations, innovations) + 1e-30 * np.eye(len(innovations))
    values, vectors = np.linalg.eigh(products / np.sqrt(np.outer(*[products.diagonal()] * 2)))
    return vectors * np.sqrt(values.clip(min=0)) @ vectors.T
