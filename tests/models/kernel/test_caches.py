"""A cache that is damaged or out of reach, or a library that has changed, costs only time."""

import os
import subprocess
import sys
import tempfile
from importlib import import_module

import numba
import pytest
import stocks
from command_line import broken

from penaeus import assessment, projection
from penaeus.assessment.engine import compat, library_caches
from penaeus.assessment.engine.callbacks import compile_shared
from penaeus.models.kernel import code_cache, first_run, jit
from penaeus.models.kernel.system import SMALLEST


def double(x):
    return 2 * x


def hits():
    """Of a function that is declared afresh, as in a new run."""
    dispatcher = numba.njit(double)
    code_cache.keep_compiled(dispatcher)
    assert dispatcher(2) == 4
    return sum(dispatcher.stats.cache_hits.values())


@pytest.fixture
def folder(tmp_path, monkeypatch):
    for name in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(name, str(tmp_path))
    monkeypatch.setenv("NUMBA_CACHE_DIR", "~/cache")
    monkeypatch.setattr(tempfile, "TemporaryFile", broken(AssertionError))
    monkeypatch.setattr(code_cache, "_folder", code_cache._folder.__wrapped__)
    return tmp_path / "cache"


def test_damaged_code_is_compiled_again_and_has_a_short_name(folder):
    assert (hits(), hits()) == (0, 1)
    (path,) = folder.iterdir()
    whole = path.read_bytes()
    assert len(path.name) <= 20
    for content in (b"", whole[:-9], whole[:500] + bytes(500) + whole[1000:]):
        path.write_bytes(content)
        assert (hits(), hits()) == (0, 1)


def test_a_numba_without_the_private_names_still_compiles(folder, monkeypatch):
    for module in (code_cache, jit):
        monkeypatch.setattr(module, "import_module", broken(ImportError))
    assert (hits(), hits()) == (0, 0)
    assert jit.inlined(lambda x: x + 1)(1) == 2


def test_a_pytensor_without_the_private_names_is_given_the_op_by_the_public_one(monkeypatch):
    class Own(compat.Op):
        def perform(self, *_):
            pass

    dispatch = import_module("pytensor.link.numba.dispatch")
    monkeypatch.delattr(dispatch.basic, "register_funcify_and_cache_key")
    compat.for_numba(Own, lambda _: double, str)
    assert dispatch.numba_funcify(Own())(2) == 4


@pytest.mark.skipif(sys.platform != "linux", reason="sets the folder in Linux's way")
@pytest.mark.filterwarnings("ignore")
def test_arviz_is_imported_though_its_folder_is_unusable(tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "file"))
    monkeypatch.delitem(sys.modules, "arviz")
    assert library_caches.import_arviz().loo


def test_a_callee_that_is_lost_from_the_cache_is_compiled_again(tmp_path):
    """A caller holds only its callee's name. Each run is a new process, which must not crash."""
    (tmp_path / "two.py").write_text(
        "from penaeus.models.kernel.jit import compiled, loop\n"
        "@loop\ndef inner(x):\n    return 2 * x\n"
        "@compiled\ndef outer(x):\n    return inner(x) + 1\n"
        "print(outer(3), sum(outer.stats.cache_hits.values()))\n"
    )

    def run():
        caches = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
        return subprocess.check_output([sys.executable, tmp_path / "two.py"], env=caches).split()

    assert (run(), run()) == ([b"7", b"0"], [b"7", b"1"])
    min((tmp_path / "cache").iterdir(), key=lambda path: path.stat().st_size).unlink()
    assert run() == [b"7", b"0"]


def test_the_second_process_compiles_just_what_a_run_calls():
    with pytest.warns(assessment.ConvergenceWarning):
        stock = stocks.stock(stocks.table(), index=[stocks.INDEX])
        fit = assessment.fit(stock, draws=10, tune=10, progress=False)
    projection.project(fit, [{"name": "x", "effort": 100}], replicates=1)
    used = set(code_cache._APART)
    compile_shared()
    first_run.compile_ahead(SMALLEST)
    assert used and set(code_cache._APART) == used

    code = first_run.helper_code(SMALLEST, compile_shared)
    code += "; print(*{'pandas', 'numba'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-P", "-c", code]).split() == [b"numba"]
