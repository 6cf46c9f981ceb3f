"""A picture can be had in any format, and keeps no figure."""

import gc
import io
import weakref
from xml.etree import ElementTree

import pytest
from matplotlib.image import imread

from penaeus.report.page import canvas
from penaeus.report.page.blocks import Picture, Section
from penaeus.report.page.html import render


def line():
    """8.4 by 1.7 inches."""
    figure, (ax,) = canvas.panels(1, 1, 1.0)
    ax.plot([0, 1], [0, 1], "o-")
    return figure


def test_each_format_is_a_file_of_the_figures_size_and_the_same_every_time():
    picture = Picture(line, "A line")
    svg, png, pdf = files = [picture.image(each) for each in ("svg", "png", "pdf")]
    assert ElementTree.fromstring(svg).get("viewBox") == "0 0 604.8 122.4"  # 72 points an inch
    assert imread(io.BytesIO(png)).shape[:2] == (340, 1680)  # 200 dots an inch
    assert pdf.startswith(b"%PDF") and b"/MediaBox [ 0 0 604.8 122.4 ]" in pdf
    assert b"CreationDate" not in pdf
    assert [picture.image(each) for each in ("svg", "png", "pdf")] == files
    with pytest.raises(ValueError, match="svg, png or pdf"):
        picture.image("gif")


def test_a_figure_is_drawn_only_when_wanted_and_is_then_let_go():
    drawn = []

    def draw():
        figure = line()
        drawn.append(weakref.ref(figure))
        return figure

    section = Section("Lines", [Picture(draw, "One"), Picture(draw, "Two")])
    assert not drawn
    assert render("Title", "", [], [section]).count("data:image/svg+xml") == 2
    gc.collect()
    assert [each() for each in drawn] == [None, None]
