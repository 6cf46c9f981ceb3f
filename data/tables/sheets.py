"""Text files, workbooks and DataFrames as numbered rows of cells."""

import csv
import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import date
from pathlib import Path

import pandas as pd

from ..errors import InputError
from ..limits import check_table
from .cells import Cell, clean, heads_grid, is_missing, is_value, text
from .decoding import decode
from .workbooks import is_workbook, read_workbook

_SAMPLE_LINES = 200


@dataclass(frozen=True)
class Row:
    """A row's number as the user sees it, its cells, and whether it opens with a quote mark."""

    number: int
    cells: list[Cell]
    quoted: bool = False

    @property
    def filled(self) -> list[Cell]:
        return [cell for cell in self.cells if not is_missing(cell)]


@dataclass(frozen=True)
class Sheet:
    """The rows that hold something, with a worksheet's title and epoch, or a text's separator."""

    rows: list[Row]
    title: str | None = None
    separator: str | None = None
    epoch: date | None = None
    notes: tuple[str, ...] = ()


def read_sheets(
    path: Path, name: str, sheet: str | None, words: Sequence[str], encoding: str | None
) -> list[Sheet]:
    """Return a text file's one sheet, or a workbook's named sheet, or all its visible ones.

    ``words`` are headers and labels that the table should have, which show its code page.
    """
    content = _read_bytes(path, name)
    if is_workbook(content):
        grids, epoch = read_workbook(content, name, sheet)
        return [Sheet(_numbered(grid), title, epoch=epoch) for title, grid in grids.items()]
    if sheet is not None:
        raise InputError(f"{name} is not a workbook, so it has no sheet '{sheet}'. Remove `sheet`.")
    rows = max(content.count(b"\n"), content.count(b"\r"))
    check_table(name, rows, max(map(content.count, b",;\t|")) // max(rows, 1) + 1)
    decoded, doubt = decode(content, name, words, encoding)
    if control := re.search(r"[\x00-\x08]", decoded):
        line = decoded.count("\n", 0, control.start()) + 1
        raise InputError(
            f"{name}, line {line} has a control character, so the file is damaged or is not a "
            "table. Save it again as CSV or .xlsx."
        )
    if re.match(r"\s*<(\?xml|!doctype|html|table)", decoded, re.IGNORECASE):
        raise InputError(f"{name} is a web page or XML. Open it in Excel and save it as .xlsx.")
    return [replace(_split_text(decoded, name), notes=(doubt,) if doubt else ())]


def _numbered(records: Iterable[Iterable[object]]) -> list[Row]:
    rows = (Row(number, list(map(clean, cells))) for number, cells in enumerate(records, start=1))
    return [row for row in rows if row.filled]


def is_parquet(path: Path) -> bool:
    with suppress(OSError, ValueError), path.open("rb") as file:
        return file.read(5) == b"PAR1\x15"
    return False


def read_parquet(path: Path, name: str) -> pd.DataFrame:
    import pyarrow
    from pyarrow import parquet

    try:
        with path.open("rb") as file:
            stored = parquet.ParquetFile(file)
            check_table(name, stored.metadata.num_rows, stored.metadata.num_columns)
            frame = stored.read().to_pandas()
    except (pyarrow.ArrowException, OSError) as error:
        raise InputError(f"{name} is a damaged Parquet file ({error}). Save it again.") from None
    return frame


def frame_rows(frame: pd.DataFrame) -> tuple[list[str], list[Row]]:
    """Return a DataFrame's headers and its rows, numbered from 1."""
    columns = []
    for level, label in enumerate(frame.index.names):
        values = frame.index.get_level_values(level)
        if label is None and isinstance(values, pd.DatetimeIndex | pd.PeriodIndex):
            label = "date"
        if label is not None and label not in frame.columns:
            columns.append((label, values))
    columns += frame.items()
    # A 32-bit 0.1 is meant as 0.1, and not as the 64-bit number that is nearest to it.
    exact = (x.astype(str).astype(float) if x.dtype == "float32" else x for _, x in columns)
    return [text(clean(label)) for label, _ in columns], _numbered(zip(*exact, strict=True))


def _read_bytes(path: Path, name: str) -> bytes:
    try:
        if not path.is_dir():
            return path.read_bytes()
    except FileNotFoundError:
        raise InputError(f"{name}: there is no file {path}. {_instead_of(path)}") from None
    except PermissionError:
        raise InputError(
            f"{name}: {path} is locked. Close it in Excel, or check that you may read it."
        ) from None
    except (OSError, ValueError) as error:
        raise InputError(f"{name}: cannot open {path} ({error}). Check the path.") from None
    raise InputError(f"{name}: {path} is a folder. Give the path of a file.")


def _instead_of(path: Path) -> str:
    """Windows hides the ends of names, so catch.csv may really be catch.xlsx or catch.csv.txt."""
    with suppress(OSError):
        for other in sorted(path.parent.iterdir()):
            if other.name.lower().startswith(f"{path.stem.lower()}.") and other.suffix != ".toml":
                return f"Did you mean '{other.name}'?"
    return "Check its name and folder."


def _split_text(content: str, name: str) -> Sheet:
    lines = re.split(r"\r*\n|\r", content)
    if declared := re.fullmatch(r'"?sep=([^"])"?[,;\t]*', lines[0], re.IGNORECASE):
        lines[0] = ""
    try:
        separator = declared[1] if declared else _separator(lines[:_SAMPLE_LINES])
        records = list(_records(lines, separator))
    except csv.Error as error:
        raise InputError(
            f'{name} cannot be split into cells ({error}). Look for a stray quote mark (").'
        ) from None
    rows = []
    for number, (cells, quoted) in enumerate(records, start=1):
        # A stray quote mark makes one cell of all the rows down to the next.
        inner = (line for cell in cells for line in cell.split("\n")[1:])
        if any(_is_record(line.split(separator), len(cells)) for line in inner):
            raise InputError(
                f'{name}, row {number}: a quote mark (") is not closed, and hides the rows '
                "below it. Remove it."
            )
        rows.append(Row(number, list(map(clean, cells)), quoted))
    return Sheet([row for row in rows if row.filled], separator=separator)


def _is_record(cells: list[str], width: int) -> bool:
    return len(cells) >= max(width, 2) and any(is_value(clean(cell)) for cell in cells)


def _records(lines: list[str], separator: str) -> Iterator[tuple[list[str], bool]]:
    if separator == " ":
        lines = [line.replace("\t", " ").strip() for line in lines]
    reader = csv.reader((f"{line}\n" for line in lines), delimiter=separator, skipinitialspace=True)
    start = 0
    for cells in reader:
        yield cells, lines[start].startswith('"')
        start = reader.line_num


def _separator(lines: list[str]) -> str:
    """The first separator that splits a header, and most of the data beneath it."""
    widths: dict[str, set[int]] = {}
    for separator in "\t;|, ":
        rows = [list(map(clean, cells)) for cells, _ in _records(lines, separator)]
        header = next((i for i, cells in enumerate(rows) if _is_headed(cells)), len(rows))
        below = [cells for cells in rows[header + 1 :] if re.search(r"\d", str(cells))]
        data = [cells for cells in below if len(cells) > 1 and any(map(is_value, cells))]
        if data and len(data) >= len(below) / 3:
            widths[separator] = set(map(len, data))
    if len(widths.get("\t", ())) > 1 and len(widths.get(" ", ())) == 1:
        return " "  # Columns lined up by eye, with runs of tabs.
    return next(iter(widths), max(",;\t", key="".join(lines).count))


def _is_headed(cells: list[Cell]) -> bool:
    words = sum(not is_value(cell) and text(cell).lstrip("#(")[:1].isalpha() for cell in cells)
    return words > 1 or heads_grid(cells)
