"""An analysis's outputs: its page, summary, tables and parts of stock files."""

import json
from collections.abc import Collection
from importlib import import_module
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd
import tomli_w
import xarray as xr

from ...data.disk import first_line, user_path, write_text
from ...data.errors import InputError
from ...data.results.stage import Stage, staged
from ...data.stock import WARNING
from ..files.csv_files import own_tables, write_csv
from ..files.summarising import FORMAT, intervals, rounded
from ..labels import Caution, labels, tags
from ..page.blocks import Bullets, Paragraph, Section
from ..page.html import render
from ..page.wording import in_brief
from ..quantities import convergence, interval
from .write_up import WriteUp

_MODULES = {
    "standardise": ".standardisation.write_up",
    "growth": ".growth.write_up",
    "movement": ".movement.write_up",
    "per-recruit": ".per_recruit.write_up",
    "length-weight": ".small_fits.length_weight",
    "maturity": ".small_fits.maturity",
    "mortality": ".small_fits.mortality",
    "uptake": ".small_fits.uptake",
    "costs": ".costs.write_up",
    "survey": ".survey.write_up",
    "compare": "..bridge.write_up",
}
INCLUDES = "include"
_MARK = "# Written by `penaeus "


def write_analysis(folder: str | PathLike[str], result: xr.DataTree, *, force: bool = False) -> str:
    """Write an analysis's report, summary, tables and parts of stock files. Return it in brief.

    Parameters
    ----------
    result
        From ``assessment.standardise``, ``assessment.fit_growth``, ``projection.per_recruit`` or
        their kin.
    force
        Replace files that have an output's name, but that penaeus did not write.
    """
    if "analysis" not in result.attrs:
        raise InputError("This is not an analysis's result. For a fit, use report.write.")
    with staged(user_path(folder)) as stage:
        return commit_analysis(stage, result, force)


def commit_analysis(stage: Stage, result: xr.DataTree, force: bool) -> str:
    """Add an analysis's outputs to whatever is staged, and put them all in place."""
    out, folder, attrs = stage.out, stage.folder, result.attrs
    found: WriteUp = import_module(_MODULES[attrs["analysis"]], __package__).write_up(result)
    faults = "; ".join(json.loads(attrs["faults"]))
    notices = [_for_analysis(each, faults) for each in labels(attrs)]
    said = json.loads(attrs["notes"])
    notes = [note for note in said if not note.startswith(WARNING)]
    notices += [
        Caution("Check the inputs", x.removeprefix(WARNING)) for x in said if x not in notes
    ]

    tables = dict(found.tables)
    if found.estimates:
        rows = [
            {"quantity": key, "description": each.label, "unit": each.unit, **interval(each.values)}
            for key, each in found.estimates.items()
        ]
        tables["estimates"] = pd.DataFrame(rows)
    if not force:
        _refuse_foreign(out, tables, found.includes)
    for table, frame in tables.items():
        write_csv(folder / f"{table}.csv", frame, attrs)
    parts = _write_includes(folder, found, attrs)

    settings = json.loads(attrs["settings"])
    summary = {
        "format": FORMAT,
        "analysis": attrs["analysis"],
        "name": attrs["stock"],
        "simulated": attrs["data"] == "simulated",
        "assumed": settings["assumed"],
        "method": attrs["method"],
        "seed": int(attrs["seed"]),
        "versions": json.loads(attrs["versions"]),
        "warnings": [str(each) for each in notices],
        "notes": notes,
        "convergence": convergence(result),
        "estimates": intervals(dict(found.estimates)),
        **found.summary,
        "tables": sorted(tables),
    }
    write_text(
        folder / "summary.json", json.dumps(rounded(summary), indent=2, allow_nan=False) + "\n"
    )

    lists = {
        "Assumed": settings.pop("assumed"),
        "Notes": notes,
        "To use this in a stock file, add the line that suits it": [
            f'include = ["{out.resolve().name}/{INCLUDES}/{part}"]' for part in parts
        ],
        "Settings": [f"{key}: {in_brief(value)}" for key, value in settings.items()],
    }
    sections = [
        Section("Result", [Paragraph(line, lead=not i) for i, line in enumerate(found.brief)]),
        *found.sections,
        Section("Inputs", [Bullets(title, lines) for title, lines in lists.items() if lines]),
    ]
    write_text(
        folder / "report.html",
        render(attrs["stock"], found.about, notices, sections, f"Analysis: {attrs['analysis']}"),
    )
    earlier_parts = filter(_is_own_part, (out / INCLUDES).glob("*.toml"))
    stage.commit([*own_tables(out, _written_before(out)), *earlier_parts])
    lines = [attrs["stock"], *map(str, notices), *(f"Note: {note}" for note in notes)]
    return "\n".join([*lines, *found.brief])


def _refuse_foreign(folder: Path, tables: Collection[str], includes: Collection[str]) -> None:
    parts = [folder / INCLUDES / f"{name}.toml" for name in includes]
    own = [*own_tables(folder, tables), *filter(_is_own_part, parts)]
    for path in (*(folder / f"{name}.csv" for name in tables), *parts):
        if path.is_file() and path not in own:
            raise InputError(
                f"{path} was not written by penaeus, and a result would replace it. Rename it, "
                "choose another folder, or add --force (in Python, force=True)."
            )


def _is_own_part(path: Path) -> bool:
    return path.is_file() and first_line(path).startswith(_MARK.encode())


def _for_analysis(label: Caution, faults: str) -> Caution:
    if not label.grave:
        return label
    return label._replace(text=f"Do not use these results. The fit has not converged: {faults}.")


def _written_before(folder: Path) -> list[str]:
    try:
        names = json.loads((folder / "summary.json").read_text(encoding="utf-8"))["tables"]
        return [name for name in names if name.isidentifier()]
    except (OSError, ValueError, LookupError, TypeError, AttributeError):
        return []


def _write_includes(folder: Path, found: WriteUp, attrs: Any) -> list[str]:
    """Each part carries the labels, so that a stock that includes it carries them too."""
    carried: dict[str, Any] = {"simulated": True} if attrs["data"] == "simulated" else {}
    if attrs["converged"] == "no":
        carried["assumed"] = [f"NOT CONVERGED: the {attrs['analysis']} fit of '{attrs['stock']}'."]
    head = (
        f"{_MARK}{attrs['analysis']}`. {tags({k: attrs[k] for k in ('data', 'converged')})}".strip()
    )
    names = [f"{name}.toml" for name in found.includes]
    for name, part in zip(names, found.includes.values(), strict=True):
        keys = carried | dict(part)
        if "assumed" in carried:
            keys["assumed"] = [*carried["assumed"], *part.get("assumed", ())]
        write_text(folder / INCLUDES / name, f"{head}\n{tomli_w.dumps(rounded(keys))}")
    return names
