"""Files that are written whole or not at all, with errors that say what to do."""

import errno
import os
import time
from collections.abc import Callable
from contextlib import suppress
from os import PathLike
from pathlib import Path
from secrets import token_hex
from typing import TypeVar

from .errors import InputError, InUseError

Result = TypeVar("Result")
# A virus scanner or a syncing program holds a new file for a moment. These add up to ten seconds.
_WAITS = (0.02, 0.08, 0.2, 0.7, 1, 2, 3, 3)


def user_path(path: str | PathLike[str]) -> Path:
    """A path as a user gave it. A first part of ``~`` is home, which not every shell sees to."""
    path = Path(path)
    return path.expanduser() if path.parts[:1] == ("~",) else path


def is_held(error: BaseException) -> bool:
    """Whether this is how a file that another program has open is refused."""
    return isinstance(error, OSError) and (
        error.errno in (errno.EACCES, errno.EAGAIN, errno.EBUSY)
        # On Windows, HDF5 gives a lock no number.
        or (not error.errno and "unable to lock" in str(error).lower())
    )


def patiently(action: Callable[..., Result], *arguments: object) -> Result:
    """Call ``action``, and again for a while if another program holds its file."""
    for wait in _WAITS:
        try:
            return action(*arguments)
        except OSError as error:
            if not is_held(error):
                raise
        time.sleep(wait)
    return action(*arguments)


def write_new(path: Path, content: bytes | memoryview) -> None:
    """Write to the disk itself. A power cut could otherwise leave a renamed file empty."""
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with path.open("wb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
    except OSError as error:
        raise InputError(_unwritten(path, error)) from None


def write_bytes(path: Path, content: bytes | memoryview, keep: bool = False) -> None:
    """Write beside ``path``, and then take its place. If that fails, ``keep`` spares the copy."""
    path = user_path(path)
    spare, kept = path.parent / f".{path.name}.{token_hex(3)}.part", False
    try:
        write_new(spare, content)
        kept = keep
        patiently(spare.replace, path)
    except InputError as error:
        raise InputError(str(error).replace(str(spare), str(path))) from None
    except OSError as error:
        place = f" The finished file is kept as {spare}." if kept else ""
        raise InUseError(_unwritten(path, error) + place) from None
    finally:
        if not kept:
            with suppress(OSError):
                spare.unlink()


def kept_copies(path: Path) -> list[Path]:
    """The files that were written for ``path``, and never took its place. Some may be cut short."""
    return sorted(path.parent.glob(f".{path.name}.*.part"))


def write_text(path: Path, text: str, encoding: str = "utf-8") -> None:
    write_bytes(path, text.encode(encoding))


def first_line(path: Path) -> bytes:
    """The line that tells a file of results from a user's own."""
    try:
        with patiently(lambda: path.open("rb")) as file:
            return file.readline()
    except OSError as error:
        raise InUseError(
            f"{path} cannot be read: {error.strerror}. Close it if it is open in another program, "
            "or choose another folder."
        ) from None


def try_writing(folder: Path, name_length: int = 16) -> None:
    """Raise OSError unless a file can be made here. On Windows, tempfile would try for hours."""
    folder.mkdir(parents=True, exist_ok=True)
    probe = folder / f".{token_hex(name_length)}"[:name_length]
    probe.open("xb").close()
    with suppress(OSError):
        probe.unlink()


def _unwritten(path: Path, error: OSError) -> str:
    full = error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
    remedy = "Free some space" if full else "Close it if it is open in another program"
    return (
        f"{path} cannot be written: {error.strerror or error}. {remedy}, or choose another folder."
    )
