"""The settings of `penaeus movement`."""

from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, Tag, model_validator

from ...calendar import STEPS_PER_YEAR, Step
from ...errors import suggest
from ...settings.schema import Time
from ...settings.sections import (
    Latitude,
    Name,
    NonNegative,
    Number,
    Positive,
    Section,
    by_shape,
    refuse_repeats,
)
from ...settings.table_file import TableFile
from ..tags import DAYS_PER_YEAR, TagSettings


def _distinct(edges: tuple[float, ...]) -> tuple[float, ...]:
    if list(edges) not in (sorted(set(edges)), sorted(set(edges), reverse=True)):
        raise ValueError("Give edges that differ, in order")
    return edges


_Longitude = Annotated[Number, Field(ge=-180, le=360)]
_Latitudes = Annotated[tuple[Latitude, ...], Field(min_length=3), AfterValidator(_distinct)]
_Longitudes = Annotated[tuple[_Longitude, ...], Field(min_length=3), AfterValidator(_distinct)]
_Step = Annotated[
    Annotated[Step, Tag("<text>")] | Annotated[Positive, Field(le=3653), Tag("<number>")],
    by_shape('"week", "month", "quarter", "year" or a number of days'),
]
_Routes = Annotated[
    Annotated[Literal["all", "neighbours"], Tag("<text>")]
    | Annotated[tuple[tuple[Name, Name], ...], Field(min_length=1), Tag("<list>")],
    by_shape('"all", "neighbours", or pairs such as [["South", "North"]]'),
]


class TagRegion(Section):
    """A region. For the grid method it is a box, or a polygon of [longitude, latitude] corners."""

    name: Name
    fished_area: NonNegative | None = None
    latitudes: tuple[Latitude, Latitude] | None = None
    longitudes: tuple[_Longitude, _Longitude] | None = None
    polygon: Annotated[tuple[tuple[_Longitude, Latitude], ...], Field(min_length=3)] | None = None

    @property
    def mapped(self) -> bool:
        return bool(self.latitudes or self.longitudes or self.polygon)

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.polygon and (self.latitudes or self.longitudes):
            raise ValueError("Give a region its polygon, or its latitudes and longitudes, not both")
        return self


class TagEffort(TableFile, Time):
    """Fishing effort by region, and perhaps by period."""

    column: Name = "effort"
    region_column: Name = "region"
    time_columns: dict[str, str] | None = None
    fishing_mortality_per_year: Annotated[NonNegative, Field(le=50)] | None = None


class MovementSettings(TagSettings):
    method: Literal["labels", "grid"] | None = None
    step: _Step = "month"
    min_days: NonNegative = 3.0
    region: tuple[TagRegion, ...] = ()
    effort: TagEffort | None = None
    routes: _Routes = "all"
    latitude_bands: _Latitudes | None = None
    longitude_bands: _Longitudes | None = None
    grid_minutes: Annotated[Number, Field(ge=0.01, le=600)] = 6.0
    varies_with: Literal["region", "position"] = "region"

    release_region_column: Name = "release_region"
    recapture_region_column: Name = "recapture_region"
    release_latitude_column: Name = "release_latitude"
    release_longitude_column: Name = "release_longitude"
    recapture_latitude_column: Name = "recapture_latitude"
    recapture_longitude_column: Name = "recapture_longitude"

    @property
    def step_days(self) -> float:
        step = self.step
        return DAYS_PER_YEAR / STEPS_PER_YEAR[step] if isinstance(step, str) else step

    @property
    def label_columns(self) -> tuple[str, ...]:
        return self.release_region_column, self.recapture_region_column

    @property
    def position_columns(self) -> tuple[str, ...]:
        """Longitude then latitude, at release and then at recapture."""
        return (
            self.release_longitude_column,
            self.release_latitude_column,
            self.recapture_longitude_column,
            self.recapture_latitude_column,
        )

    @property
    def mapped(self) -> bool:
        bands = self.latitude_bands or self.longitude_bands
        return bool(bands) or any(region.mapped for region in self.region)

    @model_validator(mode="after")
    def _check(self) -> Self:
        names = [region.name for region in self.region]
        refuse_repeats(names, "region")
        if len(names) == 1:
            raise ValueError("List at least two regions, for animals to move between")
        if sum(map(bool, (names, self.latitude_bands, self.longitude_bands))) > 1:
            raise ValueError("Give only one of [[region]], latitude_bands and longitude_bands")
        if len({region.fished_area is None for region in self.region}) > 1:
            raise ValueError("Give every region its fished_area, or none")
        if self.routes == "neighbours" and not names:
            raise ValueError('routes = "neighbours" needs [[region]] tables, in their order')
        for pair in () if isinstance(self.routes, str) else self.routes:
            if pair[0] == pair[1]:
                raise ValueError(f"The route from '{pair[0]}' to itself goes nowhere. Remove it")
            for name in pair:
                if names and name not in names:
                    raise ValueError(f"routes: there is no region '{name}'. {suggest(name, names)}")
        return self
