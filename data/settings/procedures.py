"""The stock file's keys for closed loops: a procedure, its errors, and stresses on the stock."""

from collections.abc import Callable
from types import FunctionType
from typing import Annotated, Any, Literal, Self, TypeVar

from pydantic import Field, Tag, field_serializer, field_validator, model_validator

from ..errors import suggest
from .priors import GrowthQuantity
from .sections import Name, NonNegative, Number, Positive, Section, Share, Whole, by_shape

Optimum = Literal["msy", "mey", "mey_variable"]
# Last year's level, from which a limit on change is measured.
Start = Annotated[
    Annotated[NonNegative, Tag("<number>")] | Annotated[Literal["recent"], Tag("<text>")],
    by_shape('a number, or "recent"'),
]
# Each built-in rule's own keys.
RULE_KEYS = {
    "constant": set(),
    "target": {"target", "gain", "years"},
    "slope": {"gain", "years"},
    "hockey-stick": {"limit", "trigger", "estimate", "relative_to"},
}
# A stored result keeps only the name of a user's own rule, after this.
FUNCTION = "function "
_OWN_KEYS = {"options", "estimate"}


def function_name(function: Any) -> str:
    return FUNCTION + getattr(function, "__name__", type(function).__name__)


def _as_function(rule: Callable[..., Any]) -> Callable[..., Any]:
    """Pydantic would take a callable dataclass apart, as if it were settings."""

    def function(*arguments: Any, **options: Any) -> Any:
        return rule(*arguments, **options)

    function.__name__ = function_name(rule).removeprefix(FUNCTION)
    return function


class Procedure(Section):
    """Sets each year's level from what was observed, up to the scenario's own level."""

    rule: str | Callable[..., Any]
    start: Start = "recent"
    min_level: NonNegative = 0.0
    max_rise: NonNegative | None = None
    max_fall: Share | None = None
    lag: Annotated[Whole, Field(ge=0)] = 0
    every: Annotated[Whole, Field(ge=1)] = 1
    species: Name | None = None
    target: Annotated[
        Annotated[Positive, Tag("<number>")] | Annotated[Optimum, Tag("<text>")],
        by_shape('a catch rate, "msy", "mey" or "mey_variable"'),
    ] = "msy"
    gain: NonNegative = 1.0
    years: Annotated[Whole, Field(ge=1)] = 3
    limit: NonNegative = 0.5
    trigger: Positive = 1.0
    relative_to: Literal["bmsy", "b0"] = "bmsy"
    estimate: Literal["survey", "refit"] = "survey"
    options: dict[str, Any] = Field(default_factory=dict)

    @property
    def refits(self) -> bool:
        return self.estimate == "refit"

    @property
    def keys_used(self) -> set[str]:
        return RULE_KEYS.get(self.rule, _OWN_KEYS) if isinstance(self.rule, str) else _OWN_KEYS

    @property
    def needs_catch_rates(self) -> bool:
        """A built-in rule that has ``years`` looks back over their catch rates."""
        return self.refits or "years" in self.keys_used

    @field_validator("rule", mode="before")
    @classmethod
    def _known(cls, rule: Any) -> Any:
        if callable(rule) and not isinstance(rule, FunctionType):
            return _as_function(rule)
        if callable(rule) or str(rule) in RULE_KEYS or str(rule).startswith(FUNCTION):
            return rule
        raise ValueError(f"There is no such rule. {suggest(str(rule), RULE_KEYS)}")

    @field_serializer("rule", when_used="json")
    def _named(self, rule: Any) -> str:
        return function_name(rule) if callable(rule) else rule

    @model_validator(mode="after")
    def _check(self) -> Self:
        given = self.model_dump(exclude_defaults=True).keys()
        if unused := sorted(given & _OWN_KEYS.union(*RULE_KEYS.values()) - self.keys_used):
            raise ValueError(f"This rule does not use {' or '.join(unused)}. Remove it")
        if self.limit > self.trigger:
            raise ValueError("Give a limit that is no higher than the trigger")
        if self.relative_to == "b0" and self.trigger >= 1:
            raise ValueError("Give the limit and the trigger as shares of B0, such as 0.2 and 0.6")
        if self.rule == "slope" and self.years < 2:
            raise ValueError("A slope needs at least 2 years")
        return self


class Errors(Section):
    """Standard deviations on the log scale, in what a procedure sees and in what follows."""

    catch_rate_sd: NonNegative | None = None
    catch_rate_year_sd: NonNegative | None = None
    survey_sd: NonNegative | None = None
    catch_sd: NonNegative | None = None
    implementation_sd: NonNegative | None = None


# With no `catch_rate_sd`, it is that of the fit's own residuals.
ASSUMED_ERRORS = Errors(catch_rate_year_sd=0.1, survey_sd=0.2, catch_sd=0, implementation_sd=0.1)


class Stress(Section):
    """Ways in which the future is unlike the fit, and of which managers are not told."""

    recruitment_autocorrelation: Annotated[Number, Field(gt=-1, lt=1)] | None = None
    recruitment_multiple: (
        Annotated[
            Annotated[NonNegative, Tag("<number>")]
            | Annotated[tuple[NonNegative, ...], Field(min_length=1), Tag("<list>")],
            by_shape("a number, or a list with one for each year"),
        ]
        | None
    ) = None
    catch_rate_exponent: Annotated[Positive, Field(le=3)] | None = None
    effort_creep: GrowthQuantity | None = None
    fishing_in_closures: Share | None = None


Layer = TypeVar("Layer", Errors, Stress)


def overlaid(base: Layer, *layers: Layer | None) -> Layer:
    """Each key from the last layer that gives it."""
    given = {key: x for layer in layers for key, x in layer or () if x is not None}
    return base.model_copy(update=given)
