import ast
import re
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

ROOT = Path(__file__).parents[1]
SAMPLERS = {"pymc", "pytensor", "nutpie", "arviz"}
MAY_IMPORT = {
    "data": set(),
    "models": {"data"},
    "assessment": {"data", "models"},
    "projection": {"data", "models"},
    "report": {"data", "models", "assessment", "projection"},
    "cli": {"data", "models", "assessment", "projection", "report"},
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


def test_imports_run_one_way():
    for folder, allowed in MAY_IMPORT.items():
        for path in (ROOT / folder).rglob("*.py"):
            depth = len(path.relative_to(ROOT).parts)
            for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
                if isinstance(node, ast.ImportFrom) and node.level == depth:
                    names = [node.module] if node.module else [name.name for name in node.names]
                    assert {name.split(".")[0] for name in names} <= allowed, path
                elif isinstance(node, ast.Import | ast.ImportFrom) and not getattr(
                    node, "level", 0
                ):
                    first = getattr(node, "module", node.names[0].name).split(".")[0]
                    assert first != "penaeus", path
                    assert folder == "assessment" or first not in SAMPLERS, path


def test_only_the_models_and_the_schema_name_a_structure():
    named = re.compile(r"""["'](delay-difference|age-length|length-spatial)["']|\w+Biology\b""")
    for folder in ("assessment", "projection", "report", "cli"):
        for path in (ROOT / folder).glob("*.py"):
            if not path.name.startswith("per_recruit"):
                assert not named.search(path.read_text(encoding="utf-8")), path


def test_the_report_needs_neither_pymc_nor_pyplot():
    unwanted = {"pymc", "arviz", "penaeus.assessment", "matplotlib.pyplot"}
    code = f"import sys, penaeus.report; print(sorted({unwanted} & set(sys.modules)))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "[]"
