"""Where compiled code is kept between runs. Whatever goes wrong here costs only time.

Numba's own cache stops a run if its index is cut short, lets two runs at once give two versions of
a function one file, has names too long for Windows, and can take hours there to find that a folder
is read-only. This one has no index, and a short name for each version of a function.
"""

import inspect
import os
import pickle
import sys
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from hashlib import sha256
from importlib import import_module
from pathlib import Path
from secrets import token_hex
from typing import Any

import numba

from ...data.disk import try_writing, user_path

_SUFFIX, _DIGITS = ".nbc", 16


def keep_compiled(dispatcher: Any) -> None:
    """Give a Numba function its cache. That takes private names, which a new Numba may lack."""
    with suppress(Exception):
        source = Path(inspect.getfile(dispatcher.py_func))
        # What a closure holds is compiled in, and is in no file's name.
        if not dispatcher.py_func.__closure__ and (folder := _folder(source.parent)):
            dispatcher._cache = _Cache(dispatcher, source, folder)


def _places(package: Path) -> Iterator[Path]:
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        yield user_path(chosen)
    yield package / "__pycache__"
    own = os.environ.get("LOCALAPPDATA" if os.name == "nt" else "XDG_CACHE_HOME")
    yield user_path(own or "~/.cache") / "penaeus"


@cache
def _folder(package: Path) -> Path | None:
    """The first place that takes a file with a name as long as ours."""
    for place in _places(package):
        with suppress(OSError):
            try_writing(place, _DIGITS + len(_SUFFIX))
            return place.absolute()
    return None


class _Cache:
    """What a Numba dispatcher asks of its cache."""

    def __init__(self, dispatcher: Any, source: Path, folder: Path) -> None:
        self._idle, function = dispatcher._cache, dispatcher.py_func
        self._rebuild = import_module("numba.core.compiler").CompileResult._rebuild
        self._dumps = import_module("numba.core.serialize").dumps
        self.cache_path = str(folder)
        place = source, function.__qualname__, function.__code__.co_firstlineno
        self._identity = (*map(str, place), sys.version, numba.__version__)
        self._stamp = sha256(source.read_bytes()).hexdigest()

    def _path(self, signature: Any, codegen: Any) -> Path:
        key = repr((self._identity, signature, codegen.magic_tuple()))
        return Path(self.cache_path, sha256(key.encode()).hexdigest()[:_DIGITS] + _SUFFIX)

    def load_overload(self, signature: Any, context: Any) -> Any:
        with suppress(Exception):
            context.refresh()
            content = self._path(signature, context.codegen()).read_bytes()
            # Damaged machine code would crash the process, so it is checked before it is loaded.
            if sha256(content[32:]).digest() == content[:32]:
                stamp, stored, parts = pickle.loads(content[32:])
                if (stamp, stored) == (self._stamp, signature):
                    return self._rebuild(context, *parts)
        return None

    def save_overload(self, signature: Any, result: Any) -> None:
        spare = Path(self.cache_path, token_hex(_DIGITS // 2) + ".tmp")
        with suppress(Exception):
            # Such code holds addresses, which are good only in this process.
            if not (result.lifted or result.library.has_dynamic_globals):
                content = self._dumps((self._stamp, signature, result._reduce()))
                spare.write_bytes(sha256(content).digest() + content)
                spare.replace(self._path(signature, result.codegen))
        with suppress(OSError):
            spare.unlink()

    def __getattr__(self, name: str) -> Any:
        """All else is left to the cache that the function came with, which does nothing."""
        return getattr(self._idle, name)
