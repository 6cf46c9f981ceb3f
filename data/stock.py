"""A stock: its settings and its data."""

import tomllib
from collections.abc import Mapping
from dataclasses import dataclass
from hashlib import sha256
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from .calendar import Calendar
from .errors import InputError, suggest
from .management import Scenario
from .schema import Settings
from .sections import parse
from .series import read_series

EXAMPLES = Path(__file__).parent / "examples"
# A change to these sections needs no new fit.
ADVICE_SECTIONS = {"name", "assumed", "economics", "projection", "scenario"}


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
        text = self.settings.model_dump_json(exclude=ignored, exclude_defaults=True)
        digest = sha256(text.encode())
        for name in sorted(map(str, self.data.variables)):
            digest.update(self.data[name].values.astype("<f8").tobytes())
        return digest.hexdigest()

    def __repr__(self) -> str:
        years = f"{self.years[0]} to {self.years[-1]}" if self.years.size else "no data"
        simulated = ", simulated" * self.settings.simulated
        return f"<Stock '{self.name}': {self.settings.model}, {years}{simulated}>"


def load_stock(path: str | PathLike[str]) -> Stock:
    """Read a stock file and the tables that it names."""
    path = Path(path)
    return _assemble(load_settings(path), path.parent, {})


def load_example(name: str) -> Stock:
    """Read a bundled example, such as ``"king-prawn"``."""
    return load_stock(example_file(name))


def build_stock(
    settings: Mapping[str, Any] | Settings, tables: Mapping[str, pd.DataFrame] | None = None
) -> Stock:
    """Make a stock from Python objects.

    Parameters
    ----------
    settings
        Nested dictionaries with the keys of a stock file.
    tables
        DataFrames, under the names that the ``file`` keys give. Any other ``file`` is a path.
    """
    return _assemble(parse(Settings, settings, "settings"), Path(), tables or {})


def _assemble(settings: Settings, folder: Path, tables: Mapping[str, pd.DataFrame]) -> Stock:
    data, notes = read_series(settings, folder, tables)
    return Stock(settings, data, (*notes, *settings.biology.notes(settings.time.step)))


def load_settings(path: Path) -> Settings:
    return parse(Settings, read_toml(path), path.name)


def read_text(path: Path) -> str:
    """A text file, as any editor may have saved it."""
    try:
        raw = path.read_bytes()
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}.") from None
    try:
        text = raw.decode("utf-16" if raw[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
    except UnicodeDecodeError:
        text = raw.decode("cp1252", errors="replace")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def read_toml(path: Path) -> dict[str, Any]:
    text = read_text(path)
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        hint = " Write a Windows path with / or in 'single quotes'." * ("\\" in text)
        raise InputError(f"{path.name} is not a valid TOML stock file: {error}.{hint}") from None


def example_names() -> list[str]:
    return sorted(path.parent.name for path in EXAMPLES.glob("*/stock.toml"))


def example_file(name: str) -> Path:
    if name not in example_names():
        raise InputError(f"There is no example '{name}'. {suggest(name, example_names())}")
    return EXAMPLES / name / "stock.toml"


def find_stock_file(name: str) -> Path:
    """The stock file that a path, a folder or a bundled example's name stands for."""
    for path in (Path(name), Path(name) / "stock.toml"):
        if path.is_file():
            return path
    if name in example_names():
        return example_file(name)
    raise InputError(
        f"'{name}' is neither a stock file nor an example. Check the path, or choose from: "
        f"{', '.join(example_names())}."
    )
