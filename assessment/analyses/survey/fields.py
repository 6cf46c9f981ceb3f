"""The spatial model of one quantity, fitted to its value in each tow.

A *surface* is  level[survey] + field(place) + field[survey](place) + effect[site].  Each field is a
Gaussian process (``modes.py``). The surveys' own fields have only the broad modes, and sum to zero.
Sites have effects only where they are visited again. Where depths are given, a quadratic in their
log is added, and another to the log odds.

A mean length is normal about its surface. For an amount, the surface is ln of the mean of the tows
that are not empty, and those lie between lognormal and gamma (Prentice's generalised gamma). The
log odds that a tow is not empty follow the same surface, with a level, a field and site effects of
their own.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from scipy.spatial import KDTree
from scipy.special import expit

from ....data.progress import say
from ....data.settings.schema import Sampling
from ....models.arrays import Array, evenly
from ....models.draws import flat
from ...engine.compat import pm, pt, uncompiled
from ...engine.compiled import Compiled
from ...engine.mode import Mode, held_mode
from ...engine.products import Products
from ...engine.sampling import Sampled, sample
from .modes import USUAL_LENGTH, Modes

DRAWS = 1000
PRESENCE = "presence_"
_DEPTH = "depth_trend", "depth_bend"
_SAMPLING = Sampling(tune=300, target_accept=0.85)
# The most modes in a lasting field, in all the surveys' own, and where sites have effects.
_MOST_MODES, _MOST_PASSING, _MOST_SITES = 250, 240, 600
# Where there are more sites than this, those that are too close for any mode to part are joined.
_MOST_KNOTS = 750
# The presence of prawns has a field of its own if so many tows are empty, and so many are not.
_ENOUGH = 20
# The least that the share of the way from lognormal to gamma can be, to keep the density exact.
_NEARLY_LOGNORMAL = 0.02


class Observed(NamedTuple):
    """Tows that have a value. ``errors`` are those of mean lengths, and None for an amount."""

    places: np.ndarray
    surveys: np.ndarray
    sites: np.ndarray
    values: np.ndarray
    errors: np.ndarray | None = None


@dataclass(frozen=True, eq=False)
class Field:
    """The model of one quantity. ``ground`` has the middles of the cells that it will map."""

    seen: Observed
    surveys: int
    ground: np.ndarray
    depths: np.ndarray | None = None  # [tow]

    def depth_terms(self, depths: np.ndarray) -> np.ndarray:
        """[place, term] each with a mean of 0 and an sd of 1 over the tows, and kept in range."""
        assert self.depths is not None
        seen = np.log(self.depths)
        both = np.concatenate([seen, np.log(depths).clip(seen.min(), seen.max())]) - seen.mean()
        terms = np.column_stack([both, both**2])
        own = terms[: len(seen)]
        return (terms[len(seen) :] - own.mean(axis=0)) / own.std(axis=0).clip(1e-6)

    def _by_depth(self, prefix: str, sd: float) -> Array:
        if self.depths is None:
            return 0
        terms = zip(_DEPTH, self.depth_terms(self.depths).T, strict=True)
        return sum(pm.Normal(prefix + name, 0, sd) * term for name, term in terms)

    @cached_property
    def revisited(self) -> bool:
        _, sites, visits = np.unique(self.seen.sites, return_inverse=True, return_counts=True)
        return len(visits) <= _MOST_SITES and (visits[sites] > 1).mean() >= 0.5

    @cached_property
    def knots(self) -> np.ndarray:
        """[tow] the place at which the fields are worked out for it."""
        places, knots = self.seen.places, np.unique(self.seen.sites, return_inverse=True)[1]
        side = np.ptp(places, axis=0).max() / 200
        while knots.max() >= _MOST_KNOTS:
            knots = np.unique(places // (side := side * 1.1), axis=0, return_inverse=True)[1]
        return knots

    @cached_property
    def modes(self) -> Modes:
        middles = [np.bincount(self.knots, x) / np.bincount(self.knots) for x in self.seen.places.T]
        most = _MOST_SITES if self.revisited else _MOST_MODES
        return Modes.of(np.column_stack(middles), self.ground, most)

    @cached_property
    def sampled_in(self) -> np.ndarray:
        """The surveys that have any value."""
        return np.unique(self.seen.surveys)

    @cached_property
    def passing(self) -> int:
        """The modes in each survey's own field."""
        count = len(self.sampled_in)
        return min(max(_MOST_PASSING // count, 6), len(self.modes.sizes) // 2) if count > 1 else 0

    @cached_property
    def caught(self) -> np.ndarray:
        values = self.seen.values
        return values > 0 if self.seen.errors is None else np.ones(len(values), bool)

    @cached_property
    def scale(self) -> tuple[float, float]:
        """The middle and the spread of what the surface stands for, which the priors follow."""
        values = self.seen.values[self.caught]
        if self.seen.errors is None:
            return float(np.log(values.mean())), 1.0
        return float(values.mean()), float(values.std()) or 1.0

    @cached_property
    def _response(self) -> np.ndarray:
        values, (middle, spread) = self.seen.values[self.caught], self.scale
        return ((np.log(values) if self.seen.errors is None else values) - middle) / spread

    @cached_property
    def _rough_noise(self) -> float:
        """From tows that are near each other in one survey. It only guides the sampler."""
        seen = self.seen
        apart = np.column_stack([seen.places, 1e6 * seen.surveys])[self.caught]
        nearest = np.asarray(KDTree(apart).query(apart, 2)[1])
        other = np.where(nearest[:, 1] == np.arange(len(apart)), nearest[:, 0], nearest[:, 1])
        return max(0.9 * float(np.std(self._response - self._response[other])) / 2**0.5, 0.05)

    def _lasting(
        self, prefix: str, usual_sd: float, worth: np.ndarray, mean: Array = None
    ) -> Array:
        """A field and its sites' effects together, in each mode. They are parted afterwards."""
        modes, sd = self.modes, pm.Gamma(f"{prefix}field_sd", 2, 2 / usual_sd)
        length = pm.LogNormal(f"{prefix}field_length", np.log(USUAL_LENGTH), 0.6)
        variance = sd**2 * modes.sizes**2 * modes.variances(length, len(modes.sizes))
        if self.revisited:
            variance += pm.Gamma(f"{prefix}site_sd", 2, 2 / 0.3) ** 2
        # The sampler moves each in units of its sd given the rest, were the tows normal.
        loose = 1 / (1 + variance * (np.bincount(self.knots, worth) @ modes.at_sites**2))
        unit = pt.sqrt(variance * loose)
        middle = 0 if mean is None else (1 - loose) * mean / unit
        standard = pm.Normal(f"{prefix}standard", middle, 1 / pt.sqrt(loose))
        own = pm.Deterministic(f"{prefix}modes", unit * (standard - middle))
        return own if mean is None else own + mean

    def _passing(self, worth: np.ndarray) -> Array:
        """[survey, mode]"""
        count, surveys = self.passing, len(self.sampled_in)
        sd = pm.Gamma("passing_sd", 2, 2 / 0.3) * self.modes.sizes[:count]
        told = np.bincount(self.knots, worth) @ self.modes.at_sites[:, :count] ** 2 / surveys
        wide = pt.sqrt(1 + sd**2 * told)[:, None]
        standard = pm.ZeroSumNormal("passing_standard", wide, shape=(count, surveys))
        return pm.Deterministic("passing", (sd[:, None] / wide * standard).T)

    def _at_tows(self, lasting: list[Array], passing: Array | None) -> list[Array]:
        """Each lasting part, and then the surveys' own."""
        at_sites, knots = self.modes.at_sites, self.knots
        matrices, parts = [at_sites] * len(lasting), list(lasting)
        places = [each * len(at_sites) + knots for each in range(len(lasting))]
        if passing is not None:
            rows = [np.flatnonzero(self.seen.surveys == each) for each in self.sampled_in]
            matrices += [at_sites[knots[each], : self.passing] for each in rows]
            parts.append(passing.reshape((len(rows) * self.passing,)))
            places.append(len(lasting) * len(at_sites) + np.argsort(np.concatenate(rows)))
        values: Any = Products(matrices)(pt.concatenate(parts))
        return [values[each] for each in places] + [0] * (passing is None)

    @cached_property
    def model(self) -> Any:
        seen, caught, share = self.seen, self.caught, self.caught.mean()
        worth = caught / self._rough_noise**2
        with pm.Model() as model:
            lasting = [self._lasting("", 0.6, worth)]
            slope = 0 if caught.all() else pm.Normal(f"{PRESENCE}slope", 1, 1)
            if min(caught.sum(), (~caught).sum()) >= _ENOUGH:
                each = np.full(len(caught), 0.7 * share * (1 - share))
                lasting.append(self._lasting(PRESENCE, 1.0, each, slope * lasting[0]))
            field, *own, passing = self._at_tows(
                lasting, self._passing(worth) if self.passing else None
            )
            mean = pm.Normal("level", 0, 2, shape=self.surveys)[seen.surveys] + field + passing
            mean += self._by_depth("", 1)
            noise = pm.LogNormal("noise", np.log(0.6), 0.7)
            if seen.errors is not None:
                sd = pt.sqrt(noise**2 + (seen.errors / self.scale[1]) ** 2)
                pm.Normal("lengths", mean, sd, observed=self._response)
                return model
            gamma = _NEARLY_LOGNORMAL + (1 - _NEARLY_LOGNORMAL) * pm.Beta("towards_gamma", 2, 2)
            gaps = self._response - mean[np.flatnonzero(caught)]
            pm.Potential("amounts", log_generalised_gamma(gaps, noise, gamma).sum())
            if not caught.all():
                usual = np.log(share / (1 - share))
                odds = pm.Normal(f"{PRESENCE}level", usual, 1.5, shape=self.surveys)[seen.surveys]
                odds += (own[0] if own else slope * field) + slope * passing
                odds += self._by_depth(PRESENCE, 2)
                pm.Potential("empties", -pt.softplus(np.where(caught, -1.0, 1.0) * odds).sum())
        return model

    def _mode(self, progress: bool) -> Mode:
        """The summit with the fields' sds and lengths held, as the joint one would shrink them."""
        names = [each.name for each in self.model.free_RVs]
        held = [x for x in names if not x.endswith(("standard", "level", *_DEPTH))]
        unstored = [x for x in names if x.endswith("standard")]
        target = Compiled(self.model, lambda text: say(text, progress), held, unstored)
        start = np.zeros(target.size)
        with uncompiled():
            first = self.model.initial_point() | {"noise_log__": np.log(self._rough_noise)}
        for name in held:
            start[target.place(name)] = first[self.model.rvs_to_values[self.model[name]].name]
        return held_mode(target, start, 0.2)

    def sampled(self, seed: int, progress: bool) -> Sampled:
        """Convergence is asked of all but the single modes."""
        options = _SAMPLING.model_copy(update={"seed": seed})
        tested = [x.name for x in self.model.free_RVs if not x.name.endswith("standard")]
        return sample(self._mode(progress), tested, options, progress, thrifty=True)


def log_generalised_gamma(gaps: Array, sigma: Array, towards_gamma: Array) -> Array:
    """The density of ln(amount / its mean). At 1 the amount is gamma, and towards 0 lognormal."""
    t = towards_gamma
    k = (sigma * t) ** -2
    x = t * gaps + (t * (pt.gammaln(k + 1 / t) - pt.gammaln(k)) - pt.log(k))
    return k * (x - pt.expm1(x)) + (pt.log(t) + k * pt.log(k) - k - pt.gammaln(k))


class Surface:
    """A fitted quantity's mean at some places, in each survey that has any value of it."""

    def __init__(
        self,
        field: Field,
        posterior: xr.Dataset,
        places: np.ndarray,
        rng: np.random.Generator,
        depths: np.ndarray | None = None,
    ) -> None:
        self._terms = None if depths is None else field.depth_terms(depths)
        rows = evenly(posterior.sizes["chain"] * posterior.sizes["draw"], DRAWS)
        own = self._draws = {str(name): flat(each)[rows] for name, each in posterior.items()}
        self._field, self._modes, self.surveys = field, field.modes.at(places), field.sampled_in
        for prefix in (x for x in ("", PRESENCE) if f"{x}modes" in own):
            own[f"{prefix}field"] = self._weights(prefix, rng)

    def _weights(self, prefix: str, rng: np.random.Generator) -> np.ndarray:
        """[draw, mode] a field's, given its sum with the sites' effects in each seen mode."""
        own, modes = self._draws, self._field.modes
        sd = (
            own[f"{prefix}field_sd"][:, None] * modes.variances(own[f"{prefix}field_length"]) ** 0.5
        )
        weights, count = sd * rng.standard_normal(sd.shape), len(modes.sizes)
        variance = (sd[:, :count] * modes.sizes) ** 2
        share = variance / (variance + self._site_sd(prefix)[:, None] ** 2)
        weights[:, :count] *= np.sqrt(1 - share)
        weights[:, :count] += share * own[f"{prefix}modes"] / modes.sizes
        return weights

    def _site_sd(self, prefix: str) -> np.ndarray:
        return self._draws.get(f"{prefix}site_sd", np.zeros(DRAWS))

    def _by_depth(self, prefix: str, rows: np.ndarray) -> np.ndarray | float:
        if self._terms is None:
            return 0.0
        effects = np.column_stack([self._draws[prefix + name][rows] for name in _DEPTH])
        return (effects @ self._terms.T)[:, None]

    def at(self, rows: np.ndarray) -> np.ndarray:
        """[draw, survey, place] a mean over sites, and NaN in the other surveys."""
        field, own = self._field, {name: each[rows] for name, each in self._draws.items()}
        surface = np.full((len(rows), field.surveys, len(self._modes)), np.nan)
        surface[:, self.surveys] = (own["field"] @ self._modes.T)[:, None]
        if count := field.passing:
            weights = own["passing"] / field.modes.sizes[:count]
            surface[:, self.surveys] += weights @ self._modes[:, :count].T
        level = own["level"][..., None] + self._by_depth("", rows)
        value = field.scale[0] + field.scale[1] * (level + surface)
        if field.seen.errors is not None:
            return value
        site, other = (self._site_sd(prefix)[rows, None, None] for prefix in ("", PRESENCE))
        amount = np.exp(value + site**2 / 2)
        if field.caught.all():
            return amount
        slope = own[f"{PRESENCE}slope"][:, None, None]
        odds = own[f"{PRESENCE}level"][..., None] + slope * (surface + site**2)
        odds += self._by_depth(PRESENCE, rows)
        if f"{PRESENCE}field" in own:
            odds += (own[f"{PRESENCE}field"] @ self._modes.T)[:, None]
        # The mean of a logistic-normal is within 0.01 of this.
        return amount * expit(odds / np.sqrt(1 + 0.346 * ((slope * site) ** 2 + other**2)))
