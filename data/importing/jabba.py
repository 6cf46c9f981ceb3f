"""JABBA's three tables: catch, indices and standard errors, each with years in its first column."""

import re
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from ..errors import InputError
from ..settings.production import PRODUCTION
from ..tables.cells import is_missing, is_value
from ..tables.dates import YEARS
from ..tables.table import Table, read_table
from ..tables.time_columns import is_time_header
from ..words import listed
from .draft import CARRIED, CHANGED, CONFIRM, DROPPED, INDEX_FILE, Draft, time_table
from .foreign_tables import numbers, unit_named
from .jabba_settings import Settings
from .r_files import holds_objects
from .r_lists import RList, choose, foreign

_ROLES = ("catch", "cpue", "se")
_ORDER = "Give JABBA's catch, then its indices, then any standard errors."
_WORDS = (
    "catch(?!.?(rate|per))|landing",
    "cpue|index|indices|survey",
    r"(?<![a-z])(se|cv)s?(?![a-z])",
)
# JABBA means 0.3 here, but squares it twice.
_MISSING_SE, _LARGEST_SE = 0.09, 1.5


@dataclass(frozen=True)
class _Yearly:
    """A table's columns of numbers, by year."""

    table: Table
    values: pd.DataFrame

    @classmethod
    def of(cls, table: Table) -> "_Yearly":
        named = [x for x in table.headers if x and not table.blank(x).all()]
        time = next((x for x in named if is_time_header(x)), named[0] if named else "")
        years = numbers(table, time)
        table.refuse(~np.isin(years, YEARS), time, f"is not a year. {_ORDER}")
        again = pd.Series(years).duplicated().to_numpy()
        table.refuse(again, time, "is there twice. JABBA's tables have one row a year.")
        columns, counting = [], np.arange(len(years)) + 1
        for place, (header, cells) in enumerate(zip(table.headers, table.columns, strict=True)):
            filled = [cell for cell in cells if not is_missing(cell)]
            if header == time or not (header or filled):
                continue
            if filled and not any(map(is_value, filled)):
                table = table.noting(f"{table.name}: '{header}' is text, and is left out.")
            elif place or not np.array_equal(numbers(table, header), counting):  # R's row names
                columns.append(header)
        if not columns or len(set(filter(None, columns))) < len(columns):
            raise InputError(f"{table.name} needs a column for each series, with its own header.")
        values = pd.DataFrame(
            {x: numbers(table, x, signed=False) for x in columns}, years.astype(int)
        )
        return cls(table, values)

    @property
    def looks_like(self) -> int | None:
        """Its place among the three, if its name and its headers point to only one."""
        name = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", self.table.name)
        for text in (name.lower(), " ".join(self.values.columns).lower()):
            if len(found := [x for x in range(3) if re.search(_WORDS[x], text)]) == 1:
                return found[0]
        return None


def from_jabba(paths: list[Path], name: str | None, unit: str | None) -> Draft:
    files = {path: RList.of_file(path) for path in paths if holds_objects(path)}
    built = RList({}, "")
    if len(paths) == 1 and files:
        file = files[paths[0]]
        if not (stocks := list(file.find(lambda x: "catch" in x and "cpue" in x))):
            raise foreign(file, "JABBA", "data frames called catch and cpue")
        given, name = choose(stocks, name)
        built = given.parent if given.parent and "settings" in given.parent else built
        roles = [role for role in _ROLES if given.part(role).values]
        tables = [_from_frame(given.part(role)) for role in roles]
    else:
        tables = [
            _only_frame(files[x]) if x in files else read_table(x, name=x.name) for x in paths
        ]
    settings = Settings(built)
    if not 2 <= len(tables) <= 3 or settings.number("CatchOnly", 0):
        raise InputError(
            f"{paths[0].name}: a fit needs a table of catch and one of indices. {_ORDER}"
        )
    catch, indices, *errors = yearly = [_Yearly.of(table) for table in tables]
    _refuse_swapped(yearly)
    draft = Draft("JABBA", PRODUCTION, name or settings.text("assessment").removeprefix("jabba"))
    metric = settings.text("catch.metric")
    # "(t)" is JABBA's default, and so says nothing.
    draft.settle_unit(unit or (None if metric == "(t)" else unit_named(metric)), "t")
    draft.set("time", step="year")
    largest = _read_catch(draft, catch)
    _read_indices(draft, indices, _log_sds(draft, indices, errors, settings))
    settings.read_all(draft, largest)
    draft.account[CHANGED] += [note for each in yearly for note in each.table.notes]
    draft.say(DROPPED, [key for file in files.values() for key in file.unread()], "not used here.")
    return draft


def _is_frame(given: RList) -> bool:
    columns = given.values.values()
    vectors = all(isinstance(each, np.ndarray) and each.ndim == 1 for each in columns)
    return vectors and len(columns) > 1 and len(set(map(len, columns))) == 1


def _only_frame(file: RList) -> Table:
    if len(frames := list(file.find(_is_frame))) != 1:
        raise InputError(f"{file.file} does not hold just one data frame. {_ORDER}")
    return replace(_from_frame(frames[0]), name=file.file)


def _from_frame(given: RList) -> Table:
    name = "$".join(given.route)
    if not _is_frame(given):
        raise InputError(f"{given.file}: {name} is not a data frame of years and values. Give one.")
    given.take(*given.values)
    return read_table(pd.DataFrame(dict(given.values)), name=name)


def _refuse_swapped(tables: list[_Yearly]) -> None:
    seen = [each.looks_like for each in tables]
    wrong = [x.table.name for place, x in enumerate(tables) if seen[place] not in (None, place)]
    if len(wrong) > 1:
        raise InputError(
            f"By their names or headers, {listed(wrong)} are in the wrong order. {_ORDER} If the "
            "order is right, rename the files."
        )


def _read_catch(draft: Draft, catch: _Yearly) -> float:
    """Returns the largest catch."""
    for column in catch.values:
        blank = catch.values[column].isna().to_numpy()
        catch.table.refuse(blank, str(column), f"is no catch. Enter 0 for none. {_ORDER}")
    total = catch.values.sum(axis=1).sort_index()
    years = total.index.to_numpy()
    for year in np.setdiff1d(np.arange(years[0], years[-1]), years):
        raise InputError(f"{catch.table.name} has no row for {year}. Give its catch. {_ORDER}")
    draft.add_catch(time_table("year", years[0], len(years)), total.to_numpy())
    text = f"the catch, {years[0]} to {years[-1]}."
    if len(columns := catch.values.columns) > 1:
        text += f" As in JABBA, it is the sum of {listed(columns)}, so none may be a total."
    draft.say(CONFIRM if len(columns) > 1 else CARRIED, catch.table.name, text)
    return float(total.max())


def _log_sds(
    draft: Draft, indices: _Yearly, errors: list[_Yearly], settings: Settings
) -> pd.DataFrame:
    """Each observation's fixed error, before any is estimated."""
    values = indices.values
    if (variances := settings.variances(values.shape)) is not None:
        draft.say(CARRIED, "se, SE2", "with fixed.obsE, as CVs: sqrt(exp(SE^2) - 1).")
        return pd.DataFrame(np.sqrt(variances), values.index, values.columns)
    if not errors:
        text = "none were given, so each is JABBA's least, 0.1. The rest of the error is estimated."
        draft.say(CHANGED, "Standard errors", text)
        return values * 0 + 0.1
    table, given = errors[0].table, errors[0].values
    if given.shape[1] != values.shape[1]:
        raise InputError(
            f"{table.name} has {given.shape[1]} series, and {indices.table.name} has "
            f"{values.shape[1]}. Each index needs a column of standard errors. {_ORDER}"
        )
    if list(given) != list(values) and set(given) == set(values):
        text = "its columns are in another order than the indices. They are matched by name."
        draft.say(CONFIRM, table.name, f"{text} JABBA matches them by place.")
        given = given.reindex(columns=values.columns)
    seen = (values > 0).reindex(given.index, fill_value=False).to_numpy()
    for place, column in enumerate(given):
        large = seen[:, place] & (given[column].to_numpy() > _LARGEST_SE)
        table.refuse(large, str(column), f"is too large for the standard error of a log. {_ORDER}")
    sds = given.set_axis(values.columns, axis=1).reindex(values.index)
    draft.say(CARRIED, table.name, "standard errors of logs, as CVs: sqrt(exp(SE^2) - 1).")
    lacking = (sds.isna() & (values > 0)).sum()
    text = f"no standard error. JABBA takes {_MISSING_SE} for those, and so does this."
    draft.say(CONFIRM, [f"{n} of {x}" for x, n in lacking.items() if n], text)
    return (sds.fillna(_MISSING_SE) ** 2 + 0.001**2) ** 0.5


def _read_indices(draft: Draft, indices: _Yearly, log_sds: pd.DataFrame) -> None:
    years = range(min(indices.values.index), max(indices.values.index) + 1)
    values, log_sds = indices.values.reindex(years), log_sds.reindex(years)
    draft.tables[INDEX_FILE] = time_table("year", years[0], len(years))
    kept = [str(name) for name in values if (values[name].to_numpy() > 0).any()]
    if not kept:
        raise InputError(f"{indices.table.name} has no index above zero. {_ORDER}")
    for name in kept:
        draft.add_index(name, values[name].to_numpy(), log_sds[name].to_numpy())
    draft.say(CARRIED, indices.table.name, f"an [[index]] for {listed(kept)}. Blanks are gaps.")
    draft.say(DROPPED, [str(x) for x in values if x not in kept], "no value is above zero.")
