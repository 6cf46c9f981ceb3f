"""What a run yields: rows of figures, which are gathered into tables."""

from dataclasses import dataclass

import numpy as np

VERDICTS = {True: "pass", False: "**FAIL**", None: ""}


@dataclass(frozen=True)
class Columns:
    """Starts a table, with these headings. A run whose first table has the defaults needs none."""

    result: str = "Result"
    expected: str = "Published"
    computed: str | tuple[str, ...] = "Computed"

    def cells(self):
        return [self.result, self.expected, *_several(self.computed), "Accept", "Verdict"]


@dataclass(frozen=True)
class Row:
    """One comparison. ``accept`` says what passes; a result without it is only reported."""

    result: str
    expected: str
    computed: str | tuple[str, ...]
    accept: str = ""
    passed: bool | None = None

    def cells(self):
        computed = _several(self.computed)
        return [self.result, self.expected, *computed, self.accept, VERDICTS[self.passed]]


def _several(cells):
    return (cells,) if isinstance(cells, str) else cells


def tables(lines):
    """The Markdown of each table among a run's ``Columns`` and ``Row`` objects."""
    groups = []
    for line in lines:
        if isinstance(line, Columns):
            groups.append([line])
        elif groups:
            groups[-1].append(line)
        else:
            groups.append([Columns(), line])
    return [_markdown(group) for group in groups]


def _markdown(lines):
    """A column that is blank in every row is left out."""
    columns = zip(*(line.cells() for line in lines), strict=True)
    head, *rows = zip(*(column for column in columns if any(column[1:])), strict=True)
    return "\n".join(f"| {' | '.join(cells)} |" for cells in (head, ["---"] * len(head), *rows))


def within_share(result, published, computed, share, digits=0):
    gap = computed / published - 1
    shown = f"{computed:,.{digits}f} ({gap:+.1%})"
    if share is None:
        return Row(result, f"{published:,}", shown)
    return Row(result, f"{published:,}", shown, f"{share:.0%}", bool(abs(gap) <= share))


def within_gap(result, published, computed, gap):
    return Row(
        result, f"{published}", f"{computed:.3f}", f"{gap}", bool(abs(computed - published) <= gap)
    )


def interval(draws, form=",.0f"):
    low, middle, high = np.quantile(draws, [0.05, 0.5, 0.95])
    return f"{middle:{form}} ({low:{form}} to {high:{form}})"
