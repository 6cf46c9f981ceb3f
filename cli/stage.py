"""A folder's results change all together, or not at all.

New files are written to a folder inside it. A list of the files that they outdate is then added,
and they are moved into place. If that is cut short, the next command finishes it.
"""

import json
import shutil
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from ..data.disk import write_text
from ..data.errors import InputError

_STAGE, _READY = ".writing", "ready.json"


@contextmanager
def staged(out: Path) -> Iterator[Path]:
    """Yield the empty folder to write in. Whatever has not been committed is then discarded."""
    finish(out)
    stage = out / _STAGE
    shutil.rmtree(stage, ignore_errors=True)
    try:
        yield stage
    finally:
        if not (stage / _READY).exists():
            shutil.rmtree(stage, ignore_errors=True)


def commit(out: Path, outdated: Iterable[Path], renamed: dict[str, str]) -> None:
    """Move the staged files in, remove the ``outdated`` ones, and rename others within ``out``."""
    stage = out / _STAGE
    new = {path.name for path in stage.iterdir()} | set(renamed.values())
    remove = sorted({path.name for path in outdated} - new)
    # Windows cannot replace a file that Excel has open. Finding that now leaves nothing half done.
    for path in (out / name for name in (*sorted(new), *remove) if (out / name).exists()):
        try:
            path.open("r+b").close()
        except OSError as error:
            raise _stuck(path, error) from None
    write_text(stage / _READY, json.dumps({"remove": remove, "rename": renamed}))
    finish(out)


def finish(out: Path) -> None:
    stage = out / _STAGE
    if not (stage / _READY).is_file():
        return
    plan = json.loads((stage / _READY).read_text(encoding="utf-8"))
    # Only names are taken from the list, so that it can never reach outside the folder.
    moves = {out / Path(old).name: out / Path(new).name for old, new in plan["rename"].items()}
    moves |= {path: out / path.name for path in sorted(stage.iterdir()) if path.name != _READY}
    path = out
    try:
        for path in (out / Path(name).name for name in plan["remove"]):
            path.unlink(missing_ok=True)
        for source, path in moves.items():
            if source.exists():
                source.replace(path)
    except OSError as error:
        raise _stuck(path, error) from None
    shutil.rmtree(stage, ignore_errors=True)


def _stuck(path: Path, error: OSError) -> InputError:
    return InputError(
        f"{path} cannot be replaced: {error.strerror or error}. Close it if it is open in another "
        "program, and run the command again. A finished fit is kept, and will be used."
    )
