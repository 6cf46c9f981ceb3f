"""Results that gave advice are kept in ``earlier/``, before anything replaces them.

They are copied to a folder that takes its name only when it is whole. The originals stay in place
until then, so a kill at any moment loses nothing.
"""

import filecmp
import json
import os
import shutil
from collections.abc import Sequence
from datetime import datetime
from itertools import count
from pathlib import Path
from typing import Any

from ..disk import patiently, write_new
from ..errors import InUseError

EARLIER, _PART = "earlier", ".keeping"
# The keys of a summary that are no part of its advice, or that are kept apart from the rest.
_NOT_ADVICE = {"versions", "warnings", "diagnostics", "forecast", "forecast_basis"}


def keep_earlier(out: Path, files: Sequence[Path], suffix: str = "") -> Path:
    """Copy files that are in ``out``, at any depth. The folder is named for when they were made."""
    top, part = [path for path in files if path.parent == out], out / _PART
    try:
        made = datetime.fromtimestamp(max(path.stat().st_mtime for path in top or files))
        stem = f"{made:%Y-%m-%d-%H%M}{suffix}"
        places = (out / EARLIER / (f"{stem}-{n}" if n > 1 else stem) for n in count(1))
        # A command that was cut short may have kept them already.
        place = next(each for each in places if not each.exists() or _has(each, top))
        if place.exists():
            return place
        shutil.rmtree(part, ignore_errors=True)
        for path in files:
            patiently(_copy, path, part / path.relative_to(out))
        place.parent.mkdir(exist_ok=True)
        patiently(part.rename, place)
    except OSError as error:
        raise InUseError(
            f"The results in {out} cannot be kept in {out / EARLIER}: {error.strerror or error} "
            f"({error.filename}). Nothing was replaced, and a finished fit is kept. Close any that "
            "are open in another program, and run the command again."
        ) from None
    finally:
        shutil.rmtree(part, ignore_errors=True)
    return place


def _has(place: Path, files: Sequence[Path]) -> bool:
    names = [path.name for path in files]
    return bool(files) and filecmp.cmpfiles(files[0].parent, place, names, False)[0] == names


def _copy(source: Path, target: Path) -> None:
    """A netCDF file is large and is never edited, so a second name for it will do."""
    target.parent.mkdir(parents=True, exist_ok=True)
    if source.suffix == ".nc":
        try:
            return os.link(source, target)
        except OSError:
            pass  # Some drives have no links.
    write_new(target, source.read_bytes())
    os.utime(target, (source.stat().st_atime, source.stat().st_mtime))


def read_summary(path: Path) -> dict[str, Any]:
    """It is empty if the file is absent or damaged."""
    try:
        found = json.loads(patiently(path.read_bytes))
    except (FileNotFoundError, ValueError):
        return {}
    except OSError as error:
        raise InUseError(
            f"{path} cannot be read: {error.strerror}. Close it if it is open in another program."
        ) from None
    return found if isinstance(found, dict) else {}


def repeats_advice(new: Any, old: Any) -> bool:
    """Whether a summary says all that an older one did. It may say more."""
    if not (isinstance(new, dict) and isinstance(old, dict)):
        return new == old
    return all(repeats_advice(new.get(key), old[key]) for key in old.keys() - _NOT_ADVICE)
