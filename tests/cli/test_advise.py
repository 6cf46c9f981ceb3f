"""Next year's limit, from the command line."""

import pandas as pd
import pytest
from command_line import skip_plots, summary, write_stock

from penaeus import data

FIXED = {"recruitment": {}, "index": []}
ADVISE = "advise stock.toml --out out"


@pytest.fixture
def command(penaeus, monkeypatch):
    skip_plots(monkeypatch)
    return penaeus


def test_the_limit_is_given_for_each_run_and_an_earlier_one_is_kept(command, tmp_path):
    out, runs = tmp_path / "out", [{"name": "steep", "recruitment": {"steepness": 0.7}}]
    write_stock(tmp_path, **FIXED, advice={"catch_t": "msy"}, sensitivity=runs)
    command(ADVISE)
    first = summary(out)
    assert first["advice"]["year"] == 2006
    assert first["advice"]["catch_t"] == pytest.approx(first["estimates"]["msy_t"]["median"])
    assert first["advice"]["runs"]["steep"] > first["advice"]["catch_t"]
    assert pd.read_csv(out / "advice.csv")["run"].tolist() == ["base", "steep"]
    command("report --out out")
    assert summary(out)["advice"] == first["advice"]

    write_stock(tmp_path, **FIXED, advice={"effort": 5000}, sensitivity=runs)
    command("run stock.toml --out out")
    assert "advice" not in summary(out)
    (kept,) = (out / "earlier").glob("*")
    assert data.open_result(kept / "advice.nc")["advised"] == pytest.approx(
        first["advice"]["catch_t"], rel=1e-5
    )


def test_a_searchs_winner_can_be_the_rule(command, tmp_path):
    search = {"maximise": "catch_t", "vary": {"effort": [1000, 4000]}}
    write_stock(tmp_path, **FIXED, advice={"scenario": "search"}, search=search)
    command(ADVISE)
    assert summary(tmp_path / "out")["advice"]["effort"] == 4000
