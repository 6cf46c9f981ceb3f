"""The stock file's section on how ``penaeus simulate`` makes its data."""

from typing import Annotated

from pydantic import Field

from .regions import Regional, RegionalPattern
from .sections import Month, Name, NonNegative, Number, Section, Seed, Whole


class Design(Section):
    """Where and when a source is observed. Several designs for one source add up."""

    name: Name
    regions: tuple[Name, ...] = ()
    years: tuple[tuple[int, int], ...] = ()
    months: tuple[Month, ...] = ()


class IndexDesign(Design):
    annual: bool = False


class CompositionDesign(Design):
    sample_size: Annotated[Whole, Field(ge=1)] = 500


class Simulation(Section):
    seed: Seed = 1
    effort: Annotated[dict[int, Regional[NonNegative]], Field(min_length=2)]
    effort_pattern: RegionalPattern | None = None
    effort_cv: NonNegative = 0.0
    truth: dict[str, Number | tuple[Number, ...]] = Field(default_factory=dict)
    index: tuple[IndexDesign, ...] = ()
    composition: tuple[CompositionDesign, ...] = ()
