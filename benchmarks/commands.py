"""Whole commands, each in a process of its own."""

import shutil
import tempfile
from pathlib import Path

from timing import command, process

from penaeus.data.settings.files import example_names

EXAMPLES = Path(__file__).parents[1] / "build" / "examples"


def start_up():
    pymc, help_, check = (
        min(call()[0] for _ in range(3))
        for call in (
            lambda: process("-c", "import pymc"),
            lambda: command("--help"),
            lambda: command("check", "king-prawn"),
        )
    )
    print(f"  --help {help_:.2f} s; check {check:.1f} s; importing PyMC alone {pymc:.1f} s")


def whole_runs():
    """Each example's run and search, after a quick look has warmed the caches."""
    for example in ("king-prawn", "torres-strait"):
        with tempfile.TemporaryDirectory() as folder:
            command("run", example, "--out", folder, "--mode")
    shutil.rmtree(EXAMPLES, ignore_errors=True)
    for example in example_names():
        for step in ("run", "search") if example in ("king-prawn", "torres-strait") else ["run"]:
            seconds, gigabytes = command(step, example, "--out", EXAMPLES / example)
            print(f"  penaeus {step} {example}: {seconds:.0f} s, {gigabytes:.2f} GB", flush=True)


def many_replicates():
    """The king prawn's scenarios, from a stored fit to the report."""
    with tempfile.TemporaryDirectory() as folder:
        stock, out = Path(folder) / "stock.toml", Path(folder) / "out"
        command("init", "king-prawn", folder)
        command("fit", stock, "--out", out)
        text = stock.read_text(encoding="utf-8")
        for count in (10_000, 100_000):
            edited = text.replace("[projection]\n", f"[projection]\nreplicates = {count}\n")
            stock.write_text(edited, encoding="utf-8")
            seconds, gigabytes = command("project", stock, "--out", out)
            print(f"  {count:,} replicates: {seconds:.0f} s, {gigabytes:.2f} GB", flush=True)
