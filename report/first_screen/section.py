"""The parts of the first screen, in the order that they are read."""

from ..findings import Findings
from ..page.blocks import Block, Section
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
    """The place for next year's limit: a lead paragraph and a small table. Empty, it is unseen."""
    return []
