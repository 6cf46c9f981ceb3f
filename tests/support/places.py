"""Where the project's files are."""

from pathlib import Path

ROOT = Path(__file__).parents[2]
TESTS, DOCS, VALIDATION = ROOT / "tests", ROOT / "docs", ROOT / "validation"
STORED = sorted((TESTS / "stored").glob("*/fit.nc"))
