import json
import subprocess
import sys
import tomllib
from importlib.metadata import version

import pandas as pd
import pytest
import tomli_w
from command_line import FIXED, skip_plots, summary, write_stock

from penaeus import data
from penaeus.report.page.html import write_page


def append(path, text):
    path.write_text(path.read_text(encoding="utf-8") + text, encoding="utf-8")


def test_init_copies_an_example_that_check_reads_and_never_replaces_edits(penaeus, tmp_path):
    assert penaeus("init king-prawn mine")[0] == 0
    monthly = pd.read_csv(tmp_path / "mine" / "monthly.csv")
    assert json.loads(penaeus("check mine/stock.toml --json")[1]) == {
        "steps": 636,
        "total_catch_kg": pytest.approx(monthly.catch_kg.sum()),
        "index_observations": 504 + 5,
    }
    assert "SIMULATED" in penaeus("check mine")[1]
    append(tmp_path / "mine" / "stock.toml", "# mine")
    status, _, error = penaeus("init king-prawn mine")
    assert status == 2 and "would be lost" in error


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("check nowhere.toml", "neither a stock file nor an example"),
        ("init king-prawns x", "Did you mean 'king-prawn'"),
        ("report --out x", "holds no fit"),
        ("project --out x", "does not exist"),
        ("reference-points king-prawn --out x", "fit the stock first"),
        ("check broken.toml", "line 1"),
        ("run king-prawn", "Missing option '--out'"),
        ("init", "Missing argument"),
        ("run king-prawn --out broken.toml", "cannot hold results"),
    ],
)
def test_bad_input_exits_with_2_and_a_message(penaeus, tmp_path, command, message):
    (tmp_path / "broken.toml").write_text("name = prawn")
    status, _, error = penaeus(command)
    assert status == 2 and message in error


def test_reference_points_of_a_fixed_stock_need_no_data(penaeus, tmp_path):
    (tmp_path / "fixed.toml").write_text(FIXED)
    assert penaeus("reference-points fixed.toml --out out")[0] == 0
    msy = summary(tmp_path / "out")["estimates"]["msy_t"]
    assert msy["q05"] == msy["median"] == msy["q95"] == pytest.approx(2849, rel=0.1)
    status, _, error = penaeus("fit king-prawn --out out")
    assert status == 2 and "holds the results of 'fixed'" in error


def test_steps_from_stored_results_mark_a_fit_that_has_not_converged(
    penaeus, tmp_path, monkeypatch
):
    stock, out = tmp_path / "mine" / "stock.toml", tmp_path / "out"
    stock.parent.mkdir()
    scenarios = [
        {"name": "trigger", "effort": "recent", "closure": [{"below_catch_rate_kg": 30}]},
        {"name": "rule", "effort": "msy", "procedure": {"rule": "slope"}},
    ]
    write_stock(
        stock.parent,
        recruitment={"unfished": None, "sigma": 0.2},
        fit={"draws": 30, "tune": 100, "chains": 2},
        projection={"years": 2},
        scenario=scenarios,
    )
    skip_plots(monkeypatch)
    status, printed, _ = penaeus("run mine --out out --seed 3")
    assert status == 3 and "converged" in printed.lower()
    whole = summary(out)
    assert whole["convergence"]["converged"] is False
    assert list(whole["scenarios"]) == ["trigger", "rule"]

    assert penaeus("fit mine --out out --seed 3 --refit")[0] == 3
    assert not (out / "projection.nc").exists()
    assert penaeus("project mine --out out")[0] == 3
    assert summary(out) == whole

    keys = tomllib.loads(stock.read_text("utf-8"))
    keys["scenario"].append({"name": "new", "effort": 1})
    stock.write_text(tomli_w.dumps(keys), "utf-8")
    penaeus("project mine --out out")
    stock.write_text(stock.read_text("utf-8").replace("= 0.18", "= 0.2"), "utf-8")
    status, _, error = penaeus("project mine --out out")
    assert status == 2 and "Fit it again" in error

    (tmp_path / "mine").rename(tmp_path / "gone")
    (out / "report.html").unlink()
    with monkeypatch.context() as patch:
        patch.setattr("penaeus.cli.steps.write_page", write_page)
        assert penaeus("report --out out")[0] == 3
    assert "not converged" in (out / "report.html").read_text("utf-8")
    assert penaeus("project --out out")[0] == 3
    assert "new" in summary(out)["scenarios"]
    assert data.open_result(out / "projection.nc").attrs["converged"] == "no"


def test_simulate_writes_a_stock_that_a_quick_look_can_fit(penaeus, tmp_path):
    assert penaeus("simulate king-prawn --out made --seed 7")[0] == 0
    assert penaeus("run made --out out --mode")[0] == 0
    truth = data.open_result(tmp_path / "made" / "truth.nc")
    (tmp_path / "fixed.toml").write_text(FIXED.replace('"fixed"', '"Eastern king prawn"'))
    assert penaeus("report fixed.toml --out out")[0] == 2
    assert data.open_fit(tmp_path / "out" / "fit.nc").attrs["method"] == "mode"
    assert len(summary(tmp_path / "out")["scenarios"]) == 8
    sd = summary(tmp_path / "out")["estimates"]["extra_sd_logbook"]["median"]
    assert sd == pytest.approx(truth.extra_sd_logbook.item(), rel=0.15)


def test_checks_projections_and_reports_do_not_import_pymc():
    code = "import sys, penaeus.cli.inputs, penaeus.cli.assessing; print('pytensor' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "False"


def test_an_analysis_and_an_assessment_do_not_replace_each_others_report(penaeus, tmp_path):
    (tmp_path / "fixed.toml").write_text(FIXED)
    commands = ["per-recruit north-reef --out", "reference-points fixed.toml --out"]
    for folder, (first, second) in {"a": commands, "b": commands[::-1]}.items():
        assert penaeus(f"{first} {folder}")[0] == 0
        before = (tmp_path / folder / "report.html").read_bytes()
        status, _, error = penaeus(f"{second} {folder}")
        assert status == 2 and "holds the results of `penaeus" in error
        assert (tmp_path / folder / "report.html").read_bytes() == before


def test_diagnose_keeps_stored_fits_and_writes_the_ensemble(penaeus, tmp_path, monkeypatch):
    skip_plots(monkeypatch)
    few = {"peels": 1, "jitters": 0, "self_tests": 0, "refit_method": "laplace"}
    write_stock(
        tmp_path,
        years=8,
        recruitment={"unfished": None, "sigma": 0.2},
        fit={"chains": 2, "tune": 200},
        diagnostics=few | {"profile": {"steepness": [], "natural_mortality": []}},
        projection={"years": 2, "replicates": 100},
        sensitivity=[{"name": "more catch", "scale": [{"series": "catch", "by": 2}]}],
        ensemble={"weights": {"base": 3, "more catch": 1}},
    )
    out = tmp_path / "out"
    assert "Sensitivity 'more catch': catch × 2" in penaeus("check stock.toml")[1]
    assert penaeus("fit stock.toml --out out")[0] == 0
    quick = summary(out)["diagnostics"]
    assert "mohns_rho" not in quick and quick["checklist"]["convergence"]["verdict"] == "pass"

    stored = (out / "fit.nc").stat().st_mtime_ns
    status, printed, _ = penaeus("diagnose stock.toml --out out")
    assert status == 0 and (out / "fit.nc").stat().st_mtime_ns == stored
    assert "WARN  sensitivity: " in printed
    whole = summary(out)
    found = whole["diagnostics"]
    assert abs(found["mohns_rho"]) < 0.3 and 0 < found["hindcast_mase"] < 2
    base, more = (each["msy_t"]["median"] for each in found["sensitivity"].values())
    assert base == whole["estimates"]["msy_t"]["median"]
    assert more == pytest.approx(2 * base, rel=0.02)
    pooled = summary(out / "ensemble")
    assert pooled["estimates"]["msy_t"]["q95"] > more > pooled["estimates"]["msy_t"]["median"]
    assert (out / "kobe_matrix.csv").exists() and (out / "ensemble" / "kobe_matrix.csv").exists()

    assert penaeus("project stock.toml --out out")[0] == 0 and summary(out) == whole
    status, _, error = penaeus("project stock.toml --out out/ensemble")
    assert status == 2 and "holds an ensemble" in error
    assert penaeus("fit stock.toml --out out --mode")[0] == 0
    assert summary(out)["diagnostics"] == {} and not (out / "checklist.csv").exists()


def test_a_simulated_stock_takes_in_the_files_that_it_includes(penaeus, tmp_path):
    penaeus("init endeavour-prawn a")
    path = tmp_path / "a" / "stock.toml"
    keys = tomllib.loads(path.read_text(encoding="utf-8"))
    (tmp_path / "a" / "part.toml").write_text(tomli_w.dumps({"biology": keys.pop("biology")}))
    path.write_text(tomli_w.dumps(keys | {"include": ["part.toml"]}), encoding="utf-8")
    assert penaeus("simulate a --out b")[0] == 0
    assert penaeus("check b --json")[1] == penaeus("check a --json")[1]


def test_the_version_is_shown(penaeus):
    assert penaeus("--version")[:2] == (0, f"penaeus {version('penaeus')}\n")
