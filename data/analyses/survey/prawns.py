"""The prawns that were measured in each tow, as its mean size and its eggs."""

import re
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import expit

from ...errors import InputError
from ...settings.biology import SEX_GROUPS
from ...tables.table import Table, count_rows
from ..jobs import Job
from ..small_fits.records import Reader
from ..tags import FEMALE, UNSEXED
from .settings import Prawns, SurveySettings
from .tows import Tows, column, labels

_FEWEST_TOWS = 10


class Measured(NamedTuple):
    """By tow, with NaN where none was measured."""

    length_mm: np.ndarray  # the mean
    length_se_mm: np.ndarray
    eggs: np.ndarray | None  # for each unit of the catch, on no scale


def read_prawns(job: Job[SurveySettings], tows: Tows, notes: list[str]) -> Measured | None:
    if not (s := job.settings.prawns):
        return None
    table = job.table(s, [s.tow_column, s.length_column, f"{s.length_column}_{s.length_unit}"])
    reader = Reader(table, s, np.ones(len(table.rows), bool), list(table.notes))
    lengths, sexes = reader.numbers("length", positive=True), reader.sexes()
    counts = reader.numbers("count") if reader.has("count") else np.ones(len(lengths))
    reader.leave_out(np.isnan(lengths) | ~(counts > 0), "for a blank length, or no count")
    places = _tows_of(reader, job.settings, tows)
    fault = "caught nothing, by the table of tows. Correct one of them."
    reader.refuse(tows.rates[places] == 0, "tow", fault)

    def total(values: np.ndarray | float, chosen: np.ndarray) -> np.ndarray:
        own = reader.kept & chosen
        return np.bincount(places[own], (counts * values)[own], len(tows.rates))

    def mean(values: np.ndarray, chosen: np.ndarray) -> np.ndarray:
        return total(values, chosen) / np.where((n := total(1.0, chosen)) > 0, n, np.nan)

    every = np.ones(len(lengths), bool)
    sized = every if s.size_of == "both" else sexes == SEX_GROUPS.index(s.size_of)
    size, number = mean(lengths, sized), total(1.0, sized)
    if (measured := int((number > 0).sum())) < _FEWEST_TOWS:
        raise InputError(
            f"{table.name} has {'' if s.size_of == 'both' else s.size_of + ' '}prawns from "
            f"{measured} tows, and a map needs {_FEWEST_TOWS}. Give more, or remove [prawns]."
        )
    squares = total((lengths - size[places]) ** 2, sized).sum()
    spread = np.sqrt(squares / max(number.sum() - measured, 1))
    eggs = _eggs(reader, s, lengths, sexes)
    if eggs is not None:
        each = lengths**s.weight_b if job.settings.catch_in == "weight" else 1 + 0 * lengths
        # A female whose ripeness is blank is taken to be like her tow's other females.
        female = sexes == FEMALE if (sexes != UNSEXED).any() else every
        per_female = np.where(total(1.0, female) > 0, mean(eggs, female & ~np.isnan(eggs)), 0)
        eggs = per_female * mean(1.0 * female, (sexes != UNSEXED) | female) / mean(each, every)
        if (eggs > 0).sum() < _FEWEST_TOWS // 2:
            reader.notes.append(f"{table.name} has ripe females in too few tows to map eggs.")
            eggs = None
    notes += reader.notes
    unmeasured = tows.table.rows[(tows.rates > 0) & (total(1.0, every) == 0)]
    what = "without measured prawns, and given the sizes and eggs of the map"
    notes += count_rows(tows.table.name, unmeasured, what)
    return Measured(size, spread / np.sqrt(np.where(number > 0, number, np.nan)), eggs)


def _tows_of(reader: Reader, s: SurveySettings, tows: Tows) -> np.ndarray:
    """Each row's tow. Where tows are numbered afresh in each survey, both tables name it."""
    table, renamed = reader.table, "tow_column" in reader.settings.model_fields_set
    if renamed and not column(tows.table, s, "tow") and tows.table.has(reader.settings.tow_column):
        s = s.model_copy(update={"tow_column": reader.settings.tow_column})
    own = column(tows.table, s, "tow", needed=True) or ""
    theirs = own if table.has(own) and not renamed else reader.header("tow")
    reader.settings = reader.settings.model_copy(update={"tow_column": theirs})
    pairs = [(own, theirs)]
    for name in (column(tows.table, s, "survey"), s.year_column or "year"):
        if name and all(x.has(name) and not x.blank(name).all() for x in (table, tows.table)):
            pairs.append((name, name))
    reader.leave_out(table.blank(theirs), "for a blank tow")
    ours, wanted = (
        pd.MultiIndex.from_arrays([_keys(each, x[side]) for x in pairs])
        for side, each in enumerate((tows.table, table))
    )
    again = ours.duplicated()
    fault = "names an earlier tow too. Give each its own, or put a column `survey` in both tables."
    tows.table.refuse(again & ours.isin(wanted[reader.kept]), own, fault)
    places = ours.unique().get_indexer(wanted)
    if (places < 0).all():
        reader.refuse(places < 0, "tow", f"is no tow in '{own}' of {tows.table.name}.")
    reader.leave_out(places < 0, f"as {tows.table.name} has no such tow")
    return np.flatnonzero(~again)[places]


def _keys(table: Table, header: str) -> list[str]:
    """Labels without their case or spacing. 7, 007 and 7.0 are the same."""
    plain = (each.lower().replace(" ", "") for each in labels(table, header))
    return [re.sub(r"^0*(\d+)([.,]0+)?$", r"\1", each) for each in plain]


def _eggs(reader: Reader, s: Prawns, lengths: np.ndarray, sexes: np.ndarray) -> np.ndarray | None:
    """What each would spawn if it were a female."""
    if s.maturity:
        ripe = expit(np.log(19) * (lengths - s.maturity.l50_mm) / s.maturity.width_mm)
        if reader.has("ripe"):
            reader.notes.append("`maturity` is used, and not the column of ripeness.")
    elif reader.has("ripe"):
        ripe = reader.counts("ripe")
        reader.refuse(ripe > 1, "ripe", "is not 1 or 0. Give ovary stages as 1 or 0.")
    else:
        if s.fecundity:
            raise InputError("prawns.fecundity needs a column `ripe`, or prawns.maturity. Add one.")
        reader.notes.append("Eggs are not mapped: that needs a column `ripe`, or prawns.maturity.")
        return None
    if (sexes == UNSEXED).all():
        reader.notes.append("No prawn has a sex, so the share of females is assumed not to vary.")
    if not s.fecundity:
        reader.notes.append("With no prawns.fecundity, eggs are assumed to go with weight.")
    return ripe * (s.fecundity.eggs(lengths) if s.fecundity else lengths**s.weight_b)
