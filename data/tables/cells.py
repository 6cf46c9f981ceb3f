"""What one cell of a table holds: nothing, a number, a date or text."""

import re
import unicodedata
from collections.abc import Sequence
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from numbers import Real

import pandas as pd

from ..calendar import MONTHS

Cell = str | float | date

_MISSING = {"", "na", "n/a", "n.a.", "nan", "#n/a", "<na>", "null", "-", "--", "–", "—", "−"}
# A catch rate where there was no effort, and #N/A as Excel writes it in other languages.
_MISSING |= {"#div/0!", "#¡div/0!", "#дел/0!", "#n/d", "#nv", "#n/b", "#н/д"}
_ERROR = re.compile(r"#[¡¿]?[^\W\d]+[!?]|#{3,}")
_FORMULA = re.compile(r"=[\w($'+\[-].*")
_HOURS = re.compile(r"(\d+):([0-5]\d)(?::([0-5]\d))?")
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\x1a"))
_FULL_WIDTH = {code + 0xFEE0: code for code in range(ord("!"), ord("~") + 1)}
_NUMBER = {
    mark: re.compile(
        rf"[+-]?(\d+|[1-9]\d{{0,2}}(?P<gap>[{other} '’])\d{{3}}((?P=gap)\d{{3}})*"
        rf"|[1-9]\d?([{other}]\d\d)+[{other}]\d{{3}}|(?=[{mark}]\d))"
        rf"([{mark}]\d*)?([eE][+-]?\d+)?"
    )
    for mark, other in (".,", ",.")
}
_CURRENCY = r"[A-Z]{0,3} ?[$€£¥₹฿₱₫]|AUD|CAD|EUR|GBP|NZD|USD"
_SIGNED = re.compile(
    rf"(?P<minus>[-−]?)(?:{_CURRENCY}) ?(?P<after>.+)|(?P<before>.+?) ?(?:{_CURRENCY}|%)"
)
_MONTH = "|".join(f"{month}|{month[:3]}" for month in (*MONTHS, "Sept"))
_DATE_LIKE = re.compile(
    rf"\d+[-/.–] ?[\dQ].*|(\d+\w{{0,2}}[- /])?({_MONTH})[-/ .]+\d[\d ,:]*", re.IGNORECASE
)


def clean(value: object) -> Cell:
    """Turn a value from a file or a DataFrame into trimmed text, a float or a date."""
    if isinstance(value, str):
        return " ".join(value.translate(_INVISIBLE).translate(_FULL_WIDTH).split())
    if value is None or value is pd.NA or value is pd.NaT:
        return ""
    if isinstance(value, pd.Period):
        value = value.start_time
    if isinstance(value, date):
        return value.date() if isinstance(value, datetime) else value
    if isinstance(value, time):
        value = timedelta(hours=value.hour, minutes=value.minute, seconds=value.second)
    if isinstance(value, timedelta) and value.days >= 0:
        minutes, seconds = divmod(round(value.total_seconds()), 60)
        return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}".removesuffix(":00")
    if isinstance(value, Real | Decimal) and not isinstance(value, bool):
        return float(value) if value == value else ""
    return str(value)


def text(cell: Cell) -> str:
    """A cell as the user sees it."""
    return f"{cell:.15g}" if isinstance(cell, float) else str(cell)


def key(header: str) -> str:
    """A header without its letter case, spacing or punctuation."""
    # The vowels and tones of Thai and of Indian scripts are marks, which \W would take out.
    plain = unicodedata.normalize("NFKC", header).casefold()
    return re.sub(r"[^\w\u0900-\u109f]+|_", "", plain)


def is_missing(cell: Cell) -> bool:
    return isinstance(cell, str) and cell.lower() in _MISSING


def is_value(cell: Cell) -> bool:
    """Whether a cell looks like a number or a date, and so not like a header or a remark."""
    if not isinstance(cell, str):
        return True
    return bool(
        readings(cell) or _DATE_LIKE.fullmatch(cell) or breakage(cell) or bare(cell) != cell
    )


def bare(cell: str) -> str:
    """The number in ``$1,200`` or ``67%``, without its sign. Any other text is left as it is."""
    if not (found := _SIGNED.fullmatch(cell)):
        return cell
    number = found["before"] or found["minus"] + found["after"]
    # A header's $000 is a unit.
    return number if readings(number) and number != "000" else cell


def breakage(cell: Cell) -> str | None:
    """Why a spreadsheet's cell has lost its value, and the remedy. None if it has not."""
    if not isinstance(cell, str) or not cell.startswith(("#", "=")) or is_missing(cell):
        return None
    if _FORMULA.fullmatch(cell):
        return "is a formula with no saved value. Open the file in Excel, and save it again."
    if _ERROR.fullmatch(cell):
        return "is a spreadsheet's error. Mend the cell, or clear it if its value is unknown."
    return None


def is_hours(cell: Cell) -> bool:
    """Whether a cell is hours and minutes, such as ``246:30``."""
    return isinstance(cell, str) and ":" in cell and bool(_HOURS.fullmatch(cell))


def is_month_name(cell: Cell) -> bool:
    return bool(re.fullmatch(rf"({_MONTH})\.?", text(cell), re.IGNORECASE))


def heads_grid(cells: Sequence[Cell]) -> bool:
    """Whether a row is a word or a blank, and then months by number or a run of years."""
    if not cells or is_value(cells[0]):
        return False
    across = [text(cell)[:4] for cell in cells[1:] if is_value(cell)]
    if len(across) < 3 or not all(map(str.isdecimal, across)):
        return False
    counts = list(map(int, across))
    years = counts[0] >= 1800 and counts == list(range(counts[0], counts[0] + len(counts)))
    return years or sorted(counts) == list(range(1, 13))


def readings(cell: Cell) -> dict[str, float]:
    """The number in a cell, under each decimal mark that makes sense of it.

    ``12.5`` has one reading, ``1,234`` has two that differ, and a word has none.
    """
    if not isinstance(cell, str):
        return dict.fromkeys(".,", cell) if isinstance(cell, float) else {}
    if ":" in cell and (clock := _HOURS.fullmatch(cell)):
        hours, minutes, seconds = map(float, clock.groups("0"))
        return dict.fromkeys(".,", hours + minutes / 60 + seconds / 3600)
    cell = cell.replace("−", "-")
    return {
        mark: float(re.sub(rf"[^\deE+\-{mark}]", "", cell).replace(",", "."))
        for mark, pattern in _NUMBER.items()
        if pattern.fullmatch(cell)
    }
