"""The stock file's sections on data: catch, effort, indices and compositions."""

from itertools import pairwise
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, Tag, model_validator

from ..words import slug
from .biology import Selectivity
from .power_schedule import FishingPower, PowerSchedule
from .priors import (
    GrowthQuantity,
    NonNegativeQuantity,
    PositiveCorrelation,
    PositiveQuantity,
    Quantity,
    RealQuantity,
    within,
)
from .regions import Estimable, Regional
from .sections import Month, Name, NonNegative, Pattern, Positive, Section, by_shape
from .table_file import TableFile

KG_PER_UNIT = {"kg": 1.0, "t": 1000.0, "lb": 0.45359237}
Unit = Literal["kg", "t", "lb"]


class Located(TableFile):
    """A stock's table, with the columns that place its rows in time and in regions."""

    region_column: Name = "region"
    time_columns: dict[str, str] | None = None


class Source(Located):
    """A column of numbers, or one for each region."""

    column: Regional[Name]
    duplicates: Literal["error", "combine"] = "error"

    @property
    def columns(self) -> list[str]:
        """Its own, and then those that go with it."""
        own = list(self.column.values()) if isinstance(self.column, dict) else [self.column]
        more = (getattr(self, key, None) for key in ("per", "cv", "fishing_power"))
        return own + [name for name in more if isinstance(name, str)]


class AnnualCatch(Source):
    """Yearly totals in a table of their own."""

    unit: Unit | None = None
    effort: Regional[Name] | None = None


class Observed(Section):
    """Observation error, with variance ln(1 + cv²) + extra_sd² on the log scale."""

    cv: (
        Annotated[
            Annotated[NonNegative, Tag("<number>")]
            | Annotated[str, Tag("<text>")]
            | Annotated[Source, Tag("<table>")],
            by_shape('a number, the name of a column, or { file = "cv.csv", column = "cv" }'),
        ]
        | None
    ) = None
    extra_sd: Estimable[NonNegativeQuantity] | None = None
    degrees_of_freedom: Annotated[Quantity, within(1)] = 4.0
    autocorrelation: PositiveCorrelation | None = None

    @property
    def no_extra_sd(self) -> bool:
        """Whether it is fixed at zero in any region."""
        return 0 in (self.extra_sd.values() if isinstance(self.extra_sd, dict) else [self.extra_sd])

    @model_validator(mode="after")
    def _check_spread(self) -> Self:
        if self.no_extra_sd and not self.cv:
            raise ValueError("With extra_sd = 0, give a cv above zero")
        return self


class Catchable(Section):
    """Catchability: q for the block × a seasonal effect × fishing power × unreported changes.

    ``catchability`` is None where it is left to an edition that chooses by the data.
    """

    name: Name
    catchability: Literal["constant", "seasonal", "monthly"] | None = None
    q: Estimable[PositiveQuantity] | None = None
    q_breaks: tuple[int, ...] = ()
    q_amplitude: Estimable[NonNegativeQuantity] | None = None
    q_peak_month: Estimable[RealQuantity] | None = None
    q_half_yearly: bool = False
    q_monthly_sd: Positive = 0.5
    fishing_power: FishingPower | None = None
    fishing_power_growth: GrowthQuantity | None = None
    creep: GrowthQuantity | None = None
    standardised_for_creep: bool = False
    q_walk_sd: NonNegativeQuantity | None = None

    @model_validator(mode="after")
    def _check_season(self) -> Self:
        shaped = (self.q_amplitude, self.q_peak_month, self.q_half_yearly) != (None, None, False)
        if shaped and self.catchability != "seasonal":
            keys = "q_amplitude, q_peak_month and q_half_yearly"
            raise ValueError(f'{keys} need catchability = "seasonal"')
        if self.standardised_for_creep and self.creep is not None:
            raise ValueError("standardised_for_creep says that there is no creep. Remove one")
        if self.schedule and self.fishing_power_growth is not None:
            raise ValueError(
                "fishing_power by year and fishing_power_growth would count the same growth twice. "
                "Remove one. For growth beyond what was measured, give `creep`"
            )
        if list(self.q_breaks) != sorted(set(self.q_breaks)):
            raise ValueError("Give q_breaks as fishing years in rising order")
        return self

    @property
    def schedule(self) -> PowerSchedule | None:
        return self.fishing_power if isinstance(self.fishing_power, PowerSchedule) else None

    @property
    def slug(self) -> str:
        return slug(self.name)


class Uncertain(Section):
    """Years whose catch is not known exactly, in a model that it drives."""

    years: tuple[int, int] | None = None
    cv: Annotated[NonNegative, Field(le=2)] = 0.0
    unreported: NonNegativeQuantity | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        if not self.cv and self.unreported is None:
            raise ValueError("Give it a cv, or the share that is unreported")
        if self.years and self.years[0] > self.years[1]:
            raise ValueError("Give years as [first, last]")
        return self


class Catch(Source, Observed):
    """One fleet's catch, or all of it. ``[[catch]]`` tables after the first are its ``others``.

    Its observation error matters only where the model is driven by effort.
    """

    name: Name | None = None
    unit: Unit
    effort: Regional[Name] | None = None
    missing: Literal["error", "zero", "interpolate"] = "error"
    annual: AnnualCatch | None = None
    annual_pattern: (
        Annotated[
            Annotated[Literal["observed"], Tag("<text>")] | Annotated[Pattern, Tag("<list>")],
            by_shape('"observed", or a list with a share for each month'),
        ]
        | None
    ) = None
    error: Literal["lognormal", "student-t", "square-root"] = "lognormal"
    uncertain: Annotated[
        tuple[Uncertain, ...], BeforeValidator(lambda x: [x] if isinstance(x, dict) else x)
    ] = ()
    selectivity: Selectivity | None = None
    others: tuple["Catch", ...] = ()

    @property
    def slug(self) -> str:
        return slug(self.name or "fleet")

    @model_validator(mode="before")
    @classmethod
    def _from_list(cls, given: Any) -> Any:
        if not (isinstance(given, list | tuple) and given and isinstance(given[0], dict)):
            return given
        return given[0] | {"others": given[1:]}

    @model_validator(mode="after")
    def _check_fleets(self) -> Self:
        if self.others and not all(each.name and not each.others for each in self.others):
            raise ValueError("Give each [[catch]] the name of its fleet")
        if self.others and not self.name:
            raise ValueError("Give the first [[catch]] the name of its fleet too")
        for key in ("cv", "unreported"):
            spans = sorted(x.years or (-9999, 9999) for x in self.uncertain if getattr(x, key))
            if any(first[1] >= second[0] for first, second in pairwise(spans)):
                raise ValueError(f"Two periods of `uncertain` give a year its {key}. Keep one")
        return self


class Index(Source, Observed, Catchable):
    kind: Literal["catch-rate", "biomass", "recruitment"] = "catch-rate"
    region: Name | None = None
    months: tuple[Month, ...] = ()
    per: str | None = None
    unit: Unit | None = None
    error: Literal["lognormal", "student-t"] = "lognormal"
    biomass_exponent: Annotated[PositiveQuantity, within(0, 3)] | None = None
    fleet: Name | None = None
    selectivity: Selectivity | None = None

    def variable(self, region: str = "", among: tuple[str, ...] = ()) -> str:
        """The name of its series in one region, or of its only series."""
        return f"index_{self.slug}_{slug(region, among)}" if region else f"index_{self.slug}"


class Fleet(Source, Catchable):
    """One fleet's effort."""


class Composition(Located):
    """Samples of the catch, counted by length or by commercial grade."""

    name: Name
    of: Name | None = None
    region: Name | None = None
    column: Name | None = None
    length_column: Name | None = None
    bin_mm: Positive | None = None
    grade_column: Name | None = None
    grades: Annotated[dict[str, NonNegative], Field(min_length=2)] | None = None
    sex_column: Name = "sex"
    counts: Literal["animals", "weight"] | None = None
    sample_size: (
        Annotated[
            Annotated[Positive, Tag("<number>")] | Annotated[str, Tag("<text>")],
            by_shape("a number, or the name of a column"),
        ]
        | None
    ) = None
    error: Literal["dirichlet-multinomial", "multinomial", "effective-sample-size"] = (
        "dirichlet-multinomial"
    )
    theta: PositiveQuantity | None = None

    @property
    def slug(self) -> str:
        return slug(self.name)

    @property
    def variable(self) -> str:
        return f"composition_{self.slug}"

    @property
    def by_weight(self) -> bool:
        """Grades are counted in boxes or kg, unless the file says otherwise."""
        return self.counts == "weight" or (self.counts is None and self.grades is not None)

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.grades and (self.length_column or self.bin_mm):
            raise ValueError("Give grades, or length_column and bin_mm, not both")
        if self.grade_column and not self.grades:
            raise ValueError('Give grades their smallest lengths: grades = { "U10" = 44, ... }')
        if self.column and not (self.length_column or self.grade_column):
            raise ValueError("A column of counts needs length_column or grade_column beside it")
        if self.grades and len(set(self.grades.values())) < len(self.grades):
            raise ValueError("Two grades start at the same length. Give each its own")
        if self.theta is not None and self.error != "dirichlet-multinomial":
            raise ValueError('theta needs error = "dirichlet-multinomial"')
        return self
