"""Runs that are cut short, repeated or short of space, and the files of earlier releases."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from command_line import broken, contents, skip_plots, summary, write_stock
from places import ROOT, STORED

from penaeus import assessment, data, projection, report
from penaeus.cli import steps
from penaeus.report.forecast.writing import plans_summary

RUN = "run stock.toml --out out --mode"
# An edit that renews the results, and leaves nothing to estimate.
ALL_FIXED = {"biology": {"natural_mortality": 0.2}, "recruitment": {}, "index": []}


@pytest.fixture(scope="module")
def first_results(tmp_path_factory):
    return tmp_path_factory.mktemp("first") / "out"


@pytest.fixture
def command(penaeus, tmp_path, monkeypatch, first_results):
    """After one run, which the tests share, and then an edit that needs a new fit."""
    skip_plots(monkeypatch)
    if not first_results.exists():
        write_stock(tmp_path)
        assert penaeus(RUN)[0] == 0
        shutil.move(tmp_path / "out", first_results)
    shutil.copytree(first_results, tmp_path / "out")
    write_stock(tmp_path, biology={"natural_mortality": 0.2})
    return penaeus


@pytest.mark.parametrize("stage", [(projection, "project"), (steps, "write_page")])
def test_an_interrupted_run_keeps_the_earlier_results_and_its_own_fit(
    command, tmp_path, monkeypatch, stage
):
    out = tmp_path / "out"
    before = contents(out)
    with monkeypatch.context() as patch:
        patch.setattr(*stage, broken(KeyboardInterrupt))
        assert command(RUN)[0] not in (0, 3)
    after = contents(out)
    waiting = after.pop("next_fit.nc")
    assert after == before

    monkeypatch.setattr(assessment, "fit", broken(AssertionError))
    assert command(RUN)[0] == 0
    assert set(contents(out)) == set(before) == {path.name for path in out.iterdir()} - {"earlier"}
    assert [contents(each) for each in (out / "earlier").iterdir()] == [before]
    assert (out / "fit.nc").read_bytes() == waiting
    assert summary(out)["estimates"]["natural_mortality"]["median"] == 0.2


def test_a_fit_is_reused_only_for_the_same_inputs(command, tmp_path):
    def fitted(line):
        status, _, said = command(line)
        assert status == 0
        return "Finding the mode" in said

    fit = "fit stock.toml --out out --mode"
    assert fitted(fit) and not fitted(fit)
    write_stock(
        tmp_path, biology={"natural_mortality": 0.2}, scenario=[{"name": "new", "effort": 1}]
    )
    assert not fitted(RUN) and list(summary(tmp_path / "out")["scenarios"]) == ["new"]
    costs = {"price_per_kg": 15, "fuel_per_day": 600}
    for edit in ({"economics": costs}, {"reference_points": {"limit": 0.4}}):
        write_stock(tmp_path, biology={"natural_mortality": 0.2}, **edit)
        assert not fitted(RUN)
    assert fitted(f"{fit} --refit") and fitted(f"{fit} --seed 2") and not fitted(f"{fit} --seed 2")


def test_moves_that_are_cut_short_are_finished_by_the_next_command(command, tmp_path, monkeypatch):
    write_stock(tmp_path, **ALL_FIXED)
    out, replace = tmp_path / "out", Path.replace

    def until_the_projection(source, target):
        if target == Path("out/projection.nc"):
            raise KeyboardInterrupt
        return replace(source, target)

    with monkeypatch.context() as patch:
        patch.setattr(Path, "replace", until_the_projection)
        assert command(RUN)[0] != 0
    assert command("report --out out")[0] == 0
    stored = data.open_fit(out / "fit.nc"), data.open_result(out / "projection.nc")
    assert stored[0].attrs["settings"] == stored[1].attrs["settings"]
    assert (
        summary(out)["scenarios"]
        and summary(out)["estimates"]["natural_mortality"]["median"] == 0.2
    )


def test_a_users_table_with_the_name_of_a_result_is_not_replaced_unasked(command, tmp_path):
    write_stock(tmp_path, **ALL_FIXED)
    mine = tmp_path / "out" / "history.csv"
    mine.write_text("year,catch\n")
    status, _, error = command(RUN)
    assert status == 2 and "history.csv was not written by penaeus" in error
    assert mine.read_text() == "year,catch\n"
    assert command(f"{RUN} --force")[0] == 0 and "median" in mine.read_text("utf-8")


@pytest.mark.skipif(sys.platform == "win32", reason="needs a limit on the size of files")
@pytest.mark.parametrize(
    ("fault", "status", "message"),
    [
        ("resource.setrlimit(resource.RLIMIT_FSIZE, (50000, 50000))", 2, "Free some space"),
        ("penaeus.cli.steps.write_page = lambda *_: os.kill(os.getpid(), 9)", -9, ""),
    ],
)
def test_a_full_disk_or_a_kill_leaves_the_results_whole(command, tmp_path, fault, status, message):
    before = contents(tmp_path / "out")
    code = f"import os, resource, penaeus.cli.steps; {fault}; penaeus.cli.main()"
    line = [sys.executable, "-c", code, "project", "--out", "out", "--seed", "5"]
    done = subprocess.run(line, capture_output=True, text=True)
    assert done.returncode == status and message in done.stderr and "Traceback" not in done.stderr
    assert contents(tmp_path / "out") == before
    assert command("project --out out")[0] == 0
    assert {path.name for path in (tmp_path / "out").iterdir()} == set(before)


def test_a_fit_with_parts_missing_is_named_as_damaged(tmp_path):
    whole = data.open_fit(STORED[0])
    without_seed, garbled = whole.copy(), whole.copy()
    without_seed.attrs = {key: value for key, value in whole.attrs.items() if key != "seed"}
    garbled.attrs = whole.attrs | {"settings": "{"}
    for fit in (whole.drop_nodes("constant_data"), without_seed, garbled):
        data.save(fit, tmp_path / "fit.nc")
        with pytest.raises(data.InputError, match=r"fit\.nc is damaged"):
            data.open_fit(tmp_path / "fit.nc")
    content = STORED[0].read_bytes()
    (tmp_path / "fit.nc").write_bytes(content[: len(content) // 2])
    with pytest.raises(data.InputError, match=r"fit\.nc is damaged"):
        data.open_fit(tmp_path / "fit.nc")


@pytest.mark.parametrize("folder", [path.parent for path in STORED], ids=lambda path: path.name)
def test_what_an_earlier_release_stored_opens_whole(folder):
    fit, future = data.open_fit(folder / "fit.nc"), data.open_result(folder / "projection.nc")
    with xr.open_datatree(folder / "fit.nc", engine="h5netcdf") as raw:
        assert all(set(node.variables) <= set(fit[node.path].variables) for node in raw.subtree)
    fit = data.update_settings(fit, data.load_stock(folder / "stock.toml"))
    diagnosis = data.open_result(folder / "diagnosis.nc")
    search = data.open_result(folder / "search.nc")
    found = report.summary(fit, projection.reference_points(fit), future, diagnosis, search)
    then = json.loads((folder / "summary.json").read_text("utf-8"))
    for name, interval in then["estimates"].items():
        assert found["estimates"][name] == pytest.approx(interval, rel=1e-4), name
    for name, outcome in then["scenarios"].items():
        assert {key: found["scenarios"][name][key] for key in outcome} == outcome
    assert found["diagnostics"]["mohns_rho"] == then["diagnostics"]["mohns_rho"]
    assert found["search"]["winner"]["settings"] == then["search"]["winner"]["settings"]
    np.testing.assert_allclose(projection.project(fit)["biomass_t"], future["biomass_t"], 1e-6)
    if "forecast" in then:
        ahead = data.open_result(folder / "forecast.nc")
        assert plans_summary(ahead) == then["forecast"]
        np.testing.assert_allclose(projection.forecast(fit)["catch_t"], ahead["catch_t"], 0.1)


@pytest.mark.parametrize("home", ["writable", "missing"])
def test_two_runs_at_once_compile_from_a_read_only_install(tmp_path, home):
    """A file in place of each folder stops even the superuser from writing there."""
    for name in ("data", "models"):
        skipped = shutil.ignore_patterns("__pycache__", "examples")
        copy = shutil.copytree(ROOT / name, tmp_path / "elsewhere" / name, ignore=skipped)
        (copy / "__init__.py").write_text("")  # It imports much that is not compiled.
        for package in list(copy.rglob("__init__.py")):
            package.with_name("__pycache__").touch()
    (tmp_path / "missing").touch()
    env = {key: value for key, value in os.environ.items() if key != "NUMBA_CACHE_DIR"}
    env |= dict.fromkeys(("HOME", "XDG_CACHE_HOME", "LOCALAPPDATA"), str(tmp_path / home))
    code = (
        "from elsewhere.models.biology.stock_recruit import log_recruitment as f\n"
        "print(f(0, 0.0, 0.5)[0], sum(f.stats.cache_hits.values()))"
    )

    def start():
        return subprocess.Popen(
            [sys.executable, "-c", code], cwd=tmp_path, env=env, stdout=-1, text=True
        )

    printed = [each.communicate()[0].split() for each in (start(), start())]
    assert [float(each[0]) for each in printed] == pytest.approx([0, 0], abs=1e-9)
    assert start().communicate()[0].split()[1] == str(int(home == "writable"))
