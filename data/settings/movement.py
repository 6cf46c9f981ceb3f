"""The stock file's sections on movement between regions, of animals and of effort."""

from collections.abc import Iterator, Sequence
from typing import Annotated, Any

from pydantic import AfterValidator, Discriminator, Field, Tag

from ..errors import suggest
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
