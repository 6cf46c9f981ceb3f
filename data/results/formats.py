"""The format of stored results, and the migrations that bring an older one up to date.

To change what is stored, raise ``FORMAT`` and add the step from the last format to ``MIGRATIONS``.
Everything past ``storage`` then sees only the current format.
"""

from collections.abc import Callable
from numbers import Integral
from pathlib import Path

import xarray as xr

from ..errors import InputError

FORMAT = 1
# By the format that each takes. It is given the whole file, and returns it in the next format.
MIGRATIONS: dict[int, Callable[[xr.DataTree], xr.DataTree]] = {}


def migrated(tree: xr.DataTree, path: Path) -> xr.DataTree:
    """What was read from ``path``, in the current format. The file itself is not changed."""
    if "penaeus_format" not in tree.attrs:
        raise InputError(f"{path} was not written by penaeus.")
    if not isinstance(found := tree.attrs["penaeus_format"], Integral) or int(found) > FORMAT:
        raise InputError(f"{path} has format {found}, from a newer penaeus. Upgrade to open it.")
    for old in sorted(old for old in MIGRATIONS if old >= int(found)):
        tree = MIGRATIONS[old](tree)
        for node in tree.subtree:
            if "penaeus_format" in node.attrs:
                node.attrs["penaeus_format"] = old + 1
    return tree
