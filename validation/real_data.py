"""Where the real data sets are. Their licences keep them out of this repository."""

import os
from pathlib import Path

FOLDER = Path(os.environ.get("PENAEUS_DATA") or Path(__file__).parents[2] / "shared" / "data")


class MissingData(Exception):
    """A run that raises this is skipped, and its figures stay as they are."""


def real_file(name):
    path = FOLDER / name
    if not path.is_file():
        raise MissingData(f"there is no {path}. Set PENAEUS_DATA to the folder that has {name}.")
    return path
