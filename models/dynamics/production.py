"""Surplus production, after Pella and Tomlinson (1969).

    dB/dt = r B (1 − (B/K)^p) / p,    p = shape − 1

Schaefer's model has a shape of 2, and Fox's is the limit at 1. Process error multiplies biomass at
the start of each year. In each step the catch is taken, and what is left grows by the exact
solution of that equation. A step's biomass is its average while the catch is taken.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from ...data.settings.editions import PRODUCTION_DEFAULTS, VAGUE_LOG_SD
from ...data.settings.priors import lognormal
from ...data.settings.schema import Settings
from ..arrays import NUMPY, Array, Namespace, Values
from ..kernel import system as columns
from ..kernel.batch import Histories
from ..kernel.history import (
    ANNUAL_COLUMNS,
    LOG_RECRUITS,
    LOG_SPAWNER_RATIO,
    LOG_UNFISHED_KG,
    Schedule,
)
from ..kernel.steps import BEND, HARVEST_KNEE
from ..kernel.system import TINY, Form, make_form
from ..parameters import Parameter, parameter
from ..processes.process_error import ProcessError
from .interface import Typical

R, K, SHAPE = "production_r", "production_k_t", "production_shape"
# Keeps p from being exactly zero, where the formulas are limits.
_OFF_FOX = 1e-9
# The log sd of K's default prior, unless a prior in [known] takes its place.
_K_LOG_SD = 1.5
# The least ln B/K, so that a stock that has collapsed stays a number.
LEAST = -30.0
_SETTLED, _MOST_YEARS = 1e-11, 2000


class Curve(NamedTuple):
    r: Array
    p: Array
    log_kg: Array  # ln K

    @classmethod
    def of(cls, xp: Namespace, values: Values) -> Self:
        return cls(values[R], values[SHAPE] - 1 + _OFF_FOX, xp.log(1000 * values[K]))

    def grown(self, xp: Namespace, log_share: Array, years: float) -> Array:
        """ln B/K after a time unfished. (B/K)^−p − 1 decays as e^(−r t)."""
        return -xp.log1p(xp.expm1(-self.p * log_share) * xp.exp(-self.r * years)) / self.p


def harvest(xp: Namespace, kg: Array, catch: Array) -> Array:
    """The F that takes a catch, under the kernel's smooth cap."""
    asked = catch / kg
    over = xp.maximum(asked - HARVEST_KNEE, 0)
    return -xp.log1p(-xp.minimum(asked, HARVEST_KNEE) - BEND * xp.tanh(over / BEND))


def trace_of(xp: Namespace, kg: Array, f: Array, asked: Array, seasons: int) -> Array:
    """A trace's columns, on a new last axis. Its spawners are the biomass."""
    u = -xp.expm1(-f)
    average = kg * (u + 1e-12) / (f + 1e-12)
    found = dict.fromkeys((columns.BIOMASS, columns.AVERAGE), average) | {
        columns.EXPLOITABLE: kg,
        columns.CATCH: kg * u,
        columns.HARVEST_RATE: u,
        columns.FISHING_MORTALITY: f,
        columns.SPAWNERS: average / seasons,
        columns.EXCESS: xp.log(xp.maximum(asked / kg, HARVEST_KNEE) / xp.maximum(u, HARVEST_KNEE)),
        columns.CATCH_NUMBERS: 0 * u,
    }
    return xp.stack([found[column] for column in range(columns.COLUMNS)], axis=-1)


def _form(seasons: int, regions: int) -> Form:
    return make_form(
        seasons=seasons, regions=regions, classes=1, bands=1, first_band=0, counted=0,
        harvest_time=0, mean_spawners=False, mean_biomass=True, curve=0,
    )  # fmt: skip


class SurplusProduction:
    """``observed`` marks the years with data. K's default prior follows ``largest_catch_kg``."""

    spawner_unit = "kg"

    def __init__(
        self, settings: Settings, years: np.ndarray, observed: np.ndarray, largest_catch_kg: float
    ) -> None:
        self.settings, self._largest_catch_kg = settings, largest_catch_kg
        self.deviations = ProcessError(settings, years, observed)
        self.form = _form(settings.time.calendar.steps_per_year, 1)

    def parameters(self) -> list[Parameter]:
        return self._parameters

    @cached_property
    def _parameters(self) -> list[Parameter]:
        settings, given, usual = self.settings, self.settings.production, PRODUCTION_DEFAULTS
        r = parameter(R, "Intrinsic growth rate r", given.r, usual["r"], unit="per year")
        shape = parameter(SHAPE, "Shape of the production curve", given.shape, usual["shape"])
        # At the medians, Schaefer's MSY is the largest catch.
        guess = float(f"{4 * self._largest_catch_kg / 1000 / r.centre:.3g}")
        known = settings.f_over_m_prior or settings.known.of_fishing or settings.known.depletion
        size = lognormal(guess, VAGUE_LOG_SD if known else _K_LOG_SD)
        listed = [r, parameter(K, "Carrying capacity K", given.k_t, size, unit="t"), shape]
        if settings.start.state == "fished":
            given, usual = settings.start.depletion, settings.defaults.start_depletion
            listed.append(
                parameter("start_depletion", "B/B0 at the start", given, usual, bounds=(0, 1))
            )
        return listed + self.deviations.parameters()

    def typical(self) -> Typical:
        r, k, shape = (float(each.centre) for each in self._parameters[:3])
        return Typical(1000 * k, 1.0, r / shape)

    def derived(self, values: Values) -> list[tuple[Parameter, Array]]:
        return []

    def turnover(self, values: Values) -> Array:
        return values[R] / values[SHAPE]

    def arriving(self, xp: Namespace, values: Values) -> Array:
        return np.full((self.form.seasons, 1), 1 / self.form.seasons)

    def start(self, xp: Namespace, values: Values) -> tuple[Array, Array]:
        """ln B/K before the first step, and the F a step that would about hold it there."""
        log_share = xp.log(values.get("start_depletion", np.ones(())))
        return log_share, Curve.of(xp, values).grown(
            xp, log_share, 1 / self.form.seasons
        ) - log_share

    def history(
        self,
        values: Values,
        count: int,
        deviations: np.ndarray,
        fishing: Array,
        schedule: Schedule,
        dying: Array = None,
    ) -> Histories:
        curve, seasons, each = Curve.of(NUMPY, values), self.form.seasons, np.ones(count)
        start, usual = (x * each for x in self.start(NUMPY, values))
        given = each[:, None] * fishing[..., 0]
        deviations, log_share = each[:, None] * deviations, start
        kg, f = np.empty(given.shape), np.empty(given.shape)
        for t in range(given.shape[1]):
            log_share = log_share + deviations[:, t // seasons] * (t % seasons == 0)
            kg[:, t] = np.exp(log_share + curve.log_kg) + TINY
            f[:, t] = usual if t < schedule.lead else given[:, t]
            if t >= max(schedule.catch_from, schedule.lead):
                f[:, t] = harvest(NUMPY, kg[:, t], given[:, t])
            log_share = curve.grown(NUMPY, np.maximum(log_share - f[:, t], LEAST), 1 / seasons)
        asked = given * (np.arange(given.shape[1]) >= schedule.catch_from)
        trace = trace_of(NUMPY, kg, f, asked, seasons)
        annual = np.zeros((*deviations.shape, ANNUAL_COLUMNS))
        years = np.equal.outer(np.arange(given.shape[1]) // seasons, range(len(deviations[0])))
        log_kg = curve.log_kg * each
        annual[..., LOG_RECRUITS], annual[..., LOG_UNFISHED_KG] = deviations, log_kg[:, None]
        annual[..., LOG_SPAWNER_RATIO] = (
            np.log(trace[..., columns.SPAWNERS] @ years) - log_kg[:, None]
        )
        n = np.exp(log_share + log_kg)[:, None, None]
        return Histories(trace[:, :, None], annual, np.zeros((count, 0, 1)), n, start, log_kg)

    def stocks(self, values: Values, count: int) -> "ProductionStocks":
        curve = Curve(*(x * np.ones(count) for x in Curve.of(NUMPY, values)))
        return ProductionStocks(
            curve, self.form, self.arriving(NUMPY, values)[None], np.ones((1, 1, 1))
        )


@dataclass(frozen=True, eq=False)
class ProductionStocks:
    """A year's input is e^(process error).

    Over regions, growth depends on the whole stock's biomass. The share 1 − e^(−r t) of the stock
    is renewed in a time t, and goes to the regions as recruits would.
    """

    curve: Curve  # by draw
    form: Form
    arriving: np.ndarray
    movement: np.ndarray

    weight = np.ones((1, 1))

    @property
    def turnover(self) -> np.ndarray:
        return self.curve.r / (1 + self.curve.p)

    def take(self, rows: np.ndarray) -> Self:
        arriving, movement = (
            x[rows] if len(x) == len(self.curve.r) else x for x in (self.arriving, self.movement)
        )
        curve = Curve(*(each[rows] for each in self.curve))
        return replace(self, curve=curve, arriving=arriving, movement=movement)

    def arriving_as(self, shares: np.ndarray) -> Self:
        return replace(self, arriving=shares)

    def shared_as(self, felt: np.ndarray) -> Self:
        return self

    def dying(self, multiple: np.ndarray) -> Self:
        return self

    def in_regions(self, arriving: np.ndarray, movement: np.ndarray) -> Self:
        form = _form(self.form.seasons, arriving.shape[-1])
        return replace(self, form=form, arriving=arriving, movement=movement)

    def recruits(self, spawner_ratio: np.ndarray) -> np.ndarray:
        return np.ones(len(spawner_ratio))

    def exploitable(self, n: np.ndarray, recruits: np.ndarray, season: int) -> np.ndarray:
        return n[..., 0] * (1 if season else recruits[:, None]) + TINY

    def _spread(self, left: np.ndarray, season: int) -> np.ndarray:
        """The regions' next shares, from what fishing leaves as [draw, level, region]."""
        shares = left / left.sum(axis=-1, keepdims=True)
        if self.form.regions == 1:
            return shares
        new = self.arriving[:, None, season]
        kept = np.exp(-self.curve.r / self.form.seasons)[:, None, None]
        return (kept * shares + (1 - kept) * new / new.sum(axis=-1, keepdims=True)) @ self.movement

    def step(
        self, n: np.ndarray, recruits: np.ndarray, season: int, f: np.ndarray, worth: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        curve, kg = self.curve, self.exploitable(n, recruits, season)
        trace, left = trace_of(NUMPY, kg, f, 0, self.form.seasons), kg * np.exp(-f) + TINY
        log_share = np.maximum(np.log(left.sum(axis=1)) - curve.log_kg, LEAST)
        grown = np.exp(curve.grown(NUMPY, log_share, 1 / self.form.seasons) + curve.log_kg)
        n[..., 0] = grown[:, None] * self._spread(left[:, None], season)[:, 0]
        return trace, trace[..., columns.CATCH, None] * worth[:, None, :, 0]

    def roughly(self) -> Self:
        return self

    def cycles(
        self, rows: np.ndarray, f: np.ndarray, worth: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """x = (B/K)^−p goes to g e^(pF) x + 1 − g in a step, where g = e^(−r t).

        So a year takes it to a x + b, and it settles at b / (1 − a). The unit is the factor
        ((1 − a) / (1 − e^−r))^(1/p), which is all that vanishes in a collapse. It depends on only
        the year's F, so the spawners here are 1 + that F.
        """
        own, seasons = self.take(rows), self.form.seasons
        shares, whole = own._settled(f)
        r, p = own.curve.r[:, None], own.curve.p[:, None]
        g, more = np.exp(-r / seasons), np.expm1(p[..., None] * whole)
        # For the year that starts in each season, b less its unfished value.
        gap = np.zeros(whole.shape)
        for age in range(seasons):
            each = np.roll(more, -age, axis=-1)
            gap = g[..., None] * (gap + each * (gap + 1 - g[..., None] ** age))
        kg = np.exp(-np.log1p(gap / -np.expm1(-r)[..., None]) / p[..., None])
        trace = trace_of(NUMPY, kg[..., None] * shares + TINY, f, 0, seasons)
        trace[..., columns.SPAWNERS] = (1 + whole.sum(axis=-1))[..., None, None] / f[0, 0].size
        worth = worth[rows] if len(worth) > 1 else worth
        return trace, trace[..., columns.CATCH, None] * worth[:, None, None, None, :, 0]

    def _settled(self, f: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The regions' shares under ``f[draw, level, season, region]``, and the whole stock's F."""
        shares, survival = np.full(f.shape, 1 / self.form.regions), np.exp(-f)
        for _ in range(_MOST_YEARS if self.form.regions > 1 else 0):
            before = shares[:, :, 0].copy()
            for season in range(self.form.seasons):
                left = shares[:, :, season] * survival[:, :, season]
                shares[:, :, (season + 1) % self.form.seasons] = self._spread(left, season)
            if abs(shares[:, :, 0] - before).max() < _SETTLED:
                break
        return shares, -np.log1p((shares * np.expm1(-f)).sum(axis=-1))

    def units(self, spawner_ratio: np.ndarray, rows: np.ndarray | slice) -> np.ndarray:
        r, p, log_kg = (each[rows] for each in self.curve)
        lost = np.expm1(np.minimum(p * (spawner_ratio - 1), r)) / np.expm1(r)
        share = np.log1p(-np.minimum(lost, math.nextafter(1, 0))) / p
        return np.exp(share + log_kg) * (lost < 1)
