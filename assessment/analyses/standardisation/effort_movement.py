"""Where a closed region's effort would go, from each vessel's own pattern of fishing."""

import numpy as np
import xarray as xr

from ....data.analyses.standardisation.logbooks import Logbook
from ....data.analyses.standardisation.settings import EffortMovement
from ....data.errors import InputError, suggest
from ....data.tables.cells import key
from .effects import some
from .fishing_power import DRAWS

_FEW_VESSELS = 10


def effort_movement(book: Logbook, asked: EffortMovement, rng: np.random.Generator) -> xr.Dataset:
    """The share of each region's effort that would go to each other, over all records.

    A vessel spreads its effort in a closed region i as it spreads the rest of its own:
    ``p_ij = Σ_v E_vi (E_vj / Σ_{k≠i} E_vk) / Σ_v E_vi``. One that fishes nowhere else stops, so a
    row may sum to less than 1. The draws are a Bayesian bootstrap of the vessels.
    """
    for role in ("vessel", "region"):
        if role not in book.frame:
            raise InputError(
                f"[effort_movement] needs each record's {role}. Name its column in {role}_column."
            )
    names = list(book.frame["region"].cat.categories)
    if len(names) < 2:
        raise InputError("[effort_movement] needs records from two regions or more. Remove it.")
    effort = _tally(book, asked, len(names))
    elsewhere = effort[:, None, :] * _allowed(asked, names)
    moved = effort[..., None] * _shares(elsewhere, elsewhere.sum(axis=2))
    weights = np.vstack([np.ones(len(effort)), rng.exponential(size=(DRAWS, len(effort)))])
    shares = _shares(np.tensordot(weights, moved, 1), weights @ effort)
    vessels = (effort > 0).sum(axis=0)
    doubtful = {
        "no effort in those years, so none moves from them": vessels == 0,
        f"under {_FEW_VESSELS} vessels, so their intervals are too narrow": (vessels > 0)
        & (vessels < _FEW_VESSELS),
    }
    book.notes += [
        f"In the movement of effort, these regions have {what}: {some(np.array(names)[where])}."
        for what, where in doubtful.items()
        if where.any()
    ]
    return xr.Dataset(
        {
            "share": (("origin", "to"), shares[0]),
            "draws": (("draw", "origin", "to"), shares[1:]),
            "effort": ("origin", effort.sum(axis=0)),
            "vessels": ("origin", vessels),
        },
        {"origin": names, "to": names},
    )


def _shares(parts: np.ndarray, whole: np.ndarray) -> np.ndarray:
    return parts / np.where(whole > 0, whole, np.inf)[..., None]


def _tally(book: Logbook, asked: EffortMovement, regions: int) -> np.ndarray:
    """Effort as [vessel, region], of the vessels that have any."""
    years = book.times.years
    column = asked.effort_column or ("effort" if book.table.has("effort") else None)
    effort = book.table.amounts(column) if column else np.ones(len(years))
    vessel, region = (book.frame[role].cat.codes.to_numpy() for role in ("vessel", "region"))
    recent = years >= (years.min() if asked.from_year is None else asked.from_year)
    if not recent.any():
        raise InputError(
            f"effort_movement.from_year = {asked.from_year} is after the last record. Give a "
            f"fishing year up to {years.max()}."
        )
    used = recent & (vessel >= 0) & (region >= 0) & ~np.isnan(effort)
    tally = np.zeros((vessel.max() + 1, regions))
    np.add.at(tally, (vessel[used], region[used]), effort[used])
    if not tally.any():
        raise InputError(
            "[effort_movement] finds no record with a vessel, a region and effort above zero. "
            "Check those columns, and from_year."
        )
    lost = (recent & ~used).sum()
    book.notes.append(
        f"The movement of effort is from {used.sum():,} records of fishing years "
        f"{years[used].min()} to {years[used].max()}, "
        + (f"weighted by '{column}'." if column else "each as one unit of effort.")
        + (f" It leaves out {lost:,} with no vessel, region or effort." if lost else "")
    )
    return tally[tally.any(axis=1)]


def _allowed(asked: EffortMovement, names: list[str]) -> np.ndarray:
    """[from, to]: whether effort may move that way."""
    group: dict[str, int] = {} if asked.groups else dict.fromkeys(names, 0)
    for number, members in enumerate(asked.groups):
        for name in members:
            same = [name] if name in names else [each for each in names if key(each) == key(name)]
            if len(same) != 1:
                raise InputError(
                    f"effort_movement.groups: no record is from '{name}'. {suggest(name, names)}"
                )
            if group.setdefault(same[0], number) != number:
                raise InputError(f"effort_movement.groups has '{name}' twice. Give it one group.")
    if lacking := [name for name in names if name not in group]:
        raise InputError(f"effort_movement.groups lacks {some(lacking)}. Give every region one.")
    numbers = np.array([group[name] for name in names])
    if len(set(numbers)) == len(names):
        raise InputError(
            "effort_movement.groups has each region alone, so no effort could move. Give each "
            'group as a list, as in groups = [["North", "Central"], ["South"]].'
        )
    return (numbers[:, None] == numbers) & ~np.eye(len(names), dtype=bool)
