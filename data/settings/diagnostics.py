"""The stock file's sections on checking a fit: refits, sensitivity runs and their ensemble."""

from typing import Annotated, Literal, Self

from pydantic import ConfigDict, Field, Tag, model_validator

from .sections import Name, NonNegative, Number, Positive, Section, Whole, by_shape, refuse_repeats

# What the stock file's own model is called among its sensitivity runs.
BASE = "base"
_Count = Annotated[Whole, Field(ge=0, le=1000)]


class Profiles(Section):
    """The values to profile over. By default they span the posterior; an empty list skips one."""

    unfished_recruitment: tuple[Positive, ...] | None = None
    steepness: tuple[Annotated[Number, Field(gt=0.2)], ...] | None = None
    natural_mortality: tuple[Positive, ...] | None = None
    production_k_t: tuple[Positive, ...] | None = None
    production_r: tuple[Positive, ...] | None = None


class Diagnostics(Section):
    peels: _Count = 5
    jitters: _Count = 20
    self_tests: _Count = 20
    leave_out: bool = True
    profile: Profiles = Profiles()
    refit_method: Literal["nuts", "laplace"] | None = None
    draws: Annotated[Whole, Field(ge=100)] = 500


class Scale(Section):
    """A multiple of a series as it was read. A table by year is interpolated between its years."""

    series: Name
    by: Annotated[
        Annotated[Positive, Tag("<number>")]
        | Annotated[dict[int, Positive], Field(min_length=1), Tag("<table>")],
        by_shape("a number, or a table by year such as { 1970 = 0.8, 1988 = 1 }"),
    ]
    years: tuple[int, int] | None = None
    regions: tuple[Name, ...] = ()

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.years and self.years[0] > self.years[1]:
            raise ValueError("Give years as [first, last]")
        return self


class Sensitivity(Section):
    """A named change to the stock. Every key not listed here is one of the stock file's own."""

    model_config = ConfigDict(extra="allow")

    name: Name
    stock: Name | None = None
    remove: tuple[Name, ...] = ()
    scale: tuple[Scale, ...] = ()

    @model_validator(mode="after")
    def _check(self) -> Self:
        if not (self.stock or self.remove or self.scale or self.model_extra):
            raise ValueError("Give it a change, such as recruitment.steepness = 0.5")
        for key in {"sensitivity", "ensemble", "diagnostics"} & {*(self.model_extra or ())}:
            raise ValueError(f"A sensitivity run cannot change {key}. Remove it")
        return self


class Ensemble(Section):
    runs: tuple[Name, ...] = ()
    weights: Annotated[
        Annotated[Literal["equal", "stacking"], Tag("<text>")]
        | Annotated[dict[str, NonNegative], Field(min_length=1), Tag("<table>")],
        by_shape('"equal", "stacking", or a table of weights by run'),
    ] = "equal"

    def members(self, every: list[str]) -> list[str]:
        """The runs that it pools: those listed, or else those with a weight, or else all."""
        return list(self.runs or (self.weights if isinstance(self.weights, dict) else every))

    @model_validator(mode="after")
    def _check(self) -> Self:
        refuse_repeats(list(self.runs), "run")
        if isinstance(self.weights, dict):
            if self.runs and set(self.runs) != set(self.weights):
                raise ValueError("Give a weight to each of its runs, and to no other")
            if not any(self.weights.values()):
                raise ValueError("Give at least one run a weight above zero")
        return self
