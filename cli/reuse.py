"""Which of a folder's fits and results a command can use, and need not make again."""

from collections.abc import Sequence
from typing import Any

import xarray as xr

from .. import data
from ..data.fishery import Subject
from ..data.progress import say
from ..data.results.reuse import is_current, is_fit_of, would_repeat
from ..data.results.storage import stored_labels
from .folder import ADVICE, PROJECTION, SEARCH, Folder
from .ownership import FIT, claim_for

# What each result is called, and the command that makes it.
_MADE_BY = {
    PROJECTION: ("projection", "project"),
    SEARCH: ("search", "search"),
    ADVICE: ("advice", "advise"),
}


def identical_fit(
    folder: Folder, stock: Subject, seeds: Sequence[int], mode: bool
) -> xr.DataTree | None:
    """The stored fit that the same inputs made, from one of ``seeds``."""
    for name, stored in folder.stored_fits():
        if stored.attrs["seed"] in seeds and would_repeat(stored, stock, mode):
            say(f"Using the fit in {folder.out / name}, which had the same inputs")
            return adopt(folder, name, stored, stock)
    return None


def any_fit(folder: Folder, stock: Subject) -> xr.DataTree | None:
    """The folder's fit of this stock, however it was made."""
    claim_for(folder.out, stock, folder.force)
    if "ensemble" in stored_labels(folder.out / FIT):
        raise data.InputError(
            f"{folder.out} holds an ensemble. Leave out STOCK to use it as it is, or bring it up "
            "to date with `penaeus diagnose`, which keeps the fits that it can."
        )
    for name, stored in folder.stored_fits():
        if is_fit_of(stored, stock):
            return adopt(folder, name, stored, stock)
    return None


def adopt(folder: Folder, name: str, stored: xr.DataTree, stock: Subject) -> xr.DataTree:
    """Go on from a stored fit, with the stock file's advice settings."""
    fit = data.update_settings(stored, stock)
    # A species that comes with a stored fit may have been fitted again since.
    before, after = data.species_fits(stored), data.species_fits(fit)
    if not all(
        before[n].children["posterior"].equals(after[n].children["posterior"]) for n in after
    ):
        return folder.keep(fit)
    folder.take_up(name)
    if fit.attrs["settings"] != stored.attrs["settings"]:
        folder.save(FIT, fit)
    return fit


def current_result(folder: Folder, name: str, fit: xr.DataTree) -> Any:
    """The projection, search or advice, if there is one that the fit's settings would give."""
    result = folder.read(name)
    if result is None or is_current(name, result, fit):
        return result
    what, command = _MADE_BY[name]
    say(f"Note: the stored {what} had other settings. `penaeus {command}` will renew it.")
    return None
