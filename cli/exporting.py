"""``penaeus export``: the meeting's papers, from a folder of results."""

from pathlib import Path

from .. import report
from ..data.results.storage import stored_labels
from ..report.files.export_folder import DOCUMENT, FIGURES, WORKBOOK
from ..report.labels import tags
from ..report.terminal import printable
from .ownership import FIT


def export(out: Path) -> bool:
    """Return False if the fit has not converged."""
    folder, attrs = report.export(out).resolve(), stored_labels(out / FIT)
    if labels := tags(attrs):
        print(printable(f"The papers are marked {labels}."))
    for what, name in (("Report", DOCUMENT), ("Tables", WORKBOOK), ("Figures", FIGURES)):
        print(f"{what}: {folder / name}")
    return attrs["converged"] != "no"
