"""The docs' commands and snippets, run a page at a time as a reader would.

So that they are quick, fits are short and shared, replicates are few and the checks make no refits.
The reports, tables and plots are written as they are for a reader.
"""

import re
import shlex
import sys
import tomllib
from functools import partial
from itertools import product
from pathlib import Path
from unittest import mock

import pandas as pd
import pytest
import typer
from places import DOCS, ROOT
from pydantic import ValidationError
from test_names import STOCK, analyses

from penaeus import assessment, data, projection
from penaeus.cli import main
from penaeus.cli.commands import app
from penaeus.data.settings.files import EXAMPLES


def pages(root):
    return [root / "README.md", *sorted((root / "docs").rglob("*.md"))]


PAGES = pages(ROOT)
# These need a cluster, real data or many minutes, so their commands are only parsed.
PAGES_NOT_RUN = ("11-cores-and-clusters.md", "12-a-real-example.md")
INPUTS_NOT_RUN = {"tows.csv", "my-regions", "bridge"}
# The guide's reader writes a stock file in one chapter, and adds to it in the later ones.
OWN_STOCK = DOCS / "guide" / "02-your-data.md"
ADDING = ("04-fitting.md", "05-checking.md", "06-status.md", "07-scenarios.md", "08-strategies.md")
ADDING += ("13-during-the-season.md",)
# The example tables that stand for a reader's own files.
OWN_FILES = {
    "02-your-data.md": {"logbook.xlsx": "endeavour-prawn/monthly.csv"},
    "03-preparing-inputs.md": {"tags.xlsx": "growth-tags/tags.csv"},
    "costs.md": {"my-accounts.xlsx": "cost-survey/accounts.csv"},
    "growth.md": {"tags.xlsx": "growth-tags/tags.csv"},
    "movement.md": {"my-tags.csv": "movement-tags/tags.csv"},
    "small-fits.md": {
        "my-survey.xlsx": "small-fits/ripeness.csv",
        "my-tags.csv": "small-fits/recaptures.csv",
    },
}
HEADERS = {"catch_kg": "Catch (kg)", "effort_nights": "Effort (days)"}
FIT, SEARCH, FITS = assessment.fit, projection.search, {}
pytestmark = pytest.mark.filterwarnings("ignore::penaeus.assessment.ConvergenceWarning")


def blocks(page):
    return re.findall(r"(?ms)^```(\w*)\n(.*?)^```", page.read_text("utf-8"))


def short_fit(stock, *, model=None, method="nuts", **_):
    key = stock.fingerprint(), model, method
    if key not in FITS:
        FITS[key] = FIT(stock, model=model, method=method, chains=1, tune=60, draws=60)
    return data.update_settings(FITS[key], stock)


def short_search(fit, **options):
    """The stock's own search, with few replicates and only the ends of each range."""
    given = data.stock_of(fit).settings.search
    vary = {path: [values[0], values[-1]] for path, values in given.axes.items()}
    few = {"vary": vary, "replicates": 20, "fresh_replicates": 20}
    return SEARCH(fit, **options | {"settings": given.model_dump(exclude_unset=True) | few})


def shortened(function, **fixed):
    return lambda *arguments, **options: function(*arguments, **options | fixed)


@pytest.fixture
def quick(monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(assessment, "fit", short_fit)
    monkeypatch.setattr(assessment, "diagnose", shortened(assessment.diagnose, refits=False))
    monkeypatch.setattr(
        projection, "project", shortened(projection.project, replicates=20, kobe=False)
    )
    monkeypatch.setattr(assessment, "fit_growth", shortened(assessment.fit_growth, draws=100))
    monkeypatch.setattr(projection, "search", short_search)


def lay_out(page):
    """Make the files that a page takes its reader to have."""
    for name, source in OWN_FILES.get(page.name, {}).items():
        table = pd.read_csv(EXAMPLES / source).rename(columns=HEADERS)
        if name == "tags.xlsx":  # a fit of individual growth slows with each tag
            table = table[::4]
        save = partial(table.to_excel, sheet_name="2019") if "xlsx" in name else table.to_csv
        save(name, index=False)
    if page.name in ADDING:
        lay_out(OWN_STOCK)
        for name in (OWN_STOCK.name, *ADDING[: ADDING.index(page.name)]):
            add_to_stock(*(text for kind, text in blocks(page.parent / name) if kind == "toml"))
    if page.name == "outputs.md":
        command(["run", "king-prawn", "--out", "out"])


def add_to_stock(*texts):
    with Path("stock.toml").open("a", encoding="utf-8") as file:
        file.writelines(texts)


def command(words):
    with mock.patch.object(sys, "argv", ["penaeus", *words]), pytest.raises(SystemExit) as stop:
        main()
    assert stop.value.code in (0, 3), words
    if "--out" in words and words[0] != "fit":
        page = Path(words[words.index("--out") + 1]) / "report.html"
        assert "</html>" in page.read_text("utf-8"), words


def commands(text):
    return [shlex.split(line, comments=True) for line in re.findall(r"(?m)^penaeus (.*)", text)]


@pytest.mark.docs
@pytest.mark.parametrize(
    "page", [page for page in PAGES if blocks(page)], ids=lambda x: x.relative_to(ROOT).as_posix()
)
def test_a_pages_commands_and_snippets_run(page, quick):
    lay_out(page)
    names, every = {}, typer.main.get_command(app).commands
    for language, text in blocks(page):
        if language == "python":
            code = compile(text, page.name, "exec")
            if page.name not in PAGES_NOT_RUN:
                exec(code, names)
        elif language == "toml" and page.name in (OWN_STOCK.name, *ADDING):
            add_to_stock(text)
        for words in commands(text) if language in ("", "sh") else ():
            every[words[0]].make_context(words[0], words[1:])
            if page.name not in PAGES_NOT_RUN and INPUTS_NOT_RUN.isdisjoint(words):
                command(words)


def test_every_toml_snippet_is_part_of_a_valid_file():
    def fits(section, keys):
        try:
            section.model_validate(keys)
        except ValidationError as error:
            return all(each["type"] == "missing" for each in error.errors())
        return True

    every = [*STOCK, *analyses()]
    for page in PAGES:
        for text in (text for language, text in blocks(page) if language == "toml"):
            keys = tomllib.loads(text)
            keys.pop("include", None)
            apart = all(any(fits(x, {key: value}) for x in every) for key, value in keys.items())
            assert apart or any(fits(each, keys) for each in every), f"{page.name}: {text}"


def broken_links(root):
    def headings(page):
        titles = re.findall(r"(?m)^#+ (.*)", page.read_text("utf-8"))
        return {re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-") for title in titles}

    for page in [*pages(root), *(root / "notebooks").rglob("*.ipynb")]:
        for link in re.findall(r"\]\((?!http)([\w./#-]+)\)", page.read_text("utf-8")):
            name, _, heading = link.partition("#")
            target = page.parent / name if name else page
            if not target.exists() or (heading and heading not in headings(target)):
                yield f"{page.name}: {link}"


def test_links_lead_to_files_and_headings():
    assert list(broken_links(ROOT)) == []


def test_every_page_is_in_a_table_of_contents():
    listed = {
        (contents.parent / name).resolve()
        for contents in (DOCS / "README.md", DOCS / "validation" / "README.md")
        for name in re.findall(r"\]\(([\w/-]+\.md)\)", contents.read_text("utf-8"))
    }
    assert {page.resolve() for page in DOCS.rglob("*.md")} - listed == {
        (DOCS / "README.md").resolve()
    }


def test_a_page_is_checked_at_any_depth(tmp_path):
    (tmp_path / "docs" / "a" / "b").mkdir(parents=True)
    (tmp_path / "README.md").write_text("# Top")
    (tmp_path / "docs/a/b/c.md").write_text(
        "[1](../../../README.md#top) [2](../../../README.md#no)"
    )
    assert list(broken_links(tmp_path)) == ["c.md: ../../../README.md#no"]


def test_each_equation_is_where_the_docs_say():
    text = (DOCS / "reference" / "models.md").read_text("utf-8")
    places = re.findall(r"((?:`[\w/]+/\w+\.py`(?:, )?)+): ((?:`\w+`(?:, )?)+)", text)
    assert len(places) > 20
    for files, functions in places:
        for file, name in product(*(re.findall("`(.+?)`", x) for x in (files, functions))):
            assert f"def {name}(" in (ROOT / file).read_text("utf-8"), (file, name)
