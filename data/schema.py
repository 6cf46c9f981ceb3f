"""The stock file as a whole, and the checks that span its sections."""

from collections.abc import Iterator
from typing import Annotated, Any, Literal, Self

from pydantic import Field, SerializeAsAny, ValidationInfo, field_validator, model_validator

from .biology import BIOLOGIES, Biology, Recruitment, Start
from .calendar import Calendar, Step
from .management import Economics, Managed, ReferencePoints
from .observations import Catch, Fleet, Index
from .priors import PositiveQuantity
from .sections import (
    Month,
    Name,
    NonNegative,
    Number,
    Pattern,
    Positive,
    Section,
    Share,
    refuse_repeats,
)


class Time(Section):
    step: Step = "month"
    year_starts: Month = 1
    year_named_for: Literal["start", "end"] = "end"

    @property
    def calendar(self) -> Calendar:
        return Calendar(self.step, self.year_starts, self.year_named_for)


class Fishing(Section):
    driven_by: Literal["catch", "effort"] = "catch"
    effort_unit: Name = "days"
    effort_pattern: Pattern | None = None
    recent_years: Annotated[int, Field(ge=1)] = 5
    q: PositiveQuantity | None = None
    min_harvest_fraction: Share | None = None
    min_harvest_fraction_sd: Positive = 0.0224


class Sampling(Section):
    seed: Annotated[int, Field(ge=0, lt=2**63)] = 1
    chains: Annotated[int, Field(ge=1)] = 4
    draws: Annotated[int, Field(ge=1)] | None = None
    tune: Annotated[int, Field(ge=10)] = 1000
    target_accept: Annotated[float, Field(gt=0, lt=1)] = 0.95


class SimulatedIndex(Section):
    name: Name
    years: tuple[tuple[int, int], ...] = ()
    annual: bool = False


class Simulation(Section):
    """How ``penaeus simulate`` makes this stock's data."""

    seed: Annotated[int, Field(ge=0)] = 1
    effort: Annotated[dict[int, NonNegative], Field(min_length=2)]
    effort_cv: NonNegative = 0.0
    truth: dict[str, Number | tuple[Number, ...]] = Field(default_factory=dict)
    index: tuple[SimulatedIndex, ...] = ()


class Settings(Managed):
    """A validated stock file."""

    model: Literal["delay-difference", "age-length"]
    time: Time = Time()
    catch: Catch | None = None
    index: tuple[Index, ...] = ()
    fleet: tuple[Fleet, ...] = ()
    biology: SerializeAsAny[Biology]
    recruitment: Recruitment = Recruitment()
    start: Start = Start()
    fishery: Fishing = Fishing()
    fit: Sampling = Sampling()
    reference_points: ReferencePoints = ReferencePoints()
    economics: Economics | None = None
    simulation: Simulation | None = None

    @property
    def by_effort(self) -> bool:
        return self.fishery.driven_by == "effort"

    @property
    def fleets(self) -> tuple[Fleet, ...]:
        """The fleets with an effort series. ``[catch] effort`` stands for a single one."""
        if not (self.catch and self.catch.effort):
            return self.fleet
        source = self.catch.model_dump(include={"file", "sheet", "time", "decimal", "day_first"})
        q = self.fishery.q if self.by_effort else None
        return (Fleet(name="fleet", column=self.catch.effort, q=q, **source),)

    @field_validator("biology", mode="before")
    @classmethod
    def _for_model(cls, given: Any, info: ValidationInfo) -> Any:
        if "model" not in info.data:
            return Biology(rates_per="month")  # the error in `model` is the one to report
        return BIOLOGIES[info.data["model"]].model_validate(given, context=info.context)

    @model_validator(mode="after")
    def _check(self) -> Self:
        refuse_repeats([part.slug for part in (*self.index, *self.fleets)], "index or fleet")
        if problems := [*self._data_problems(), *self._season_problems()]:
            raise ValueError(". ".join(problems))
        return self

    def _data_problems(self) -> Iterator[str]:
        if (self.index or self.fleet) and not self.catch:
            yield "[catch] is missing. An index or a fleet needs the catch series"
        if self.fleet and self.catch and self.catch.effort:
            yield "Give effort either in catch.effort or in [[fleet]] tables, not both"
        if self.by_effort and not self.fleets:
            yield 'driven_by = "effort" needs catch.effort, or [[fleet]] tables'
        if self.by_effort and self.fleet and self.fishery.q is not None:
            yield "Give q in each [[fleet]], not in [fishery]"
        if self.by_effort or not self.catch:
            return
        unused = {"cv", "extra_sd", "error", "degrees_of_freedom"}
        given = {
            f"catch.{key}" for key in self.catch.model_dump(exclude_defaults=True) if key in unused
        }
        for fleet in self.fleet:
            keys = fleet.model_dump(exclude_defaults=True)
            given |= {
                f"fleet.{key}" for key in keys if key.startswith(("q", "catchab", "fishing_"))
            }
        if given:
            yield (
                f"{', '.join(sorted(given))} would have no effect, as the model takes the catch as "
                'exact. Remove it, or set driven_by = "effort" in [fishery]'
            )

    def _season_problems(self) -> Iterator[str]:
        calendar = self.time.calendar
        patterns = {
            **{f"biology.{key}": pattern for key, pattern in self.biology.patterns().items()},
            "recruitment.pattern": self.recruitment.pattern,
            "fishery.effort_pattern": self.fishery.effort_pattern,
            "economics.price_pattern": self.economics and self.economics.price_pattern,
            **{f"effort_pattern of scenario '{s.name}'": s.effort_pattern for s in self.scenario},
        }
        for key, pattern in patterns.items():
            if pattern and (fault := calendar.misfit(pattern)):
                yield f"{key} {fault}"
        if self.model == "age-length" and calendar.step != "month":
            yield 'An age-length model is monthly. Set step = "month" in [time]'
        if calendar.steps_per_year > 1:
            return
        for part in (*self.index, *self.fleet):
            if part.catchability != "constant":
                yield f"With annual steps, '{part.name}' needs catchability = \"constant\""
        if (self.recruitment.peak_month, self.recruitment.concentration) != (None, None):
            yield "With annual steps recruitment has no timing. Remove peak_month and concentration"
