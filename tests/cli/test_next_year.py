"""A forecast, the keeping of earlier results, and the bridge between two assessments."""

import json
import shutil
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest
import stocks
from command_line import broken, contents, skip_plots, summary, write_stock
from places import STORED

from penaeus import assessment, data

RUN = "run stock.toml --out out --mode"
FIXED = {"recruitment": {}, "index": []}
PLANS = [
    {"name": "=1+1 <b>", "effort": 3000, "closure": [{"after_effort": 7000}]},
    {"name": "usual", "effort": "recent"},
]


def earlier(out):
    return sorted((out / "earlier").glob("*"))


def with_rows(folder, count, **changes):
    write_stock(folder, **changes)
    stocks.table(7)[:count].to_csv(folder / "table.csv")


@pytest.fixture
def command(penaeus, monkeypatch):
    skip_plots(monkeypatch)
    return penaeus


@pytest.mark.parametrize(
    ("changes", "again", "kept"),
    [
        ({}, RUN, False),
        ({"forecast": PLANS}, RUN, False),
        ({}, "report --out out", False),
        ({"years": 6}, RUN, True),
        ({"biology": {"natural_mortality": 0.2}}, RUN, True),
        ({"scenario": [{"name": "new", "effort": 1}]}, RUN, True),
        ({"name": "another"}, f"{RUN} --force", True),
    ],
)
def test_results_are_kept_whole_when_their_advice_would_change(
    command, tmp_path, changes, again, kept
):
    out = tmp_path / "out"
    write_stock(tmp_path, **FIXED)
    assert command(RUN)[0] == 0
    before = contents(out)
    (out / "notes.txt").write_text("mine")
    write_stock(tmp_path, **FIXED | changes)
    status, said, _ = command(again)
    assert status == 0 and (out / "notes.txt").exists()
    assert [contents(each) for each in earlier(out)] == [before] * kept
    assert all(f"kept in {each.relative_to(tmp_path)}" in said for each in earlier(out))


def test_a_runs_sensitivities_and_ensemble_go_with_it(command, tmp_path):
    runs = {"sensitivity": [{"name": "m", "biology": {"natural_mortality": 0.2}}], "ensemble": {}}
    runs["projection"] = {"years": 1, "replicates": 4, "kobe_effort": [], "kobe_catch_t": []}
    out, line = tmp_path / "out", "diagnose stock.toml --out out"

    def every(folder):
        return [contents(folder / name) for name in (".", "sensitivities/m", "ensemble")]

    history = []
    for years, next_line in ((5, line), (6, line), (7, RUN)):
        write_stock(tmp_path, years, **FIXED | runs)
        assert command(next_line)[0] == 0
        history += [every(out)] if next_line == line else []
    assert [every(each) for each in earlier(out)] == history
    assert {path.name for path in out.iterdir() if path.is_dir()} == {"earlier"}


@pytest.mark.skipif(sys.platform == "win32", reason="needs SIGKILL")
@pytest.mark.parametrize("during", ["earlier.write_new", "stage.write_text", "stage.try_replacing"])
def test_a_kill_while_they_are_kept_loses_nothing(command, tmp_path, during):
    out = tmp_path / "out"
    write_stock(tmp_path, **FIXED)
    command(RUN)
    before = contents(out)
    write_stock(tmp_path, 6, **FIXED)
    code = (
        "import os, penaeus.cli.steps as s; s.write_page = lambda path, *_: path.touch(); "
        "from penaeus.data.results import earlier, stage; "
        f"{during} = lambda *_: os.kill(os.getpid(), 9); import penaeus.cli; penaeus.cli.main()"
    )
    assert subprocess.run([sys.executable, "-c", code, *RUN.split()]).returncode == -9
    assert before.items() <= contents(out).items()
    assert command(RUN)[0] == 0 and summary(out)["status"]["year"] == 2006
    assert [contents(each) for each in earlier(out)] == [before]
    assert {path.name for path in out.iterdir() if path.is_dir()} == {"earlier"}


@pytest.mark.filterwarnings("ignore::penaeus.assessment.ConvergenceWarning")
def test_a_forecast_takes_new_rows_and_leaves_the_assessment(command, tmp_path, monkeypatch):
    out, line = tmp_path / "out", "forecast stock.toml --out out"
    keys = {"forecast": PLANS, "economics": stocks.ECONOMICS, "projection": {"replicates": 200}}
    keys["fit"] = {"chains": 1, "draws": 300, "tune": 100}
    keys["recruitment"] = {"unfished": None, "sigma": 0.2}
    with_rows(tmp_path, 76, **keys)
    status, said, _ = command(line)
    assert status == 3 and "NOT CONVERGED" in said and "Plan 'usual'" in said
    first, assessed = summary(out), contents(out)
    plan = first["forecast"]["=1+1 <b>"]
    assert next(iter(plan["steps"])) == "May" and plan["closure_probability"] == 1
    assert plan["catch_t"]["q05"] < plan["catch_t"]["median"] < plan["catch_t"]["q95"]
    page = (out / "forecast.html").read_text("utf-8")
    assert "NOT CONVERGED" in page and "=1+1 &lt;b&gt;" in page and "<b>:" not in page
    assert set(pd.read_csv(out / "forecast_steps.csv").plan) == {"'=1+1 <b>", "usual"}

    with_rows(tmp_path, 77, **keys)
    monkeypatch.setattr("penaeus.assessment.updating.fit_stock", broken(AssertionError))
    monkeypatch.setattr(assessment, "fit", broken(AssertionError))
    assert command(line)[0] == 3
    second = summary(out)
    assert second["forecast_basis"]["how"] == "reweighted"
    assert next(iter(second["forecast"]["usual"]["steps"])) == "Jun"
    assert all(contents(out)[name] == assessed[name] for name in ("fit.nc", "report.html"))
    assert [summary(each) for each in earlier(out)] == [first]
    assert command("report --out out")[0] == 3 and summary(out) == second


def test_a_plan_that_does_not_fit_is_refused_before_any_fit(command, tmp_path):
    with_rows(tmp_path, 76, forecast=[{"name": "a", "effort": [1, 2]}])
    status, _, error = command("forecast stock.toml --out out")
    assert status == 2 and "has 8 months left" in error and not (tmp_path / "out").exists()


def test_the_bridge_runs_from_one_published_result_to_the_other(command, tmp_path):
    with_rows(tmp_path, 60)
    command(RUN)
    with_rows(tmp_path, 84, biology={"natural_mortality": 0.2}, edition=2)
    frame = pd.read_csv("table.csv")
    frame.loc[58, "catch"] *= 1.5
    frame.to_csv("table.csv", index=False)
    command(RUN)
    (old,) = earlier(Path("out"))
    for name in ("stock.toml", "table.csv"):
        Path(name).unlink()
    assert command(f"compare {old} out --out bridge")[0] == 0
    steps = summary(Path("bridge"))["bridge"]
    assert [step["name"] for step in steps[1:]] == [
        "Old data revised (1 cell)",
        "Data added for fishing year 2006",
        "Data added for fishing year 2007",
        "biology.natural_mortality was 0.18 and is now 0.2",
        "Edition 2, in place of 1",
    ]
    for step, folder in ((steps[0], old), (steps[-1], Path("out"))):
        assert all(
            step[key] == summary(folder)["estimates"][key] for key in ("b_over_bmsy", "msy_t")
        )
    (cell,) = pd.read_csv("bridge/revised_cells.csv").itertuples()
    assert (cell.series, cell.period, round(cell.new / cell.old, 3)) == (
        "catch (kg)",
        "Nov 2005",
        1.5,
    )
    since = pd.read_csv("bridge/projected_and_happened.csv").query(
        "as_fished and quantity == 'effort'"
    )
    assert since["median"].tolist() == pytest.approx(frame.groupby("year").effort.sum()[-2:], 1e-5)

    write_stock(tmp_path)
    frame[:72].to_csv("table.csv")
    command("run stock.toml --out between --mode")
    for key, value in summary(Path("between"))["estimates"].items():
        assert steps[2].get(key, value) == pytest.approx(value, rel=2e-3)
    status, _, error = command(f"compare {old} out --out out --force")
    assert status == 2 and "holds an assessment" in error


@pytest.mark.parametrize("stored", STORED, ids=lambda path: path.parent.name)
def test_an_earlier_releases_folders_are_compared(penaeus, stored):
    shutil.copytree(stored.parent, "old")
    assert penaeus("compare old old --out bridge")[0] == 3
    first, last = summary(Path("bridge"))["bridge"]
    assert first["msy_t"] == last["msy_t"] == summary(Path("old"))["estimates"]["msy_t"]
    assert last["within_monte_carlo_error"] and contents(Path("old")) == contents(stored.parent)
    assert json.loads(data.open_result("bridge/compare.nc").attrs["faults"])


def test_a_forecast_goes_with_the_results_when_a_setting_changes(command, tmp_path):
    out = tmp_path / "out"
    for price, line in ((15, "forecast"), (5, "project")):
        with_rows(tmp_path, 76, **FIXED, economics={"price_per_kg": price, "fuel_per_day": 100})
        assert command(f"{line} stock.toml --out out")[0] == 0
    assert "forecast" not in summary(out) and not list(out.glob("forecast*"))
    assert ["forecast" in summary(each) for each in earlier(out)] == [True]
