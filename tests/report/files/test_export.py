"""The papers for Word and Excel hold the report, keep text as text, and lose nobody's edits."""

import io
import re
import shutil
import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

import docx
import openpyxl
import pandas as pd
import pytest
from command_line import FIXED, broken, skip_plots
from matplotlib.figure import Figure
from places import STORED

from penaeus import data, report
from penaeus.data import disk
from penaeus.data.results.stage import staged
from penaeus.report.files import exporting, workbook
from penaeus.report.files.catalogue import READ_ME
from penaeus.report.files.export_folder import commit_export
from penaeus.report.files.word import word_document
from penaeus.report.files.workbook_tables import Sheet
from penaeus.report.labels import Caution
from penaeus.report.page.blocks import Notices, Picture, Section, Table
from penaeus.report.page.images import image_of

ODD = ["=1+1", "{=SUM(A1)}", "http://a.b", "007", "北部 กุ้ง", "<r>&</r>", "a\x00\x1bb", "_x0041_"]
SHOWN = [text.replace("\x00\x1b", "\ufffd\ufffd") for text in ODD]
PAPERS = {"report.docx": b"words", "tables.xlsx": b"numbers", "figures/figure-01-a.png": b"a"}
HELD = PermissionError(13, "Access is denied")


def tree(folder):
    files = (path for path in folder.rglob("*") if path.is_file())
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in files}


def put(out, papers=PAPERS):
    with staged(out) as stage:
        commit_export(stage, papers)


def hold_document(patch):
    """As Word does on Windows."""
    usual = Path.rename
    patch.setattr(disk, "_WAITS", ())
    patch.setattr(
        Path, "rename", lambda x, y: (broken(HELD) if x.suffix == ".docx" else usual)(x, y)
    )


@pytest.fixture(scope="module")
def exported(tmp_path_factory):
    """The first release's results, in a process that cannot import PyMC, with no stock file."""
    out = tmp_path_factory.mktemp("stored")
    for name in ("fit.nc", "projection.nc"):
        shutil.copy(STORED[0].with_name(name), out)
    code = "import sys; sys.modules['pymc'] = None; from penaeus.cli import main; main()"
    done = subprocess.run([sys.executable, "-c", code, "export", "--out", out], capture_output=True)
    assert done.returncode == 3 and b"NOT CONVERGED" in done.stdout, done.stderr
    return out / "export"


def test_the_document_has_real_headings_captions_tables_and_labels(exported):
    document = docx.Document(exported / "report.docx")
    top = [each.text for each in document.paragraphs if each.style.name == "Heading 1"]
    assert top == ["Summary", "Advice in detail", "The fit", "Checks", "Methods and inputs"]
    (page,), body = document.sections, document.element
    assert page.header.paragraphs[0].text == "NOT CONVERGED; SIMULATED DATA"
    assert page.footer._element.xpath(".//w:fldSimple/@w:instr") == ["PAGE", "NUMPAGES"]
    for kind, count in (("Table", len(document.tables)), ("Figure", len(document.inline_shapes))):
        numbers = body.xpath(f"//w:fldSimple[contains(@w:instr, 'SEQ {kind}')]//w:t/text()")
        assert count > 5 and numbers == [str(n + 1) for n in range(count)]
    assert len(body.xpath("//w:tbl/w:tr[1]/w:trPr/w:tblHeader")) == len(document.tables)
    assert len(body.xpath("//wp:docPr[string-length(@descr) > 5]")) == count
    assert [row.cells[0].text for row in document.tables[0].rows[1:]] == [
        "recent",
        "trigger",
        "rule",
    ]
    pngs, svgs = (sorted((exported / "figures").glob(f"*.{end}")) for end in ("png", "svg"))
    assert len(pngs) == len(svgs) == count and pngs[0].name == "figure-01-kobe-plot.png"
    assert all("NOT CONVERGED" in path.read_text("utf-8") for path in svgs)


def test_the_workbook_has_numbers_units_contents_and_labels(exported):
    book = openpyxl.load_workbook(exported / "tables.xlsx")
    linked = [x.value for x in book["Contents"]["A"] if x.hyperlink]
    assert linked == book.sheetnames[1:] and "history" not in map(str.lower, linked)
    assert all(sheet["A2"].value == "NOT CONVERGED; SIMULATED DATA" for sheet in book)
    future = data.open_result(STORED[0].with_name("projection.nc"))
    units, head, first, *_ = book["options"].iter_rows(min_row=3, values_only=True)
    catch = future["catch_t"].isel(scenario=0).mean("year").median().item()
    place = head.index("catch_t")
    assert units[place] == "t a year" and first[place] == pytest.approx(catch, rel=1e-5)
    head, *rows = book["history_by_year"].iter_rows(min_row=4, values_only=True)
    table = pd.DataFrame(rows, columns=head)
    assert table["median"].dtype == float and table["description"].notna().all()
    assert set(table.loc[table["quantity"] == "biomass_t", "unit"]) == {"t"}


def test_users_text_stays_text_in_the_workbook(monkeypatch):
    monkeypatch.setattr(workbook, "_MOST_ROWS", len(ODD))
    frame = pd.DataFrame({ODD[0]: [*ODD, "more"], "x": float("nan")})
    given = ODD[0], ODD[1], [Caution(ODD[0], ODD[6])], [Sheet("t" * 40, "T", frame, ["", ""])]
    content = workbook.workbook(*given)
    book = openpyxl.load_workbook(io.BytesIO(content))
    assert book.sheetnames == ["Contents", "t" * 31, "t" * 29 + "_2"]
    assert [x.value for x in book["t" * 31]["A"][3:]] == [ODD[0], *SHOWN]
    assert {x.data_type for sheet in book for row in sheet for x in row if x.value} == {"s"}
    assert content == workbook.workbook(*given)


def test_users_text_stays_text_in_the_document_and_the_figures():
    figure = Figure((1, 1))
    figure.text(0, 0, "a\x1b--b")
    with pytest.warns(UserWarning, match="missing from font"):
        png, svg = image_of(figure, "png"), image_of(figure, "svg")
    assert ElementTree.fromstring(svg).tag.endswith("svg")
    name = " ".join(ODD) * 9
    blocks = [Table(name, ODD, [ODD], name), Picture(Figure, name), Notices([Caution(name, name)])]
    given = name, name, name, [Section(name, blocks)], [png]
    document = docx.Document(io.BytesIO(content := word_document(*given)))
    assert [cell.text for cell in document.tables[0].rows[1].cells] == SHOWN
    assert document.paragraphs[0].text == " ".join(SHOWN) * 9
    assert content == word_document(*given)
    for title in (name, "北部", "../NUL: a?"):
        assert re.fullmatch(r"figure-07(-[a-z0-9-]{1,40})?", exporting._file_name(7, title))


def test_an_edited_export_is_kept_and_an_open_one_changes_nothing(tmp_path, monkeypatch):
    put(tmp_path)
    (tmp_path / "export" / "notes.txt").write_bytes(b"mine")
    put(tmp_path)
    assert not (tmp_path / "earlier").exists()
    (tmp_path / "export" / "report.docx").write_bytes(b"edited")
    before = tree(tmp_path)
    with monkeypatch.context() as patch, pytest.raises(data.InputError, match="open in Word"):
        hold_document(patch)
        put(tmp_path)
    assert tree(tmp_path) == before
    put(tmp_path)
    assert tree(tmp_path / "export") == PAPERS | {"notes.txt": b"mine"}
    (kept,) = (tmp_path / "earlier").glob("*-export/export")
    assert tree(kept) == PAPERS | {"report.docx": b"edited"}


@pytest.mark.parametrize("moves", range(8))
def test_an_export_that_is_cut_short_at_any_move_loses_nothing(tmp_path, monkeypatch, moves):
    put(tmp_path, old := dict.fromkeys(PAPERS, b"edited"))
    usual, left = Path.replace, iter(range(moves))

    def replace(*paths):
        return (broken(KeyboardInterrupt) if next(left, None) is None else usual)(*paths)

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(Path, "replace", replace)
        put(tmp_path)
    put(tmp_path)
    assert tree(tmp_path / "export") == PAPERS
    assert [tree(each) for each in tmp_path.glob("earlier/*/export")] == [old]


def test_an_export_goes_with_the_results_that_it_is_of(penaeus, tmp_path, monkeypatch):
    skip_plots(monkeypatch)
    line, out = "reference-points fixed.toml --out out", tmp_path / "out"
    (tmp_path / "fixed.toml").write_text(FIXED)
    assert penaeus(line)[0] == 0
    first = min(path.name for path in out.iterdir() if not path.name.startswith("."))
    note = (out / READ_ME).read_text("utf-8-sig")
    assert first == READ_ME and "FIXED PARAMETERS" in note
    assert all(path.name in note for path in out.iterdir() if path.name != READ_ME)
    put(out)
    assert penaeus(line)[0] == 0 and tree(out / "export") == PAPERS

    (tmp_path / "fixed.toml").write_text(FIXED.replace("0.27", "0.5"))
    summary = (out / "summary.json").read_bytes()
    with monkeypatch.context() as patch:
        hold_document(patch)
        status, _, error = penaeus(line)
    assert status == 2 and "report.docx" in error and (out / "summary.json").read_bytes() == summary
    (out / "export" / "report.docx").write_bytes(b"saved on closing")
    assert penaeus(line)[0] == 0 and not list(out.glob("export/**/*.*"))
    (kept,) = out.glob("earlier/*/export/report.docx")
    assert kept.read_bytes() == b"saved on closing"
    assert (kept.parents[1] / "summary.json").read_bytes() == summary

    put(out)
    report.write_tables(out, data.open_fit(out / "fit.nc"))
    assert not (out / "export").exists() and len(list(out.glob("earlier/*/export"))) == 2


def test_a_folder_with_no_assessment_is_refused(penaeus, tmp_path):
    status, _, error = penaeus("export --out nowhere")
    assert status == 2 and "holds no fit.nc" in error and not list(tmp_path.iterdir())
