"""R's saved files, and JSON, as plain values. Functions and environments are passed over."""

import json
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import InputError

SUFFIXES = (".rda", ".rdata", ".rds", ".json")


def holds_objects(path: Path) -> bool:
    """Whether a file is R's or JSON, and not a table."""
    return path.suffix.lower() in SUFFIXES


def read_objects(path: Path) -> dict[str, Any]:
    """A file's objects by name. The one object of an .rds or JSON file takes the file's name.

    A named list or a data frame is a dict, another list is a list, and a vector or a matrix is an
    array of floats or of text. Anything else is None.
    """
    try:
        content = path.read_bytes()
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}. Check the path.") from None
    is_json = path.suffix.lower() == ".json"
    try:
        return {path.stem: _from_json(json.loads(content))} if is_json else _from_r(content, path)
    except Exception as error:  # a damaged file can make the parser raise almost anything
        how = "jsonlite::write_json(digits = NA)" if is_json else "save() or saveRDS()"
        raise InputError(
            f"{path.name} is damaged, or is not {'JSON' if is_json else 'a saved R file'}. "
            f"In R, save only the model's inputs again, with {how}."
        ) from error


def _from_json(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _from_json(each) for key, each in value.items()}
    if not isinstance(value, list):
        value = np.nan if value in (None, "NA") else value
        return np.array([value], object if isinstance(value, str) else float)
    parts = [_from_json(each) for each in value]
    if not any(isinstance(each, list | dict) for each in value):
        return np.concatenate(parts) if parts else np.zeros(0)
    return parts


def _from_r(content: bytes, path: Path) -> dict[str, Any]:
    from rdata.parser import parse_data

    with warnings.catch_warnings(action="ignore"):
        parsed = parse_data(content)
        reader = _Reader(parsed.extra.encoding)
        if parsed.object.info.type.name != "LIST":
            return {path.stem: reader.value(parsed.object)}
        return {name: reader.value(each) for name, each in reader.pairs(parsed.object)}


class _Reader:
    """rdata's own conversion loses entries that share a name, and stops at objects it lacks."""

    def __init__(self, encoding: str | None) -> None:
        self.encoding = encoding

    def text(self, node: Any) -> str | None:
        from rdata.conversion import convert_char

        found = convert_char(node, default_encoding=self.encoding or "utf-8")
        return found.decode("cp1252", "replace") if isinstance(found, bytes) else found

    def pairs(self, node: Any) -> Iterator[tuple[str, Any]]:
        while node is not None and node.info.type.name == "LIST":
            tag = node.tag and (node.tag.referenced_object or node.tag)
            yield (tag and self.text(tag.value)) or "", node.value[0]
            node = node.value[1]

    def value(self, node: Any) -> Any:
        kind = node.info.type.name
        if kind not in ("VEC", "STR", "REAL", "INT", "LGL"):
            return None
        given = {name: self.value(each) for name, each in self.pairs(node.attributes)}
        if kind == "VEC":
            parts = [self.value(each) for each in node.value]
            names = given.get("names")
            return parts if names is None else dict(zip(_distinct(names), parts, strict=True))
        if kind == "STR":
            return np.array([self.text(each) for each in node.value], object)
        numbers = np.ma.filled(np.ma.asarray(node.value).astype(float), np.nan)
        if (levels := given.get("levels")) is not None:
            return np.array([levels[int(x) - 1] if x >= 1 else None for x in numbers], object)
        shape = given.get("dim")
        return numbers if shape is None else numbers.reshape(shape.astype(int), order="F")


def _distinct(names: np.ndarray) -> list[str]:
    found: list[str] = []
    for place, name in enumerate(names, start=1):
        found.append(name if name and name not in found else f"{name or ''}[[{place}]]")
    return found
