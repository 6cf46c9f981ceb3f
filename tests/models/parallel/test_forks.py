"""Work in copies of the process. Each case has a process of its own, as a test's has threads."""

import os
import subprocess
import sys

import pytest

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="elsewhere nothing is forked")
START = """
import os, pathlib, sys, time
from penaeus.models.parallel.forks import Errand, forked, forks_allowed
from penaeus.models.parallel.threads import stop_if_asked, using

parent, folder = os.getpid(), pathlib.Path(sys.argv[1])
here = lambda: os.getpid() == parent
"""


def printed(code, folder):
    command = [sys.executable, "-c", START + code, folder]
    paths = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)}
    return subprocess.check_output(command, text=True, timeout=100, env=paths).split()


def test_results_come_in_order_and_what_fails_there_is_done_here(tmp_path):
    code = """
def work(n):
    if n == 5 and not here():
        fault()
    return f"{n}:{here()}"

with using(2):
    with forked(work, range(2)) as results:
        print(*results)
    for fault, ahead in ((lambda: 1 / 0, None), (lambda: 1 / 0, 1), (lambda: os._exit(1), 1)):
        with forks_allowed(), forked(work, range(8), ahead) as results:
            print(*results)
"""
    found = printed(code, tmp_path)
    assert found[:2] == ["0:True", "1:True"]
    assert found[2:10] == found[10:18] == [f"{n}:{n == 5}" for n in range(8)]
    assert [each[0] for each in found[18:]] == [*"01234567"] and found[23] == "5:True"


def test_an_error_is_raised_here_and_stops_the_other_work(tmp_path):
    code = """
def work(n):
    while n:
        stop_if_asked()
        time.sleep(0.01)
    raise KeyError("own")

try:
    with using(2), forks_allowed(), forked(work, range(4)) as results:
        list(results)
except KeyError as error:
    print(error)
"""
    assert printed(code, tmp_path) == ["'own'"]


def test_an_errand_runs_once_and_its_error_is_raised_on_waiting(tmp_path):
    code = """
def note():
    with (folder / "log").open("a") as file:
        file.write(f"{here()} ")

with using(2), forks_allowed():
    good, bad = Errand(note), Errand(lambda: open(folder / "absent"))
    good.wait(), good.wait()
    try:
        bad.wait()
    except FileNotFoundError:
        print("raised")
Errand(note)
print((folder / "log").read_text())
"""
    assert printed(code, tmp_path) == ["raised", "False", "True"]


def test_a_projection_is_the_same_in_copies_as_in_threads(tmp_path):
    code = """
from penaeus import projection
from stocks import stock
from penaeus.models.parallel import workers

stock, used, real = stock(), [], workers.forked
workers.forked = lambda *given, **options: used.append(1) or real(*given, **options)
with using(2):
    plain = projection.project(stock, replicates=4000, years=2)
    with forks_allowed():
        print(plain.identical(projection.project(stock, replicates=4000, years=2)), bool(used))
"""
    assert printed(code, tmp_path) == ["True", "True"]
