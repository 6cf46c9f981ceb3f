"""What a check found, and how grave that is."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import xarray as xr

PASS, WARN, FAIL, NOT_RUN = "pass", "warn", "fail", "not run"
_ORDER = (FAIL, WARN, PASS, NOT_RUN)
WARN_BELOW, FAIL_BELOW = 0.05, 0.001
QUANTILES = (0.05, 0.5, 0.95)
# The shares of draws with a fault from which it warns, and fails.
_SOME, _MOST = 0.05, 0.5


class Line(NamedTuple):
    """A line of the checklist."""

    key: str
    verdict: str
    finding: str


@dataclass(frozen=True)
class Checked:
    """Some lines of the checklist, and the groups of a diagnosis that are their evidence."""

    lines: Sequence[Line] = ()
    groups: Mapping[str, xr.Dataset] = field(default_factory=dict)


def not_run(key: str, why: str) -> Checked:
    return Checked([Line(key, NOT_RUN, why)])


def graded(p: float) -> str:
    return FAIL if p < FAIL_BELOW else WARN if p < WARN_BELOW else PASS


def share_of_draws(key: str, faulty: xr.DataArray, fault: str) -> Line:
    """A verdict by the share of draws that have a fault."""
    count = int(faulty.values.sum())
    share = count / faulty.size
    verdict = FAIL if share > _MOST else WARN if share > _SOME else PASS
    return Line(key, verdict, f"{fault} in {count:,} of {faulty.size:,} draws.")


def worst(verdicts: Iterable[str]) -> str:
    return min(verdicts, key=_ORDER.index, default=NOT_RUN)


def p_in_words(p: float) -> str:
    return f"p < {FAIL_BELOW}" if p < FAIL_BELOW else f"p = {p:.{3 if p < 0.1 else 2}f}"
