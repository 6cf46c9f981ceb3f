"""A newcomer's slips, in a stock file or a call, get a message that names the cause."""

import pytest
import stocks
import tomli_w

from penaeus import assessment, data, projection
from penaeus.cli import inputs


@pytest.mark.parametrize(
    ("text", "remedy"),
    [
        ("effort = 8,000", "number with no comma"),
        ("name = \u201cMy prawn\u201d", "straight quotes"),
        ("name = My prawn", 'text in "quotes"'),
        ("[scenario]\neffort = 1\n[scenario]\neffort = 2", "double brackets"),
        ('file = "C:\\data\\x.csv"', "Windows path"),
        ("file = 'C:\\data\\x.csv'\neffort = 8,000", "number with no comma"),
    ],
)
@pytest.mark.parametrize("end", ["", "\n"])
def test_a_line_that_is_not_toml(tmp_path, text, remedy, end):
    (tmp_path / "stock.toml").write_text(text + end, "utf-8")
    with pytest.raises(data.InputError, match=remedy):
        data.load_stock(tmp_path / "stock.toml")


def test_a_table_or_a_folder_in_place_of_a_file(tmp_path):
    (tmp_path / "logbook.csv").write_text("year,catch\n1990,1\n")
    with pytest.raises(data.InputError, match="is a table"):
        data.load_stock(tmp_path / "logbook.csv")
    with pytest.raises(data.InputError, match=r"is a folder.*fit\.nc"):
        data.open_fit(tmp_path)


@pytest.mark.parametrize("call", [assessment.fit, assessment.build_model])
def test_a_path_in_place_of_a_stock(call):
    with pytest.raises(data.InputError, match="load_stock"):
        call("stock.toml")


def test_one_scenario_in_place_of_a_list():
    fit = projection.import_draws(stocks.stock(), {"recruitment_sigma": [0.0]})
    with pytest.raises(data.InputError, match="as a list"):
        projection.project(fit, {"name": "a", "effort": 8000})


def test_a_tilde_is_home(tmp_path, monkeypatch):
    home, work = tmp_path / "home", tmp_path / "work"
    for name in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(name, str(home))
    for folder in (home / "parts", work):
        folder.mkdir(parents=True)
    monkeypatch.chdir(work)
    frame = stocks.table(2)
    frame.to_csv(home / "t.csv", index=False)
    keys = stocks.settings(catch=stocks.CATCH | {"file": "~\\t.csv"})
    keys["simulation"] = {"effort": {"2001": 100, "2002": 100}, "truth": {"q": 1e-4}}
    (home / "stock.toml").write_text(tomli_w.dumps(keys))
    species = [{"name": "a", "stock": "~/stock.toml"}]
    (work / "fishery.toml").write_text(tomli_w.dumps({"name": "f", "species": species}))
    for own in (
        data.load_stock("~/stock.toml"),
        inputs.read_quietly("~"),
        data.load_stock("fishery.toml"),
    ):
        assert own.totals()["total_catch_kg"] == pytest.approx(frame.catch.sum())
    with pytest.raises(data.InputError, match="would be written outside"):
        inputs.simulate("~/stock.toml", work / "out", None, False)
    assert [path.name for path in work.iterdir()] == ["fishery.toml"]
