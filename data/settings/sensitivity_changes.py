"""A sensitivity run's changes to a stock file's keys, made and put in words."""

from collections.abc import Iterator, Mapping
from copy import deepcopy
from typing import Any

from pydantic import BaseModel

from ..errors import InputError, suggest
from .diagnostics import Scale, Sensitivity


def changed(base: Mapping[str, Any] | BaseModel, run: Sensitivity) -> dict[str, Any]:
    """The keys of a stock file, after the run's removals and then its changes."""
    keys = _plain(base)
    for key in ("sensitivity", "ensemble", "search", "forecast", "advice"):
        keys.pop(key, None)
    for path in run.remove:
        _remove(keys, path, path)
    keys = merged(keys, _plain(run.model_extra or {}))
    gone = {x["name"] for x in _plain(base).get("covariate", ())}
    gone -= {x.get("name") for x in keys.get("covariate", ())}
    for scenario in keys.get("scenario", ()) if gone else ():
        futures = scenario.get("covariates", {})
        scenario["covariates"] = {name: x for name, x in futures.items() if name not in gone}
    return keys


def touches(run: Sensitivity, key: str) -> bool:
    """Whether the run itself sets or removes a key, a table that holds it, or a part of it."""

    def within(inner: str, outer: str) -> bool:
        return inner == outer or inner.startswith((f"{outer}.", f"{outer}["))

    paths = (*run.remove, *(path for path, _ in _leaves("", _plain(run.model_extra or {}))))
    return any(within(key, path) or within(path, key) for path in paths)


def _leaves(path: str, value: Any) -> Iterator[tuple[str, Any]]:
    """Each value or prior within some tables, by its path."""
    if not isinstance(value, dict) or "prior" in value:
        yield path, value
        return
    for key, each in value.items():
        yield from _leaves(f"{path}.{key}".lstrip("."), each)


def _plain(value: Any) -> Any:
    if isinstance(value, BaseModel):
        value = value.model_dump(exclude_unset=True)
    if isinstance(value, Mapping):
        return {key: _plain(each) for key, each in value.items()}
    return [_plain(each) for each in value] if isinstance(value, list | tuple) else deepcopy(value)


def _by_name(value: Any) -> dict[str, Any] | None:
    """A list of named tables, such as ``[[index]]``, by those names."""
    named = isinstance(value, list) and all(isinstance(x, dict) and "name" in x for x in value)
    return {str(each["name"]): each for each in value} if named else None


def _remove(within: Any, path: str, whole: str) -> None:
    table = within if isinstance(within, dict) else _by_name(within) or {}
    if path in table:
        within.pop(path) if isinstance(within, dict) else within.remove(table[path])
        return
    # A name may itself hold a dot.
    for key in sorted((x for x in table if path.startswith(f"{x}.")), key=len, reverse=True):
        return _remove(table[key], path.removeprefix(f"{key}."), whole)
    nearest = suggest(path.partition(".")[0], table) if table else ""
    raise InputError(f"there is no {whole} to remove. {nearest}".strip())


def merged(own: Any, change: Any) -> Any:
    """Tables merge, and so do those of a list by their names. A prior is replaced whole."""
    if not isinstance(change, dict) or "prior" in change:
        return change
    if isinstance(own, dict):
        return own | {key: merged(own.get(key), each) for key, each in change.items()}
    if not (named := _by_name(own)):
        return change
    for name, each in change.items():
        if not isinstance(each, dict):
            raise InputError(f"say whose {name} to change, as in index.{next(iter(named))}.{name}.")
        if name not in named and not each.keys() & {
            "file",
            "effort",
            "catch_t",
            "fishing_mortality",
        }:
            raise InputError(f"there is no '{name}' to change. {suggest(name, named)}")
        named[name] = merged(named.get(name, {"name": name}), each)
    return list(named.values())


def scale_in_words(scale: Scale) -> str:
    by = scale.by
    if isinstance(by, dict):
        by = " to ".join(f"{each:g} in {year}" for year, each in sorted(by.items()))
    text = f"{scale.series} × {by if isinstance(by, str) else format(by, 'g')}"
    text += ", from {} to {}".format(*scale.years) if scale.years else ""
    return f"{text}, in {', '.join(scale.regions)}" if scale.regions else text


def in_words(run: Sensitivity) -> str:
    """What a run changes, on one line."""

    def shown(value: Any) -> str:
        if not isinstance(value, dict):
            return str(value)
        given = ", ".join(f"{key} {each}" for key, each in value.items() if key != "prior")
        return f"{value['prior']}({given})"

    parts = [f"from {run.stock}"] if run.stock else []
    parts += [f"without {key}" for key in run.remove]
    parts += [f"{path} = {shown(x)}" for path, x in _leaves("", _plain(run.model_extra or {}))]
    return "; ".join(parts + [scale_in_words(each) for each in run.scale])
