"""The steps that the commands are made of. Each makes one result, and stores it in a folder."""

import gc
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import xarray as xr

from .. import projection
from ..data.fishery import Subject
from ..data.progress import say
from ..data.results.ensembles import is_ensemble
from ..data.results.fits import settings_of
from ..data.results.stage import staged
from ..models.draws import fixed_fit
from ..models.kernel.first_run import announced
from ..models.parallel.forks import forked, forks_allowed
from ..models.parallel.workers import connected
from ..projection.reference.optima import sharing_optima
from ..report.files.read_me import write_read_me
from ..report.files.tables import stage_tables
from ..report.findings import Findings
from ..report.forecast.writing import stage_summary
from ..report.page.blocks import Picture, pictures_in
from ..report.page.contents import report_sections
from ..report.page.html import write_page
from ..report.terminal import terminal_text
from .folder import ADVICE, DIAGNOSIS, FORECAST, POINTS, PROJECTION, SEARCH, Folder
from .memory import allow_for, release_memory
from .reuse import current_result, identical_fit


@contextmanager
def steps_in(out: Path, force: bool = False, scheduler: Any = None) -> Iterator["Steps"]:
    """Take the folder. A scheduler that does not answer is found now, and not after the fit."""
    with connected(scheduler) as client, staged(out) as stage, announced(), forks_allowed():
        folder = Folder(out, stage, force)
        try:
            yield Steps(folder, client)
        finally:
            folder.wait()


@dataclass(frozen=True)
class Steps:
    folder: Folder
    client: Any
    # What the last fit's reference points found, for its projection.
    optima: dict[Any, Any] = field(default_factory=dict)

    def fit(self, stock: Subject, seeds: Sequence[int], mode: bool, refit: bool) -> xr.DataTree:
        """The stored fit if the same inputs made it, from one of ``seeds``, and else a new one."""
        if not stock.needs_fit:
            return self.folder.keep(fixed_fit(stock, seeds[0]))
        if not refit and (stored := identical_fit(self.folder, stock, seeds, mode)) is not None:
            return stored
        from .. import assessment

        with warnings.catch_warnings():
            warnings.simplefilter("ignore", assessment.ConvergenceWarning)
            fit = assessment.fit(stock, seed=seeds[0], method="mode" if mode else "nuts")
        release_memory()
        fit = self.folder.keep(fit)
        gc.collect()  # PyMC's graphs refer to themselves, as does the fit before it is rounded.
        return fit

    def points(self, fit: xr.DataTree) -> Any:
        say("Finding reference points")
        self.optima.clear()
        release_memory()
        allow_for(fit)
        with sharing_optima(self.optima):
            return self.folder.save(POINTS, projection.reference_points(fit))

    def diagnose(
        self, fit: xr.DataTree, known: Sequence[tuple[xr.DataTree, Any]], **options: Any
    ) -> None:
        """``known`` has fits with their reference points, which then need not be found again."""
        from .. import assessment

        release_memory()

        def reference_points(one: xr.DataTree) -> Any:
            found = [points for each, points in known if each is one]
            return found[0] if found else projection.reference_points(one)

        self.folder.save(
            DIAGNOSIS, assessment.diagnose(fit, reference_points, client=self.client, **options)
        )

    def project(self, fit: xr.DataTree, seed: int | None, kobe: bool = False) -> xr.Dataset:
        """An ensemble's has the Kobe matrices, as has that of a fit that was diagnosed in full."""
        say("Projecting")
        release_memory()
        checks = self.folder.labels(DIAGNOSIS).get("checks")
        kobe = kobe or is_ensemble(fit) or checks == "all"
        options = {"seed": seed, "estimator": _estimator(fit), "client": self.client}
        with sharing_optima(self.optima):
            future = projection.project(fit, kobe=kobe, **options)
        self.optima.clear()
        return self.folder.save(PROJECTION, future)

    def projector(self, fit: xr.DataTree, future: xr.Dataset) -> Callable[..., xr.Dataset]:
        """``projection.project`` for a fit's sensitivity runs. The fit's own is ``future``."""

        def project(one: xr.DataTree, scenarios: Any) -> xr.Dataset:
            if one is fit:
                return future
            say(f"Projecting '{one.attrs['stock']}'")
            return projection.project(one, scenarios, estimator=_estimator(one), client=self.client)

        return project

    def search(self, fit: xr.DataTree, seed: int | None) -> xr.DataTree:
        say("Searching")
        options = {"seed": seed, "estimator": _estimator(fit), "client": self.client}
        return self.folder.save(SEARCH, projection.search(fit, **options))

    def advise(self, fit: xr.DataTree, **given: Any) -> None:
        say("Applying the rule")
        options = {"estimator": _estimator(fit), "client": self.client}
        self.folder.save(ADVICE, projection.advise(fit, **given, **options))

    def publish(self, fit: xr.DataTree, points: Any, future: xr.Dataset | None) -> bool:
        """Write the report and tables, and commit. Return False if the fit has not converged."""
        say("Writing the report")
        release_memory()
        diagnosis = self.folder.read(DIAGNOSIS)
        search = current_result(self.folder, SEARCH, fit)
        advice = current_result(self.folder, ADVICE, fit)
        findings = Findings(fit, points, future, diagnosis, search, advice)
        sections = report_sections(findings)
        release_memory()
        with forked(Picture.data_url, pictures_in(sections)) as drawn:
            tables = stage_tables(self.folder.stage, findings)
            forecast = None if self.folder.outdates_forecast else self.folder.read(FORECAST)
            if forecast is not None:
                stage_summary(self.folder.stage, forecast, diagnosis)
            write_page(self.folder.stage.folder / "report.html", findings, tables, sections, drawn)
        self.folder.wait()
        write_read_me(self.folder.stage.folder, findings, tables)
        self.folder.commit()
        print(terminal_text(findings))
        print(f"\nReport: {(self.folder.out / 'report.html').resolve()}")
        return fit.attrs["converged"] != "no"


def _estimator(fit: xr.DataTree) -> Any:
    """It takes PyMC's seconds to import, so it is made only if the settings might need it."""
    if '"refit"' not in settings_of(fit).model_dump_json(include={"scenario", "search", "advice"}):
        return None
    from .. import assessment

    return assessment.estimator(fit)
