"""What a page is made of. ``templates/blocks.html`` and ``files/word.py`` write each ``kind``."""

import base64
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import ClassVar

from matplotlib.figure import Figure

from ..checks.checklist import Line
from ..labels import Caution
from .images import ImageType, image_of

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
    """A figure with its title. It holds only the way to draw it, so a page holds no figures."""

    kind: ClassVar[str] = "picture"
    draw: Callable[[], Figure]
    title: str
    caption: str = ""

    def image(self, file_type: ImageType) -> bytes:
        """The contents of an image file. The figure is drawn for it, and then let go."""
        return image_of(self.draw(), file_type)

    def data_url(self) -> str:
        return f"data:image/svg+xml;base64,{base64.b64encode(self.image('svg')).decode()}"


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


@dataclass(frozen=True)
class Notices:
    kind: ClassVar[str] = "notices"
    cautions: Sequence[Caution]


Block = Paragraph | Bullets | Cards | Table | Picture | Checklist | Notices


@dataclass(frozen=True)
class Section:
    """A heading and what is under it. A section with nothing in it is left off the page."""

    title: str
    blocks: Sequence[Block]
    sections: Sequence["Section"] = ()
    # On a wide screen it stands to the right of its fellows.
    aside: bool = False


def filled(sections: Sequence[Section]) -> list[Section]:
    """Without the sections, at any depth, that have nothing in them."""
    every = (replace(each, sections=filled(each.sections)) for each in sections)
    return [each for each in every if each.blocks or each.sections]


def pictures_in(sections: Sequence[Section]) -> list[Picture]:
    """At any depth, in the page's order."""
    return [
        picture
        for each in sections
        for picture in (*each.blocks, *pictures_in(each.sections))
        if isinstance(picture, Picture)
    ]
