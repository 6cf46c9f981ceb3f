"""ArviZ and PyTensor each write to a folder of the user's on import, and stop if they cannot."""

import atexit
import os
import shutil
import sys
import tempfile
from functools import cache
from importlib import import_module
from typing import Any

from ...data.disk import try_writing, user_path


def import_arviz() -> Any:
    """ArviZ 0 notes the day's date. That fails too if two runs do it at the same moment."""
    try:
        return import_module("arviz")
    except (OSError, UnicodeError):
        folders: Any = import_module("platformdirs")
    usual, folders.user_cache_dir = folders.user_cache_dir, lambda *_, **__: _spare_folder()
    try:
        return import_module("arviz")
    finally:
        folders.user_cache_dir = usual


def import_pytensor() -> Any:
    """A folder that the user has chosen for it is left to them."""
    flags = os.environ.get("PYTENSOR_FLAGS", "")
    if "pytensor" not in sys.modules and "compiledir" not in flags:
        local = os.environ.get("LOCALAPPDATA") if os.name == "nt" else None
        try:
            try_writing(user_path(f"{local}/PyTensor" if local else "~/.pytensor"))
        except (OSError, RuntimeError):
            spare = _spare_folder().replace("\\", "/")
            os.environ["PYTENSOR_FLAGS"] = f'base_compiledir="{spare}",{flags}'
            try:
                return import_module("pytensor")
            finally:
                os.environ["PYTENSOR_FLAGS"] = flags
    return import_module("pytensor")


@cache
def _spare_folder() -> str:
    folder = tempfile.mkdtemp(prefix="penaeus-")
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return folder
