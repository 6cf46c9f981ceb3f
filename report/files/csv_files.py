"""CSV files for spreadsheets: writing them, and telling them from a user's own."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ...data.disk import first_line, write_text
from ..labels import tags

_FORMULA = ("=", "+", "-", "@")


def write_csv(path: Path, frame: pd.DataFrame, attrs: Mapping[Any, Any]) -> None:
    """Write a table for a spreadsheet, with its result's labels on every row."""
    labels = {key: attrs[key] for key in ("stock", "data", "method", "converged")}
    labels = {key: _cell(text) for key, text in (labels | {"caution": tags(attrs)}).items()}
    labelled = frame.map(_cell).assign(**labels).rename(columns=_cell)
    write_text(path, labelled.to_csv(index=False, lineterminator="\r\n"), "utf-8-sig")


def own_tables(folder: Path, names: Iterable[str]) -> list[Path]:
    """A user's file that only shares a table's name lacks the columns of labels."""
    paths = [path for name in names if (path := folder / f"{name}.csv").is_file()]
    headers = {path: first_line(path) for path in paths}
    return [path for path, line in headers.items() if b"converged" in line and b"caution" in line]


def _cell(value: Any) -> str:
    """A cell's text. An apostrophe stops a spreadsheet from running text as a formula."""
    if isinstance(value, str):
        return f"'{value}" if value.lstrip().startswith(_FORMULA) else value
    if isinstance(value, float):
        return f"{float(f'{value:.6g}') + 0.0:.12g}" if np.isfinite(value) else ""
    return str(value)
