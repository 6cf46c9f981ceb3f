"""How large a job may be. One beyond a limit is refused before it starts."""

import os

from .errors import InputError

MOST_ROWS = 5_000_000
MOST_REGIONS = 50
MOST_LENGTH_CLASSES = 300
MOST_DRAWS = 1_000_000
MOST_REPLICATES = 10_000_000
_MEMORY_KEY, _USUAL_GB = "PENAEUS_MEMORY_GB", 32
# A table's cell, as a Python object with its place in a row and in a column.
_BYTES_A_CELL = 120


def in_words(size: float) -> str:
    """A number of bytes, to two figures."""
    scale, unit = next(x for x in ((1e12, "TB"), (1e9, "GB"), (1e6, "MB"), (0, "")) if size >= x[0])
    return f"{float(f'{size / scale:.2g}'):,.10g} {unit}" if scale else "1 MB"


def _most_bytes() -> float:
    given = os.environ.get(_MEMORY_KEY) or _USUAL_GB
    try:
        if float(given) > 0:
            return float(given) * 1e9
    except ValueError:
        pass
    raise InputError(f"{_MEMORY_KEY} is '{given}'. Set it to a number of GB, such as 64.")


def check(what: str, count: float, most: float, unit: str, size: float, remedy: str) -> None:
    """Refuse more than ``most`` of something, or a job whose ``size`` in bytes is too large."""
    needs = f"{what} has {count:,} {unit}, and would need about {in_words(size)} of memory."
    if count > most:
        raise InputError(f"{needs} The limit is {most:,} {unit}. {remedy}")
    if size > _most_bytes():
        raise InputError(
            f"{needs} The limit is {in_words(_most_bytes())}. {remedy} On a machine with that "
            f"much, set the environment variable {_MEMORY_KEY}."
        )


def check_table(name: str, rows: int, columns: int) -> None:
    size = rows * max(columns, 1) * _BYTES_A_CELL
    check(name, rows, MOST_ROWS, "rows", size, "Sum its rows, or drop the columns not used.")


def check_draws(what: str, draws: int, numbers_a_draw: float, remedy: str) -> None:
    check(what, draws, MOST_DRAWS, "draws", 8.0 * draws * numbers_a_draw, remedy)


def state_in_words(regions: int, classes: float, steps: int = 600, draws: int = 4000) -> str:
    """The memory of a usual fit: each draw's growth matrices, and one history with its adjoint."""
    return in_words(
        8.0
        * regions
        * (12 * classes**2 + 2 * steps * classes + draws * (classes + steps + 12 * regions))
    )
