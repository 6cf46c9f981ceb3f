"""Settings files: their text, the files that they include, and the bundled examples."""

import os
import re
import tomllib
from contextlib import suppress
from pathlib import Path
from typing import Any

from ..calendar import month_number
from ..disk import user_path
from ..errors import InputError, suggest
from ..tables.decoding import decode, known_encoding

EXAMPLES = Path(__file__).parents[1] / "examples"
_TABLES = (".csv", ".parquet", ".xls", ".xlsm", ".xlsx")
_ENCODING_KEY = re.compile(rb"""(?:^|[\r\n])[ \t]*encoding[ \t]*=[ \t]*["']([^"'\r\n]*)""")
# A web page's no-break spaces, or a Chinese keyboard's wide ones, outside quotes.
_ODD_SPACES = re.compile(r"""("(?:\\.|[^"\\\n])*"|'[^'\n]*')|[\xa0\u202f\u3000]""")
# What a line that TOML refuses may hold, and the remedy.
_SLIPS = {
    "^```": "Remove the lines of backticks, which only mark out an example.",
    r"\\": "Write a Windows path with / or in 'single quotes'.",
    "[\u2018\u2019\u201c\u201d]": 'Use straight quotes ("), not curly ones.',
    r"=\s*-?\d+,\d": "Write a number with no comma, as in 8000 or 0.2.",
    r"^\[[\w.]+\]": "Only a heading in double brackets, such as [[scenario]], may be repeated.",
    r"=\s*(?!true|false)[A-Za-z]": 'Put text in "quotes".',
}


def read_text(path: Path) -> str:
    """A text file, as any editor may have saved it. Its first ``encoding`` key settles doubt."""
    try:
        raw = path.read_bytes()
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}.") from None
    stated = _ENCODING_KEY.search(raw)
    encoding = _checked(stated[1].decode("latin-1"), path) if stated else None
    text = decode(raw, path.name, encoding=encoding).text
    return text.replace("\r\n", "\n").replace("\r", "\n")


def _checked(encoding: object, path: Path) -> str:
    try:
        return known_encoding(str(encoding))
    except ValueError as error:
        raise InputError(f"{path.name}: encoding = {encoding!r}: {error}.") from None


def _with_encoding(value: Any, encoding: str) -> Any:
    """The same keys, with an encoding for each table that has none of its own."""
    if isinstance(value, list):
        return [_with_encoding(each, encoding) for each in value]
    if not isinstance(value, dict):
        return value
    keys = {key: _with_encoding(each, encoding) for key, each in value.items()}
    return {"encoding": encoding} | keys if "file" in keys else keys


def read_toml(path: Path) -> dict[str, Any]:
    if path.suffix.lower() in _TABLES:
        raise InputError(
            f"{path.name} is a table. Give a .toml file that names it, such as the stock file that "
            "`penaeus init` writes."
        )
    text = _ODD_SPACES.sub(lambda found: found[1] or " ", read_text(path))
    try:
        keys = tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        place = re.search(r"at line (\d+)", str(error))
        line = text.split("\n")[int(place[1]) - 1 if place else -1].strip()
        hint = next((f" {hint}" for slip, hint in _SLIPS.items() if re.search(slip, line)), "")
        raise InputError(f"{path.name} is not a valid TOML file: {error}.{hint}") from None
    if "encoding" in keys:
        encoding = _checked(keys.pop("encoding"), path)
        return _with_encoding(keys, encoding)
    return keys


def read_stock_file(path: Path) -> dict[str, Any]:
    """A stock file's keys, with those of each file that it lists in ``include``."""
    given = read_toml(path)
    listed = given.pop("include", [])
    listed = [listed] if isinstance(listed, str) else listed
    if not (isinstance(listed, list) and all(isinstance(name, str) for name in listed)):
        raise InputError(f'{path.name}: give include as a list of files, such as ["growth.toml"].')
    powered: list[tuple[str, str, str]] = []
    priced = bool(_economics(given).keys() & {"price_per_kg", "grades"})
    for name in listed:
        relative = Path(name.replace("\\", "/")).expanduser()
        part = _relocated(read_toml(path.parent / relative), relative.parent)
        if "include" in part:
            raise InputError(f"{name} includes other files. List them in {path.name} instead.")
        if priced:
            # A survey of costs gives a mean price, for a stock that has none of its own.
            _economics(part).pop("price_per_kg", None)
        powered += [
            (name, kind, str(each.get("name")))
            for kind in ("index", "fleet")
            for each in _entries(part, kind)
            if each.keys() == {"name", "fishing_power"}
        ]
        simulated = part.pop("simulated", False)
        given = _joined(given, part, "", name) | ({"simulated": simulated} if simulated else {})
        if "movement" in part.get("fishery", ()) and _regions(part) not in ([], _regions(given)):
            raise InputError(
                f"The movement matrix in {name} is for the regions {', '.join(_regions(part))}. "
                f"List just those in {path.name}, in that order."
            )
    for name, kind, wanted in powered:
        own = [str(x.get("name")) for x in _entries(given, kind) if x.keys() & {"file", "column"}]
        if wanted not in own:
            raise InputError(
                f"{name} has the fishing power of a [[{kind}]] named '{wanted}', and {path.name} "
                f"has {'only ' + ', '.join(own) if own else 'none'}. Add it, or run the analysis "
                f"again with its name as `{kind}` in [fishing_power]."
            )
    return given


def _entries(keys: dict[str, Any], kind: str) -> list[dict[str, Any]]:
    listed = keys.get(kind)
    return [each for each in listed if isinstance(each, dict)] if isinstance(listed, list) else []


def _economics(keys: dict[str, Any]) -> dict[str, Any]:
    return section if isinstance(section := keys.get("economics"), dict) else {}


def _regions(keys: dict[str, Any]) -> list[str]:
    return [str(each.get("name")) for each in _entries(keys, "region")]


def _relocated(value: Any, folder: Path) -> Any:
    """An included file's paths are relative to itself."""
    if isinstance(value, list):
        return [_relocated(each, folder) for each in value]
    if not isinstance(value, dict):
        return value
    moved = {key: _relocated(each, folder) for key, each in value.items()}
    if isinstance(name := moved.get("file"), str):
        path = folder / user_path(name.replace("\\", "/"))
        moved["file"] = Path(os.path.normpath(path)).as_posix()
    return moved


def _joined(own: Any, other: Any, place: str, source: str) -> Any:
    """Tables merge, and so do the entries of a list that share a name. Nothing is overridden."""
    if own == other:
        return own
    if place == ".time.year_starts":
        with suppress(ValueError):
            if month_number(own) == month_number(other):
                return own
        raise InputError(
            f"{source} is for a fishing year that starts in {other}, and the stock's starts in "
            f"{own}. Run that analysis again with the stock's time.year_starts."
        )
    if isinstance(own, dict) and isinstance(other, dict) and "prior" not in own | other:
        both = {k: _joined(own[k], other[k], f"{place}.{k}", source) for k in own if k in other}
        return own | other | both
    if isinstance(own, list) and isinstance(other, list):
        if place == ".assumed":
            return own + other
        if all(isinstance(each, dict) for each in own + other):
            named = {each["name"]: each for each in other if isinstance(each.get("name"), str)}
            kept = [_joined(x, named.get(str(x.get("name")), x), place, source) for x in own]
            names = [each.get("name") for each in own if "name" in each]
            return kept + [each for each in other if each.get("name") not in names]
    raise InputError(
        f"{place.lstrip('.')} has one value in {source}, and another in the stock file or an "
        "earlier include. Remove one of them."
    )


def read_one_species(path: Path) -> dict[str, Any]:
    """The keys of a stock file that must not be a fishery's."""
    given = read_stock_file(path)
    if "species" in given:
        raise InputError(f"{path} is a fishery of [[species]]. Give one species' own stock file.")
    return given


def example_names() -> list[str]:
    return sorted(path.parent.name for path in EXAMPLES.glob("*/stock.toml"))


def example_file(name: str) -> Path:
    if name not in example_names():
        raise InputError(f"There is no example '{name}'. {suggest(name, example_names())}")
    return EXAMPLES / name / "stock.toml"


def find_stock_file(name: str, folder: Path = Path()) -> Path:
    """The stock file that a path, a folder or a bundled example's name stands for."""
    given = folder / user_path(name)
    for path in (given, given / "stock.toml"):
        if path.is_file():
            return path
    if name in example_names():
        return example_file(name)
    raise InputError(
        f"'{name}' is neither a stock file nor an example. Check the path, which starts from "
        f"{folder.absolute()}, or choose from: {', '.join(example_names())}."
    )
