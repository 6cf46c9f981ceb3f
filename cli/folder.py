"""A folder of results: the files that it stores, and which of them a new fit outdates."""

from collections.abc import Collection, Iterator
from contextlib import ExitStack, suppress
from dataclasses import dataclass, field
from functools import cached_property, partial
from pathlib import Path
from typing import Any

import xarray as xr

from .. import data
from ..data.disk import kept_copies
from ..data.errors import InUseError
from ..data.results.earlier import keep_earlier, read_summary, repeats_advice
from ..data.results.ensembles import is_ensemble
from ..data.results.precision import shortened
from ..data.results.reuse import same_fit
from ..data.results.stage import Stage
from ..data.results.storage import stored_labels
from ..models.parallel.forks import Errand
from ..report.files.export_folder import changes_summary, exported_files, retired, retiring
from ..report.files.tables import SUMMARY, foreign_tables, outputs
from ..report.forecast.writing import forecast_outputs
from .memory import allow_for
from .ownership import FIT, WAITING, stored_fit_files

POINTS = "reference_points.nc"
PROJECTION, DIAGNOSIS, SEARCH = "projection.nc", "diagnosis.nc", "search.nc"
ADVICE = "advice.nc"
# A forecast, and the last fit that had to be sampled for one.
FORECAST, FORECAST_FIT = "forecast.nc", "forecast_fit.nc"
RUNS, ENSEMBLE = "sensitivities", "ensemble"


def _results(out: Path) -> list[Path]:
    """All that follows from the folder's fit."""
    stored = (POINTS, PROJECTION, DIAGNOSIS, SEARCH, ADVICE, FORECAST, FORECAST_FIT)
    return [*outputs(out), *forecast_outputs(out), *(out / name for name in stored)]


def _inner_results(out: Path) -> list[Path]:
    folders = [*sorted((out / RUNS).glob("*/")), out / ENSEMBLE]
    return [path for each in folders for path in (each / FIT, *_results(each)) if path.is_file()]


def _store_fit(fit: xr.DataTree, path: Path, older: Collection[Path]) -> None:
    """If two attempts are held up, only the second one's copy is kept, beside any ``older``."""
    before = set(kept_copies(path))
    try:
        data.save(fit, path)
    except InUseError as error:
        if set(kept_copies(path)) - before:
            for each in before.difference(older):
                with suppress(OSError):
                    each.unlink()
        raise InUseError(f"{error} Run the command again, and it will be used.") from None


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
    # The folder that this one is in, and whose earlier results include its own.
    outer: "Folder | None" = None
    # The folders in this one that the command renews, if it sees to them.
    renewing: Collection[Path] | None = None
    # Where the results that it held have been kept.
    kept: Path | None = None
    # By name, the files that are being written while the command goes on.
    saving: dict[str, Errand] = field(default_factory=dict)
    _labels: dict[str, Any] = field(default_factory=dict)

    def save(self, name: str, result: Any) -> Any:
        self.wait(name)
        self.saving[name] = Errand(partial(self.stage.save, name, result := shortened(result)))
        self._labels[name] = result.attrs
        return result

    def wait(self, *names: str) -> None:
        """Until these files are written, or by default all of them."""
        with ExitStack() as every:
            for name in names or self.saving:
                if name in self.saving:
                    every.callback(self.saving[name].wait)

    def path(self, name: str) -> Path | None:
        """Where the current fit's result of this name is, if it has one."""
        self.wait(name)
        places = [self.stage.folder / name, *([] if self.renewed else [self.out / name])]
        return next((path for path in places if path.is_file()), None)

    def labels(self, name: str) -> dict[str, Any]:
        """Its attributes, or none. They need not wait for it to be written."""
        if name in self._labels:
            return self._labels[name]
        return stored_labels(path) if (path := self.path(name)) else {}

    def read(self, name: str) -> Any:
        """The current fit's result of this name, or None."""
        return data.open_result(path) if (path := self.path(name)) else None

    def keep(self, fit: xr.DataTree) -> xr.DataTree:
        """Store a new fit at once, so that nothing which goes wrong later can lose it."""
        self.wait()
        self.renewed, self.waiting = True, WAITING if (self.out / FIT).exists() else None
        path = self.out / (self.waiting or FIT)
        allow_for(fit)
        self.saving[FIT] = Errand(
            partial(_store_fit, fit := shortened(fit), path, kept_copies(path))
        )
        return fit

    def stored_fits(self) -> Iterator[tuple[str, xr.DataTree]]:
        self.wait()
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
        """Put what has been saved in place of what it outdates, having kept that if it differs."""
        self.wait()
        for path in () if self.force else foreign_tables(self.out):
            if (self.stage.folder / path.name).exists():
                raise data.InputError(
                    f"{path} was not written by penaeus, and a table of results would replace it. "
                    "Rename it or add --force, and run the command again. The fit is kept."
                )
        published = (self.stage.folder / "report.html").exists()
        outdated = outputs(self.out) if published else []
        if self.outdates_forecast:
            outdated += [self.out / FORECAST, *forecast_outputs(self.out)]
        forecast = self.outdates_forecast and (self.out / FORECAST).exists()
        if self._is_another_fit or forecast or (published and self._changes_advice()):
            (self.outer or self).keep_results()
        if self.renewed:
            outdated += _results(self.out)
            outdated += [path for path in stored_fit_files(self.out) if path.name != FIT]
        stale = self._is_another_fit and (self.renewed or self.renewing is not None)
        inner = _inner_results(self.out) if stale else []
        inner = [path for path in inner if path.parent not in (self.renewing or ())]
        exports = retiring(self.out, self._stale_exports(published, inner), self.kept)
        self.stage.commit(outdated + inner, exports | ({self.waiting: FIT} if self.waiting else {}))
        retired(self.out, exports)
        for folder in (*{path.parent for path in inner}, self.out / RUNS) if inner else ():
            with suppress(OSError):
                folder.rmdir()

    @property
    def outdates_forecast(self) -> bool:
        """Ask only once the fit is settled."""
        return self.renewed or self._is_another_fit

    def keep_results(self) -> None:
        """Keep all that the folder held when the command began."""
        self.wait()
        fit = [] if self._has_first_fit else [self.out / FIT]
        files = [path for path in (*fit, *_results(self.out)) if path.is_file()]
        if not self.kept and (files := files + _inner_results(self.out)):
            self.kept = keep_earlier(self.out, files)
            print(f"The earlier results are kept in {self.kept}")

    @property
    def _has_first_fit(self) -> bool:
        return self.renewed and not self.waiting

    @cached_property
    def _is_another_fit(self) -> bool:
        """Whether fit.nc would be replaced by one of other data, settings or draws."""
        self.wait(FIT)
        staged = self.stage.folder / FIT
        new = staged if staged.exists() else self.waiting and self.out / self.waiting
        return bool(new and (self.out / FIT).exists() and not same_fit(self.out / FIT, new))

    def _stale_exports(self, published: bool, inner: Collection[Path]) -> list[Path]:
        """The exported files of each folder whose results are about to change."""
        folders = sorted({path.parent for path in inner})
        if self._is_another_fit or (changes_summary(self.stage) if published else self.renewed):
            folders.insert(0, self.out)
        return [path for each in folders for path in exported_files(each)]

    def _changes_advice(self) -> bool:
        old, new = (read_summary(folder / SUMMARY) for folder in (self.out, self.stage.folder))
        return not repeats_advice(new, old)
