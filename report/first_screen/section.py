"""The parts of the first screen, in the order that they are read."""

from ..advice.next_year import NextYear
from ..findings import Findings
from ..page.blocks import Block, Paragraph, Section
from .kobe import kobe_blocks
from .options import option_blocks
from .status import status_blocks
from .trust import trust_blocks


def first_screen(findings: Findings) -> Section:
    parts = [
        Section("Stock status", status_blocks(findings)),
        Section("How far it can be trusted", trust_blocks(findings), aside=True),
        Section("Recommendation", recommendation_blocks(findings)),
        Section("Options", option_blocks(findings)),
        Section("Status, year by year", kobe_blocks(findings), aside=True),
    ]
    return Section("Summary", [], parts)


def recommendation_blocks(findings: Findings) -> list[Block]:
    if not (own := NextYear.of(findings)):
        return []
    return [Paragraph(own.headline(), lead=True), Paragraph(own.in_brief())]
