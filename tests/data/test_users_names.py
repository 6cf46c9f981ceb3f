"""Names with signs, or in other scripts, as variables, as folders and in plots."""

import io
import json
import re

import pytest
import spatial
import stocks
from fontTools.fontBuilder import FontBuilder
from fontTools.pens.ttGlyphPen import TTGlyphPen
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib import font_manager

from penaeus import assessment, data
from penaeus.cli.runs import _place
from penaeus.data.words import folder_name, slug
from penaeus.models.draws import fixed_fit
from penaeus.models.stock_model import StockModel
from penaeus.report.page import canvas, fonts


@pytest.mark.parametrize(
    "expected",
    [
        {"M +20%": "m_20", "Île d'Yeu": "ile_d_yeu", "北部 1": "1", "南部 2": "2", "aux": "aux"},
        {"M +20%": "m_plus_20", "M -20%": "m_minus_20", "M 20%": "m_20_", "low M": "low_m"},
        {"<30 m": "below_30_m", ">30 m": "above_30_m"},
    ],
)
def test_a_slug_is_longer_only_if_another_would_be_the_same(expected):
    assert {name: slug(name, expected)[: len(own)] for name, own in expected.items()} == expected
    assert all(slug(name, expected) == own for name, own in expected.items() if name != "M 20%")


@settings(derandomize=True, database=None, deadline=None, max_examples=60)
@given(st.lists(st.text("a1 +-−.%北南ก", min_size=1, max_size=4), max_size=8, unique=True))
def test_names_that_differ_have_slugs_that_differ_in_any_order(names):
    slugs = [slug(name, names) for name in names]
    assert len(set(slugs)) == len(names) and all(re.fullmatch(r"\w+", x, re.ASCII) for x in slugs)
    assert slugs == [slug(name, names[::-1]) for name in names]


def test_a_runs_folder_is_one_that_windows_allows_or_that_it_already_has(tmp_path):
    stems = ["aux", "nul", "com1", "auxiliary", "x" * 300, "x" * 301]
    names = [folder_name(stem) for stem in stems]
    assert names[:4] == ["aux_", "nul_", "com1_", "auxiliary"]
    assert names[4] != names[5] and len(names[4]) < 50
    (tmp_path / ("y" * 101)).mkdir()
    assert [_place(tmp_path, stem).name for stem in ("y" * 101, "nul")] == ["y" * 101, "nul_"]


def test_runs_that_differ_by_a_sign_stay_apart_in_an_ensemble():
    rates = {"M +20%": 0.216, "M -20%": 0.144}
    runs = [{"name": name, "biology": {"natural_mortality": m}} for name, m in rates.items()]
    each = data.sensitivity_runs(stocks.stock(stocks.table(2), sensitivity=runs))
    pooled = assessment.ensemble({name: fixed_fit(own) for name, own in each.items()})
    for name, fit in data.ensemble_fits(pooled).items():
        assert data.stock_of(fit).settings.biology.natural_mortality == rates.pop(name)
    assert not rates


@pytest.mark.parametrize("names", [("北部 1", "中部 1", "南部 1"), ("北部", "中部", "南部")])
def test_regions_in_another_script_each_have_their_own_series_and_parameters(names):
    renamed = dict(zip(spatial.NAMES, names, strict=True))
    text = json.dumps({key: value for key, value in spatial.SMALL.items() if key != "simulation"})
    for old, new in renamed.items():
        text = text.replace(f'"{old}"', f'"{new}"')
    tables = {name: frame.replace(renamed) for name, frame in spatial.tables().items()}
    own, plain = data.build_stock(json.loads(text), tables), spatial.small()
    assert [x.values.sum() for x in own.indices()] == [x.values.sum() for x in plain.indices()]
    assert len(StockModel(own).parameters) == len(StockModel(plain).parameters)


def write_font(path, letters):
    pen = TTGlyphPen(None)
    pen.moveTo((0, 0)), pen.lineTo((500, 700)), pen.lineTo((900, 0)), pen.closePath()
    glyphs = dict.fromkeys([".notdef", "mark"], pen.glyph())
    font = FontBuilder(1000, isTTF=True)
    font.setupGlyphOrder(list(glyphs))
    font.setupCharacterMap(dict.fromkeys(map(ord, letters), "mark"))
    font.setupGlyf(glyphs)
    font.setupHorizontalMetrics(dict.fromkeys(glyphs, (1000, 0)))
    font.setupHorizontalHeader(ascent=800, descent=-200)
    font.setupNameTable({"familyName": "Made Up", "styleName": "Regular"})
    font.setupOS2()
    font.setupPost()
    font.save(path)


@pytest.mark.filterwarnings("error")
def test_a_plot_takes_a_font_that_has_the_letters_or_says_what_to_install(
    tmp_path, monkeypatch, capsys
):
    write_font(tmp_path / "new.ttf", "北部")
    own = [font for font in font_manager.fontManager.ttflist if font.name == "DejaVu Sans"]
    monkeypatch.setattr(font_manager.fontManager, "ttflist", own)
    monkeypatch.setattr(font_manager, "findSystemFonts", lambda: [str(tmp_path / "new.ttf")])
    monkeypatch.setattr(fonts, "_reported", set())
    for name in ("_add_new_fonts", "_families"):
        monkeypatch.setattr(fonts, name, getattr(fonts, name).__wrapped__)
    figure, (ax,) = canvas.panels(1, 1, 1)
    ax.set_xticks([0, 1], ["北部 1", "อ่าวไทย"])
    attrs = {"stock": "กุ้ง", "data": "real", "method": "nuts", "converged": "yes"}
    canvas.finish(figure, attrs, {}).savefig(io.BytesIO(), format="png")
    assert "Made Up" in ax.get_xticklabels()[0].get_fontfamily()
    (line,) = capsys.readouterr().err.splitlines()
    assert "Noto Sans Thai" in line
