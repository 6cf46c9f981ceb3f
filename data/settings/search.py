"""The stock file's section on a search: what to vary in a scenario, and what makes one best."""

import json
import math
import re
from collections.abc import Iterator, Mapping, Sequence
from itertools import islice, product
from typing import Annotated, Any, Literal, Self

from pydantic import BaseModel, Field, Tag, field_serializer, field_validator, model_validator

from ..limits import MOST_REPLICATES
from .procedures import Stress, function_name
from .sections import Name, Number, Positive, Section, Whole, by_shape

# Each measure's label and unit. All are means over the replicates.
MEASURES = {
    "profit": ("Profit", "{money} a year"),
    "npv": ("NPV", "{money}"),
    "value": ("Value of the catch", "{money} a year"),
    "catch_t": ("Catch", "t a year"),
    "effort": ("Effort", "{effort} a year"),
    "catch_variability": ("Yearly change in catch", "share of the mean catch"),
    "b_over_bmsy": ("B/BMSY in the last year", "1"),
    "risk_below_limit": ("Risk below the limit", "1"),
    "risk_below_bmsy": ("Risk below BMSY", "1"),
    "closure_probability": ("Chance a year of a trigger closure", "1"),
}
MOST_CANDIDATES = 10_000
# About how many steps a range is cut into, if it does not say.
_STEPS = {"grid": 8, "optimiser": 100}


class Range(Section):
    lower: Number
    upper: Number
    by: Positive | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        if not self.lower < self.upper:
            raise ValueError("Give a lower that is under the upper")
        if self.by and (self.upper - self.lower) / self.by > MOST_CANDIDATES:
            raise ValueError(f"That is over {MOST_CANDIDATES:,} steps. Raise by")
        return self

    def values(self, steps: int) -> list[float]:
        """Both ends, and even steps between them."""
        span = self.upper - self.lower
        power = 10 ** math.floor(math.log10(span / steps))
        by = self.by or power * min((1, 2, 2.5, 5, 10), key=lambda m: abs(span / m / power - steps))
        inner = (self.lower + by * n for n in range(math.ceil(span / by - 1e-9)))
        return [float(f"{value:.12g}") for value in (*inner, self.upper)]


_Values = Annotated[
    Annotated[tuple[Any, ...], Field(min_length=1), Tag("<list>")]
    | Annotated[Range, Tag("<table>")],
    by_shape("a list of values, or a range such as { lower = 0, upper = 100, by = 10 }"),
]


class Search(Section):
    """``vary`` is by the path of a scenario's key, such as ``closure[1].after_effort``."""

    scenario: Annotated[
        Annotated[Name, Tag("<text>")] | Annotated[dict[str, Any], Tag("<table>")],
        by_shape("the name of a scenario, or a table of a scenario's keys"),
    ] = Field(default_factory=dict)
    vary: Annotated[dict[str, _Values], Field(min_length=1)]
    maximise: Name | None = None
    minimise: Name | None = None
    at_most: dict[str, Number] = Field(default_factory=lambda: {"risk_below_limit": 0.1})
    at_least: dict[str, Number] = Field(default_factory=dict)
    risk_in: Literal["any-year", "worst-year", "last-year"] = "any-year"
    method: Literal["grid", "optimiser"] = "grid"
    candidates: Annotated[Whole, Field(ge=20, le=MOST_CANDIDATES)] = 200
    replicates: Annotated[Whole, Field(ge=2)] = 1000
    fresh_replicates: Annotated[Whole, Field(ge=2, le=MOST_REPLICATES)] = 4000
    stress_tests: dict[Name, Stress] = Field(default_factory=dict)

    @field_validator("scenario", mode="before")
    @classmethod
    def _plain(cls, given: Any) -> Any:
        return given.model_dump(exclude_defaults=True) if isinstance(given, BaseModel) else given

    @field_validator("vary", mode="before")
    @classmethod
    def _by_path(cls, given: Any) -> Any:
        return dict(_leaves("", given)) if isinstance(given, Mapping) else given

    @field_serializer("scenario", "vary", "stress_tests", when_used="json")
    def _storable(self, value: Any) -> Any:
        return json.loads(as_json(value))

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.maximise and self.minimise:
            raise ValueError("Give maximise or minimise, not both")
        for name, bound in (*self.at_most.items(), *self.at_least.items()):
            if name.startswith(("risk", "closure")) and not 0 <= bound <= 1:
                raise ValueError(f"Give the limit on {name} as a share, such as 0.1")
        count = math.prod(map(len, self.axes.values()))
        if self.method == "grid" and count > MOST_CANDIDATES:
            raise ValueError(
                f"The grid has {count:,} candidates, and the limit is {MOST_CANDIDATES:,}. Give "
                'fewer values, or set method = "optimiser"'
            )
        return self

    @property
    def axes(self) -> dict[str, Sequence[Any]]:
        """The values that each key may take."""
        return {
            path: given.values(_STEPS[self.method]) if isinstance(given, Range) else given
            for path, given in self.vary.items()
        }

    def corners(self) -> Iterator[dict[str, Any]]:
        """Up to 64 sets of values, in which each number is the first or last of its axis."""
        ends = {
            path: (axis[0], axis[-1]) if all(isinstance(x, int | float) for x in axis) else axis
            for path, axis in self.axes.items()
        }
        for values in islice(product(*ends.values()), 64):
            yield dict(zip(ends, values, strict=True))


def as_json(value: Any) -> str:
    """Settings as text, in which a function is only named."""

    def plain(other: Any) -> Any:
        if isinstance(other, BaseModel):
            return other.model_dump(exclude_defaults=True)
        if callable(other):
            return function_name(other)
        return other.tolist() if hasattr(other, "tolist") else repr(other)

    return json.dumps(value, default=plain)


def _leaves(path: str, value: Any) -> Iterator[tuple[str, Any]]:
    """TOML reads a key with dots as tables within tables."""
    if not isinstance(value, Mapping) or (path and value.keys() & Range.model_fields.keys()):
        yield re.sub(r"\.(\d+)(?=\.|$)", r"[\1]", path[1:]), value
        return
    for key, each in value.items():
        yield from _leaves(f"{path}.{key}", each)


def with_values(keys: Mapping[str, Any], values: Mapping[str, Any]) -> dict[str, Any]:
    """A scenario's keys, with a value put at each path. A list's entries count from 1."""
    changed: Any = keys
    for path, value in values.items():
        changed = _put(changed, re.findall(r"\[\d+\]|[^.\[\]]+", path), value, path)
    return changed


def _put(within: Any, parts: Sequence[str], value: Any, path: str) -> Any:
    if not parts:
        return value
    part, rest = parts[0], parts[1:]
    if part.startswith("["):
        listed, place = list(within) if isinstance(within, list | tuple) else [], int(part[1:-1])
        if not 1 <= place <= len(listed) + 1:
            raise ValueError(f"{path}: the list has {len(listed)} entries, counted from 1")
        if place > len(listed):
            listed.append(None)
        listed[place - 1] = _put(listed[place - 1], rest, value, path)
        return listed
    if isinstance(within, list | tuple):
        raise ValueError(f"{path}: say which of the list to change, as in closure[1].{part}")
    table = dict(within) if isinstance(within, Mapping | BaseModel) else {}
    return table | {part: _put(table.get(part), rest, value, path)}
