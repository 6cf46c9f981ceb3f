"""A stock's input files: how every command reads them, and those that copy, show or make them."""

import json
import re
import sys
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any, cast

import tomli_w

from ..data.disk import user_path, write_text
from ..data.errors import InputError, InputWarning, suggest
from ..data.fishery import Subject, describe_fishery
from ..data.loading.sensitivity import sensitivity_runs
from ..data.loading.stock_files import load_stock
from ..data.progress import say
from ..data.results.storage import save
from ..data.settings.files import EXAMPLES, find_stock_file, read_stock_file, read_text, read_toml
from ..data.stock import WARNING, Stock, describe_stock, labelled


def _write_new(files: dict[Path, str], force: bool, remedy: str) -> None:
    changed = [path for path, text in files.items() if path.is_file() and read_text(path) != text]
    if changed and not force:
        raise InputError(f"{changed[0]} already exists, and would be lost. {remedy}")
    for path, text in files.items():
        write_text(path, text)


def init(example: str, folder: Path) -> None:
    names = sorted(path.name for path in EXAMPLES.iterdir())
    if example not in names:
        raise InputError(f"There is no example '{example}'. {suggest(example, names)}")
    files = {folder / path.name: read_text(path) for path in sorted((EXAMPLES / example).iterdir())}
    _write_new(files, False, "Choose another folder.")
    stock = folder / "stock.toml"
    starts = {"run": stock} if stock in files else {x.stem: x for x in files if x.suffix == ".toml"}
    print(f"Copied to {folder}. Edit it, then:")
    for command, path in starts.items():
        print(f'  penaeus {command} "{path}" --out {"results" if command == "run" else command}')


def read_quietly(name: str) -> Subject:
    """Warnings are among the stock's notes, which the commands print themselves."""
    warnings.filterwarnings("ignore", category=InputWarning)
    return load_stock(find_stock_file(name))


def load(name: str, check: Callable[[Subject], object] = lambda stock: None) -> Subject:
    check(stock := read_quietly(name))
    for note in stock.notes:
        say(labelled(note))
    return stock


def check(name: str, as_json: bool) -> None:
    stock = read_quietly(name)
    sensitivity_runs(cast(Any, stock))
    if not as_json:
        print(describe_stock(stock) if isinstance(stock, Stock) else describe_fishery(stock))
        return
    for note in (note for note in stock.notes if note.startswith(WARNING)):
        print(note, file=sys.stderr)
    print(json.dumps(stock.totals()))


def simulate(name: str, out: Path, seed: int | None, force: bool) -> None:
    from .. import models

    source = find_stock_file(name)
    tables, truth = models.simulate(source, seed)
    for file in tables:
        if not (out / user_path(file.replace("\\", "/"))).resolve().is_relative_to(out.resolve()):
            raise InputError(f"{file} would be written outside {out}. Give a plain file name.")
    files = {
        out / user_path(file): table.to_csv(index=False, lineterminator="\n")
        for file, table in tables.items()
    }
    # The copy keeps its comments, unless it must take in the files that it includes.
    whole = "include" in read_toml(source)
    text = tomli_w.dumps(read_stock_file(source)) if whole else read_text(source)
    text, found = re.subn(r"(?m)^simulated\s*=\s*\w+", "simulated = true", text)
    files[out / "stock.toml"] = text if found else f"simulated = true\n{text}"
    _write_new(files, force, "Choose another folder, or add --force.")
    save(truth, out / "truth.nc")
    print(
        f"Simulated data for {truth.attrs['stock']} are in {out}, with the true values in truth.nc."
    )
