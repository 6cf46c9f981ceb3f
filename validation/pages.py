"""The parts of docs/validation that the runs write.

A part lies between ``<!-- run: NAME -->`` and ``<!-- end -->``, and holds one table. A run with
several tables has as many parts, in the same order on one page.
"""

import re
from pathlib import Path

FOLDER = Path(__file__).parents[1] / "docs" / "validation"
PART = re.compile(r"(?ms)^<!-- run: (\w+) -->\n(.*?)^<!-- end -->$")


def parts(folder=FOLDER):
    """Each part's run, page and text."""
    pages = sorted(folder.rglob("*.md"))
    return [(run, page, text) for page in pages for run, text in PART.findall(_read(page))]


def renew(name, texts, folder=FOLDER):
    """Put the texts in a run's parts, and return their page."""
    pages = [page for run, page, _ in parts(folder) if run == name]
    if len(pages) != len(texts) or len(set(pages)) != 1:
        raise ValueError(
            f"{name} made {len(texts)} tables, so one page in {folder} needs as many parts "
            f"marked <!-- run: {name} -->. Found: {[page.name for page in pages]}"
        )
    waiting = iter(texts)

    def renewed(part):
        if part[1] != name:
            return part[0]
        return f"<!-- run: {name} -->\n\n{next(waiting)}\n\n<!-- end -->"

    pages[0].write_text(PART.sub(renewed, _read(pages[0])), "utf-8", newline="\n")
    return pages[0]


def _read(page):
    return page.read_text("utf-8")
