"""A bridge's steps, each with what it changed and whether chance could have done that."""

from typing import NamedTuple

import numpy as np
import xarray as xr

LABELS = {"b_over_bmsy": "B/BMSY", "msy_t": "MSY (t)"}
# A change is within Monte Carlo error if it is under this many standard errors.
ERRORS = 2


class Estimate(NamedTuple):
    q05: float
    median: float
    q95: float
    change: float  # in the median, from the step before
    error: float  # the Monte Carlo standard error of that change

    @property
    def within_error(self) -> bool:
        # Published numbers have six figures.
        return bool(abs(self.change) <= ERRORS * self.error + 1e-5 * abs(self.median))


class Step(NamedTuple):
    name: str
    kind: str
    how: str
    converged: str
    year: int | None  # that of B/BMSY
    estimates: dict[str, Estimate]
    yearly: xr.Dataset

    @property
    def within_error(self) -> bool:
        return self.kind != "start" and all(x.within_error for x in self.estimates.values())

    def status_in(self, year: int | None) -> float:
        """The median B/BMSY that it gives for a year."""
        if year is None or "b_over_bmsy_by_year" not in self.yearly:
            return np.nan
        return float(self.yearly["b_over_bmsy_by_year"].sel(year=year, quantile=0.5))


def steps_by_species(bridge: xr.DataTree) -> dict[str, list[Step]]:
    """A single stock's name is empty."""
    table, found = bridge["steps"].to_dataset(), dict[str, list[Step]]()
    for place, species in enumerate(table["species"].values.tolist()):
        own = table.isel(step=place)
        before = own if own["kind"] == "start" else table.isel(step=place - 1)
        change = (own["estimate"] - before["estimate"]).sel(quantile=0.5)
        error = np.hypot(own["error"], before["error"])
        every = zip(
            own["quantity"].values.tolist(),
            own["estimate"].values,
            change.values,
            np.asarray(error),
            strict=True,
        )
        estimates = {
            name: Estimate(*map(float, (*values, moved, sd)))
            for name, values, moved, sd in every
            if np.isfinite(values).all()
        }
        words = [str(own[key].item()) for key in ("name", "kind", "how", "converged")]
        year = int(own["status_year"]) if np.isfinite(own["status_year"]) else None
        found.setdefault(species, []).append(
            Step(words[0], words[1], words[2], words[3], year, estimates, own)
        )
    return found
