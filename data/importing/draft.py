"""A stock file in the making: its keys, its tables, and the account of where they came from."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..calendar import STEPS_PER_YEAR, Step
from ..settings.observations import KG_PER_UNIT
from ..words import slug

CATCH_FILE, INDEX_FILE = "catch.csv", "indices.csv"
UNITS = KG_PER_UNIT | {"kt": 1e6}
CONFIRM, CARRIED, CHANGED, DROPPED = "To confirm or supply", "Carried over", "Changed", "Dropped"


class Noted(NamedTuple):
    """A key's value, with the comment that goes beside it."""

    value: Any
    comment: str


@dataclass
class Draft:
    """``unit`` is that of the other program's catch and biomass."""

    program: str
    model: str
    name: str | None = None
    unit: str = "t"
    sections: dict[str, dict[str, Any]] = field(default_factory=dict)
    indices: list[dict[str, Any]] = field(default_factory=list)
    runs: list[dict[str, Any]] = field(default_factory=list)
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)
    account: dict[str, list[str]] = field(
        default_factory=lambda: {kind: [] for kind in (CONFIRM, CARRIED, CHANGED, DROPPED)}
    )

    def set(self, section: str, **keys: Any) -> None:
        self.sections.setdefault(section, {}).update(keys)

    def say(self, kind: str, theirs: str | Iterable[str], text: str) -> None:
        """Account for some of the other program's settings, if there are any."""
        if names := theirs if isinstance(theirs, str) else ", ".join(theirs):
            self.account[kind].append(f"{names}: {text}")

    def settle_unit(self, given: str | None, usual: str, also: str = "") -> None:
        self.unit = given or usual
        if given:
            self.say(CARRIED, "Unit", f"the catch{also} in {given}, as stated.")
            return
        self.say(
            CONFIRM,
            "Unit",
            f"the files give none, so {usual} is ASSUMED for the catch{also}. If that is wrong, "
            "import again with --unit kg, t, lb or kt (thousands of tonnes).",
        )

    @property
    def tonnes(self) -> float:
        """In one of the other program's units."""
        return UNITS[self.unit] / 1000

    @property
    def multiple(self) -> float:
        """From the other program's unit to that of the tables. A stock file has no kt."""
        return 1000.0 if self.unit == "kt" else 1.0

    def add_catch(self, table: pd.DataFrame, catch: np.ndarray) -> None:
        """``table`` has the time columns."""
        unit = "t" if self.unit == "kt" else self.unit
        self.tables[CATCH_FILE] = table.assign(**{f"catch_{unit}": catch * self.multiple})
        self.set("catch", file=CATCH_FILE, column=f"catch_{unit}", unit=unit)

    def add_index(
        self,
        name: str,
        values: np.ndarray,
        log_sd: np.ndarray | None = None,
        file: str = INDEX_FILE,
    ) -> dict[str, Any]:
        """Add columns to a table that has its time columns, and return the index's keys.

        A user's name goes only in the stock file, so that no header can be taken for a formula.
        """
        name, taken = printable(name) or "index", [slug(each["name"]) for each in self.indices]
        while slug(name) in taken:
            name += f" {len(taken) + 1}"
        table, stem = self.tables[file], slug(name)
        keys: dict[str, Any] = {"name": name, "file": file, "column": f"index_{stem}"}
        table[keys["column"]] = values
        if log_sd is not None:
            keys["cv"] = f"cv_{stem}"
            table[keys["cv"]] = np.where(np.isnan(values), np.nan, np.sqrt(np.expm1(log_sd**2)))
        self.indices.append(keys)
        return keys


def time_table(step: Step, first: int, count: int) -> pd.DataFrame:
    """The time columns of ``count`` rows, from the step whose number is ``first``."""
    years, seasons = np.divmod(first + np.arange(count), STEPS_PER_YEAR[step])
    within = {} if step == "year" else {f"fishing_{step}": seasons + 1}
    return pd.DataFrame({"fishing_year": years} | within)


def prior(family: str, **keys: float) -> Mapping[str, Any]:
    return {"prior": family} | {key: float(f"{value:.4g}") for key, value in keys.items()}


def lognormal(median: float, log_sd: float) -> Mapping[str, Any]:
    return prior("lognormal", median=median, log_sd=log_sd)


def printable(text: str) -> str:
    """On one line, with nothing that a comment or a terminal cannot hold."""
    return " ".join("".join(x if x.isprintable() else " " for x in text).split())
