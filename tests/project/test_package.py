import ast
import re
import shutil
import subprocess
import sys
import zipfile
from graphlib import CycleError, TopologicalSorter

import pytest
from places import ROOT

from penaeus.models.kernel import jit

SAMPLERS = {"pymc", "pytensor", "nutpie", "arviz"}
MAY_IMPORT = {
    "data": set(),
    "models": {"data"},
    "assessment": {"data", "models"},
    "projection": {"data", "models"},
    "report": {"data", "models", "assessment", "projection"},
    "cli": {"data", "models", "assessment", "projection", "report"},
}
DATA_MAY_IMPORT = {
    "tables": set(),
    "settings": {"tables"},
    "series": {"tables", "settings"},
    "audit": {"settings"},
    "results": {"settings"},
    "loading": {"settings", "series", "audit", "results"},
    "importing": {"tables", "settings", "loading"},
    "analyses": {"tables", "settings", "series", "results"},
}
ENGINE_MAY_IMPORT = {
    "assessment.engine",
    "models.arrays",
    "models.kernel.jit",
    "models.kernel.vectors",
    "models.parallel.threads",
    "models.random_streams",
    "data.convergence",
    "data.disk",
    "data.errors",
    "data.progress",
}


def test_the_wheel_holds_every_source_template_and_example_file(tmp_path):
    for folder in MAY_IMPORT:
        shutil.copytree(
            ROOT / folder, tmp_path / folder, ignore=shutil.ignore_patterns("__pycache__")
        )
    files = (path for path in tmp_path.rglob("*") if path.is_file())
    expected = {f"penaeus/{path.relative_to(tmp_path).as_posix()}" for path in files}
    for name in ("pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, tmp_path)
    command = [sys.executable, "-m", "build", "--wheel", "--no-isolation"]
    subprocess.run(command, cwd=tmp_path, check=True, capture_output=True)
    with zipfile.ZipFile(next(tmp_path.glob("dist/*.whl"))) as wheel:
        assert {name for name in wheel.namelist() if ".dist-info" not in name} == expected


def sources(root, *folders):
    return [path for folder in folders for path in sorted((root / folder).rglob("*.py"))]


def imported(root, path):
    """Each module that a file imports, as the parts of its name. The project's start with ""."""
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (tuple(each.name.split(".")) for each in node.names)
        elif isinstance(node, ast.ImportFrom):
            start = ("", *path.relative_to(root).parts[: -node.level]) if node.level else ()
            module = (*start, *(node.module.split(".") if node.module else ()))
            yield from ((*module, each.name) for each in node.names)


def wrong_way(root):
    for folder, allowed in MAY_IMPORT.items():
        for path in sources(root, folder):
            for first, *rest in imported(root, path):
                upward = not first and rest[0] not in {folder, *allowed}
                if upward or first == "penaeus" or (first in SAMPLERS and folder != "assessment"):
                    yield path


def wrong_way_in_data(root):
    for folder, allowed in DATA_MAY_IMPORT.items():
        barred = {("", "data", name) for name in DATA_MAY_IMPORT.keys() - {folder, *allowed}}
        for path in sources(root, f"data/{folder}"):
            if barred & {name[:3] for name in imported(root, path)}:
                yield path


def in_a_circle(root):
    """The files of a circle of imports. Those in functions and under TYPE_CHECKING count too."""
    files = {}
    for path in sources(root, *MAY_IMPORT):
        parts = ("", *path.relative_to(root).with_suffix("").parts)
        files[parts[:-1] if path.stem == "__init__" else parts] = path
    needs = {
        path: {files.get(name) or files.get(name[:-1]) for name in imported(root, path)} - {None}
        for path in files.values()
    }
    try:
        TopologicalSorter(needs).prepare()
    except CycleError as error:
        yield from error.args[1][1:]


def naming_a_structure(root):
    """The analyses may, as they write parts of stock files and have a biology of their own."""
    named = re.compile(r"""["'](delay-difference|age-length|length-spatial)["']|\w+Biology\b""")
    for path in sources(root, "assessment", "projection", "report", "cli"):
        own = path.relative_to(root).as_posix()
        if not re.match(r"(report|projection)/analyses/", own):
            yield from [path] if named.search(path.read_text(encoding="utf-8")) else []


def engine_knowing_stocks(root):
    allowed = tuple(f".{module}." for module in ENGINE_MAY_IMPORT)
    for path in sources(root, "assessment/engine"):
        own = (".".join(name) + "." for name in imported(root, path) if not name[0])
        if not all(name.startswith(allowed) for name in own):
            yield path


def compiling_unwatched(root):
    for folder in MAY_IMPORT.keys() - jit.COMPILING:
        yield from jit.compiled_sources(root / folder)


def multiplying_text(root):
    """Text times a condition is a riddle. Text times a plain number is padding."""

    def is_text(node):
        return isinstance(node, ast.JoinedStr) or (
            isinstance(node, ast.Constant) and isinstance(node.value, str)
        )

    for path in sources(root, *MAY_IMPORT):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            product = isinstance(node, ast.BinOp) and isinstance(node.op, ast.Mult)
            if product and is_text(node.left) and not isinstance(node.right, ast.Constant):
                yield path


GUARDS = [
    (multiplying_text, "report/a/x.py", 'word = "run" + "s" * (count > 1)'),
    (wrong_way, "data/a/b/x.py", "from ....models.draws import Draws"),
    (wrong_way, "projection/a/x.py", "from ... import assessment"),
    (wrong_way, "report/a/x.py", "import pymc"),
    (wrong_way_in_data, "data/settings/a/x.py", "from ...results.fits import stock_of"),
    (wrong_way_in_data, "data/results/x.py", "from .. import loading"),
    (in_a_circle, "data/a/b/x.py", "from . import x"),
    (naming_a_structure, "report/a/b/x.py", 'model = "age-length"'),
    (engine_knowing_stocks, "assessment/engine/x.py", "from ..model import assemble"),
    (engine_knowing_stocks, "assessment/engine/x.py", "from ...models.kernel import jit, history"),
    (engine_knowing_stocks, "assessment/engine/a/x.py", "from ....data.settings import schema"),
    (compiling_unwatched, "projection/a/x.py", "@compiled\ndef f(): ..."),
]


@pytest.mark.parametrize("guard", dict.fromkeys(each[0] for each in GUARDS))
def test_the_source_keeps_the_rule(guard):
    assert list(guard(ROOT)) == []


@pytest.mark.parametrize(("guard", "name", "text"), GUARDS)
def test_a_breach_is_found_at_any_depth(tmp_path, guard, name, text):
    (tmp_path / name).parent.mkdir(parents=True)
    (tmp_path / name).write_text(text)
    assert list(guard(tmp_path)) == [tmp_path / name]


@pytest.mark.parametrize(
    "back",
    [
        "from ..first import name",
        "def f():\n    from .. import first",
        "if TYPE_CHECKING:\n    from ...data.first import Name",
    ],
)
def test_a_circle_is_found_however_it_is_closed(tmp_path, back):
    circle = {
        "first.py": "from .a import name",
        "a/__init__.py": "from .last import name",
        "a/last.py": back,
    }
    (tmp_path / "data" / "a").mkdir(parents=True)
    for name, text in (circle | {"outside.py": "from .first import name"}).items():
        (tmp_path / "data" / name).write_text(text)
    assert set(in_a_circle(tmp_path)) == {tmp_path / "data" / name for name in circle}


def test_an_edit_to_any_compiled_module_changes_the_fingerprint(tmp_path):
    for folder in jit.COMPILING:
        shutil.copytree(ROOT / folder, tmp_path / folder, ignore=shutil.ignore_patterns("__pyc*"))
    seen = [jit.fingerprint(tmp_path)]
    assert seen == [jit.FINGERPRINT]
    for name in ("lanes.py", "adjoint.py", "tape.py", "history_on_tape.py"):
        (path,) = tmp_path.rglob(name)
        path.write_bytes(path.read_bytes() + b"# edited")
        seen.append(jit.fingerprint(tmp_path))
    assert len(set(seen)) == len(seen)


def test_the_report_needs_neither_pymc_nor_pyplot():
    unwanted = {"pymc", "arviz", "penaeus.assessment", "matplotlib.pyplot"}
    code = f"import sys, penaeus.report; print(sorted({unwanted} & set(sys.modules)))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "[]"
