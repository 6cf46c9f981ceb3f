"""The report's sections as a Word document."""

import io
import zipfile
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import assert_never

from docx.document import Document
from docx.shared import Emu, Mm

from ..page.blocks import (
    Block,
    Bullets,
    Cards,
    Cell,
    Checklist,
    Notices,
    Paragraph,
    Picture,
    Section,
    Table,
)
from .office_text import legible
from .word_styles import TEXT_WIDTH, add_field, new_document
from .word_tables import add_table

# A picture leaves room on its page for a heading and a caption.
_TALLEST = Mm(215)
# A plot that is as wide as any is shrunk by this, to fit the page. Others keep its size of type.
_SCALE = 0.8


def word_document(
    title: str, about: str, labels: str, sections: Sequence[Section], images: Sequence[bytes]
) -> bytes:
    """``images`` are the sections' pictures as PNG, in order."""
    writer = _Writer(new_document(title, labels), iter(images))
    writer.text(title, "Title")
    writer.text(f"Stock assessment. {about}", "Subtitle")
    for place, section in enumerate(sections):
        writer.section(section, 1, new_page=place > 0)
    saved = io.BytesIO()
    writer.document.save(saved)
    return _undated(saved)


@dataclass
class _Writer:
    document: Document
    images: Iterator[bytes]
    tables: int = 0
    figures: int = 0

    def text(self, text: str, style: str | None = None) -> None:
        self.document.add_paragraph(legible(text), style)

    def section(self, section: Section, level: int, new_page: bool = False) -> None:
        heading = self.document.add_heading(legible(section.title), level)
        heading.paragraph_format.page_break_before = new_page or None
        for block in section.blocks:
            self.block(block)
        for inner in section.sections:
            self.section(inner, level + 1)

    def block(self, block: Block) -> None:
        match block:
            case Paragraph():
                self.text(block.text, "Lead" if block.lead else None)
            case Bullets():
                self.text(block.title, "List Title")
                for line in block.lines:
                    self.text(line, "List Bullet")
            case Notices():
                for each in block.cautions:
                    style = "Grave Caution" if each.grave else None if each.minor else "Caution"
                    paragraph = self.document.add_paragraph(style=style)
                    paragraph.add_run(legible(f"{each.tag}. "), "Strong")
                    paragraph.add_run(legible(each.text))
            case Cards():
                self.table(_card_table(block))
            case Checklist():
                whose = f"{block.species}: " if block.species else ""
                self.text(f"{whose}{block.overall} Checks: {block.tally}.")
                self.table(_check_table(block))
            case Table():
                self.table(block)
            case Picture():
                self.picture(block)
            case _:
                assert_never(block)

    def caption(self, kind: str, number: int, title: str) -> None:
        paragraph = self.document.add_paragraph(f"{kind} ", "Caption")
        add_field(paragraph, f"SEQ {kind} \\* ARABIC", number)
        paragraph.add_run(legible(f". {title}"))

    def table(self, block: Table) -> None:
        self.tables += 1
        self.caption("Table", self.tables, block.title)
        add_table(self.document, block)
        self.text(block.note, "Note")

    def picture(self, block: Picture) -> None:
        self.figures += 1
        self.caption("Figure", self.figures, block.title)
        paragraph = self.document.add_paragraph(style="Picture")
        paragraph.paragraph_format.keep_with_next = bool(block.caption)
        shape = paragraph.add_run().add_picture(io.BytesIO(next(self.images)))
        scale = min(_SCALE, TEXT_WIDTH / shape.width, _TALLEST / shape.height)
        shape.width, shape.height = Emu(int(scale * shape.width)), Emu(int(scale * shape.height))
        shape._inline.docPr.set("name", f"Figure {self.figures}")
        shape._inline.docPr.set("descr", legible(f"{block.title}. {block.caption}".strip()))
        if block.caption:
            self.text(block.caption, "Note")


def _card_table(block: Cards) -> Table:
    head: list[Cell] = [(label, unit or "ratio") for label, _, _, unit in block.cards]
    row: list[Cell] = [(value, interval) for _, value, interval, _ in block.cards]
    return Table("The main reference points", head, [row], words=0)


def _check_table(block: Checklist) -> Table:
    rows: list[Sequence[Cell]] = [
        [each.verdict.upper(), each.title, (each.finding, f"Next: {each.advice}")]
        for each in block.faults
    ]
    rows += [["pass", each.title, each.finding] for each in block.passes]
    for reason, titles in block.skipped.items():
        rows += [["not run", title, reason.replace("`", "")] for title in titles]
    title = f"The checks of {block.species}" if block.species else "The checks"
    return Table(title, ["Verdict", "Requirement", "Finding"], rows, words=3)


def _undated(saved: io.BytesIO) -> bytes:
    """The same results give the same bytes, by which an edited document is known."""
    packed = io.BytesIO()
    with zipfile.ZipFile(saved) as old, zipfile.ZipFile(packed, "w") as new:
        for name in old.namelist():
            new.writestr(zipfile.ZipInfo(name), old.read(name), zipfile.ZIP_DEFLATED)
    return packed.getvalue()
