"""An import from start to finish: convert the files, check the result, and write it."""

import tomllib
import warnings
from collections.abc import Sequence
from os import PathLike
from pathlib import Path

from ..disk import user_path, write_text
from ..errors import InputError, InputWarning, suggest
from ..loading.sensitivity import sensitivity_runs
from ..loading.stock_files import load_stock
from ..loading.stocks import build_stock
from ..stock import WARNING, Stock
from .allowances import turn_off_allowances
from .ddust import from_ddust
from .draft import CONFIRM, UNITS, Draft, printable
from .jabba import from_jabba
from .spict import from_spict
from .stock_text import stock_text, table_texts

PROGRAMS = {"ddust": from_ddust, "jabba": from_jabba, "spict": from_spict}
STOCK_FILE = "stock.toml"


def import_stock(
    program: str,
    files: str | PathLike[str] | Sequence[str | PathLike[str]],
    folder: str | PathLike[str],
    *,
    name: str | None = None,
    unit: str | None = None,
    force: bool = False,
) -> Stock:
    """Write ``stock.toml`` and its tables from another program's inputs, and return the stock.

    The stock file opens with what was carried over, changed and dropped, and what is to confirm.

    Parameters
    ----------
    program
        ``"ddust"``, ``"jabba"`` or ``"spict"``.
    files
        DDUST's data, parameters and map; JABBA's catch, indices and standard errors; or SPiCT's
        input list. One R file may hold them all.
    name
        Chooses among several stocks in a file, or names the only one.
    unit
        That of the catch: ``"kg"``, ``"t"``, ``"lb"`` or ``"kt"``. By default, kg is assumed for
        DDUST, and tonnes for the others.
    force
        Replace files in ``folder``.
    """
    paths = [files] if isinstance(files, str | PathLike) else files
    write_import(program, [user_path(x) for x in paths], user_path(folder), name, unit, force)
    stock = load_stock(user_path(folder) / STOCK_FILE)
    assert isinstance(stock, Stock)
    return stock


def write_import(
    program: str, paths: list[Path], folder: Path, name: str | None, unit: str | None, force: bool
) -> Draft:
    """Nothing is written unless it would pass ``penaeus check``."""
    if program.lower() not in PROGRAMS:
        raise InputError(f"penaeus cannot import from '{program}'. {suggest(program, PROGRAMS)}")
    if unit is not None and unit not in UNITS:
        raise InputError(f"There is no unit '{unit}'. Choose from: {', '.join(UNITS)}.")
    _check_paths(paths)
    draft, sources = PROGRAMS[program.lower()](paths, name, unit), [path.name for path in paths]
    draft.name = printable(draft.name or folder.resolve().name) or draft.program
    turn_off_allowances(draft)
    notes = _checked(draft, sources).notes
    draft.account[CONFIRM] += [note.removeprefix(WARNING) for note in notes]
    texts = table_texts(draft) | {STOCK_FILE: stock_text(draft, sources)}
    for path in (path for file in reversed(texts) if (path := folder / file).exists()):
        if any(map(path.samefile, paths)):
            raise InputError(f"{path} is an input, and would be lost. Choose another folder.")
        if not force:
            raise InputError(
                f"{path} already exists, and would be lost. Choose another folder, or add --force."
            )
    for file, text in texts.items():
        write_text(folder / file, text)
    return draft


def _check_paths(paths: list[Path]) -> None:
    if not paths:
        raise InputError("Give the files to import.")
    for place, path in enumerate(paths):
        if not path.is_file():
            fault = "is a folder. Give the files in it" if path.is_dir() else "does not exist"
            raise InputError(f"{path} {fault}.")
        if any(map(path.samefile, paths[:place])):
            raise InputError(f"{path} is given twice. Give each file once.")


def _checked(draft: Draft, sources: list[str]) -> Stock:
    try:
        with warnings.catch_warnings(action="ignore", category=InputWarning):
            stock = build_stock(tomllib.loads(stock_text(draft, sources)), draft.tables)
            sensitivity_runs(stock)
    except InputError as error:
        lead = f"{', '.join(sources)} would not make a valid stock. Mend the input behind this"
        problems = (each.removeprefix("settings: ") for each in error.problems)
        raise InputError(*(f"{lead}: {each}" for each in problems)) from None
    return stock
