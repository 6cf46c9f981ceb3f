"""Slips that show in one column: a header in another unit, and codes for missing values."""

import re
from collections.abc import Iterator

import numpy as np

from ..doubts import Doubt

# A value so many times most others is more likely a code or a slip than a record.
_OUTLYING = 30
_UNIT_WORDS = {"kg": "kgs?|kilo(gram)?s?", "t": "t|mt|tonnes?|tons?", "lb": "lbs?|pounds?"}


def unit_doubt(file: str, header: str, unit: str) -> Iterator[Doubt]:
    words = re.split(r"[\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", header).lower())
    named = [u for u, form in _UNIT_WORDS.items() if any(re.fullmatch(form, w) for w in words)]
    if len(named) == 1 and unit not in named:
        yield Doubt(
            "catch.unit",
            f"{file}: the header '{header}' says {named[0]}, but the column is read as {unit}. If "
            f'the header is right, set unit = "{named[0]}".',
        )


def outlying(values: np.ndarray) -> np.ndarray:
    """Which values are far above nine in ten of those that are above zero."""
    some = values[values > 0]
    return values > (_OUTLYING * np.quantile(some, 0.9) if len(some) > 10 else np.inf)
