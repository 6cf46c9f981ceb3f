"""The years before a projection: what managers know of them, and what each draw makes of them."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...data.audit.unmet_needs import NEEDS
from ...data.errors import InputError
from ...models.arrays import evenly
from ...models.draws import Draws
from ...models.kernel.batch import Histories, whole_stock
from ...models.kernel.system import AVERAGE, BIOMASS, EXPLOITABLE
from .species import Outlook
from .unreported import in_history

# Medians over draws are taken over this many.
_FEW = 200
# The error in a step's catch rate, where the fit has no residuals to show it.
ASSUMED_SD = 0.2


class Carried(NamedTuple):
    """A step's error keeps ``rho`` of that ``lag`` steps before, which is the length of a row."""

    rho: float
    lag: int
    last: float  # what is left, when the projection starts, of the last real one


@dataclass(frozen=True, eq=False)
class Past:
    """One species' history. ``peers`` are those of all the runs that share one manager.

    Catch rates here are standardised: Σ g × average exploitable biomass over the regions, where g
    is the F that a unit of effort a year puts there, at the last year's fishing power. They
    keep the changes in catchability that nobody reported.
    """

    outlook: Outlook
    first_year: int  # of the projection
    peers: tuple["Past", ...] = ()

    @property
    def years(self) -> np.ndarray:
        fitted = self.outlook.draws.model.years
        return fitted[fitted < self.first_year]

    @cached_property
    def gain(self) -> np.ndarray:
        """[draw, region] g, or NaN if nothing links effort to fishing mortality."""
        return self.outlook.effort.mortality.sum(axis=1) * (1 if self.linked else np.nan)

    @property
    def linked(self) -> bool:
        return bool(self.outlook.effort.basis)

    def by_year(self, values: np.ndarray, otherwise: np.ndarray | float = np.nan) -> np.ndarray:
        """A series by step of the data, as [year, season]."""
        model = self.outlook.draws.model
        table = np.ones((len(model.years), model.form.seasons)) * otherwise
        table.reshape(-1)[model.lead : model.places] = values
        return table[: len(self.years)]

    @cached_property
    def catch_kg(self) -> np.ndarray:
        """[year, season]. The rest of a year that the data do not finish has the recent catch."""
        effort, model = self.outlook.effort, self.outlook.draws.model
        usual = effort.catch_shares * (effort.recent_catch_kg or 0)
        table = self.by_year(model.stock.catch().sum(axis=1), usual)
        table[:1, : model.lead] = 0
        return table

    @cached_property
    def effort(self) -> np.ndarray:
        """[year], or NaN where any of it is unknown."""
        stock = self.outlook.draws.model.stock
        each = stock.total_effort().sum(axis=1) * (1 if stock.settings.fleets else np.nan)
        return self.by_year(each).sum(axis=1)

    @cached_property
    def _few(self) -> np.ndarray:
        return evenly(self.outlook.draws.count, _FEW)

    @cached_property
    def _residuals(self) -> np.ndarray:
        """[2, year, season] means over the series that follow catch rates.

        The first is of ln(observed / fitted), and the second of the steps that a row covers.
        """
        model = self.outlook.draws.model
        total, length, count = np.zeros((3, len(model.stock.steps)))
        expected = self.outlook.draws.take(self._few).expected()
        for series in model.series:
            if series.kind in ("catch-rate", "catch") and series.name in expected:
                seen, fitted = series.observed > 0, np.median(expected[series.name], axis=0)
                places = (series.steps + series.length // 2 - model.stock.steps[0])[seen]
                total[places] += np.log(series.observed[seen]) - fitted[seen]
                length[places] += series.length
                count[places] += 1
        count[count == 0] = np.nan
        return np.array([self.by_year(each / count) for each in (total, length)])

    @property
    def catch_rate_sd(self) -> float:
        """That of a step, such that a row of several is as precise as the fit found it."""
        gap, length = self._residuals[:, np.isfinite(self._residuals[0])]
        return float(np.sqrt((gap**2 * length).mean())) if gap.size else ASSUMED_SD

    @cached_property
    def catch_rate_errors(self) -> Carried:
        """How their errors carry over, by the first series of them, and the last year's."""
        draws, seen = self.outlook.draws, np.isfinite(self._residuals[0])
        for series in draws.model.series:
            if series.kind in ("catch-rate", "catch") and series.known(draws.values) and seen.any():
                if not series.autocorrelation:
                    break
                rho, lag = float(np.median(draws.each(series.autocorrelation.name))), series.length
                gap, place = self._residuals[0].ravel(), np.flatnonzero(seen)[-1]
                last = gap[place] * rho ** ((len(gap) - 1 - place) // lag)
                return Carried(rho, lag, float(last))
        return Carried(0.0, 1, 0.0)

    @cached_property
    def catch_rate(self) -> np.ndarray:
        """[year, season] the real catch rates, put on the fit's own scale."""
        if not np.isfinite(gap := self._residuals[0]).any():
            return gap
        draws = self.outlook.draws.take(self._few)
        kg = draws.from_histories(lambda _, past: {"": past.trace[..., AVERAGE].copy()})[""]
        effort = self.outlook.effort.take(self._few)
        years, seasons = np.divmod(np.arange(draws.model.places), draws.model.form.seasons)
        if effort.hyperstability:
            kg = kg * effort.hyperstability.over_steps(kg, seasons)
        if (changes := in_history(draws, effort)) is not None:
            kg = kg * changes[years].swapaxes(0, 1)
        fitted = np.median(np.einsum("dtr,dr->dt", kg, self.gain[self._few]), axis=0)
        return self.by_year(fitted[draws.model.lead :]) * np.exp(gap)

    @cached_property
    def _cycles(self) -> dict[str, np.ndarray]:
        """By optimum, the catch rate in each season, as the median over draws."""
        own = self.outlook.distinct
        gain = own.effort.mortality.sum(axis=1)[:, None]
        return {k: np.median((own.seen_biomass(k) * gain).sum(axis=2), axis=0) for k in own.kinds}

    def yearly_rate(self, rates: np.ndarray) -> np.ndarray:
        """Each year's catch rate from ``rates[..., season]``, some of which may be missing.

        Steps count as their usual effort, and those seen are scaled up by their usual catch rates.
        """
        weights, usual = self.outlook.effort.shares.sum(axis=0) + 1e-9, self._cycles["msy"] + 1e-99
        seen = np.isfinite(rates) @ (weights * usual) / (weights @ usual)
        return np.nan_to_num(rates) @ weights / weights.sum() / np.where(seen > 0, seen, np.nan)

    def catch_rate_at(self, kind: str) -> float:
        every = self.peers or (self,)
        if any(kind not in each._cycles for each in every):
            raise InputError(f'target = "{kind}" needs one stock\'s {NEEDS[kind]}. Give a number.')
        rates = [each.yearly_rate(each._cycles[kind]) for each in every]
        return float(np.average(rates, weights=[each.outlook.draws.count for each in every]))

    @cached_property
    def _ends(self) -> dict[str, np.ndarray]:
        """By draw: B/BMSY in each whole year, and the recent exploitable biomass in each season."""
        outlook, model = self.outlook, self.outlook.draws.model
        if not (years := min(model.ended_years, len(self.years))):
            unfished = outlook.distinct.equilibria.average_biomass(
                0 * outlook.distinct.states["msy"].f
            )
            kg = unfished.sum(axis=2)[outlook.places]
            return {"status": np.zeros((outlook.draws.count, 0)), "exploitable": kg}

        def extract(block: Draws, past: Histories) -> dict[str, np.ndarray]:
            steps = whole_stock(past.trace).reshape(block.count, years, model.form.seasons, -1)
            recent = steps[:, -model.settings.fishery.recent_years :, :, EXPLOITABLE]
            return {
                "status": model.annual_biomass(steps[..., BIOMASS]),
                "exploitable": recent.mean(1),
            }

        found = outlook.draws.from_histories(extract, years)
        return found | {"status": found["status"] / 1000 / outlook.points["bmsy_t"][:, None]}

    @property
    def exploitable(self) -> np.ndarray:
        """[draw, season] the biomass at which catchability was measured."""
        return self._ends["exploitable"]

    def _assessed(self, back: int) -> float:
        """Today's estimate of B/BMSY, so many years before the last whole one."""
        every = [each._ends["status"] for each in self.peers or (self,)]
        known = [each[:, -1 - back] for each in every if each.shape[1] > back]
        return float(np.median(np.concatenate(known))) if known else np.nan

    @cached_property
    def status(self) -> np.ndarray:
        """[year] today's estimate of B/BMSY. An unfinished year has that of the one before."""
        whole = self._ends["status"].shape[1]
        return np.array([self._assessed(max(whole - 1 - i, 0)) for i in range(len(self.years))])

    @cached_property
    def bmsy_over_b0(self) -> float:
        """What turns today's estimate of B/BMSY into that of B/B0."""
        every = self.peers or (self,)
        shares = np.concatenate([each.outlook.points["bmsy_over_b0"] for each in every])
        if np.isnan(now := self._assessed(0)):
            return float(np.median(shares))
        status = np.concatenate([each._ends["status"][:, -1] for each in every])
        return float(np.median(status * shares) / now)

    @cached_property
    def survey_scale(self) -> np.ndarray:
        """[draw] what a survey's tonnes are multiplied by, to carry today's B/BMSY forward.

        Managers know only the median. So in each draw they go on erring as that median does.
        """
        status, bmsy = self._ends["status"], self.outlook.points["bmsy_t"]
        return (self._assessed(0) / status[:, -1] if status.size else 1) / bmsy
