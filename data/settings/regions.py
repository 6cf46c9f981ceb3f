"""A stock's regions, and settings that may differ among them."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Annotated, Any, Literal, NamedTuple, Self, TypeVar

import numpy as np
from pydantic import AfterValidator, BaseModel, Discriminator, Field, Tag, model_validator

from ..calendar import Calendar
from ..errors import suggest
from .priors import Prior
from .sections import Latitude, Name, NonNegative, Pattern, Section, by_shape

T = TypeVar("T")
# The keys that mark a table as a prior. A prior's other keys are likely names for regions.
_OF_PRIORS = Prior.model_fields.keys() - {"lower", "upper"}


class RegionTable(dict[str, Any]):
    """Values by the name of a region, or of a group of regions."""


def _form(value: Any) -> str:
    if isinstance(value, dict) and not value.keys() & _OF_PRIORS:
        return "<regions>"
    return "<word>" if isinstance(value, str) else "<one>"


def _one_or_table(value: Any) -> str:
    return "<regions>" if _form(value) == "<regions>" else "<one>"


_Table = Annotated[dict[str, T], Field(min_length=1), AfterValidator(RegionTable), Tag("<regions>")]
_One = Annotated[T, Tag("<one>")]
# One value, or a table of them.
Regional = Annotated[_One[T] | _Table[T], Discriminator(_one_or_table)]
_OrDefault = Annotated[
    _One[T] | Annotated[Literal["estimate"], Tag("<word>")],
    Discriminator(lambda value: "<word>" if isinstance(value, str) else "<one>"),
]
# The same for a parameter that has a default prior, which the two words ask for.
Estimable = Annotated[
    _One[T] | _Table[_OrDefault[T]] | Annotated[Literal["by-region", "estimate"], Tag("<word>")],
    Discriminator(_form),
]
# A number, or one for each step or month.
Seasonal = Annotated[
    Annotated[NonNegative, Tag("<number>")] | Annotated[tuple[NonNegative, ...], Tag("<list>")],
    by_shape("a number, or a list with one for each month"),
]


def _some_weight(value: Any) -> Any:
    if isinstance(value, dict) and not any(np.any(each) for each in value.values()):
        raise ValueError("Give at least one value above zero")
    return value


RegionalPattern = Annotated[
    _One[Pattern] | _Table[Seasonal], Discriminator(_one_or_table), AfterValidator(_some_weight)
]


class StockRegion(Section):
    name: Name
    groups: tuple[Name, ...] = ()
    latitude: Latitude | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        for name in _OF_PRIORS & {self.name, *self.groups}:
            raise ValueError(f"'{name}' is a key of priors. Give the region or group another name")
        return self


class Part(NamedTuple):
    """Regions that share a value. ``name`` is empty for the whole stock."""

    name: str
    members: tuple[int, ...]
    value: Any


@dataclass(frozen=True)
class Regions:
    """A stock that lists no regions has one, with no name."""

    listed: tuple[StockRegion, ...] = ()

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(region.name for region in self.listed) or ("",)

    @property
    def keys(self) -> tuple[str, ...]:
        """The names of the regions, and of their groups."""
        groups = (group for region in self.listed for group in region.groups)
        return (*(region.name for region in self.listed), *dict.fromkeys(groups))

    def __len__(self) -> int:
        return len(self.names)

    def members(self, *keys: str) -> tuple[int, ...]:
        """The places of the regions that any key names. No keys, or an empty one, names all."""
        if not any(keys):
            return tuple(range(len(self)))
        return tuple(i for i, r in enumerate(self.listed) if {r.name, *r.groups} & set(keys))

    def parts(self, value: Any, apart: bool = False) -> list[Part]:
        """Who shares what. With ``apart``, each region is a part. None stands for a default."""
        if isinstance(value, dict):
            given = list(value.items())
        else:
            apart, given = apart or value == "by-region", [("", value)]
        parts = [
            Part(k, self.members(k), None if v in ("by-region", "estimate") else v)
            for k, v in given
        ]
        if not apart:
            return parts
        own = sorted((r, place) for place, part in enumerate(parts) for r in part.members)
        return [Part(self.names[r], (r,), parts[place].value) for r, place in own]

    def each(self, value: Any, otherwise: Any = None) -> list[Any]:
        """The value in each region."""
        given = {part.members[0]: part.value for part in self.parts(value, apart=True)}
        return [given.get(region, otherwise) for region in range(len(self))]

    def by_season(self, value: Any, calendar: Calendar, otherwise: float = 0.0) -> np.ndarray:
        """A number or a pattern for each region, as [season, region]."""
        seasons = calendar.steps_per_year
        patterns = [
            x if isinstance(x, tuple) else [x] * seasons for x in self.each(value, otherwise)
        ]
        return np.column_stack([calendar.by_season(pattern) for pattern in patterns])

    def unknown(self, where: str, *keys: str) -> Iterator[str]:
        for key in keys:
            if not self.listed:
                yield f"{where} names '{key}', but there are no regions. Add [[region]] tables"
            elif key not in self.keys:
                nearest = suggest(key, self.keys).removesuffix(".")
                yield f"{where}: there is no region or group '{key}'. {nearest}"

    def problems(self, where: str, table: RegionTable, needed: tuple[int, ...]) -> Iterator[str]:
        """What is wrong with a table that must cover the ``needed`` regions."""
        if unknown := list(self.unknown(where, *table)):
            yield from unknown
            return
        given = [region for key in table for region in self.members(key)]
        for region, name in enumerate(self.names):
            if given.count(region) > 1:
                yield f"{where} gives '{name}' more than one value. Keep one"
            elif region in needed and region not in given:
                yield f"{where} has nothing for '{name}'. Give it a value"


def region_tables(value: Any, place: str = "") -> Iterator[tuple[str, RegionTable]]:
    """Every table by region within some settings, with its key's path."""
    if isinstance(value, RegionTable):
        yield place, value
    elif isinstance(value, BaseModel):
        for key, each in value:
            yield from region_tables(each, f"{place}.{key}".lstrip("."))
    elif isinstance(value, dict):
        for key, each in value.items():
            yield from region_tables(each, f"{place}.{key}")
    elif isinstance(value, tuple):
        for number, each in enumerate(value, start=1):
            yield from region_tables(each, f"{place}[{number}]")
