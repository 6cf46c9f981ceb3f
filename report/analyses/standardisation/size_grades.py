"""The size grades' seasons, and the index of recruitment."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.figure import Figure

from ....data.analyses.standardisation.settings import Standardisation
from ....data.calendar import MONTHS
from ....data.settings.editions import EDITIONS
from ....data.words import listed
from ...page import canvas
from ...page.blocks import Paragraph, Picture, Section, Table
from ...page.canvas import BLUE, GREY, ORANGE, YEAR, Key
from ...page.wording import number, percent
from ...quantities import Quantity, interval
from ..write_up import WriteUp
from .plots import log_limits

_TOGETHER = "Small grades together"
_NO_PRIOR = Paragraph(
    "The peak is not a prior for a stock's recruitment.peak_month. A grade's catch rate peaks "
    "after recruits arrive, as they take time to grow into it and through it, and it follows "
    "catchability too."
)


def write_up(result: xr.DataTree, settings: Standardisation) -> WriteUp:
    assert settings.grades
    grades = result["grades"].to_dataset()
    index = result["recruitment_index"].to_dataset().to_dataframe().reset_index()
    months, peaks = grades["month"].values, grades["peak_month"].values
    chances, small = grades["peak_probability"].values, list(settings.grades.small)
    frames = []
    for name, rate, error in _seasons(grades):
        low, high = log_limits(rate, error)
        columns = {"catch_rate": rate, "catch_rate_q05": low, "catch_rate_q95": high}
        frames.append(
            pd.DataFrame({"grade": name, "month": months, **columns}).assign(
                records=grades["records"].values,
                peak_probability=chances if name == _TOGETHER else np.nan,
            )
        )
    when = {key: _in_words(month) for key, month in interval(peaks).items()}
    brief = [
        f"The catch rate of the small grades ({listed(small)}) peaks in {when['median']} (90% "
        f"interval {when['q05']} to {when['q95']}). That lags recruitment itself.",
        f"The index of recruitment has {len(index)} years, with a median CV of "
        f"{index['cv'].median():.0%}. It is highest in "
        f"{index['fishing_year'][index['index'].idxmax()]}, and lowest in "
        f"{index['fishing_year'][index['index'].idxmin()]}.",
    ]
    likely = Table(
        "The month in which the small grades are highest",
        ["Month", "Probability", "Catch rate", "Records"],
        [
            [MONTHS[month - 1], percent(chance, len(peaks)), number(rate), f"{count:,}"]
            for month, chance, rate, count in zip(
                months,
                chances,
                grades["small_catch_rate"].values,
                grades["records"].values,
                strict=True,
            )
            if chance > 0
        ],
    )
    seasons = Picture(
        partial(season_plot, result),
        "Adjusted catch rate of each grade",
        f"The mean catch of a record over all years, for the fleet of "
        f"{result.attrs['reference_year']}. Intervals allow for the season to differ by year.",
    )
    yearly = Picture(
        partial(recruitment_plot, result),
        "The index of recruitment",
        "The small grades' mean catch over the months of each year. It also moves with the market "
        "for small prawns, and shares its records with the index of all sizes.",
    )
    label = "Peak in the small grades' catch rate"
    return WriteUp(
        about="",
        brief=brief,
        sections=[Section("Size grades and recruitment", [seasons, likely, _NO_PRIOR, yearly])],
        estimates={"small_grades_peak_month": Quantity(label, "calendar month", peaks)},
        summary={"grades": {"names": grades["grade"].values, "small": small}},
        tables={"grade_catch_rates": pd.concat(frames), "recruitment_index": index},
        includes={"recruitment-index": _part(settings, settings.grades.index_name)},
    )


def _part(settings: Standardisation, name: str) -> dict[str, Any]:
    """A stock takes an index of recruits for a survey's, which does not creep. This one does."""
    time = settings.time
    named = {"year_named_for": time.year_named_for} if time.year_starts > 1 else {}
    index = {"name": name, "file": "../recruitment_index.csv", "column": "index", "cv": "cv"}
    index |= {"kind": "recruitment", "time_columns": {"fishing_year": "fishing_year"}}
    return {
        "assumed": [f"Index '{name}' is from the fleet, so it has the usual prior on creep."],
        "time": {"year_starts": MONTHS[time.year_starts - 1]} | named,
        "index": [index | {"creep": EDITIONS[2].creep}],
    }


def _in_words(month: float) -> str:
    """Such as "late January", where 1 is the middle of January."""
    whole, third = divmod(int(np.floor((month - 0.5) * 3)), 3)
    return f"{('early ', 'mid-', 'late ')[third]}{MONTHS[whole % 12]}"


def _seasons(grades: xr.Dataset) -> list[tuple[str, np.ndarray, np.ndarray]]:
    each = zip(*(grades[name].values for name in ("grade", "catch_rate", "log_se")), strict=True)
    return [(_TOGETHER, grades["small_catch_rate"].values, grades["small_log_se"].values), *each]


def season_plot(result: xr.DataTree) -> Figure:
    grades = result["grades"].to_dataset()
    seasons, x = _seasons(grades), np.arange(12)
    columns = canvas.scenario_columns(len(seasons))
    figure, axes = canvas.panels(len(seasons), columns, 1.9)
    key: Key = {}
    for place, (ax, (name, rate, error), small) in enumerate(
        zip(axes, seasons, [True, *grades["small"].values], strict=True)
    ):
        colour, label = (ORANGE, "Small grades") if small else (BLUE, "Other grades")
        key[label] = ax.plot(x, rate, ".-", color=colour, lw=1.3)[0]
        limits = log_limits(rate, np.where(rate == 0, 0, error))
        key.setdefault("90% interval", canvas.band(ax, x, *limits, colour, 0.25))
        canvas.season_ticks(ax, [MONTHS[month - 1][:3] for month in grades["month"].values], 6)
        canvas.from_zero(ax)
        canvas.name_axes(ax, "", "" if place % columns else "Catch a record", str(name), 36)
    return canvas.finish(figure, result.attrs, key)


def recruitment_plot(result: xr.DataTree) -> Figure:
    table = result["recruitment_index"].to_dataset()
    years, index = table["fishing_year"].values, table["index"].values
    figure, (ax,) = canvas.panels(1, 1, 2.6)
    limits = log_limits(index, np.sqrt(np.log1p(table["cv"].values ** 2)))
    key: Key = {
        "Standardised": ax.plot(years, index, "o", color=BLUE, ms=5)[0],
        "90% interval": canvas.band(ax, years, *limits, BLUE, 0.22, True),
        "Nominal": ax.plot(years, table["nominal"].values, "x", color=GREY, ms=5)[0],
    }
    canvas.year_ticks(ax.xaxis)
    canvas.from_zero(ax)
    canvas.name_axes(ax, YEAR, "Small grades' catch a record")
    return canvas.finish(figure, result.attrs, key)
