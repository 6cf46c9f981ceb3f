"""The stock file's sections on advice: reference points, closures, scenarios and forecasts."""

from typing import Annotated, Any, Literal, Self, get_args

from pydantic import AfterValidator, Discriminator, Field, Tag, model_validator

from ..calendar import Calendar
from .covariates import Futures
from .priors import GrowthQuantity, PositiveQuantity, ShareQuantity
from .procedures import Errors, Optimum, Procedure, Start, Stress
from .regions import Regional, RegionalPattern, Regions, RegionTable, Seasonal
from .sections import (
    Month,
    Name,
    NonNegative,
    Number,
    Positive,
    Section,
    Share,
    Whole,
    by_shape,
    refuse_repeats,
)


class Projection(Section):
    years: Annotated[Whole, Field(ge=1, le=500)] = 10
    replicates: Annotated[Whole, Field(ge=1)] | None = None
    recruitment: Literal["drawn", "resampled", "none"] = "drawn"
    recruitment_sigma: NonNegative | None = None
    fishing_power_growth: GrowthQuantity = 0.0
    cost_growth: GrowthQuantity = 0.0
    effort_pattern_cv: NonNegative = 0.0
    baseline: Name | None = None
    risk_curve_effort: tuple[NonNegative, ...] | None = None
    kobe_effort: tuple[NonNegative, ...] | None = None
    kobe_catch_t: tuple[NonNegative, ...] | None = None
    errors: Errors | None = None
    stress: Stress | None = None


class Uptake(Section):
    """The share of allowed effort that is fished, as a logistic regression.

    logit = intercept + per_prawn_price × prawn price + per_fuel_price × fuel price
    + per_allowance × allowed effort / reference_allowance
    """

    intercept: Number
    per_prawn_price: Number = 0.0
    per_fuel_price: Number = 0.0
    per_allowance: Number = 0.0
    reference_allowance: Positive = 1.0
    prawn_price: NonNegative
    fuel_price: NonNegative
    sd: NonNegative = 0.0
    fleets: tuple[Name, ...] = ()


class PricePaths(Section):
    """Prices by year, or their growth from those in ``[uptake]``, which are the last year's."""

    prawn_price: tuple[NonNegative, ...] = ()
    fuel_price: tuple[NonNegative, ...] = ()
    prawn_price_growth: Annotated[Number, Field(ge=-0.5, le=0.5)] = 0.0
    fuel_price_growth: Annotated[Number, Field(ge=-0.5, le=0.5)] = 0.0

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (self.prawn_price and self.prawn_price_growth) or (
            self.fuel_price and self.fuel_price_growth
        ):
            raise ValueError("Give a price either as a list by year or by its growth, not both")
        return self


_Threshold = Annotated[
    Annotated[Positive, Tag("<number>")]
    | Annotated[tuple[NonNegative, ...], Tag("<list>")]
    | Annotated[dict[str, Seasonal], AfterValidator(RegionTable), Tag("<table>")]
    | Annotated[Optimum, Tag("<text>")],
    by_shape('a number, a list by month, a table by region, "msy", "mey" or "mey_variable"'),
]


class Closure(Section):
    """A planned closure, or one that a trigger starts and the end of the fishing year lifts."""

    regions: tuple[Name, ...] = ()
    months: tuple[Month, ...] = ()
    open_months: tuple[Month, ...] = ()
    share: Annotated[Share, Field(gt=0)] = 1.0
    after_effort: NonNegative | None = None
    below_catch_rate_kg: _Threshold | None = None
    by_region: bool = False
    observation_sd: Annotated[
        Annotated[NonNegative, Tag("<number>")] | Annotated[Literal["fit"], Tag("<text>")],
        by_shape('a number, or "fit"'),
    ] = 0.0
    notice_steps: Annotated[Whole, Field(ge=1)] = 1
    watch_months: tuple[Month, ...] = ()
    watch_species: Name | None = None
    effort_moved: Share = 1.0
    effort_moves_to: Literal["regions", "months"] | None = None

    @property
    def planned(self) -> bool:
        return self.after_effort is None and self.below_catch_rate_kg is None

    def misfit(self, calendar: Calendar, regions: Regions) -> str | None:
        """Why it cannot act with these steps, if it cannot."""
        everywhere = len(regions.members(*self.regions)) == len(regions)
        seasonal = self.open_months or 0 < len(set(self.months)) < 12 or self.share < 1
        moved = self.planned and self.effort_moved == 1 and everywhere and seasonal
        if calendar.step != "year" or not (self.below_catch_rate_kg or moved):
            return None
        return (
            "with annual steps this closure would do nothing. Use shorter steps, or give a "
            "seasonal closure effort_moved = 0."
        )

    @model_validator(mode="after")
    def _check(self) -> Self:
        if len(set(self.open_months)) == 12:
            raise ValueError("open_months leaves no month to close. Remove some")
        if self.months and self.open_months:
            raise ValueError("Give a closure its months or its open_months, not both")
        if self.planned and not (self.months or self.open_months or self.regions or self.share < 1):
            raise ValueError("Give a closure its months, its regions, or a trigger")
        if self.after_effort is not None and self.below_catch_rate_kg is not None:
            raise ValueError("A closure has one trigger. List two closures")
        watching = {"watch_months", "watch_species", "by_region", "observation_sd", "notice_steps"}
        given = sorted(watching & self.model_dump(exclude_defaults=True).keys())
        if given and self.below_catch_rate_kg is None:
            raise ValueError(f"{' and '.join(given)} would need below_catch_rate_kg")
        if isinstance(self.below_catch_rate_kg, dict) and not self.by_region:
            raise ValueError("Catch rates by region need by_region = true")
        if self.effort_moves_to == "months" and not self.planned:
            raise ValueError("A triggered closure's effort cannot move to other months")
        return self


class Case(Section):
    """Other conditions under which to find MSY and MEY. Trends run to the projection's end."""

    name: Name
    days_per_vessel: Regional[PositiveQuantity] | None = None
    days_multiple: Positive = 1.0
    fishing_power_growth: GrowthQuantity = 0.0
    cost_growth: GrowthQuantity = 0.0
    effort_pattern: (
        Annotated[
            Annotated[Literal["best"], Tag("<word>")] | Annotated[RegionalPattern, Tag("<given>")],
            Discriminator(lambda value: "<word>" if isinstance(value, str) else "<given>"),
        ]
        | None
    ) = None
    concentration_range: tuple[NonNegative, NonNegative] = (0.1, 1.0)
    closure: tuple[Closure, ...] = ()

    @model_validator(mode="after")
    def _check(self) -> Self:
        if not all(closure.planned for closure in self.closure):
            raise ValueError("An equilibrium has no triggers. Give its closures months or regions")
        if self.effort_pattern != "best" and self.concentration_range != (0.1, 1.0):
            raise ValueError('concentration_range needs effort_pattern = "best"')
        if self.concentration_range[0] > self.concentration_range[1]:
            raise ValueError("Give concentration_range as [least, most]")
        return self


class ReferencePoints(Section):
    relative_to: Literal["bmsy", "b0"] = "bmsy"
    limit: Positive | None = None
    target: Positive | None = None
    annual_biomass: Literal["mean", "median"] = "mean"
    case: tuple[Case, ...] = ()

    @property
    def shares(self) -> tuple[float, float]:
        """The limit and the target, as multiples of ``relative_to``."""
        limit, target = (0.5, 1.2) if self.relative_to == "bmsy" else (0.2, 0.48)
        return self.limit or limit, self.target or target

    @model_validator(mode="after")
    def _check(self) -> Self:
        refuse_repeats([case.name for case in self.case], "case")
        limit, target = self.shares
        if limit > target:
            raise ValueError(f"The limit, {limit:g}, is above the target, {target:g}. Lower it")
        if self.relative_to == "b0" and target > 1:
            raise ValueError("Give shares of B0 from 0 to 1, such as 0.48")
        return self


_Number = Annotated[NonNegative, Tag("<number>")]
_Named = Annotated[Literal["recent", "recent_max", Optimum, "target"], Tag("<text>")]
_Year = Annotated[
    _Number | Annotated[tuple[NonNegative, ...], Tag("<list>")],
    by_shape("a number for the year, or a list with one for each of its steps"),
]
_Years = Annotated[tuple[_Year, ...], Field(min_length=1), Tag("<list>")]
_LEVELS = 'a number, a list with one for each year, or a word such as "recent", "msy" or "mey"'
Level = Annotated[_Number | _Named | _Years, by_shape(_LEVELS)]
CatchLevel = Annotated[
    _Number | _Named | _Years | Annotated[dict[str, Level], Field(min_length=1), Tag("<table>")],
    by_shape(f"{_LEVELS}, or a table of these by fleet"),
]
BEST_NPV = "best_npv"
# What [advice] calls the winner of the search.
WINNER = "search"
EffortLevel = Annotated[
    _Number
    | Annotated[Literal["recent", "recent_max", Optimum, "target", "best_npv"], Tag("<text>")]
    | _Years
    | Annotated[dict[str, Level], Field(min_length=1), Tag("<table>")],
    by_shape(f"{_LEVELS}, or a table of these by fleet"),
]


class PathLimits(Section):
    """What the path of effort with the greatest NPV must keep to."""

    min_level: NonNegative = 0.0
    max_rise: NonNegative | None = None
    max_fall: Share | None = None
    start: Start = "recent"
    max_risk: Annotated[Number, Field(gt=0, lt=1)] | None = None
    replicates: Annotated[Whole, Field(ge=1, le=10_000)] = 400

    @property
    def gradual(self) -> bool:
        return (self.max_rise, self.max_fall) != (None, None)


class Reach(Section):
    """When the stock is to be at its target, and how surely."""

    years: Annotated[Whole, Field(ge=1, le=100)]
    chance: Annotated[Number, Field(gt=0, lt=1)] = 0.5


class Scenario(Section):
    """One way to fish in future: by ``effort``, ``catch_t`` or ``fishing_mortality`` a year.

    Examples
    --------
    >>> Scenario(name="trigger", effort=10000, closure=[{"after_effort": 6000}])  # doctest: +SKIP
    """

    name: Name
    effort: EffortLevel | None = None
    catch_t: CatchLevel | None = None
    fishing_mortality: Level | None = None
    fractile: Annotated[Number, Field(gt=0, lt=1)] | None = None
    reach: Reach | None = None
    covariates: Futures = Field(default_factory=dict)
    effort_pattern: RegionalPattern | None = None
    share_fished: (
        Annotated[
            Annotated[Literal["recent"], Tag("<word>")] | Annotated[ShareQuantity, Tag("<given>")],
            Discriminator(lambda value: "<word>" if isinstance(value, str) else "<given>"),
        ]
        | None
    ) = None
    fishing_power_growth: GrowthQuantity | None = None
    cost_growth: GrowthQuantity | None = None
    uptake: PricePaths | None = None
    closure: tuple[Closure, ...] = ()
    procedure: Procedure | None = None
    path: PathLimits | None = None
    errors: Errors | None = None
    stress: Stress | None = None
    baseline: Name | None = None

    @property
    def level(self) -> tuple[str, Any]:
        """The key that sets its level, and that key's value."""
        keys = ("effort", "catch_t", "fishing_mortality")
        return next((key, x) for key in keys if (x := getattr(self, key)) is not None)

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (self.effort, self.catch_t, self.fishing_mortality).count(None) != 2:
            raise ValueError("Give one of effort, catch_t and fishing_mortality")
        key, level = self.level
        if self.reach and (level != "target" or key == "fishing_mortality" or self.fractile):
            raise ValueError('reach needs effort = "target" or catch_t = "target", and no fractile')
        uncertain = level in (*get_args(Optimum), "target")
        if self.fractile and not (uncertain or isinstance(self.fishing_mortality, float)):
            raise ValueError('fractile needs one fishing_mortality, or a level such as "msy"')
        for key in ("uptake", "share_fished"):
            if getattr(self, key) is not None and self.effort is None:
                raise ValueError(f"{key} is a share of the allowed effort, so it needs effort")
        if self.procedure and self.fishing_mortality is not None:
            raise ValueError("A procedure sets effort or catch_t, as managers cannot set F")
        if self.path and self.effort != BEST_NPV:
            raise ValueError(f'path limits the best path, so it needs effort = "{BEST_NPV}"')
        if self.procedure and self.effort == BEST_NPV:
            raise ValueError("The best path is set in advance, so it takes no procedure")
        if self.errors and not self.procedure:
            raise ValueError('errors needs a procedure, such as { rule = "constant" }')
        return self


class AdviceRule(Scenario):
    name: Name = "advice"


class NamedAdvice(Section):
    scenario: Name


def _kind_of_advice(given: Any) -> str:
    named = isinstance(given, NamedAdvice) or (isinstance(given, dict) and "scenario" in given)
    return "<named>" if named else "<own>"


Advice = Annotated[
    Annotated[NamedAdvice, Tag("<named>")] | Annotated[AdviceRule, Tag("<own>")],
    Discriminator(_kind_of_advice),
]
_Recent = Annotated[Literal["recent"], Tag("<text>")]
_Steps = Annotated[tuple[NonNegative, ...], Field(min_length=1), Tag("<list>")]
_LEFT = 'a list with one for each step that is left, their total, or "recent"'
EffortLeft = Annotated[_Number | _Recent | _Steps, by_shape(_LEFT)]


class Forecast(Section):
    """One plan for the rest of the season."""

    name: Name
    effort: Annotated[
        _Number
        | _Recent
        | _Steps
        | Annotated[dict[str, EffortLeft], Field(min_length=1), Tag("<table>")],
        by_shape(f"{_LEFT}; or a table of these by fleet"),
    ] = "recent"
    closure: tuple[Closure, ...] = ()
    covariates: Futures = Field(default_factory=dict)

    @property
    def efforts(self) -> list[Any]:
        """The one effort, or each fleet's."""
        return list(self.effort.values()) if isinstance(self.effort, dict) else [self.effort]
