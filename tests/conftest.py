import gc
import os
import sys
from pathlib import Path

import pytest

# Each worker has one core, on which a second BLAS thread would only spin.
if "PYTEST_XDIST_WORKER" in os.environ:
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
# Graphs and figures make so many objects that the usual rate of collection takes a tenth of a run.
gc.set_threshold(100_000, 20, 20)


@pytest.fixture
def penaeus(monkeypatch, capsys, tmp_path):
    """Runs a command in an empty folder, and returns its status, output and errors."""
    monkeypatch.chdir(tmp_path)

    def call(command):
        from penaeus.cli import main

        monkeypatch.setattr(sys, "argv", ["penaeus", *command.split()])
        with pytest.raises(SystemExit) as stop:
            main()
        return (stop.value.code, *capsys.readouterr())

    return call


@pytest.fixture(scope="session")
def real_data():
    folder = Path(os.environ.get("PENAEUS_DATA") or Path(__file__).parents[2] / "shared" / "data")
    if not (folder / "moreton_bay").is_dir():
        pytest.skip(f"the real data are not in {folder}; set PENAEUS_DATA")
    return folder
