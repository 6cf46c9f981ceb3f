"""``penaeus compare``: the bridge between two folders of results."""

from pathlib import Path

from .. import data, projection
from ..data.results.earlier import read_summary
from ..data.results.stage import finish_moves, staged
from ..report.analyses.writing import commit_analysis
from ..report.files.tables import SUMMARY
from .folder import PROJECTION
from .ownership import FIT, check_owner, claim

BRIDGE = "compare.nc"


def compare(old: Path, new: Path, out: Path, force: bool) -> bool:
    """Return False if a fit at either end, or between them, has not converged."""
    for folder in (old, new):
        if not folder.is_dir():
            raise data.InputError(f"{folder} is not a folder. Give one that `penaeus run` wrote.")
        finish_moves(folder)
        if not (folder / FIT).is_file():
            raise data.InputError(
                f"{folder} holds no {FIT}. Give a folder that `penaeus run` wrote."
            )
    if (out / FIT).exists():
        raise data.InputError(
            f"{out} holds an assessment, whose report the bridge's would replace. Choose another, "
            f"such as {out / 'bridge'}."
        )
    fits = data.open_fit(old / FIT), data.open_fit(new / FIT)
    future = data.open_result(old / PROJECTION) if (old / PROJECTION).is_file() else None
    published = read_summary(old / SUMMARY), read_summary(new / SUMMARY)
    with staged(out) as stage:
        claim(out, "compare", force)
        check_owner(out / BRIDGE, fits[1].attrs["stock"], force)
        from .. import assessment

        options = {"project": projection.project, "future": future, "published": published}
        result = assessment.bridge(*fits, projection.reference_points, **options)
        stage.save(BRIDGE, result)
        brief = commit_analysis(stage, result, force)
    print(brief)
    print(f"\nReport: {(out / 'report.html').resolve()}")
    return result.attrs["converged"] != "no"
