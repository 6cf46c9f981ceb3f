"""What a page is made of. ``templates/blocks.html`` has a macro for each ``kind``."""

import base64
import io
import itertools
import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import ClassVar, Self

from matplotlib.figure import Figure

from ..checks.checklist import Line

# Plain text, or text with smaller lines beneath it.
Cell = str | tuple[str, ...]


@dataclass(frozen=True)
class Paragraph:
    kind: ClassVar[str] = "paragraph"
    text: str
    lead: bool = False


@dataclass(frozen=True)
class Bullets:
    kind: ClassVar[str] = "bullets"
    title: str
    lines: Sequence[str]


@dataclass(frozen=True)
class Cards:
    """Headline figures, each as its label, value, interval and unit."""

    kind: ClassVar[str] = "cards"
    cards: Sequence[tuple[str, str, str, str]]


@dataclass(frozen=True)
class Table:
    """The first ``words`` columns hold text, and the rest hold figures."""

    kind: ClassVar[str] = "table"
    title: str
    head: Sequence[Cell]
    rows: Sequence[Sequence[Cell]]
    note: str = ""
    words: int = 1


@dataclass(frozen=True)
class Picture:
    kind: ClassVar[str] = "picture"
    title: str
    caption: str
    source: str

    @classmethod
    def of(cls, figure: Figure, title: str, caption: str = "") -> Self:
        # Laying out first saves the trial drawing that savefig would make.
        if engine := figure.get_layout_engine():
            engine.execute(figure)
            figure.set_layout_engine(None)
        text = io.StringIO()
        figure.savefig(text, format="svg", metadata={"Date": None, "Creator": None})
        # Matplotlib's ids are random. Numbering them makes the same results give the same file.
        ids: dict[str, int] = defaultdict(itertools.count().__next__)
        svg = re.sub(
            r'(?<=[#"])(?:[mph]|image)[0-9a-f]{10}\b', lambda m: f"i{ids[m[0]]}", text.getvalue()
        )
        encoded = base64.b64encode(re.sub(r"\s+", " ", svg).encode()).decode()
        return cls(title, caption, f"data:image/svg+xml;base64,{encoded}")


@dataclass(frozen=True)
class Checklist:
    """``faults`` failed or warn. ``skipped`` has the titles of those not run, by the reason."""

    kind: ClassVar[str] = "checklist"
    species: str
    overall: str
    tally: str
    faults: Sequence[Line]
    passes: Sequence[Line]
    skipped: Mapping[str, Sequence[str]]


Block = Paragraph | Bullets | Cards | Table | Picture | Checklist


@dataclass(frozen=True)
class Section:
    """A heading and what is under it. A section with nothing in it is left off the page."""

    title: str
    blocks: Sequence[Block]
    sections: Sequence["Section"] = ()
