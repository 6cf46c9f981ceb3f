"""Each scenario against its own baseline, draw by draw, in numbers and in words."""

from dataclasses import dataclass

import numpy as np
import xarray as xr

from ...data.words import listed
from ...projection.comparison import compare_scenarios
from ..page.wording import MISSING, change, estimate, percent, sentence, with_aside
from ..quantities import flat

MEASURES = {
    "biomass_t": ("Biomass", "last year"),
    "spawner_ratio": ("Spawners", "yearly mean"),
    "catch_t": ("Catch", "yearly mean"),
    "value": ("Value", "yearly mean"),
}
# A relative difference smaller than this is rounding error.
_SAME = 1e-9


@dataclass(frozen=True, eq=False)
class Change:
    """One measure's change in each draw. ``percent`` is NaN where the baseline has none of it."""

    percent: np.ndarray
    difference: np.ndarray

    @property
    def higher(self) -> float:
        return float(np.mean(self.difference > 0))

    @property
    def lower(self) -> float:
        return float(np.mean(self.difference < 0))

    @property
    def chance(self) -> str:
        """The chance that the measure is higher, which is empty if no draw differs from another."""
        alike = np.allclose(self.difference, self.difference[0], rtol=_SAME, atol=0)
        return "" if alike else percent(self.higher, len(self.difference))

    def figures(self) -> tuple[str, str]:
        return estimate(self.percent, change) if self.difference.any() else ("same", "")

    def in_words(self) -> str:
        if not self.difference.any():
            return "is the same"
        middle, spread = self.figures()
        if middle == MISSING:
            return "is higher, from none"
        way = {"+": "higher", "-": "lower"}.get(middle[0])
        text = f"is {middle[1:]} {way}" if way else "is unchanged at the median"
        return with_aside(text, spread)


@dataclass(frozen=True)
class Contrast:
    scenario: str
    baseline: str
    changes: dict[str, Change]

    def in_words(self, species: str) -> str:
        shown = {"biomass_t": "biomass in the last year", "catch_t": "catch"}
        text = listed(f"{words} {self.changes[key].in_words()}" for key, words in shown.items())
        return sentence(f"for {species}, {text}" if species else text)


def contrasts(future: xr.Dataset | None) -> list[Contrast]:
    """For one species, every scenario that has another of the projection's as its baseline."""
    if future is None or "baseline" not in future.coords:
        return []
    names = [str(name) for name in future["scenario"].values]
    bases = [str(name) for name in future["baseline"].values]
    # A selection of scenarios may have left a baseline out.
    bases = [base if base in names else name for name, base in zip(names, bases, strict=True)]
    compared = compare_scenarios(future.assign_coords(baseline=("scenario", bases)))
    found = []
    for i, (name, base) in enumerate(zip(names, bases, strict=True)):
        if name != base:
            one = compared.isel(scenario=i)
            changes = {key: _change(one, key) for key in MEASURES if f"{key}_over_baseline" in one}
            found.append(Contrast(name, base, changes))
    return found


def _change(compared: xr.Dataset, key: str) -> Change:
    relative = flat(compared[f"{key}_over_baseline"]) - 1
    same = np.abs(relative) < _SAME
    difference = flat(compared[f"{key}_difference"])
    return Change(np.where(same, 0, 100 * relative), np.where(same, 0, difference))
