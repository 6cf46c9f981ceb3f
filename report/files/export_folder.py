"""A result folder's ``export/``. One that is replaced or outdated is moved to ``earlier/``.

It is moved, and never copied or deleted, as its document may have been edited, or be open still.
"""

from collections.abc import Mapping
from contextlib import suppress
from datetime import datetime
from itertools import count
from pathlib import Path

from ...data.disk import patiently, write_new
from ...data.errors import InUseError
from ...data.results.earlier import EARLIER, read_summary
from ...data.results.stage import Stage, try_replacing
from .tables import SUMMARY

EXPORT, DOCUMENT, WORKBOOK, FIGURES = "export", "report.docx", "tables.xlsx", "figures"
# An export has nothing of a forecast.
_NOT_EXPORTED = ("forecast", "forecast_basis")


def exported_files(out: Path) -> list[Path]:
    """The files that have an export's names. A user's other files there are left alone."""
    folder = out / EXPORT
    figures = (x for end in ("png", "svg") for x in (folder / FIGURES).glob(f"figure-*.{end}"))
    return [x for x in (folder / DOCUMENT, folder / WORKBOOK, *sorted(figures)) if x.is_file()]


def changes_summary(stage: Stage) -> bool:
    """Whether the staged results say anything that the folder's do not, if only a warning."""
    old, new = (
        {key: x for key, x in read_summary(each / SUMMARY).items() if key not in _NOT_EXPORTED}
        for each in (stage.out, stage.folder)
    )
    return old != new


def retiring(out: Path, files: list[Path], kept: Path | None = None) -> dict[str, str]:
    """The renames that put exported files with their results in ``kept``, or else on their own."""
    if not files:
        return {}
    names = [path.relative_to(out).as_posix() for path in files]
    if kept is None or any((kept / name).exists() for name in names):
        made = datetime.fromtimestamp(max(path.stat().st_mtime for path in files))
        stem = f"{made:%Y-%m-%d-%H%M}-{EXPORT}"
        places = (out / EARLIER / (f"{stem}-{n}" if n > 1 else stem) for n in count(1))
        kept = next(each for each in places if not each.exists())
    return {name: (kept / name).relative_to(out).as_posix() for name in names}


def retired(out: Path, renamed: Mapping[str, str]) -> None:
    """Once those renames are made, remove the folders that they emptied, and say where to look."""
    for folder in sorted({(out / name).parent for name in renamed}, reverse=True):
        with suppress(OSError):
            folder.rmdir()
    if renamed:
        old, new = next(iter(renamed.items()))
        print(f"The earlier export is kept in {out / new.removesuffix(old)}")


def commit_export(stage: Stage, contents: Mapping[str, bytes]) -> None:
    """``contents`` are by name within ``export/``. Files that are already so are not touched."""
    out, old = stage.out, exported_files(stage.out)
    wanted = {out / EXPORT / name: content for name, content in contents.items()}
    path = out
    try:
        same = []
        for path in old:
            same.append(patiently(path.read_bytes) == wanted.get(path))
        for path in () if all(same) else old:
            patiently(try_replacing, path)
    except OSError as error:
        raise InUseError(
            f"{path} cannot be replaced: {error.strerror or error}. Close it if it is open in "
            "Word or another program, and export again. Nothing was changed."
        ) from None
    if not all(same):
        # A commit of its own: one that is finished after a kill must not move the new files too.
        stage.commit((), renamed := retiring(out, old))
        retired(out, renamed)
    if missing := [path for path in wanted if not path.exists()]:
        for path in missing:
            write_new(stage.folder / path.relative_to(out), wanted[path])
        stage.commit(())
