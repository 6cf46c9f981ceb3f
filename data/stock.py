"""A stock: its settings and its data."""

from dataclasses import dataclass
from hashlib import sha256
from typing import Any

import numpy as np
import xarray as xr

from .calendar import Calendar
from .management import Scenario
from .schema import Settings

# A change to these sections needs no new fit.
ADVICE_SECTIONS = {"name", "assumed", "economics", "projection", "uptake", "closure", "scenario"}


@dataclass(frozen=True, eq=False, repr=False)
class Stock:
    """Validated settings, with the data that they name.

    Attributes
    ----------
    settings
        The stock file, with the same section and key names.
    data
        Catch in kg, effort and indices. A ``step`` is fishing year × steps a year + season.
    notes
        What was left out of the data, or had to be interpreted.
    """

    settings: Settings
    data: xr.Dataset
    notes: tuple[str, ...] = ()

    @property
    def name(self) -> str:
        return self.settings.name

    @property
    def simulated(self) -> bool:
        return self.settings.simulated

    @property
    def needs_fit(self) -> bool:
        """Whether there are observations to fit."""
        return bool(self.settings.index) or self.settings.by_effort

    @property
    def calendar(self) -> Calendar:
        return self.settings.time.calendar

    @property
    def scenarios(self) -> tuple[Scenario, ...]:
        return self.settings.scenario

    @property
    def steps(self) -> np.ndarray:
        return self.data["step"].values if "step" in self.data.coords else np.arange(0)

    @property
    def years(self) -> np.ndarray:
        """The fishing years with catch data, whole or not."""
        return np.unique(self.steps // self.calendar.steps_per_year)

    def effort(self) -> np.ndarray:
        """Effort as [fleet, step], with NaN where it is not known."""
        series = [self.data[f"effort_{fleet.slug}"].values for fleet in self.settings.fleets]
        return np.reshape(series, (len(series), len(self.steps)))

    def totals(self) -> dict[str, float]:
        """Three totals by which to check that the data were read as meant."""
        return {
            "steps": len(self.steps),
            "total_catch_kg": float(np.sum(self.data.get("catch_kg", 0.0))),
            "index_observations": sum(self.data[i.variable].size for i in self.settings.index),
        }

    def fingerprint(self) -> str:
        """A digest of the data and of every setting that shapes the posterior."""
        where = {"file", "sheet", "time", "decimal", "day_first"}
        ignored: dict[str, Any] = dict.fromkeys([*ADVICE_SECTIONS, "fit", "simulation"], True)
        ignored |= {"catch": where, "index": {"__all__": where}, "fleet": {"__all__": where}}
        ignored["reference_points"] = {"relative_to", "limit", "target"}
        unused = {"effort_unit"} if self.settings.by_effort else {"effort_unit", "q"}
        ignored["fishery"] = unused
        text = self.settings.model_dump_json(exclude=ignored)
        digest = sha256(text.encode())
        for name in sorted(map(str, self.data.variables)):
            digest.update(self.data[name].values.astype("<f8").tobytes())
        return digest.hexdigest()

    def __repr__(self) -> str:
        years = f"{self.years[0]} to {self.years[-1]}" if self.years.size else "no data"
        simulated = ", simulated" * self.settings.simulated
        return f"<Stock '{self.name}': {self.settings.model}, {years}{simulated}>"
