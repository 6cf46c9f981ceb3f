"""A folder of results: the files that it stores, and which of them a new fit outdates."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import xarray as xr

from .. import data
from ..data.errors import InUseError
from ..data.results.ensembles import is_ensemble
from ..data.results.stage import Stage
from ..report.files.tables import foreign_tables, outputs
from .ownership import FIT, WAITING, stored_fit_files

POINTS = "reference_points.nc"
PROJECTION, DIAGNOSIS, SEARCH = "projection.nc", "diagnosis.nc", "search.nc"


@dataclass
class Folder:
    """Nothing in ``out`` is replaced or removed until ``commit``."""

    out: Path
    stage: Stage
    force: bool
    # Whether the fit is not the one that the folder's results came from.
    renewed: bool = False
    # The file that holds it until they are replaced, unless that is already fit.nc.
    waiting: str | None = None

    def save(self, name: str, result: Any) -> Any:
        self.stage.save(name, result)
        return result

    def path(self, name: str) -> Path | None:
        """Where the current fit's result of this name is, if it has one."""
        places = [self.stage.folder / name, *([] if self.renewed else [self.out / name])]
        return next((path for path in places if path.is_file()), None)

    def read(self, name: str) -> Any:
        """The current fit's result of this name, or None."""
        return data.open_result(path) if (path := self.path(name)) else None

    def keep(self, fit: xr.DataTree) -> xr.DataTree:
        """Store a new fit at once, so that nothing which goes wrong later can lose it."""
        self.renewed, self.waiting = True, WAITING if (self.out / FIT).exists() else None
        try:
            data.save(fit, self.out / (self.waiting or FIT))
        except InUseError as error:
            raise InUseError(f"{error} Run the command again, and it will be used.") from None
        return fit

    def stored_fits(self) -> Iterator[tuple[str, xr.DataTree]]:
        for path in stored_fit_files(self.out):
            try:
                stored = data.open_fit(path)
            except InUseError:
                raise
            except data.InputError:
                continue
            if not is_ensemble(stored):
                yield path.name, stored

    def take_up(self, name: str) -> None:
        """Make one of ``stored_fits`` the current fit."""
        self.renewed, self.waiting = name != FIT, None if name == FIT else name

    def commit(self) -> None:
        """Put what has been saved in place of what it outdates."""
        for path in () if self.force else foreign_tables(self.out):
            if (self.stage.folder / path.name).exists():
                raise data.InputError(
                    f"{path} was not written by penaeus, and a table of results would replace it. "
                    "Rename it or add --force, and run the command again. The fit is kept."
                )
        published = (self.stage.folder / "report.html").exists()
        outdated = outputs(self.out) if published or self.renewed else []
        if self.renewed:
            outdated += [self.out / name for name in (POINTS, PROJECTION, DIAGNOSIS, SEARCH)]
            outdated += [path for path in stored_fit_files(self.out) if path.name != FIT]
        self.stage.commit(outdated, {self.waiting: FIT} if self.waiting else {})
