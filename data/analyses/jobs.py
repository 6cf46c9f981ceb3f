"""What the analyses beside an assessment share: how their input is found, and their labels."""

import json
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Annotated, Any, Generic, TypeVar

import pandas as pd
from pydantic import Field

from ..disk import user_path
from ..errors import InputError
from ..results.fits import labels, versions
from ..results.formats import FORMAT
from ..settings.files import EXAMPLES, read_toml
from ..settings.sections import Name, Section, parse
from ..settings.table_file import TableFile
from ..tables.table import Table

# A settings file, a table, a folder, a bundled example's name or a DataFrame.
Input = str | PathLike[str] | pd.DataFrame | None


class Analysis(Section):
    """The keys that every analysis has."""

    name: Name
    simulated: bool = False
    assumed: tuple[str, ...] = ()
    seed: Annotated[int, Field(ge=0, lt=2**63)] = 1


Kind = TypeVar("Kind", bound=Analysis)


@dataclass(frozen=True, eq=False)
class Job(Generic[Kind]):
    """An analysis's validated settings, and where its tables are."""

    command: str
    settings: Kind
    folder: Path
    frames: Mapping[str, pd.DataFrame]

    def table(
        self, source: TableFile, columns: Sequence[str] = (), labels: Sequence[str] = ()
    ) -> Table:
        return source.read(self.folder, self.frames, columns, labels)

    def attrs(
        self, method: str, notes: Iterable[str] = (), faults: Sequence[str] | None = None
    ) -> dict[str, Any]:
        """What the result says of itself. ``faults`` is None if nothing had to converge."""
        settings = self.settings
        marks = labels(settings.name, settings.simulated, None if faults is None else not faults)
        if not (settings.simulated or isinstance(settings, TableFile)):
            marks["data"] = "none"
        return {
            "penaeus_format": FORMAT,
            "analysis": self.command,
            "method": method,
            "seed": settings.seed,
            "settings": settings.model_dump_json(exclude_none=True),
            "notes": json.dumps(list(dict.fromkeys(notes))),
            "faults": json.dumps(list(faults or ())),
            "versions": versions(),
            **marks,
        }


def open_job(
    kind: type[Kind], command: str, source: Input, options: Mapping[str, Any]
) -> Job[Kind]:
    """Find and validate an analysis's input.

    ``options`` are keys that take the place of the file's. A DataFrame may stand for any ``file``.
    """
    folder, origin, given = Path(), "settings", {"name": command}
    if isinstance(source, pd.DataFrame):
        options = {"file": source, **options}
    elif source is not None:
        path = _find(command, Path(source))
        given = {"name": path.stem}
        if path.suffix.lower() == ".toml":
            folder, origin, given = path.parent, path.name, given | read_toml(path)
        elif "file" in kind.model_fields:
            folder, given = path.parent, given | {"file": path.name}
            options = _from_here(options)
        else:
            raise InputError(f"{path} is not a .toml file of settings, which `{command}` needs.")
    frames: dict[str, pd.DataFrame] = {}
    merged = _overlay(given, _named(options, frames, "table"))
    return Job(command, parse(kind, merged, origin), folder, frames)


def job_name(command: str, source: str, options: Mapping[str, Any]) -> str:
    """The name that the result will have, found without reading any table."""
    path = _find(command, Path(source))
    given = {"name": path.stem, **(read_toml(path) if path.suffix.lower() == ".toml" else {})}
    return parse(Analysis, {"name": options.get("name", given["name"])}, path.name).name


def _find(command: str, path: Path) -> Path:
    path = user_path(path)
    for place in (path, path / f"{command}.toml", EXAMPLES / path / f"{command}.toml"):
        if place.is_file():
            return place
    examples = sorted(each.parent.name for each in EXAMPLES.glob(f"*/{command}.toml"))
    raise InputError(
        f"'{path}' is neither a file nor an example for `{command}`. Check the path, or choose "
        f"from: {', '.join(examples)}."
    )


def _from_here(options: Mapping[str, Any]) -> dict[str, Any]:
    """With no settings file, other tables' paths are relative to the working folder."""
    found = dict(options)
    for key, value in options.items():
        if isinstance(value, Mapping):
            found[key] = _from_here(value)
        elif key in ("file", "regions", "prawns") and isinstance(value, str | PathLike):
            found[key] = str(user_path(value).absolute())
    return found


def _named(
    options: Mapping[str, Any], frames: dict[str, pd.DataFrame], name: str
) -> dict[str, Any]:
    """The options, with each DataFrame moved to ``frames`` and its name left in its place."""
    found = {}
    for key, value in options.items():
        if isinstance(value, pd.DataFrame):
            frames[name], value = value, name
        found[key] = _named(value, frames, f"{key} table") if isinstance(value, Mapping) else value
    return found


def _overlay(under: Mapping[str, Any], over: Mapping[str, Any]) -> dict[str, Any]:
    merged = dict(under)
    for key, value in over.items():
        both = isinstance(value, Mapping) and isinstance(merged.get(key), Mapping)
        merged[key] = _overlay(merged[key], value) if both and "prior" not in value else value
    return merged
