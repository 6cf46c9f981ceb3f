"""The season so far against earlier years, and the fan for the rest."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ...models.draws import flat
from ..page import canvas
from ..page.wording import scenario_title, titled
from ..species import pick
from .numbers import check_forecast, plans_of


def plot_forecast(forecast: xr.Dataset, *, species: str | None = None) -> Figure:
    """A row for each plan: the catch rate by step, and the catch since the year began."""
    check_forecast(forecast)
    own = pick(forecast, species)
    plans, names = plans_of(own), own["past_season"].values.tolist()
    catch, effort = own["past_catch_t"].values, own["past_effort"].values
    rates, first = (
        1000 * catch / np.where(effort > 0, effort, np.nan),
        len(names) - own.sizes["season"],
    )
    figure, axes = canvas.panels(2 * len(plans), 2, 2.2)
    left, key, year = np.arange(first, len(names)), {}, int(own.attrs["year"])
    for plan, by_step, running in zip(plans, axes[::2], axes[1::2], strict=True):
        key |= _past(by_step, rates, year) | _past(running, catch.cumsum(axis=1), year)
        canvas.fan(by_step, left, flat(plan.result["step_catch_rate_kg"]))
        so_far = np.full((plan.draws, min(first, 1)), catch[-1, :first].sum())
        total = np.hstack([so_far, flat(plan.result["step_catch_t"])]).cumsum(axis=1)
        key |= canvas.fan(running, np.arange(len(names))[-total.shape[1] :], total, name="Forecast")
        x = canvas.season_label(len(names)) if plan is plans[-1] else ""
        rate = titled(own["step_catch_rate_kg"].attrs)
        canvas.name_axes(by_step, x, rate, scenario_title(plan.name), wrap=48)
        canvas.name_axes(running, x, "Catch since the year began (t)")
    for column in (axes[::2], axes[1::2]):
        top = max(max(ax.dataLim.y1 for ax in column), 1e-9)
        for ax in column:
            canvas.season_ticks(ax, names, 6 if len(names) == 12 else 9)
            ax.set_ylim(0, 1.05 * top)
    order = sorted(key, key=lambda label: "interval" in label)
    return canvas.finish(figure, own.attrs, {label: key[label] for label in order})


def _past(ax: Axes, values: np.ndarray, year: int) -> canvas.Key:
    """``values[year, season]`` end with this year's."""
    marker, key = "o" if values.shape[1] == 1 else "", {}
    styles = {
        "Earlier years": (values[:-2], {"color": "#c4c8cf", "lw": 0.8, "marker": marker}),
        str(year - 1): (values[-2:-1], {"color": canvas.ORANGE, "lw": 1.2, "marker": marker}),
        f"{year} so far": (
            values[-1:],
            {"color": canvas.INK, "lw": 1.6, "marker": "o", "zorder": 4},
        ),
    }
    for label, (rows, style) in styles.items():
        if np.isfinite(rows).any():
            key[label] = ax.plot(rows.T, ms=3, **style)[0]
    return key


def draw_chances(forecast: xr.Dataset) -> Figure:
    """By step, the chance that a trigger has closed, and that fishing pays."""
    plans, names = plans_of(forecast), forecast["season"].values.tolist()
    shown = {
        "Chance that a trigger has closed": [x.closed_by if x.triggers else None for x in plans],
        "Chance that fishing pays": [x.pays for x in plans],
    }
    shown = {title: each for title, each in shown.items() if any(x is not None for x in each)}
    figure, axes, key = *canvas.panels(len(shown), 2, 2.2), {}
    for ax, (title, every) in zip(axes, shown.items(), strict=True):
        for place, (plan, chances) in enumerate(zip(plans, every, strict=True)):
            if chances is not None and np.isfinite(chances).any():
                (key[plan.name],) = ax.plot(chances, **canvas.series_style(place))
        canvas.season_ticks(ax, names, 8)
        canvas.probability_axis(ax)
        canvas.name_axes(ax, canvas.season_label(forecast.sizes["past_season"]), title=title)
    return canvas.finish(figure, forecast.attrs, key, 3)
