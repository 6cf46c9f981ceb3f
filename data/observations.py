"""The stock file's sections on data: catch, effort and indices."""

import re
import unicodedata
from hashlib import sha256
from typing import Annotated, Literal, Self

from pydantic import Tag, model_validator

from .priors import (
    GrowthQuantity,
    NonNegativeQuantity,
    PositiveQuantity,
    Quantity,
    RealQuantity,
    within,
)
from .sections import Name, NonNegative, Positive, Section, by_shape

KG_PER_UNIT = {"kg": 1.0, "t": 1000.0, "lb": 0.45359237}
Unit = Literal["kg", "t", "lb"]


def slug(name: str) -> str:
    """A user's name for something, as it appears in the names of variables."""
    plain = unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode().lower()
    return re.sub(r"[^a-z0-9]+", "_", plain).strip("_") or sha256(name.encode()).hexdigest()[:6]


class Source(Section):
    """Where a column of numbers is, and how to read its table."""

    file: Name
    column: Name
    sheet: str | None = None
    time: dict[str, str] | None = None
    decimal: Literal[".", ","] | None = None
    day_first: bool | None = None


class Observed(Section):
    """Observation error, with variance ln(1 + cv²) + extra_sd² on the log scale."""

    cv: (
        Annotated[
            Annotated[NonNegative, Tag("<number>")] | Annotated[str, Tag("<text>")],
            by_shape("a number, or the name of a column"),
        ]
        | None
    ) = None
    extra_sd: NonNegativeQuantity | None = None
    degrees_of_freedom: Annotated[Quantity, within(1)] = 4.0

    @model_validator(mode="after")
    def _check_spread(self) -> Self:
        if self.extra_sd == 0 and not self.cv:
            raise ValueError("With extra_sd = 0, give a cv above zero")
        return self


class Catchable(Section):
    """Catchability: q for the block × a seasonal effect × fishing power."""

    name: Name
    catchability: Literal["constant", "seasonal", "monthly"] = "constant"
    q: PositiveQuantity | None = None
    q_breaks: tuple[int, ...] = ()
    q_amplitude: NonNegativeQuantity | None = None
    q_peak_month: RealQuantity | None = None
    q_monthly_sd: Positive = 0.5
    fishing_power: str | None = None
    fishing_power_growth: GrowthQuantity | None = None

    @model_validator(mode="after")
    def _check_season(self) -> Self:
        if self.catchability != "seasonal" and (self.q_amplitude, self.q_peak_month) != (
            None,
            None,
        ):
            raise ValueError('q_amplitude and q_peak_month need catchability = "seasonal"')
        if list(self.q_breaks) != sorted(set(self.q_breaks)):
            raise ValueError("Give q_breaks as fishing years in rising order")
        return self

    @property
    def slug(self) -> str:
        return slug(self.name)


class Catch(Source, Observed):
    """The catch. Its error matters only where the model is driven by effort."""

    unit: Unit
    effort: str | None = None
    error: Literal["lognormal", "student-t", "square-root"] = "lognormal"


class Index(Source, Observed, Catchable):
    kind: Literal["catch-rate", "biomass", "recruitment"] = "catch-rate"
    per: str | None = None
    unit: Unit | None = None
    error: Literal["lognormal", "student-t"] = "lognormal"

    @property
    def variable(self) -> str:
        return f"index_{self.slug}"


class Fleet(Source, Catchable):
    """One fleet's effort."""
