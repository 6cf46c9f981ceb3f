"""Where compiled code is kept between runs. Whatever goes wrong here costs only time.

Numba's own cache stops a run if its index is cut short, lets two runs at once give two versions of
a function one file, has names too long for Windows, and can take hours there to find that a folder
is read-only. This one has no index, and a short name for each version of a function.

Numba also copies a function's code into each of its callers, and optimises it again at every level.
A function that is kept *apart* is called where it lies, through a symbol that is named as its file
is. A file lists those that it calls, and they are loaded first.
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
from llvmlite import binding, ir

from ...data.disk import try_writing, user_path

_SUFFIX, _DIGITS = ".nbc", 16
_SYMBOL = "penaeus_"
# What this process has compiled or loaded and keeps apart, by the path of its file.
_APART: dict[Path, Any] = {}


def keep_compiled(dispatcher: Any, apart: bool = False) -> None:
    """Give a Numba function its cache. That takes private names, which a new Numba may lack."""
    with suppress(Exception):
        source = Path(inspect.getfile(dispatcher.py_func))
        # What a closure holds is compiled in, and is in no file's name.
        if not dispatcher.py_func.__closure__ and (folder := _folder(source.parent)):
            dispatcher._cache = _Cache(dispatcher, source, folder, apart)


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


@cache
def _digest(source: Path) -> str:
    return sha256(source.read_bytes()).hexdigest()


def _name(path: Path, result: Any) -> None:
    address = result.library.get_pointer_to_function(result.fndesc.llvm_func_name)
    binding.add_symbol(_SYMBOL + path.stem, address)
    _APART[path] = result


def _stub(result: Any, symbol: str) -> Any:
    """What callers are given in place of the function's code: a call of the symbol."""
    module = result.codegen._create_empty_module(symbol)
    own = result.target_context.declare_function(module, result.fndesc)
    own.linkage = "linkonce_odr"
    own.attributes.add("alwaysinline")
    builder = ir.IRBuilder(own.append_basic_block())
    builder.ret(builder.call(ir.Function(module, own.function_type, symbol), own.args))
    # Numba looks for these in loaded code only if their names are here. No caller keeps them.
    for name in (result.fndesc.llvm_cpython_wrapper_name, result.fndesc.llvm_cfunc_wrapper_name):
        empty = ir.Function(module, ir.FunctionType(ir.VoidType(), []), name)
        empty.linkage = "linkonce_odr"
        ir.IRBuilder(empty.append_basic_block()).ret_void()
    return binding.parse_assembly(str(module))


class _Cache:
    """What a Numba dispatcher asks of its cache."""

    def __init__(self, dispatcher: Any, source: Path, folder: Path, apart: bool) -> None:
        self._idle, function, self._apart = dispatcher._cache, dispatcher.py_func, apart
        self._rebuild = import_module("numba.core.compiler").CompileResult._rebuild
        self._dumps = import_module("numba.core.serialize").dumps
        self.cache_path = str(folder)
        place = source, function.__qualname__, function.__code__.co_firstlineno
        self._identity = (*map(str, place), _digest(source), sys.version, numba.__version__)

    def _path(self, signature: Any, codegen: Any) -> Path:
        key = repr((self._identity, signature, codegen.magic_tuple()))
        return Path(self.cache_path, sha256(key.encode()).hexdigest()[:_DIGITS] + _SUFFIX)

    def load_overload(self, signature: Any, context: Any) -> Any:
        with suppress(Exception):
            context.refresh()
            return self._load(self._path(signature, context.codegen()), context)
        return None

    def _load(self, path: Path, context: Any) -> Any:
        if path in _APART:
            return _APART[path]
        content = path.read_bytes()
        # Damaged machine code would crash the process, so it is checked before it is loaded.
        if sha256(content[32:]).digest() != content[:32]:
            raise ValueError(f"{path} is damaged.")
        apart, called, parts = pickle.loads(content[32:])
        for other in called:
            self._load(Path(other), context)
        result = self._rebuild(context, *parts)
        if apart:
            _name(path, result)
        return result

    def save_overload(self, signature: Any, result: Any) -> None:
        spare = Path(self.cache_path, token_hex(_DIGITS // 2) + ".tmp")
        with suppress(Exception):
            # Such code holds addresses, which are good only in this process.
            if not (result.lifted or result.library.has_dynamic_globals):
                path = self._path(signature, result.codegen)
                names = {each.name for each in result.library._final_module.functions}
                called = [str(each) for each in _APART if _SYMBOL + each.stem in names]
                if self._apart:
                    stub = _stub(result, _SYMBOL + path.stem)
                    _name(path, result)
                    result.library._shared_module = stub
                content = self._dumps((self._apart, called, result._reduce()))
                spare.write_bytes(sha256(content).digest() + content)
                spare.replace(path)
        with suppress(OSError):
            spare.unlink()

    def __getattr__(self, name: str) -> Any:
        """All else is left to the cache that the function came with, which does nothing."""
        return getattr(self._idle, name)
