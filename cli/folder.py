"""A folder of results: what it stores, and the report that is written from that."""

import json
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import xarray as xr

from .. import data, projection, report
from ..data.errors import InUseError
from ..data.progress import say
from ..data.results.ensembles import is_ensemble
from ..data.results.fits import settings_of, stock_of, versions
from ..data.results.stage import Stage, staged
from ..data.results.storage import stored_labels
from ..data.stock import WARNING
from ..models.draws import fixed_fit
from ..models.kernel.first_run import announced
from ..models.parallel.workers import connected
from ..report.files.tables import foreign_tables, outputs, stage_tables
from .inputs import read_quietly
from .ownership import FIT, WAITING, stored_fit_files

POINTS = "reference_points.nc"
PROJECTION, DIAGNOSIS, SEARCH = "projection.nc", "diagnosis.nc", "search.nc"
Subject = data.Stock | data.Fishery


def load(name: str) -> Subject:
    stock = read_quietly(name)
    for note in stock.notes:
        say(note if note.startswith(WARNING) else f"Note: {note}")
    return stock


@contextmanager
def opened(out: Path, force: bool = False, scheduler: Any = None) -> Iterator["Folder"]:
    """A scheduler that does not answer is found now, and not after the fit."""
    with connected(scheduler) as client, staged(out) as stage, announced():
        yield Folder(out, stage, force, client)


@dataclass
class Folder:
    """Nothing in ``out`` is replaced or removed until ``commit``."""

    out: Path
    stage: Stage
    force: bool
    client: Any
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

    def adopt(self, name: str, stored: xr.DataTree, stock: Subject) -> xr.DataTree:
        """Go on from a stored fit, with the stock file's advice settings."""
        fit = data.update_settings(stored, stock)
        # A species that comes with a stored fit may have been fitted again since.
        before, after = data.species_fits(stored), data.species_fits(fit)
        if not all(
            before[n].children["posterior"].equals(after[n].children["posterior"]) for n in after
        ):
            return self.keep(fit)
        self.renewed, self.waiting = name != FIT, None if name == FIT else name
        if fit.attrs["settings"] != stored.attrs["settings"]:
            self.save(FIT, fit)
        return fit

    def fit(self, stock: Subject, seeds: Sequence[int], mode: bool, refit: bool) -> xr.DataTree:
        """The stored fit if the same inputs made it, from one of ``seeds``, and else a new one."""
        for name, stored in () if refit or not stock.needs_fit else self.stored_fits():
            if stored.attrs["seed"] in seeds and _same_inputs(stored, stock, mode):
                say(f"Using the fit in {self.out / name}, which had the same inputs")
                return self.adopt(name, stored, stock)
        if not stock.needs_fit:
            return self.keep(fixed_fit(stock, seeds[0]))
        from .. import assessment

        with warnings.catch_warnings():
            warnings.simplefilter("ignore", assessment.ConvergenceWarning)
            return self.keep(
                assessment.fit(stock, seed=seeds[0], method="mode" if mode else "nuts")
            )

    def points(self, fit: xr.DataTree) -> Any:
        say("Finding reference points")
        return self.save(POINTS, projection.reference_points(fit))

    def diagnose(
        self, fit: xr.DataTree, known: Sequence[tuple[xr.DataTree, Any]], **options: Any
    ) -> None:
        """``known`` has fits with their reference points, which then need not be found again."""
        from .. import assessment

        def reference_points(one: xr.DataTree) -> Any:
            found = [points for each, points in known if each is one]
            return found[0] if found else projection.reference_points(one)

        self.save(
            DIAGNOSIS, assessment.diagnose(fit, reference_points, client=self.client, **options)
        )

    def project(self, fit: xr.DataTree, seed: int | None, kobe: bool = False) -> xr.Dataset:
        """An ensemble's has the Kobe matrices, as has that of a fit that was diagnosed in full."""
        say("Projecting")
        checks = (path := self.path(DIAGNOSIS)) and stored_labels(path).get("checks")
        kobe = kobe or is_ensemble(fit) or checks == "all"
        options = {"seed": seed, "estimator": _estimator(fit), "client": self.client}
        return self.save(PROJECTION, projection.project(fit, kobe=kobe, **options))

    def projector(self, fit: xr.DataTree, future: xr.Dataset) -> Callable[..., xr.Dataset]:
        """``projection.project`` for a fit's sensitivity runs. The fit's own is ``future``."""

        def project(one: xr.DataTree, scenarios: Any) -> xr.Dataset:
            if one is fit:
                return future
            say(f"Projecting '{one.attrs['stock']}'")
            return projection.project(one, scenarios, estimator=_estimator(one), client=self.client)

        return project

    def search(self, fit: xr.DataTree, seed: int | None) -> None:
        say("Searching")
        options = {"seed": seed, "estimator": _estimator(fit), "client": self.client}
        self.save(SEARCH, projection.search(fit, **options))

    def stored(self, name: str, fit: xr.DataTree) -> Any:
        """The projection or the search, if there is one that the fit's settings would give."""
        result = data.open_result(path) if (path := self.path(name)) else None
        ignored = {"search": None} if name == PROJECTION else {}
        if result is None or len({_settings(each, ignored) for each in (result, fit)}) == 1:
            return result
        what, command = ("projection", "project") if name == PROJECTION else ("search", "search")
        say(f"Note: the stored {what} had other settings. `penaeus {command}` will renew it.")
        return None

    def publish(self, fit: xr.DataTree, points: Any, future: xr.Dataset | None) -> bool:
        """Write the report and tables, and commit. Return False if the fit has not converged."""
        say("Writing the report")
        diagnosis = (path := self.path(DIAGNOSIS)) and data.open_result(path)
        results = fit, points, future, diagnosis, self.stored(SEARCH, fit)
        stage_tables(self.stage, *results)
        report.write(self.stage.folder / "report.html", *results)
        self.commit()
        print(report.brief(*results))
        print(f"\nReport: {(self.out / 'report.html').resolve()}")
        return fit.attrs["converged"] != "no"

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


def _settings(result: Any, ignored: dict[str, Any]) -> str:
    return json.dumps(
        settings_of(result).model_copy(update=ignored).model_dump(mode="json"), sort_keys=True
    )


def _estimator(fit: xr.DataTree) -> Any:
    """It takes PyMC's seconds to import, so it is made only if the settings might need it."""
    if '"refit"' not in settings_of(fit).model_dump_json(include={"scenario", "search"}):
        return None
    from .. import assessment

    return assessment.estimator(fit)


def _same_inputs(stored: xr.DataTree, stock: Subject, mode: bool) -> bool:
    subject = stock_of(stored)
    releases = (json.loads(text).get("penaeus") for text in (stored.attrs["versions"], versions()))
    return (
        subject.fingerprint() == stock.fingerprint()
        and ("mode" in stored.attrs["method"]) == mode
        and stored.attrs["method"] != "imported"
        and "extended" not in stored.attrs
        and len(set(releases)) == 1
        and _sampling(subject) == _sampling(stock)
    )


def _sampling(subject: Subject) -> list[Any]:
    stocks = [subject] if isinstance(subject, data.Stock) else subject.stocks.values()
    return [(stock.simulated, stock.settings.fit.model_dump(exclude={"seed"})) for stock in stocks]
