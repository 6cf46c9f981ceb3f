"""Whose results a folder holds. Another's are replaced only with --force."""

from pathlib import Path

from .. import data
from ..data.disk import kept_copies
from ..data.results.storage import stored_labels
from .catalogue import ANALYSES

FIT = "fit.nc"
# A new fit waits under this name, beside the earlier results, until its own are ready.
WAITING = "next_fit.nc"


def stored_fit_files(out: Path) -> list[Path]:
    """Where a finished fit may be: in place, waiting, or where a lock on its rename left it."""
    return [out / FIT, out / WAITING, *kept_copies(out / FIT), *kept_copies(out / WAITING)]


def claim(out: Path, command: str, force: bool) -> None:
    """A folder has one report and one summary, so it holds one kind of result."""
    for other in ("fit", "compare", *ANALYSES):
        if other != command and stored_labels(out / f"{other}.nc") and not force:
            raise data.InputError(
                f"{out} holds the results of `penaeus {other}`. Choose another, or add --force."
            )


def check_owner(stored: Path, name: str, force: bool) -> None:
    """Refuse to replace a result that has another name."""
    owner = stored_labels(stored).get("stock", name)
    if owner != name and not force:
        raise data.InputError(
            f"{stored.parent} holds the results of '{owner}'. Choose another, or add --force."
        )


def claim_for(out: Path, stock: data.Stock | data.Fishery, force: bool) -> None:
    claim(out, "fit", force)
    for path in stored_fit_files(out):
        check_owner(path, stock.name, force)
