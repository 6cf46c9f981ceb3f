"""Faults that the audit finds in a file, and ``projection`` in scenarios passed from Python."""

from collections.abc import Collection, Iterator, Sequence

from ..errors import suggest
from ..settings.management import Closure, Uptake
from ..settings.regions import Regions


def fleet_faults(
    named: Collection[str], fleets: Sequence[str], regions: Regions, key: str = "effort"
) -> Iterator[str]:
    """A level by fleet must name every fleet, and nothing else."""
    for name in (name for name in named if name not in fleets):
        regional = name in regions.keys
        remedy = "Give regions in effort_pattern." if regional else suggest(name, fleets)
        yield f"there is no fleet '{name}'. {remedy}"
    if set(named) < set(fleets):
        missing = next(name for name in fleets if name not in named)
        what = "an effort" if key == "effort" else "a catch"
        yield f"give {what} for fleet '{missing}' too, even if it is 0."


def list_faults(key: str, by_year: Sequence[object], years: int, seasons: int) -> Iterator[str]:
    """A level that is listed by year must fit the projection's years and seasons."""
    if len(by_year) > years:
        yield (
            f"{key} lists {len(by_year)} years, but the projection has {years}. Raise `years` "
            "in [projection]."
        )
    if any(isinstance(year, tuple) and len(year) != seasons for year in by_year):
        yield f"a year of {key} is one number, or a list of {seasons}."


def fishery_trigger_faults(closure: Closure) -> Iterator[str]:
    """A fishery has no one stock by which to find a catch rate such as "mey"."""
    if isinstance(closure.below_catch_rate_kg, str) or isinstance(closure.observation_sd, str):
        yield "a fishery's below_catch_rate_kg and observation_sd must be numbers."


def uptake_faults(uptake: Uptake, fleets: Sequence[str]) -> Iterator[str]:
    for name in (name for name in uptake.fleets if name not in fleets):
        yield f"uptake.fleets: there is no fleet '{name}'. {suggest(name, fleets)}"


def covariate_faults(named: Collection[str], known: Sequence[str]) -> Iterator[str]:
    for name in (name for name in named if name not in known):
        remedy = suggest(name, known) if known else "Add a [[covariate]] of that name."
        yield f"there is no covariate '{name}'. {remedy}"
