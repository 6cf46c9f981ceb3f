"""A search's result, as its words, summary and tables need it."""

import json
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ...data.words import listed
from ...projection.scenario_measures import is_chance
from ..page.wording import exact, number, plural, ratio, titled
from .scenario_words import scenario_in_words

SEARCH_TABLES = ("search_candidates", "search_fresh", "search_stress_tests")
_RISK_IN = {
    "any-year": "of being below in at least one year from {} to {}",
    "worst-year": "for the worst year from {} to {}",
    "last-year": "for {1}",
}


@dataclass(frozen=True, eq=False)
class Searched:
    result: xr.DataTree

    @cached_property
    def settings(self) -> dict[str, Any]:
        return json.loads(self.result.attrs["search"])

    def group(self, name: str) -> xr.Dataset:
        """A finalist carries its settings too."""
        table = self.result[name].to_dataset()
        chosen = self.candidates.sel(candidate=table["candidate"]) if name == "fresh" else table
        return table.assign_coords(chosen.coords)

    @cached_property
    def candidates(self) -> xr.Dataset:
        return self.result["candidates"].to_dataset()

    @property
    def scenario(self) -> dict[str, Any]:
        """The winner's keys, or else those of the nearest."""
        return json.loads(self.result.attrs.get("scenario") or self.result.attrs["nearest"])

    @property
    def objective(self) -> str:
        return str(self.result.attrs["objective"])

    @property
    def traded(self) -> str:
        return str(self.result.attrs["traded"])

    @property
    def keys(self) -> dict[str, str]:
        """The coordinate of each key that was varied, by its path."""
        every = self.candidates.coords.items()
        named = {x.attrs["long_name"]: str(name) for name, x in every if name != "candidate"}
        return {path: named[path] for path in self.settings["vary"]}

    @property
    def measures(self) -> list[str]:
        return [str(name) for name in self.candidates if f"{name}_error" in self.candidates]

    @property
    def limits(self) -> list[tuple[str, str, float]]:
        words = ("at_most", "at_least")
        return [(m, w.replace("_", " "), x) for w in words for m, x in self.settings[w].items()]

    @property
    def winner(self) -> xr.Dataset | None:
        """On fresh numbers."""
        place = self.result.attrs.get("winner")
        return None if place is None else self.group("fresh").sel(candidate=int(place))

    def label(self, measure: str) -> str:
        text = self.candidates[measure].attrs["long_name"]
        return text if text[1].isupper() or text[1] == "/" else text[0].lower() + text[1:]

    def axis(self, measure: str) -> str:
        return titled(self.candidates[measure].attrs)

    def key_axis(self, path: str) -> str:
        """A key's unit is in its name, unless it is an effort."""
        effort = path.endswith("effort") and "effort" in self.candidates
        return path + (f" ({self.candidates['effort'].attrs['units']})" if effort else "")

    def shown(self, measure: str, value: float) -> str:
        """With more digits, where rounding would make it look equal to its limit."""
        share = is_chance(measure) or measure == "catch_variability"
        usual = "{:.1%}".format if share else ratio if measure.startswith("b_over") else number
        bounds = [x for name, _, x in self.limits if name == measure and x not in (value, 0)]
        if usual(value) not in map(usual, bounds):
            return usual(value)
        return f"{value:.3%}" if share else exact(float(f"{value:.5g}"))

    def with_unit(self, measure: str, value: float) -> str:
        unit = self.candidates[measure].attrs["units"].replace("share of", "of")
        shown = self.shown(measure, value)
        return shown if unit == "1" else f"{shown} {unit}"

    def error(self, measure: str, row: xr.Dataset) -> str:
        value = float(row[f"{measure}_error"])
        if is_chance(measure) or measure == "catch_variability":
            return f"± {max(value, 0.001):.1%}"
        return f"± {number(value)}" if value >= 100 else f"± {value:.2g}"

    def setting(self, row: xr.Dataset, path: str) -> str:
        value = row[self.keys[path]].item()
        return value if isinstance(value, str) else exact(value)

    def _figures(self, row: xr.Dataset) -> str:
        return listed(
            f"{self.label(m)} is {self.with_unit(m, float(row[m]))} ({self.error(m, row)})"
            for m in dict.fromkeys([self.objective, *(limit[0] for limit in self.limits)])
        )

    @property
    def question(self) -> str:
        most = "least" if self.settings.get("minimise") else "greatest"
        text = f"The search was for the {most} mean {self.label(self.objective)}"
        limits = [f"{self.label(m)} {word} {self.with_unit(m, x)}" for m, word, x in self.limits]
        text += f", with {listed(limits)}" if limits else ""
        when = _RISK_IN[self.settings["risk_in"]].format(*self.result.attrs["years"])
        return f"{text}. Risks are {when}."

    def answer(self, effort_unit: str) -> list[str]:
        attrs, met = self.result.attrs, int(self.candidates["meets_limits"].sum())
        words = scenario_in_words(self.scenario, effort_unit)
        tried = f"{self.candidates.sizes['candidate']:,} candidates"
        fresh, first = f"On {attrs['fresh_replicates']:,} fresh replicates", self.group("fresh")
        if (winner := self.winner) is None:
            text = f"NO WINNER: none of the {tried} meets the limits. The nearest is this."
            if met:
                text = (
                    f"NO WINNER: {met:,} of the {tried} met the limits, but the best did not on "
                    "fresh random numbers. Raise replicates, or add safer values. It was this."
                )
            return [f"{text} {words}", f"{fresh}, {self._figures(first.isel(candidate=0))}."]
        lines = [
            f"The best of {tried}, of which {met:,} meet the limits: {words[0].lower()}{words[1:]}"
        ]
        lines.append(f"{fresh}, {self._figures(winner)}. Each ± is one Monte Carlo error.")
        if winner["candidate"] != first["candidate"][0]:
            lines[-1] += " A candidate that first seemed better broke a limit there."
        if edges := [path for path in self.keys if self._at_edge(winner, path)]:
            lines.append(f"It is at the end of the range of {listed(edges)}. Consider a wider one.")
        if "stress_tests" in self.result:
            tests = self.group("stress_tests")
            broken = [
                f"'{name}'" for name in tests["stress_test"].values[~tests["meets_limits"].values]
            ]
            lines.append(
                f"It breaks a limit in the {plural('stress test', len(broken))} {listed(broken)}."
                if broken
                else "It meets the limits in every stress test."
            )
        return lines

    def _at_edge(self, row: xr.Dataset, path: str) -> bool:
        """Zero is an end that cannot be moved."""
        given, value = self.settings["vary"][path], row[self.keys[path]].item()
        return isinstance(given, dict) and value in (given["lower"], given["upper"]) and value != 0

    def _entry(self, row: xr.Dataset) -> dict[str, Any]:
        found: dict[str, Any] = {"meets_limits": bool(row["meets_limits"])}
        if "candidate" in row.coords:
            found["settings"] = {path: row[name].item() for path, name in self.keys.items()}
        each = {
            m: {"mean": float(row[m]), "error": float(row[f"{m}_error"])} for m in self.measures
        }
        return found | {"measures": each}

    def frontier(self) -> xr.Dataset:
        chosen = self.candidates.isel(candidate=np.flatnonzero(self.candidates["on_frontier"]))
        return chosen.sortby(self.traded)

    def summary(self) -> dict[str, Any]:
        attrs, winner, frontier = self.result.attrs, self.winner, self.frontier()
        found = {key: self.settings[key] for key in ("method", "at_most", "at_least", "risk_in")}
        found |= {
            key: attrs[key] for key in ("objective", "seed", "replicates", "fresh_replicates")
        }
        found["minimise"] = "minimise" in self.settings
        found["candidates"] = self.candidates.sizes["candidate"]
        found["winner"] = winner and self._entry(winner) | {"scenario": self.scenario}
        found["frontier"] = [self._entry(row) for row in rows(frontier)]
        tests = rows(self.group("stress_tests")) if "stress_tests" in self.result else []
        return found | {
            "stress_tests": {row["stress_test"].item(): self._entry(row) for row in tests}
        }

    def tables(self) -> dict[str, pd.DataFrame]:
        found = {}
        for group in self.result.children:
            frame = self.group(group).to_dataframe().reset_index()
            first = [frame.columns[0], *(name for name in self.keys.values() if name in frame)]
            rest = frame.columns.difference(first, sort=False)
            found[f"search_{group}"] = frame.reindex(columns=[*first, *rest])
        return found


def rows(table: xr.Dataset) -> list[xr.Dataset]:
    ((dim, size),) = table.sizes.items()
    return [table.isel({dim: place}) for place in range(size)]
