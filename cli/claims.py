"""Whose results a folder holds. Another's are replaced only with --force."""

from pathlib import Path

from .. import data
from ..data.disk import check_writable
from ..data.storage import stored_labels
from .catalogue import ANALYSES
from .stage import finish

FIT = "fit.nc"
# A new fit waits under this name, beside the earlier results, until its own are ready.
WAITING = "next_fit.nc"


def claim(out: Path, command: str, force: bool) -> None:
    """A folder has one report and one summary, so it holds one kind of result."""
    check_writable(out)
    for other in ("fit", *ANALYSES):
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
    finish(out)
    claim(out, "fit", force)
    for name in (FIT, WAITING):
        check_owner(out / name, stock.name, force)
