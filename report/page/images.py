"""A figure as the contents of an image file. The same figure always gives the same bytes."""

import io
import itertools
import re
from collections import defaultdict
from typing import Literal

from matplotlib.figure import Figure

from ..files.office_text import legible
from .layout import lay_out

ImageType = Literal["svg", "png", "pdf"]
# A PNG is for print.
_PNG_DPI = 200


def image_of(figure: Figure, file_type: ImageType) -> bytes:
    # Laying out first saves the trial drawing that savefig would make.
    lay_out(figure)
    file = io.BytesIO()
    match file_type:
        case "svg":
            figure.savefig(file, format="svg", metadata={"Date": None, "Creator": None})
            return _tidied(file.getvalue().decode()).encode()
        case "png":
            figure.savefig(file, format="png", dpi=_PNG_DPI)
        case "pdf":
            figure.savefig(file, format="pdf", metadata={"CreationDate": None})
        case _:
            raise ValueError(f"A picture can be svg, png or pdf, but not {file_type!r}.")
    return file.getvalue()


def _tidied(svg: str) -> str:
    """On one line, to a hundredth of a point, and with Matplotlib's random ids in order."""
    ids: dict[str, int] = defaultdict(itertools.count().__next__)
    svg = re.sub(r'(?<=[#"])(?:[mph]|image)[0-9a-f]{10}\b', lambda m: f"i{ids[m[0]]}", svg)
    svg = re.sub(r"(?<=\d\d\.\d\d)\d+", "", svg)
    return re.sub(r"\s+", " ", legible(svg))
