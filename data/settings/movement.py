"""The stock file's sections on movement between regions, of animals and of effort."""

from collections.abc import Iterator, Sequence
from typing import Annotated, Any

from pydantic import AfterValidator, Discriminator, Field, Tag, ValidationInfo

from ..errors import suggest
from ..tables.cells import key
from .priors import NonNegativeQuantity
from .sections import Name, Pattern, Section, Share

_Rows = tuple[tuple[float, ...], ...]


def _rows_sum_to_one(matrix: _Rows) -> _Rows:
    for number, row in enumerate(matrix, start=1):
        if abs(sum(row) - 1) > 0.02:
            raise ValueError(
                f"Row {number} sums to {sum(row):g}. A row is where one group of animals is a "
                "step later, those that stay included, so it must sum to 1"
            )
    return matrix


def _rows_lose_effort(matrix: _Rows) -> _Rows:
    for number, row in enumerate(matrix, start=1):
        if sum(row) > 1 + 1e-9 or any(row[number - 1 : number]):
            raise ValueError(
                f"Row {number} is where a closed region's effort goes. It must sum to at most 1, "
                "and give none to that region itself"
            )
    return matrix


def _depth(value: Any) -> str:
    try:
        return "<monthly>" if isinstance(value[0][0], list | tuple) else "<one>"
    except (TypeError, LookupError):
        return "<one>"


Matrix = Annotated[tuple[tuple[Share, ...], ...], AfterValidator(_rows_sum_to_one)]
EffortMatrix = Annotated[tuple[tuple[Share, ...], ...], AfterValidator(_rows_lose_effort)]
_Matrices = Annotated[
    Annotated[Matrix, Tag("<one>")]
    | Annotated[tuple[Matrix, ...], Field(min_length=12, max_length=12), Tag("<monthly>")],
    Discriminator(_depth),
]


def in_order_of_regions(section: Any, info: ValidationInfo) -> Any:
    """``[fishery]``, with an ``effort_movement`` by the regions' names made into a matrix."""
    if not (isinstance(section, dict) and isinstance(rows := section.get("effort_movement"), dict)):
        return section
    if "region" not in info.data:
        return section | {"effort_movement": None}  # the error in the regions is the one to report
    names = [region.name for region in info.data["region"]]
    if not all(isinstance(row, dict) for row in rows.values()):
        raise ValueError("Give each row of effort_movement by name, as in North = { South = 0.4 }")

    def own(name: Any) -> str:
        same = [each for each in names if key(each) == key(str(name))]
        return same[0] if len(same) == 1 else str(name)

    shares = {own(a): {own(b): share for b, share in row.items()} for a, row in rows.items()}
    named = dict.fromkeys([*shares, *(name for row in shares.values() for name in row)])
    if len(shares) < len(rows) or not set(shares) == set(named) == set(names):
        raise ValueError(
            f"effort_movement has rows for {', '.join(map(str, rows))}"
            + "".join(f", and a share for {name}" for name in named if name not in shares)
            + f", but the regions are {', '.join(names) or 'not listed'}. Give a row for each "
            "[[region]], and name no other"
        )
    return section | {"effort_movement": [[shares[a].get(b, 0) for b in names] for a in names]}


def is_square(matrix: _Rows, size: int) -> bool:
    return {len(matrix), *map(len, matrix)} == {size}


class Route(Section):
    """The share of one region's animals that move to another in a month.

    It is ``share`` × ``pattern``, and with ``relative_to`` × the share that move to that region.
    """

    origin: Name
    to: Name
    share: NonNegativeQuantity
    pattern: Pattern | None = None
    relative_to: Name | None = None


class Movement(Section):
    """Routes take the place of the matrix's entries. Animals that take no route stay."""

    matrix: _Matrices | None = None
    routes: tuple[Route, ...] = ()

    @property
    def matrices(self) -> tuple[_Rows, ...]:
        """None, one, or one for each month."""
        given: Any = self.matrix
        return () if given is None else given if _depth(given) == "<monthly>" else (given,)

    def problems(self, regions: Sequence[str]) -> Iterator[str]:
        pairs = [(route.origin, route.to) for route in self.routes]
        relative = {(route.origin, route.to) for route in self.routes if route.relative_to}
        for route, pair in zip(self.routes, pairs, strict=True):
            where, other = f"The route from '{route.origin}' to '{route.to}'", route.relative_to
            for name in sorted({*pair, other or route.to} - set(regions)):
                yield f"{where}: there is no region '{name}'. {suggest(name, regions).rstrip('.')}"
            if route.origin == route.to:
                yield f"{where} goes nowhere. Remove it: animals that take no route stay"
            elif pairs.count(pair) > 1:
                yield f"{where} is given twice. Keep one"
            base = (route.origin, other)
            if other and (base in relative or not (base in pairs or self.matrix)):
                yield f"{where} is relative to '{other}'. Give that route a share of its own"
