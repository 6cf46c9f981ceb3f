"""What a forecast's page, tables and summary share: each plan's numbers, and the cautions."""

import json
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from ...data.errors import InputError
from ...data.results.fits import settings_of
from ...data.stock import WARNING
from ...models.draws import SAMPLE, flat
from ..advice.scenario_words import closure_in_words, is_trigger
from ..checks.checklist import lines
from ..labels import Caution, labels
from ..page.wording import unit_of
from ..quantities import Quantity, count
from ..species import beside, each_species

TOTALS = ("effort", "catch_t", "catch_rate_kg", "value", "profit", "variable_profit")
STOCK = ("spawner_ratio", "biomass_left_t", "b_over_bmsy")
# A survey that leaves fewer effective draws than this is far from what the model expects.
_FEW = 100
# A step that is fished in under this share of draws has no catch rate, and no chance of paying.
_SELDOM = 0.1


class Trigger(NamedTuple):
    words: str
    chances: np.ndarray  # [step left] that it first closes then
    met: bool  # whether the season so far has set it off


def check_forecast(forecast: Any) -> None:
    if "past_catch_t" not in getattr(forecast, "data_vars", ()):
        raise InputError("This is not a forecast. Make one with projection.forecast.")


@dataclass(frozen=True, eq=False)
class Planned:
    """One plan's results, for one species or for all together."""

    name: str
    result: xr.Dataset
    keys: dict[str, Any]

    @property
    def steps(self) -> list[str]:
        return [str(each) for each in self.result["season"].values]

    @property
    def draws(self) -> int:
        return count(self.result)

    def quantities(self, names: tuple[str, ...], prefix: str = "") -> dict[str, Quantity]:
        arrays = {name: self.result.get(prefix + name) for name in names}
        return {
            name: Quantity(each.attrs["long_name"], unit_of(each.attrs), flat(each))
            for name, each in arrays.items()
            if each is not None
        }

    @cached_property
    def _starts(self) -> np.ndarray:
        """[draw, trigger] the place among the steps left. It is negative if it does not close."""
        if "trigger_step" not in self.result:
            return np.zeros((self.draws, 0))
        past = self.result.sizes["past_season"] - len(self.steps)
        return np.nan_to_num(flat(self.result["trigger_step"])) - 1 - past

    @property
    def triggers(self) -> list[Trigger]:
        """Its own, and then the standing ones."""
        settings = settings_of(self.result)
        standing = [each.model_dump(exclude_defaults=True) for each in settings.closure]
        listed = filter(is_trigger, [*self.keys.get("closure", ()), *standing])
        return [
            Trigger(
                closure_in_words(closure, settings.fishery.effort_unit),
                np.equal.outer(starts, np.arange(len(self.steps))).mean(axis=0),
                bool(self.result["trigger_met"][place] == 1),
            )
            for place, (closure, starts) in enumerate(zip(listed, self._starts.T, strict=False))
        ]

    @property
    def closed_by(self) -> np.ndarray:
        """[step left] the chance that any trigger has closed by then."""
        starts = self._starts[..., None]
        return ((starts >= 0) & (starts <= np.arange(len(self.steps)))).any(axis=1).mean(axis=0)

    @property
    def risk_below_limit(self) -> float | None:
        return float(self.result["below_limit"].mean()) if "below_limit" in self.result else None

    @property
    def pays(self) -> np.ndarray | None:
        """[step left] the chance that fishing covers its running costs, where there is any."""
        if "step_variable_profit" not in self.result:
            return None
        fished = (flat(self.result["step_effort"]) > 0).sum(axis=0)
        paid = (flat(self.result["step_variable_profit"]) > 0).sum(axis=0)
        return paid / np.where(fished >= _SELDOM * self.draws, fished, np.nan)

    @property
    def last_paying_step(self) -> str | None:
        """The last that is more likely than not to pay."""
        paying = [] if self.pays is None else np.flatnonzero(self.pays >= 0.5)
        return self.steps[paying[-1]] if len(paying) else None


def plans_of(forecast: xr.Dataset) -> list[Planned]:
    every, rates = json.loads(forecast.attrs["plans"]), forecast["step_catch_rate_kg"]
    fished = (forecast["step_effort"] > 0).mean(SAMPLE) >= _SELDOM
    forecast = forecast.assign(step_catch_rate_kg=rates.where(fished))
    return [Planned(keys["name"], forecast.isel(plan=i), keys) for i, keys in enumerate(every)]


def cautions(forecast: xr.Dataset, diagnosis: xr.DataTree | None) -> list[Caution]:
    found = labels(forecast.attrs)
    notes = json.loads(forecast.attrs["notes"])
    found += [
        Caution("Check the inputs", x.removeprefix(WARNING)) for x in notes if x.startswith(WARNING)
    ]
    basis = json.loads(forecast.attrs["basis"])
    for name in each_species(forecast):
        whose, own = f"Species '{name}'. " if name else "", beside(diagnosis, name)
        checks = [] if own is None else lines(own)
        if any(line.check == "information" and line.verdict == "fail" for line in checks):
            text = "Status rests on the priors, and so do the spawners and risks here."
            found.append(Caution("THESE DATA CANNOT GIVE STATUS", whose + text, grave=True))
        if basis[name].get("recruitment_fixed"):
            text = (
                "recruitment.deviation_years leaves this year out, so the season so far cannot "
                "show how many recruits there are. Extend it to this year, and forecast again."
            )
            found.append(
                Caution("THIS YEAR'S RECRUITMENT IS NOT ESTIMATED", whose + text, grave=True)
            )
        if not basis[name]["logbook_errors"]:
            text = (
                "Too few steps have a catch and an effort of their own, as where the rows are "
                "yearly. So the catch rates have only the model's season, and their intervals are "
                "too narrow."
            )
            found.append(Caution("No logbook error", whose + text))
        if (effective := basis[name].get("survey_effective_draws", _FEW)) < _FEW:
            text = (
                f"The latest survey leaves only {effective:.0f} effective draws, so the intervals "
                "are rough. Check its value and its CV."
            )
            found.append(Caution("Unusual survey", whose + text))
    return sorted(found, key=lambda each: not each.grave)
