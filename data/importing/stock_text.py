"""A draft as text: its account, the commented stock file, and the tables."""

import json
import textwrap
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from ..settings.editions import NEWEST_EDITION
from .draft import Draft, Noted, printable

_WIDTH = 96
_ORDER = ("time", "catch", "index", "biology", "recruitment", "production", "start", "known")
_ORDER += ("fishery", "reference_points", "projection", "scenario", "sensitivity")


def account_lines(draft: Draft) -> Iterator[str]:
    for kind, entries in draft.account.items():
        if entries:
            yield from ("", kind)
        for entry in entries:
            yield from textwrap.wrap(
                printable(entry), _WIDTH, initial_indent="- ", subsequent_indent="  ",
                break_long_words=False, break_on_hyphens=False,
            )  # fmt: skip


def stock_text(draft: Draft, sources: Sequence[str]) -> str:
    title = printable(f"Imported from {draft.program}: {', '.join(sources)}")
    lines = [f"# {line}".rstrip() for line in (title, *account_lines(draft))]
    lines += ["", *_keys({"name": draft.name, "model": draft.model, "edition": NEWEST_EDITION})]
    lists = {"index": draft.indices, "sensitivity": draft.runs}
    for name in _ORDER:
        heading = f"[[{name}]]" if name in (*lists, "scenario") else f"[{name}]"
        for keys in filter(None, lists.get(name) or [draft.sections.get(name)]):
            lines += ["", heading, *_keys(keys)]
    return "\n".join(lines) + "\n"


def table_texts(draft: Draft) -> dict[str, str]:
    """Numbers keep every figure, and a point, so that they can be read only one way."""
    return {name: x.to_csv(index=False, lineterminator="\r\n") for name, x in draft.tables.items()}


def _keys(keys: Mapping[str, Any]) -> Iterator[str]:
    for key, given in keys.items():
        value, comment = given if isinstance(given, Noted) else (given, "")
        yield f"{key} = {_value(value)}" + (f"  # {comment}" if comment else "")


def _value(value: Any) -> str:
    if isinstance(value, Mapping):
        return f"{{ {', '.join(_keys(value))} }}"
    if isinstance(value, list):
        parts = [_value(each) for each in value]
        if len(line := ", ".join(parts)) < _WIDTH - 20:
            return f"[{line}]"
        rows = parts if isinstance(value[0], str) else textwrap.wrap(line, _WIDTH)
        return "[\n" + "".join(f"    {row.removesuffix(',')},\n" for row in rows) + "]"
    if isinstance(value, float):
        return f"{value:.12g}"
    # JSON writes whole numbers, booleans and printable text as TOML does.
    return json.dumps(printable(value) if isinstance(value, str) else value, ensure_ascii=False)
