"""The stock file's keys for the environment: its past, and its future in a scenario."""

from typing import Annotated, Literal, Self

from pydantic import Field, Tag, model_validator

from ..words import slug
from .observations import Source
from .priors import RealQuantity
from .sections import Month, Name, Number, Whole, by_shape

RECRUITMENT, MORTALITY = "recruitment", "natural_mortality"


class Covariate(Source):
    """A series that acts on recruitment, on M, or on an index's or a fleet's catchability."""

    name: Name
    on: Name
    lag_months: Annotated[Whole, Field(ge=0, le=240)] = 0
    months: tuple[Month, ...] = ()
    window_months: Annotated[Whole, Field(ge=1, le=240)] | None = None
    log: bool = False
    missing: Literal["error", "mean", "interpolate"] = "error"
    effect: RealQuantity | None = None

    @property
    def slug(self) -> str:
        return slug(self.name)

    @property
    def variable(self) -> str:
        return f"covariate_{self.slug}"

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.months and self.window_months:
            raise ValueError("Give months or window_months, not both")
        if isinstance(self.column, dict):
            raise ValueError("A covariate is one series for all regions. Give one column")
        return self


_WORDS = '"resampled", "mean", "lowest" or "highest"'
_Number = Annotated[Number, Tag("<number>")]
_Word = Annotated[Literal["resampled", "mean", "lowest", "highest"], Tag("<text>")]
_Year = Annotated[_Number | _Word, by_shape(f"a number, {_WORDS}")]
# By the covariate's name. The last year of a list holds from then on.
Futures = dict[
    str,
    Annotated[
        _Number | _Word | Annotated[tuple[_Year, ...], Field(min_length=1), Tag("<list>")],
        by_shape(f"a number, {_WORDS}, or a list of those by year"),
    ],
]
