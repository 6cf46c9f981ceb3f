"""What surveys saw in each region, to check a regional model against. Nothing is fitted to it."""

from collections.abc import Iterator
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, Tag, model_validator

from ..errors import suggest
from .regions import Regions
from .sections import Month, Name, NonNegative, Section, Whole, by_shape

KINDS = ("stock", "eggs", "length_mm")


def _rising(values: tuple[float, float, float]) -> tuple[float, float, float]:
    if list(values) != sorted(values):
        raise ValueError("Give the interval's lower end, the estimate, and then its upper end")
    return values


Estimate = Annotated[
    Annotated[NonNegative, Tag("<number>")]
    | Annotated[
        tuple[NonNegative, NonNegative, NonNegative], AfterValidator(_rising), Tag("<list>")
    ],
    by_shape("a number, or three: the ends of a 90% interval, with the estimate between them"),
]
Shares = Annotated[dict[str, Estimate], Field(min_length=2)]


class Survey(Section):
    name: Name
    month: Month | None = None
    year: Annotated[Whole, Field(ge=1800, le=2200)] | None = None
    species: Name | None = None
    stock: Shares | None = None
    stock_in: Literal["weight", "numbers"] = "weight"
    eggs: Shares | None = None
    length_mm: Annotated[dict[str, Estimate], Field(min_length=1)] | None = None
    size_of: Literal["both", "female", "male"] = "both"

    @property
    def seen(self) -> dict[str, dict[str, tuple[float, float, float]]]:
        """By kind and region, the lower end, the estimate and the upper end."""
        return {
            kind: {name: x if isinstance(x, tuple) else (x, x, x) for name, x in table.items()}
            for kind in KINDS
            if (table := getattr(self, kind))
        }

    @model_validator(mode="after")
    def _check(self) -> Self:
        if not self.seen:
            raise ValueError("Give what it saw: stock, eggs or length_mm, by region")
        for kind in (kind for kind in ("stock", "eggs") if kind in self.seen):
            if not any(middle for _, middle, _ in self.seen[kind].values()):
                raise ValueError(f"Give at least one region a share of {kind} above zero")
        for key, needed in (("stock_in", "stock"), ("size_of", "length_mm")):
            if (
                getattr(self, key) != type(self).model_fields[key].default
                and needed not in self.seen
            ):
                raise ValueError(f"{key} describes {needed}. Give that, or remove it")
        return self

    def problems(self, regions: Regions, species: tuple[str, ...]) -> Iterator[str]:
        own = f"Survey '{self.name}'"
        if len(regions) < 2:
            yield f"{own} is compared with the model's regions, so it needs two [[region]] tables"
            return
        if species and self.species not in species and (self.species or len(species) > 1):
            remedy = suggest(self.species or "", species).removesuffix(".")
            yield f"{own} needs the `species` that it is of. {remedy}"
        for kind, table in self.seen.items():
            if unknown := [name for name in table if name not in regions.keys]:
                remedy = suggest(unknown[0], regions.keys).removesuffix(".")
                yield f"{own}, {kind}: there is no region '{unknown[0]}'. {remedy}"
            elif sum(len(regions.members(name)) for name in table) > len(regions.members(*table)):
                yield f"{own}, {kind}: a region is named twice, once in a group. Keep one"
