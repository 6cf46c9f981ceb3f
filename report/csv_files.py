"""CSV files for spreadsheets: writing them, and telling them from a user's own."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ..data.disk import write_text
from ..data.errors import InputError
from .cautions import tags

_FORMULA = ("=", "+", "-", "@")


def write_csv(path: Path, frame: pd.DataFrame, attrs: Mapping[Any, Any]) -> None:
    """Write a table for a spreadsheet, with its result's labels on every row."""
    labels = {key: attrs[key] for key in ("stock", "data", "method", "converged")}
    labelled = frame.assign(**labels, caution=tags(attrs)).map(_cell).rename(columns=_cell)
    write_text(path, labelled.to_csv(index=False, lineterminator="\r\n"), "utf-8-sig")


def own_tables(folder: Path, names: Iterable[str]) -> list[Path]:
    """A user's file that only shares a table's name lacks the columns of labels."""
    paths = [path for name in names if (path := folder / f"{name}.csv").is_file()]
    own = []
    for path in paths:
        try:
            with path.open("rb") as file:
                header = file.readline()
        except OSError as error:
            raise _stuck(path, error) from None
        if b"converged" in header and b"caution" in header:
            own.append(path)
    return own


def remove(paths: Iterable[Path]) -> None:
    for path in paths:
        try:
            path.unlink(missing_ok=True)
        except OSError as error:
            raise _stuck(path, error) from None


def _stuck(path: Path, error: OSError) -> InputError:
    return InputError(
        f"{path} is out of date and cannot be removed: {error.strerror}. Close it if it is open "
        "in another program, or choose another folder."
    )


def _cell(value: Any) -> str:
    """A cell's text. An apostrophe stops a spreadsheet from running text as a formula."""
    if isinstance(value, str):
        return "'" * value.lstrip().startswith(_FORMULA) + value
    if isinstance(value, float):
        return f"{float(f'{value:.6g}') + 0.0:.12g}" if np.isfinite(value) else ""
    return str(value)
