"""The settings of `penaeus survey`."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from ...settings.biology import Fecundity
from ...settings.schema import Time
from ...settings.sections import Name, NonNegative, Positive, Section, refuse_repeats
from ...settings.table_file import TableFile
from ..jobs import Analysis


class Outlines(Section):
    """Regions as the polygons of a GeoJSON file."""

    file: Name
    name_property: Name | None = None


class Ogive(Section):
    l50_mm: Positive
    width_mm: Positive


class Prawns(TableFile):
    """A row for each prawn that was measured, or for each length in a tow."""

    tow_column: Name = "tow"
    length_column: Name = "length"
    length_unit: Literal["mm", "cm"] = "mm"
    sex_column: Name = "sex"
    ripe_column: Name = "ripe"
    count_column: Name = "count"
    maturity: Ogive | None = None
    fecundity: Fecundity | None = None
    weight_b: Annotated[Positive, Field(le=5)] = 3.0
    size_of: Literal["both", "female", "male"] = "both"
    grades: Annotated[dict[str, NonNegative], Field(min_length=2)] | None = None


class SurveySettings(Analysis, TableFile):
    latitude_column: Name | None = None
    longitude_column: Name | None = None
    positions: Literal["decimal", "minutes"] | None = None
    catch_rate_column: Name | None = None
    effort_column: Name | None = None
    depth_column: Name | None = None
    catch_in: Literal["weight", "numbers"] = "weight"
    region_column: Name | None = None
    survey_column: Name | None = None
    tow_column: Name | None = None
    date_column: Name | None = None
    year_column: Name | None = None
    month_column: Name | None = None
    time: Time = Time()
    regions: Outlines | None = None
    areas: dict[str, Positive] | None = None
    reach_km: Positive | None = None
    prawns: Prawns | None = None
    unfished: tuple[Name, ...] = ()
    fished: tuple[Name, ...] = ()
    fished_catch_t: Positive | None = None
    species: Name | None = None
    index_name: Name = "survey"

    @model_validator(mode="before")
    @classmethod
    def _as_tables(cls, given: object) -> object:
        """``regions = "map.geojson"`` stands for a table with that file."""
        if not isinstance(given, dict):
            return given
        named = [key for key in ("regions", "prawns") if isinstance(given.get(key), str)]
        return given | {key: {"file": given[key]} for key in named}

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (self.fished or self.fished_catch_t) and not self.unfished:
            raise ValueError('Name the regions whose catch is wanted, as in unfished = ["North"]')
        refuse_repeats([*self.unfished, *self.fished], "region in `fished` and `unfished`")
        if self.tow_column and not self.prawns:
            raise ValueError("tow_column joins the tows to [prawns]. Give that table, or remove it")
        return self
