"""A growth fit's curves and transition matrices, from its stored result."""

import json
import math
from typing import Annotated, Any

import numpy as np
import xarray as xr
from pydantic import Tag

from ...data.analyses.growth.settings import POOLED, GrowthSettings
from ...data.analyses.tags import DAYS_PER_YEAR
from ...data.calendar import STEPS_PER_YEAR, Step
from ...data.errors import InputError
from ...data.settings.sections import Latitude, Month, Positive, Section, by_shape, parse
from .tag_growth import Growth

_MOST_CLASSES = 2000


class _Request(Section):
    step: Annotated[
        Annotated[Step, Tag("<text>")] | Annotated[Positive, Tag("<number>")],
        by_shape('a step such as "month", or a number of days'),
    ]
    lengths_mm: tuple[Positive, Positive] | None
    length_step_mm: Positive | None
    month: Month | None
    latitude: Latitude | None


def prefix(group: str) -> str:
    """What a group's parameters' names start with."""
    return "" if group == POOLED else f"{group}_"


def settings_of(result: xr.DataTree) -> GrowthSettings:
    if getattr(result, "attrs", {}).get("analysis") != "growth":
        raise InputError("This is not a growth fit. Pass the result of assessment.fit_growth.")
    return parse(GrowthSettings, json.loads(result.attrs["settings"]), "the stored settings")


def groups_of(result: xr.DataTree) -> list[str]:
    """The sexes pooled, and then each sex that has a fit of its own."""
    return [str(group) for group in result["groups"].coords["group"].values]


def draws_of(posterior: Any, group: str) -> dict[str, np.ndarray]:
    """A group's parameters by their plain names, with one number a draw."""
    names = (*Growth.__annotations__, "sd_mm")
    start = prefix(group)
    return {n: posterior[start + n].values.ravel() for n in names if start + n in posterior}


def at_medians(draws: dict[str, np.ndarray], variation: str) -> Growth:
    medians = {name: float(np.median(each)) for name, each in draws.items() if name != "sd_mm"}
    return Growth(k_variation=variation, **medians)


def classes(
    result: xr.DataTree, lengths_mm: tuple[float, float] | None, width: float | None
) -> tuple[np.ndarray, float]:
    """The classes' middles and width. By default, up to 100 of a round width hold every animal."""
    settings = settings_of(result)
    ends, width = lengths_mm or settings.lengths_mm, width or settings.length_step_mm
    if ends:
        width = width or 1.0
    else:
        linf = max(
            np.median(draws_of(result["posterior"], g)["linf_mm"]) for g in groups_of(result)
        )
        top = 1.1 * max(float(linf), result["tags"]["recapture_mm"].max().item())
        rounder = (size * 10.0**power for power in range(400) for size in (1, 2, 5))
        width = width or next(size for size in rounder if top <= 100 * size)
        ends = (width, max(math.ceil(top / width), 2) * width)
    if not 1 <= (ends[1] - ends[0]) / width <= _MOST_CLASSES:
        raise InputError(
            f"Lengths from {ends[0]:g} to {ends[1]:g} mm do not make 2 to {_MOST_CLASSES} classes "
            f"of {width:g} mm. Change lengths_mm or length_step_mm."
        )
    return np.arange(ends[0], ends[1] + width / 2, width).round(9), width


def growth_matrix(
    result: xr.DataTree,
    step: Step | float | None = None,
    *,
    sex: str | None = None,
    lengths_mm: tuple[float, float] | None = None,
    length_step_mm: float | None = None,
    month: int | str | None = None,
    latitude: float | None = None,
) -> xr.DataArray:
    """The chance of growing from each length class to each other, at the parameters' medians.

    Parameters
    ----------
    result
        From ``assessment.fit_growth``.
    step
        ``"week"``, ``"month"``, ``"quarter"``, ``"year"``, or a number of days. By default,
        the fit's ``step``.
    sex
        ``"female"`` or ``"male"``. By default, the sexes pooled.
    lengths_mm, length_step_mm
        The middles of the first and last class, and the classes' width, as in a stock file.
    month
        The calendar month on whose first day the step starts. By default growth is at the year's
        mean rate.
    latitude
        By default, the fit's reference latitude.

    Returns
    -------
    xarray.DataArray
        Over ``from_mm`` and ``to_mm``. Each row sums to 1.
    """
    settings, group = settings_of(result), sex or POOLED
    step = settings.step if step is None else step
    given = {"step": step, "lengths_mm": lengths_mm, "length_step_mm": length_step_mm}
    asked = parse(_Request, given | {"month": month, "latitude": latitude}, "growth_matrix")
    if group not in (groups := groups_of(result)):
        raise InputError(f"This fit has no growth for sex '{sex}'. It has: {', '.join(groups)}.")
    lengths, width = classes(result, asked.lengths_mm, asked.length_step_mm)
    span = asked.step
    years = 1 / STEPS_PER_YEAR[span] if isinstance(span, str) else span / DAYS_PER_YEAR
    season = None if asked.month is None else (asked.month - 1) / 12
    reference = result["tags"].attrs.get("reference_latitude", 0.0)
    degrees = 0.0 if asked.latitude is None else abs(asked.latitude) - abs(reference)
    growth = at_medians(draws_of(result["posterior"], group), settings.k_variation)
    return xr.DataArray(
        growth.matrix(lengths, width, years, season, degrees),
        {"from_mm": lengths, "to_mm": lengths},
        name="growth_matrix",
        attrs={key: result.attrs[key] for key in ("stock", "data", "converged")},
    )
