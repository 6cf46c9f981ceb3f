"""Result folders that a virus scanner, a spreadsheet or a second command is using too."""

import errno
import json
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

import pytest
import xarray as xr
from command_line import FIXED, broken, contents, summary
from places import STORED

from penaeus import data, report
from penaeus.cli import assessing, steps
from penaeus.data import disk
from penaeus.data.results import stage
from penaeus.data.results.stage import staged
from penaeus.report.analyses import writing

HELD = PermissionError(errno.EACCES, "Access is denied")
RESULT = xr.Dataset(attrs={"penaeus_format": 1})


@pytest.fixture(autouse=True)
def impatient(monkeypatch):
    monkeypatch.setattr(disk, "_WAITS", (0, 0, 0))
    monkeypatch.setattr(stage, "_SECONDS_FOR_LOCK", 0)


@contextmanager
def held(method, name, times=99):
    """Windows' refusal of a call on a file of this name, so many times for each path."""
    usual, refused = getattr(Path, method), []

    def call(path, *others, **options):
        target = others[0] if method == "replace" else path
        if target.match(name) and refused.count(target) < times:
            refused.append(target)
            raise HELD
        return usual(path, *others, **options)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Path, method, call)
        yield refused


@contextmanager
def elsewhere(code):
    """Another process, which runs some code and then waits to be killed."""
    line = [sys.executable, "-c", f"{code}; print(flush=True); input()"]
    with subprocess.Popen(line, stdin=-1, stdout=-1) as other:
        assert other.stdout.readline()
        yield
        other.kill()


def tree(folder):
    files = (path for path in folder.rglob("*") if path.is_file())
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in files}


def commit(out, files, outdated=()):
    with staged(out) as own:
        for name, text in files.items():
            disk.write_text(own.folder / name, text)
        own.commit(out / name for name in outdated)


def test_brief_locks_are_waited_out_in_subfolders_too(tmp_path):
    commit(tmp_path, {"a": "old", "in/b": "old", "in/c": "old", "mine": "mine"})
    with held("replace", "*", 2) as moves, held("unlink", "c", 2) as removals:
        commit(tmp_path, {"a": "new", "in/b": "new"}, ["a", "in/b", "in/c"])
    assert moves and removals
    assert tree(tmp_path) == {"a": b"new", "in/b": b"new", "mine": b"mine"}


@pytest.mark.parametrize("method", ["open", "rename"])
def test_a_file_that_stays_open_holds_up_all_and_the_next_command_finishes(tmp_path, method):
    commit(tmp_path, {"a": "old", "b": "old", "c": "old"})
    with held(method, f"{tmp_path.name}/b"), pytest.raises(data.InputError, match="are kept in"):
        commit(tmp_path, {"a": "new", "b": "new"}, ["c"])
    assert contents(tmp_path) == dict.fromkeys("abc", b"old")
    with staged(tmp_path):
        pass
    assert tree(tmp_path) == dict.fromkeys("ab", b"new")


@pytest.mark.parametrize("plan", ["", json.dumps({"remove": ["../mine"], "rename": {}})])
def test_a_damaged_list_of_moves_is_named_and_not_followed(tmp_path, plan):
    (tmp_path / "mine").touch()
    disk.write_text(tmp_path / "out" / ".writing" / "ready.json", plan)
    with pytest.raises(data.InputError, match=r"ready\.json is damaged"):
        commit(tmp_path / "out", {})
    assert (tmp_path / "mine").exists()


def test_a_fit_that_cannot_be_renamed_is_kept_named_and_used(penaeus, tmp_path, monkeypatch):
    line, out = "reference-points fixed.toml --out out", tmp_path / "out"
    (tmp_path / "fixed.toml").write_text(FIXED)
    monkeypatch.setattr(steps, "write_page", lambda path, *_: path.touch())
    with held("replace", "fit.nc"):
        status, _, error = penaeus(line)
    ((kept, fit),) = tree(out).items()
    assert status == 2 and kept in error and data.open_fit(out / kept)

    monkeypatch.setattr(assessing, "fixed_fit", broken(AssertionError))
    assert penaeus(line)[0] == 0
    assert kept not in tree(out) and (out / "fit.nc").read_bytes() == fit


def test_a_second_command_is_refused_until_the_first_has_died(penaeus, tmp_path, monkeypatch):
    first = (
        "from pathlib import Path; from penaeus.data.results.stage import staged; "
        "held = staged(Path('out')); own = held.__enter__(); "
        "own.folder.mkdir(); (own.folder / 'theirs').touch()"
    )
    with elsewhere(first):
        for line in ("report", "run king-prawn", "diagnose king-prawn", "uptake small-fits"):
            (tmp_path / "out" / "fit.nc").touch()
            status, _, error = penaeus(f"{line} --out out")
            assert status == 2 and "Another penaeus command is using out" in error
        assert (tmp_path / "out" / ".writing" / "theirs").exists()
    monkeypatch.setattr(stage, "_SECONDS_FOR_LOCK", 5)
    commit(tmp_path / "out", {"ours": ""})
    assert set(tree(tmp_path / "out")) == {"fit.nc", "ours"}


def test_a_drive_with_no_locks_still_takes_results(tmp_path, monkeypatch):
    monkeypatch.setattr(stage.FileLock, "acquire", broken(OSError(errno.ENOLCK, "No locks")))
    commit(tmp_path, {"a": "new"})
    assert tree(tmp_path) == {"a": b"new"}


def test_a_fit_that_is_open_elsewhere_is_neither_absent_nor_damaged(penaeus, tmp_path):
    (tmp_path / "fixed.toml").write_text(FIXED)
    disk.write_bytes(tmp_path / "out" / "fit.nc", STORED[0].read_bytes())
    with elsewhere("import h5py; file = h5py.File('out/fit.nc', 'r+', locking=True)"):
        before = (tmp_path / "out" / "fit.nc").stat().st_ino
        for line in ("run fixed.toml", "run fixed.toml --force", "report", "uptake small-fits"):
            status, _, error = penaeus(f"{line} --out out")
            assert status == 2 and "fit.nc is open elsewhere" in error
    assert [path.stat().st_ino for path in (tmp_path / "out").iterdir()] == [before]


def test_an_analysis_replaces_all_of_its_files_or_none(penaeus, tmp_path, monkeypatch):
    line, out = "uptake small-fits --out out", tmp_path / "out"
    assert penaeus(line)[0] == 0
    before = tree(out)
    with monkeypatch.context() as patch:
        patch.setattr(writing, "render", broken(KeyboardInterrupt))
        assert penaeus(f"{line} --seed 5")[0] != 0
    assert tree(out) == before and "include/uptake.toml" in before


def test_an_unwritable_folder_is_refused_at_the_first_try(tmp_path):
    with held("open", ".*") as tries, pytest.raises(data.InputError, match="cannot hold results"):
        commit(tmp_path, {})
    assert len(tries) == 1


def test_a_tilde_is_home(penaeus, tmp_path, monkeypatch):
    home = tmp_path / "home"
    for name in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(name, str(home))
    monkeypatch.setattr(report.page.contents, "fit_sections", lambda *_: [])
    assert penaeus("init small-fits ~/small")[0] == 0
    assert penaeus("uptake ~/small --out ~/a")[0] == 0
    report.write_analysis("~/b", data.open_result("~/a/uptake.nc"))
    data.save(data.open_fit(STORED[0]), "~/fit.nc")
    report.write_tables("~/c", fit := data.open_fit("~/fit.nc"))
    report.write("~/report.html", fit)
    disk.write_text(Path("~/fixed.toml"), FIXED)
    assert data.load_stock("~/fixed.toml").name == "fixed" and penaeus("check ~/fixed.toml")[0] == 0
    assert all(summary(home / name) for name in "abc") and (home / "report.html").exists()
    data.save(RESULT, "~draft.nc")
    assert {path.name for path in tmp_path.iterdir()} == {"home", "~draft.nc"}
