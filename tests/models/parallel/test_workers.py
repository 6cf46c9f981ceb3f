"""Work on this machine's cores and on a cluster, which is started on loopback."""

import _thread
import os
import signal
import socket
import subprocess
import sys
import threading
from functools import partial

import numpy as np
import pytest
import tomli_w
import xarray as xr
from command_line import skip_plots, summary
from distributed import Client, LocalCluster
from projected import varied
from stocks import INDEX, settings, stock, table

from penaeus import assessment, data, projection
from penaeus.assessment.engine.compat import finished
from penaeus.models.parallel import workers
from penaeus.models.parallel.threads import in_threads, using
from penaeus.projection.simulator import setup as start

SECTIONS = {"recruitment": {"sigma": 0.3}, "fishery": {"q": 1e-4}}
SCENARIOS = [
    {"name": "open", "effort": 20000, "closure": [{"below_catch_rate_kg": 30}]},
    {"name": "quota", "catch_t": 400, "stress": {"recruitment_autocorrelation": 0.5}},
    {"name": "rule", "effort": 20000, "procedure": {"rule": "slope"}},
]


@pytest.fixture(scope="module")
def client():
    options = {"host": "127.0.0.1", "dashboard_address": None, "silence_logs": 60}
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster,
        Client(cluster, set_as_default=False) as own,
    ):
        yield own


def tasks_run(client):
    return sum(client.run(lambda dask_worker: dask_worker.state.executed_count).values())


def test_a_projection_is_the_same_on_one_core_on_all_and_on_a_cluster(client):
    project = partial(projection.project, varied(), SCENARIOS, years=4, replicates=2500)
    local, before = project(), tasks_run(client)
    with using(1):
        xr.testing.assert_identical(project(), local)
    xr.testing.assert_identical(project(client=client), local)
    assert tasks_run(client) > before + 3
    # Blocks have numbers of their own.
    assert len(np.unique(local.recruitment[0, ..., 0])) == 2500


def test_a_search_with_refits_is_the_same_on_a_cluster(client):
    fit = varied(index=[INDEX | {"q": 1e-4, "extra_sd": 0.1}], projection={"years": 3})
    keys = {"scenario": {"procedure": {"rule": "hockey-stick", "estimate": "refit"}}}
    keys |= {"vary": {"effort": [9000, 30000]}, "replicates": 20, "fresh_replicates": 20}
    search = partial(projection.search, fit, keys, estimator=assessment.estimator(fit))
    xr.testing.assert_identical(search(client=client.scheduler.address), search())


def test_a_diagnosis_is_the_same_on_a_cluster(client):
    few = {"peels": 2, "jitters": 0, "self_tests": 1, "draws": 100}
    few["profile"] = {"steepness": [], "natural_mortality": []}
    sections = {"recruitment": {"unfished": None}, "fit": {"chains": 2, "draws": 400, "tune": 150}}
    own = stock(table(8), index=[INDEX], diagnostics=few, **sections)
    fit = assessment.fit(own, progress=False)
    diagnose = partial(assessment.diagnose, fit, projection.reference_points, progress=False)
    before = tasks_run(client)
    xr.testing.assert_equal(diagnose(client=client), diagnose())
    assert tasks_run(client) > before + 3


def test_the_command_uses_a_scheduler(client, penaeus, tmp_path, monkeypatch):
    skip_plots(monkeypatch)
    given = settings(**SECTIONS, scenario=SCENARIOS, projection={"years": 3})
    (tmp_path / "stock.toml").write_text(tomli_w.dumps(given))
    before = tasks_run(client)
    assert penaeus(f"run stock.toml --out a --scheduler {client.scheduler.address}")[0] == 0
    assert penaeus("run stock.toml --out b")[0] == 0
    assert summary(tmp_path / "a") == summary(tmp_path / "b") and tasks_run(client) > before


def test_a_rules_own_error_comes_back_from_a_worker(client):
    scenario = {"name": "x", "effort": 1, "procedure": {"rule": lambda seen: "all"}}
    with pytest.raises(data.InputError, match="must return a number"):
        projection.project(stock(**SECTIONS), [scenario], client=client)


def test_killing_a_worker_part_way_changes_nothing(client, tmp_path):
    def rule(seen, home=os.getpid(), mark=str(tmp_path / "killed")):  # noqa: B008
        """The first worker to reach the fourth scenario dies in the middle of it."""
        if os.getpid() != home and seen.full_level == 12000 and len(seen.years) == 2:
            try:
                os.close(os.open(mark, os.O_CREAT | os.O_EXCL))
                os._exit(1)
            except FileExistsError:
                pass
        return seen.full_level * np.nan_to_num(seen.b_over_bmsy) / 3

    scenarios = [
        {"name": f"{n}", "effort": 3000 * n, "procedure": {"rule": rule}} for n in range(1, 7)
    ]
    project = partial(projection.project, stock(**SECTIONS), scenarios, years=4, replicates=3000)
    pids = set(client.run(os.getpid).values())
    got = project(client=client)
    assert (tmp_path / "killed").exists() and len(pids & set(client.run(os.getpid).values())) == 1
    xr.testing.assert_identical(got, project())


def test_a_scheduler_that_does_not_answer_is_named(penaeus, monkeypatch):
    monkeypatch.setattr(workers, "_SECONDS_TO_CONNECT", 0.5)
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{silent.getsockname()[1]}"
        status, _, error = penaeus(f"run king-prawn --out out --scheduler {address}")
    assert status == 2 and "No Dask scheduler answers" in error and address in error


def test_when_the_scheduler_is_lost_only_the_unfinished_tasks_run_here(capsys):
    options = {"host": "127.0.0.1", "dashboard_address": None, "silence_logs": 60}
    options |= {"protocol": "tcp", "processes": False}
    ran, got = [], []

    def task(_, item):
        ran.append(item)  # A worker has its own copy of the list.
        return item

    with (
        LocalCluster(n_workers=1, threads_per_worker=1, **options) as cluster,
        workers.connected(cluster.scheduler_address) as own,
    ):
        for item in workers.Workers(own, None).map(task, range(50)):
            got.append(item)
            if item == 2:
                cluster.close()
        assert list(workers.Workers(own, None).map(task, [50])) == [50]
    assert got == list(range(50)) and min(ran) > 2 and len(ran) == len(set(ran))
    assert capsys.readouterr().err.count("The Dask scheduler was lost") == 1


def test_ctrl_c_stops_the_work_on_other_threads(request):
    # A shell's background job ignores Ctrl-C, and this would then never end.
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    request.addfinalizer(partial(signal.signal, signal.SIGINT, before))
    started, stopped = threading.Semaphore(0), []

    class Sampler:
        def wait(self, timeout):
            started.release()
            raise TimeoutError

        def cancel(self):
            stopped.append(self)

    def task(item):
        if item:
            return in_threads(lambda _: finished(Sampler()), range(2))
        started.acquire()
        _thread.interrupt_main()

    with using(4), pytest.raises(KeyboardInterrupt):
        in_threads(task, range(2))
    assert stopped


def test_replicates_that_are_not_kept_still_count_in_the_risks(monkeypatch):
    project = partial(projection.project, varied(), [{"name": "x", "effort": 55000}])
    whole = project(replicates=10000).squeeze()
    monkeypatch.setattr(start, "_KEPT", 1100)
    few = project(replicates=9990).squeeze()
    assert (few.sizes["draw"], few.attrs["replicates"]) == (1000, 10000)
    np.testing.assert_allclose(whole.risk_below_bmsy, (whole.b_over_bmsy < 1).mean("draw"))
    gap = abs(few.risk_below_bmsy - whole.risk_below_bmsy)
    assert 0.1 < whole.risk_below_bmsy[-1] < 0.9 and 0 < gap.max() < 0.02
    assert not np.allclose(few.risk_below_bmsy, (few.b_over_bmsy < 1).mean("draw"), atol=1e-3)


@pytest.mark.parametrize("command", ["--help", "check king-prawn", "check torres-strait"])
def test_help_and_check_import_no_heavy_library(command):
    call = [sys.executable, "-X", "importtime", "-m", "penaeus.cli", *command.split()]
    lines = subprocess.run(call, capture_output=True, text=True, check=True).stderr.splitlines()
    imported = {line.rpartition("|")[2].strip() for line in lines}
    assert "typer" in imported
    assert not imported & {"pymc", "pytensor", "arviz", "nutpie", "matplotlib", "distributed"}
