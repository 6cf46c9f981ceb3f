"""One species' side of a projection: its starting point, its recruitment and its results."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import xarray as xr

from ...data.audit.unmet_needs import NEEDS
from ...data.errors import InputError
from ...data.settings.management import Projection
from ...data.words import catch_rate_unit
from ...models.arrays import NUMPY
from ...models.draws import Draws
from ..reference.economics import Accounts
from ..reference.effort import Effort, catch_rates
from ..reference.optima import OPTIMA, Assessed
from ..scenario_measures import risk_events
from .outcome import Outcome


@dataclass(frozen=True, eq=False)
class Outlook:
    """A fit's draws, thinned or repeated to the projection's replicates."""

    draws: Draws
    effort: Effort
    points: dict[str, np.ndarray]
    distinct: Assessed  # each draw once
    places: np.ndarray  # [draw] where each is among those
    peers: tuple["Outlook", ...] = ()  # those from whose draws managers take their medians

    @classmethod
    def of(cls, fit: xr.DataTree, chains: int, length: int, costed: bool, skip: int) -> "Outlook":
        """Where draws are thinned, ``skip`` chooses others."""
        assessed = Assessed.of(fit, costed)
        count, wanted = assessed.draws.count, chains * length
        rows = (np.arange(wanted) * count // wanted + skip * (wanted < count)) % count
        once, places = np.unique(rows, return_inverse=True)
        distinct = assessed if len(once) == count else assessed.take(once)
        points = {name: point.values[places] for name, point in distinct.optima().items()}
        if assessed.draws.shape != (chains, length):
            assessed = assessed.take(rows, chains)
        return cls(assessed.draws, assessed.effort, points, distinct, places)

    @property
    def accounts(self) -> Accounts | None:
        return self.distinct.accounts and self.distinct.accounts.take(self.places)

    def take(self, rows: np.ndarray) -> "Outlook":
        return replace(
            self,
            draws=self.draws.take(rows),
            effort=self.effort.take(rows),
            points={name: values[rows] for name, values in self.points.items()},
            places=self.places[rows],
            peers=self.peers or (self,),
        )

    def levels(self) -> dict[str, dict[str, np.ndarray]]:
        """By draw, the effort, catch and F that "recent", "msy" and the rest stand for."""
        sources = {"effort": "effort_{}", "catch_t": "{}_t", "fishing_mortality": "f{}"}
        named = {
            key: {k: self.points[name] for k in OPTIMA if (name := source.format(k)) in self.points}
            for key, source in sources.items()
        }
        held = {
            "effort": "effort_target",
            "catch_t": "catch_target_t",
            "fishing_mortality": "ftarget",
        }
        for key, name in held.items():
            named[key] |= {"target": self.points[name]} if name in self.points else {}
        # A limit on catch is a limit on what is recorded.
        unrecorded = self.draws.model.unrecorded(self.draws.values)
        named["catch_t"] = {word: each / unrecorded for word, each in named["catch_t"].items()}
        effort, each = self.effort, np.ones(self.draws.count)
        if effort.recent is not None and effort.recent_catch_kg is not None:
            named["effort"]["recent"] = effort.recent.sum() * each
            named["catch_t"]["recent"] = effort.recent_catch_kg / 1000 * each
            named["fishing_mortality"]["recent"] = (
                effort.yearly_mortality * named["effort"]["recent"]
            )
        if effort.recent_years.size:
            named["effort"]["recent_max"] = effort.recent_years.max() * each
        if self.draws.model.form.regions > 1:
            del named["fishing_mortality"]
        return named

    @cached_property
    def _catch_rates(self) -> dict[str, np.ndarray]:
        return {k: np.median(self.distinct.catch_rates(k), axis=0) for k in self.distinct.kinds}

    def catch_rates(self, kind: str, where: np.ndarray) -> np.ndarray:
        """Some regions' catch rate in each season at an optimum, as the median over draws.

        An ensemble's is the weighted mean of its runs'.
        """
        if self.peers:
            rates = [
                peer.catch_rates(kind, np.resize(where, peer.draws.model.form.regions))
                for peer in self.peers
            ]
            return np.average(rates, axis=0, weights=[peer.draws.count for peer in self.peers])
        if kind not in self._catch_rates:
            raise InputError(f'below_catch_rate_kg = "{kind}" needs {NEEDS[kind]}. Give a number.')
        weights = (self.effort.cells.sum(axis=0) + 1e-12) * where
        return (self._catch_rates[kind] * weights).sum(axis=1) / weights.sum(axis=1)

    def observation_sd(self, where: np.ndarray) -> np.ndarray:
        """Each draw's error in some regions' catch rates, as a root mean square."""
        squares = []
        for region in np.flatnonzero(where & self.effort.reach.any(axis=0)):
            series = catch_rates(self.draws, int(region))
            name = f" in '{self.draws.model.regions.names[region]}'" if len(where) > 1 else ""
            if series is None or not series.known(self.draws.values):
                raise InputError(
                    f'observation_sd = "fit" needs a fitted catch-rate index{name}. Give a number.'
                )
            squares.append((series.sd(NUMPY, self.draws.values) ** 2).mean(axis=-1))
        return np.sqrt(sum(squares) / max(len(squares), 1) * np.ones(self.draws.count))

    def observation_rho(self, where: np.ndarray) -> np.ndarray:
        """Each draw's correlation of that error with the next step's, as the regions' mean."""
        every = [catch_rates(self.draws, int(region)) for region in np.flatnonzero(where)]
        found = [
            self.draws.each(x.autocorrelation.name) ** (1 / x.length)
            for x in every
            if x and x.autocorrelation
        ]
        return np.mean(found, axis=0) if found else np.zeros(1)

    def deviations(
        self, options: Projection, years: np.ndarray, rng: np.random.Generator, rho: float | None
    ) -> np.ndarray:
        """Recruitment deviations as [year, draw]. Years that the fit covers keep their own."""
        draws, process = self.draws, self.draws.model.dynamics.deviations
        return process.continued(draws.values, draws.each(process.name), years, rng, options, rho)

    def series(
        self, out: Outcome, k: int, unfished_spawners: np.ndarray
    ) -> dict[str, tuple[np.ndarray, str, str]]:
        """Each series of species ``k`` of the outcome, as [year, draw], with its label and unit."""
        model, points = self.draws.model, self.points
        biomass = model.annual_biomass(out.biomass[k]) / 1000
        catch, effort = out.catch[k].sum(axis=-1), out.effort.sum(axis=-1)
        shortfall = np.where(out.asked - catch > 1e-9 * out.asked, out.asked - catch, 0)
        series = {
            "biomass_t": (biomass, "Biomass", "t"),
            "exploitable_t": (
                model.annual_biomass(out.exploitable[k]) / 1000,
                "Exploitable biomass",
                "t",
            ),
            "b_over_bmsy": (biomass / points["bmsy_t"], "B/BMSY", "1"),
            "b_over_b0": (biomass / points["b0_t"], "B/B0", "1"),
            "b_over_target": (biomass / points["target_t"], "B/target", "1"),
            "spawner_ratio": (out.spawners[k] / unfished_spawners, "Spawning output/unfished", "1"),
            "recruitment": (out.recruits[k], "Recruitment", "recruits"),
            "catch_t": (catch / 1000, "Catch", "t"),
            "shortfall_t": (shortfall / 1000, "Catch asked for and not taken", "t"),
            "fishing_mortality": (out.mortality[k], "Fishing mortality", "per year"),
            "f_over_fmsy": (out.mortality[k] / points["fmsy"], "F/FMSY", "1"),
        }
        if model.settings.by_production:
            del series["recruitment"]
        if self.effort.basis:
            rate = np.divide(catch, effort, out=np.full(catch.shape, np.nan), where=effort > 0)
            series["catch_rate_kg"] = (
                rate,
                "Catch rate",
                catch_rate_unit(model.settings.fishery.effort_unit),
            )
        return series

    def results(self, out: Outcome, k: int, unfished_spawners: np.ndarray) -> xr.Dataset:
        """The results for this species, which is number ``k`` of the outcome."""
        series, result = self.series(out, k, unfished_spawners), {}
        for name, (values, long_name, units) in series.items():
            result[name] = self.draws.label(values.T, "year", long_name=long_name, units=units)
        below = risk_events(series["biomass_t"][0], self.points)
        for name, label in (("bmsy", "BMSY"), ("limit", "the limit")):
            risk = below[f"risk_below_{name}"].mean(axis=1)
            result[f"risk_below_{name}"] = (
                "year",
                risk,
                {"long_name": f"Risk of biomass below {label}"},
            )
        return xr.Dataset(result)


def shared_levels(outlooks: Sequence[Outlook]) -> dict[str, dict[str, float]]:
    """One number for each level that all the runs have: its median over all their draws."""
    every = [outlook.levels() for outlook in outlooks]
    return {
        key: {
            kind: float(np.median(np.concatenate([each[key][kind] for each in every])))
            for kind in kinds
            if all(kind in each[key] for each in every)
        }
        for key, kinds in every[0].items()
        if all(key in each for each in every)
    }
