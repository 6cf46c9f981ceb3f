"""The validation runs write their own figures into docs/validation."""

import re
import runpy
from importlib import import_module
from types import SimpleNamespace

import pytest
from places import VALIDATION

PAGE = """# Title

<!-- run: one -->
old
<!-- end -->

Prose.

<!-- run: other -->
kept
<!-- end -->

<!-- run: one -->
old
<!-- end -->
"""


@pytest.fixture(scope="module")
def validation():
    """The runner's names. Loading it imports every run."""
    with pytest.MonkeyPatch.context() as patch:
        patch.syspath_prepend(VALIDATION)
        runner = runpy.run_path(str(VALIDATION / "run.py"))
        return SimpleNamespace(**runner, Columns=import_module("figures").Columns)


@pytest.fixture
def page(tmp_path):
    (tmp_path / "page.md").write_text(PAGE)
    return tmp_path / "page.md"


def test_every_run_has_a_written_part_and_every_part_a_run(validation):
    parts = validation.pages.parts()
    assert {run for run, _, _ in parts} == set(validation.RUNS)
    for run, _, text in parts:
        assert "| --- |" in text and f"`python validation/run.py {run}`" in text, run


def test_no_table_of_figures_is_outside_a_part(validation):
    for page in validation.pages.FOLDER.rglob("*.md"):
        prose = validation.pages.PART.sub("", page.read_text("utf-8"))
        assert page.name == "README.md" or "| --- |" not in prose, page.name


def test_a_run_renews_its_own_parts_and_no_other(validation, page):
    def run():
        yield validation.Row("MSY", "100", "120", "10%", False)
        yield validation.Columns("Seed", computed=("A", "B"))
        yield validation.Row("1", "", ("2", "3"))

    assert not validation.make("one", run, page.parent)
    first = (
        "\n| Result | Published | Computed | Accept | Verdict |\n| --- | --- | --- | --- | --- |\n"
        "| MSY | 100 | 120 | 10% | **FAIL** |\n\nSOURCE\n"
    )
    second = "\n| Seed | A | B |\n| --- | --- | --- |\n| 1 | 2 | 3 |\n\nSOURCE\n"
    written = re.sub(r"\*From `python validation/run.py one` on .*", "SOURCE", page.read_text())
    assert written == PAGE.replace("old", first, 1).replace("old", second, 1)


def test_a_run_without_its_real_data_leaves_its_figures(validation, page):
    def run():
        yield validation.Row("MSY", "", "1")
        raise validation.MissingData("there is no file")

    assert validation.make("one", run, page.parent)
    assert page.read_text() == PAGE


def test_a_run_with_more_tables_than_parts_is_refused(validation, page):
    with pytest.raises(ValueError, match="other made 2 tables"):
        validation.pages.renew("other", ["a", "b"], page.parent)
    assert page.read_text() == PAGE
