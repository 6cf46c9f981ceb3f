"""A folder's results change all together, or not at all, and by one command at a time.

New files are written to a folder inside it. A list of the files that they outdate is then added,
and they are moved into place. If that is held up or cut short, the next command finishes it.
"""

import json
import shutil
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

import xarray as xr
from filelock import FileLock, Timeout

from ..disk import patiently, try_writing, write_new, write_text
from ..errors import InputError, InUseError
from .storage import as_netcdf

_STAGE, _READY, _LOCK = ".writing", "ready.json", ".penaeus.lock"
# Windows takes a moment to free the lock of a process that was killed.
_SECONDS_FOR_LOCK = 2


@dataclass(frozen=True)
class Stage:
    """What is written in ``folder``, at any depth, goes to the same place in ``out``."""

    out: Path

    @property
    def folder(self) -> Path:
        return self.out / _STAGE

    def save(self, name: str, result: xr.DataTree | xr.Dataset) -> None:
        write_new(self.folder / name, as_netcdf(result))

    def commit(self, outdated: Iterable[Path], renamed: Mapping[str, str] | None = None) -> None:
        """Move the staged files in, remove the ``outdated``, and rename others within ``out``."""
        renamed = dict(renamed or {})
        staying = {*self._names(), *renamed, *renamed.values()}
        remove = sorted({path.relative_to(self.out).as_posix() for path in outdated} - staying)
        write_text(self.folder / _READY, json.dumps({"remove": remove, "rename": renamed}))
        self._finish()

    def _names(self) -> list[str]:
        files = (path for path in self.folder.rglob("*") if path.is_file())
        names = (path.relative_to(self.folder).as_posix() for path in files)
        return sorted(name for name in names if name != _READY)

    def _place(self, name: str) -> Path:
        """The list may have come with a copied folder, so it must not reach outside this one."""
        if Path(name).anchor or ".." in Path(name).parts:
            raise ValueError(name)
        return self.out / name

    def _finish(self) -> None:
        path = ready = self.folder / _READY
        if not ready.is_file():
            return
        try:
            plan = json.loads(patiently(ready.read_bytes))
            remove = [self._place(name) for name in plan["remove"]]
            moves = {self._place(old): self._place(new) for old, new in plan["rename"].items()}
            renamed = list(moves)
            moves |= {self.folder / name: self.out / name for name in self._names()}
            moves = {source: target for source, target in moves.items() if source.exists()}
            # Finding now that Excel has a file open leaves nothing half done.
            for path in filter(Path.exists, (*moves.values(), *remove, *renamed)):
                patiently(try_replacing, path)
            for path in remove:
                patiently(path.unlink, True)
            for source, path in moves.items():
                path.parent.mkdir(parents=True, exist_ok=True)
                patiently(source.replace, path)
            path = ready
            patiently(ready.unlink)
        except OSError as error:
            raise InUseError(
                f"{path} cannot be replaced: {error.strerror or error}. Close it if it is open in "
                f"another program. The new results are kept in {self.folder}, and the next command "
                f"on {self.out} puts them in place. A finished fit is kept too, and will be used."
            ) from None
        except (ValueError, LookupError, TypeError, AttributeError):
            raise InputError(f"{ready} is damaged. Delete it, and run the command again.") from None

    def _clear(self) -> None:
        """A file that was left from an earlier command would be taken for one of this one's."""
        for path in (self.folder / name for name in self._names()):
            try:
                patiently(path.unlink, True)
            except OSError as error:
                raise InUseError(
                    f"{path} is left from an earlier command, and cannot be removed: "
                    f"{error.strerror}. Close it if it is open in another program."
                ) from None


@contextmanager
def staged(out: Path) -> Iterator[Stage]:
    """Take the folder, and yield an empty stage. Whatever is not committed is then discarded."""
    stage = Stage(out)
    with _locked(out):
        stage._finish()
        stage._clear()
        try:
            yield stage
        finally:
            if not (stage.folder / _READY).exists():
                shutil.rmtree(stage.folder, ignore_errors=True)


def finish_moves(out: Path) -> None:
    """Before a folder is only read, put in place any results that a command left half moved."""
    if (out / _STAGE / _READY).exists():
        with staged(out):
            pass


def try_replacing(path: Path) -> None:
    """Raise OSError if another program holds the file."""
    path.open("r+b").close()
    # Windows refuses this while any other program has the file open, if only to read it.
    path.rename(path)


@contextmanager
def _locked(out: Path) -> Iterator[None]:
    """The system holds the lock for the process, so one that has died holds nothing."""
    path = out / _LOCK
    try:
        new = not out.exists()
        try_writing(out)
    except OSError as error:
        raise InputError(f"{out} cannot hold results: {error.strerror}. Choose another.") from None
    lock = FileLock(path, timeout=_SECONDS_FOR_LOCK)
    try:
        lock.acquire()
        if not path.exists():  # Its last holder removed it just as this one opened it.
            lock.release()
            lock.acquire()
    except Timeout:
        raise InUseError(
            f"Another penaeus command is using {out}. Wait until it ends, or choose another folder."
        ) from None
    except (OSError, NotImplementedError):
        pass  # Some network drives have no locks.
    try:
        yield
    finally:
        # Windows refuses this, and there the file goes as the lock is released.
        with suppress(OSError):
            path.unlink()
        lock.release()
        if new:
            with suppress(OSError):
                out.rmdir()
