"""The tables that a simulation writes: which rows they have, and how they are laid out."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, Self, TypeVar

import numpy as np
import pandas as pd

from ...data.errors import InputError, suggest
from ...data.series.rows import WHOLE
from ...data.settings.biology import SEX_GROUPS, LengthBiology
from ...data.settings.observations import Composition, Index, Source
from ...data.settings.schema import Settings
from ...data.settings.simulation import CompositionDesign, Design, IndexDesign, Simulation

D = TypeVar("D", bound=Design)


@dataclass
class Tables:
    settings: Settings
    steps: np.ndarray
    # Each file's columns, by (step, region).
    columns: dict[str, dict[str, dict[tuple[int, int], float]]] = field(default_factory=dict)
    annual: dict[str, bool] = field(default_factory=dict)
    counts: dict[str, pd.DataFrame] = field(default_factory=dict)

    @classmethod
    def blank(
        cls, settings: Settings, plan: Simulation, years: np.ndarray, effort: np.ndarray
    ) -> Self:
        """The effort, and a one wherever something is to be observed."""
        assert settings.catch
        _refuse_keys(settings)
        seasons = settings.time.calendar.steps_per_year
        tables = cls(settings, np.arange(years[0] * seasons, (years[-1] + 1) * seasons))
        tables.put_all(settings.catch, 1.0 * (effort > 0))
        for fleet in settings.fleets:
            tables.put_all(fleet, effort / len(settings.fleets))
        for index, designs in _designs(plan.index, settings.index, IndexDesign):
            for design in designs:
                if tables.annual.setdefault(index.file, design.annual) != design.annual:
                    raise InputError(f"{index.file} would mix annual rows with others. Use two.")
                fished = effort > 0 if index.kind == "catch-rate" else np.ones(effort.shape, bool)
                if design.annual:
                    fished = (tables.steps % seasons == 0)[:, None] & np.ones(effort.shape, bool)
                for members, steps in tables._observed(index, design, fished):
                    tables.put(index, steps, members, np.ones(len(steps)))
        for source, designs in _designs(plan.composition, settings.composition, CompositionDesign):
            tables._blank_counts(source, designs, effort > 0)
        return tables

    def _observed(
        self, source: Index | Composition, design: Design, possible: np.ndarray
    ) -> list[tuple[Sequence[int], np.ndarray]]:
        """The steps in which each region, or the source's regions together, are observed."""
        regions, calendar = self.settings.regions, self.settings.time.calendar
        for problem in regions.unknown(f"simulation of '{design.name}'", *design.regions):
            raise InputError(f"{problem}.")
        years, seasons = np.divmod(self.steps, calendar.steps_per_year)
        spans = [(first <= years) & (years <= last) for first, last in design.years]
        wanted = np.any(spans, axis=0) if spans else np.ones(len(years), dtype=bool)
        if design.months:
            wanted &= calendar.share_in(design.months)[seasons] > 0
        groups = [[r] for r in regions.members(*design.regions)]
        groups = [list(regions.members(source.region))] if source.region else groups
        return [(each, self.steps[wanted & possible[:, each].any(axis=1)]) for each in groups]

    def _blank_counts(
        self, source: Composition, designs: list[CompositionDesign], fished: np.ndarray
    ) -> None:
        biology = self.settings.biology
        assert isinstance(biology, LengthBiology)
        sizes = {
            (step, members[0] if len(members) == 1 else WHOLE, sex): design.sample_size
            for design in designs
            for members, steps in self._observed(source, design, fished)
            for step in steps
            for sex in ([2] if source.grades else [0, 1])
        }
        edges = np.array(sorted(source.grades.values()) if source.grades else biology.lengths)
        counts = np.outer(list(sizes.values()), np.arange(len(edges)) == len(edges) - 1)
        shift = 0 if source.grades else biology.length_step_mm / 2
        steps, regions, sexes = np.array(list(sizes), dtype=int).reshape(-1, 3).T
        self.put_counts(source, steps, regions, sexes, edges - shift, counts)

    def put(self, source: Source, steps: np.ndarray, members: Any, values: np.ndarray) -> None:
        region = int(members[0]) if len(members) == 1 else WHOLE
        column = self.columns.setdefault(source.file, {}).setdefault(str(source.column), {})
        column.update({(step, region): x for step, x in zip(steps, values, strict=True)})

    def put_all(self, source: Source, values: np.ndarray) -> None:
        """Set a column from ``values[step, region]``."""
        self.annual.setdefault(source.file, False)
        for region, column in enumerate(values.T):
            self.put(source, self.steps, [region], column)

    def put_counts(
        self,
        source: Composition,
        steps: np.ndarray,
        regions: np.ndarray,
        sexes: np.ndarray,
        edges: np.ndarray,
        counts: np.ndarray,
    ) -> None:
        """Set a composition's table, from ``counts[sample, bin]``."""
        biology, grades = self.settings.biology, source.grades
        assert isinstance(biology, LengthBiology)
        names = {edge: name for name, edge in (grades or {}).items()}
        labels = [names[e] if grades else f"{e + biology.length_step_mm / 2:g}" for e in edges]
        frame = self._keys(source.file, source.region_column, steps, regions)
        if not grades:
            frame[source.sex_column] = np.array(SEX_GROUPS)[sexes]
        if not (header := source.grade_column or source.length_column):
            frame = pd.concat(
                [frame, pd.DataFrame(counts.astype(int), columns=pd.Index(labels))], axis=1
            )
        else:
            samples, bins = np.nonzero(counts)
            amounts = counts[samples, bins].astype(int)
            frame = frame.iloc[samples].assign(**{header: np.array(labels)[bins]})
            if source.column:
                frame = frame.assign(**{source.column: amounts})
            else:
                frame = frame.iloc[np.repeat(np.arange(len(frame)), amounts)]
        self.counts[source.file] = frame.reset_index(drop=True)

    def frames(self) -> dict[str, pd.DataFrame]:
        made, settings = dict(self.counts), self.settings
        sources = (settings.catch, *settings.fleets, *settings.index)
        for file, columns in self.columns.items():
            frame = pd.DataFrame(columns).sort_index().map(lambda value: float(f"{value:.6g}"))
            steps, regions = (frame.index.get_level_values(i).to_numpy() for i in (0, 1))
            header = next(each.region_column for each in sources if each and each.file == file)
            keys = self._keys(file, header, steps, regions)
            made[file] = pd.concat([keys, frame.reset_index(drop=True)], axis=1)
        return {file: frame.assign(source="simulated") for file, frame in made.items()}

    def _keys(self, file: str, header: str, steps: np.ndarray, regions: np.ndarray) -> pd.DataFrame:
        """The columns that say when and where each row is."""
        calendar, annual = self.settings.time.calendar, self.annual.get(file, False)
        keys = {"fishing_year": steps // calendar.steps_per_year}
        keys = keys if annual else calendar.columns(steps)
        if self.settings.region and (regions != WHOLE).any():
            if WHOLE in regions:
                raise InputError(f"{file} would mix rows for a region and a group. Use two files.")
            keys[header] = np.array(self.settings.region_names)[regions]
        return pd.DataFrame(keys)


def _designs(
    designs: Sequence[D], sources: Sequence[Any], kind: type[D]
) -> list[tuple[Any, list[D]]]:
    """Each source with its designs. One that has none is observed throughout."""
    names = [source.name for source in sources]
    for name in {design.name for design in designs} - set(names):
        raise InputError(f"simulation: there is no '{name}' to observe. {suggest(name, names)}")
    return [(x, [d for d in designs if d.name == x.name] or [kind(name=x.name)]) for x in sources]


def _refuse_keys(settings: Settings) -> None:
    files = [source.file for source in (settings.catch, *settings.fleet, *settings.index) if source]
    for source in settings.composition:
        if source.file in files:
            raise InputError(f"{source.file} cannot be simulated. Give '{source.name}' its own.")
        if source.error == "effective-sample-size":
            raise InputError(f"'{source.name}' cannot be simulated: its error has no sample size.")
        files.append(source.file)
    for source in (settings.catch, *settings.fleets, *settings.index, *settings.composition):
        keys = ("per", "cv", "fishing_power", "sheet", "bin_mm", "sample_size", "column")
        for key in (*keys, "time_columns", "annual", "where"):
            value = getattr(source, key, None)
            plain = {"cv": float, "column": str}.get(key, ())
            if source and value not in (None, {}) and not isinstance(value, plain):
                raise InputError(f"{source.file} cannot be simulated with its `{key}`. Remove it.")
        if source and not source.file.lower().endswith(".csv"):
            raise InputError(f"{source.file} cannot be simulated. Name a .csv file.")
