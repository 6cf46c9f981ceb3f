"""The words, plots and tables on closure width."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.figure import Figure

from ....data.words import listed
from ....projection.analyses.closure_width import CASES
from ...page import canvas
from ...page.blocks import Paragraph, Picture, Section, Table
from ...page.wording import change, counted, exact, number
from ..write_up import WriteUp

SCALE = "residence_multiple"
Attrs = Mapping[Any, Any]


def closure_write_up(found: xr.Dataset, settings: Mapping[str, Any], attrs: Attrs) -> WriteUp:
    table, cases = (
        _by_width(found),
        found["natural_mortality_multiple"].size * found["fishing_mortality_multiple"].size,
    )
    best = table.loc[
        [(*key, width) for key, width in found["best_width_km"].to_series().items()]  # type: ignore
    ]
    usual = min(found[SCALE].values.tolist(), key=lambda scale: abs(scale - 1))
    measures, widest = found["measure"].values.tolist(), float(found["width_km"].max())
    proposed = settings.get("proposed_km")
    lead = "value" if "value" in measures else "yield"
    means = found["mean_change_percent"].sel({"measure": lead, SCALE: usual})
    shown = proposed or means[1:].idxmax("width_km").item()
    chosen = table.loc[pd.IndexSlice[:, :, [shown]], :]

    at_usual = {row["measure"]: row for row in _records(best) if row[SCALE] == usual}
    brief = [_best_words(at_usual[m], widest) for m in sorted(measures, key=lambda m: m != lead)]
    if proposed:
        changes = listed(
            f"{row['measure']} by {change(row['mean_change_percent'])}"
            for row in _records(chosen)
            if row[SCALE] == usual
        )
        brief.append(f"On average, the proposed {exact(proposed)} km changes {changes}.")
    if others := [exact(scale) for scale in found[SCALE].values if scale != usual]:
        brief.append(
            f"That is with the residence time × {exact(usual)}. The tables also give it × "
            f"{listed(others)}."
        )

    narrowest = means[1]
    caution = (
        "Width 0 is no closure. In any closure, however narrow, recruits leave over a spread of "
        f"ages, so the curves start with a step: {exact(narrowest['width_km'].item())} km changes "
        f"{lead} by {change(narrowest.item())}. The cases count equally, and their share is not a "
        "probability."
    )
    curves = (
        "Lines are means over the cases, and bands hold the middle 90% of them. The lower row is "
        "the share of cases in which the closure does better than none."
    )
    spread = f"A closure of {exact(shown)} km"
    sections = [
        Section(
            "Closure width",
            [
                Picture(partial(_curves, found, attrs), "Change from no closure", curves),
                Paragraph(caution),
                _table("The best width for each measure", best),
            ],
        ),
        Section(
            spread,
            [
                Picture(partial(_spread, found, shown, attrs), "The spread of the cases"),
                _table("Change from no closure", chosen),
            ],
        ),
    ]
    summary = {"cases": cases, "best": _records(best)}
    every = found[["per_recruit", "change_percent"]].to_dataframe(
        list(map(str, found["change_percent"].dims))
    )
    return WriteUp(
        f"Per-recruit effects of a closed nursery, over {counted(cases, 'case')} of "
        "natural and fishing mortality.",
        brief,
        sections,
        summary={"closure_width": summary | ({"proposed": _records(chosen)} if proposed else {})},
        tables={
            "closure_widths": table.reset_index(),
            "closure_best": best.reset_index(),
            "closure_cases": every.reset_index(),
        },
    )


def _by_width(found: xr.Dataset) -> pd.DataFrame:
    """A row for each measure, residence time and width. Changes are in per cent."""
    columns = found[
        ["mean_change_percent", "sd_change_percent", "share_gaining", "effort_lag_months"]
    ]
    for name, level in (("min", 0), ("q05", 0.05), ("q95", 0.95), ("max", 1)):
        columns[f"{name}_change_percent"] = (
            found["change_percent"].quantile(level, CASES).drop_vars("quantile")
        )
    columns["mean_per_recruit"] = found["per_recruit"].mean(CASES)
    frame = columns.to_dataframe(["measure", SCALE, "width_km"])
    return frame.reindex(columns=[*columns.data_vars, "unit"])


def _records(frame: pd.DataFrame) -> list[dict[Any, Any]]:
    return frame.reset_index().to_dict("records")


def _share(share: float) -> str:
    """The cases are counted, so only all of them read as 100%, and only none as 0%."""
    return f"{share if share in (0, 1) else min(max(share, 0.01), 0.99):.0%}"


def _best_words(row: Mapping[str, Any], widest: float) -> str:
    measure, width = row["measure"], row["width_km"]
    if not width:
        return f"No width that was tried raises {measure} per recruit on average."
    best = f"{exact(width)} km, the widest tried" if width == widest else f"{exact(width)} km"
    return (
        f"The best width for {measure} per recruit is {best}: "
        f"{change(row['mean_change_percent'])} on average, "
        f"with a gain in {_share(row['share_gaining'])} of cases."
    )


def _table(title: str, frame: pd.DataFrame) -> Table:
    rows = [
        [
            row["measure"].capitalize(),
            f"× {exact(row[SCALE])}",
            exact(row["width_km"]) if row["width_km"] else "none",
            change(row["mean_change_percent"]),
            number(row["sd_change_percent"]),
            f"{change(row['min_change_percent'])} to {change(row['max_change_percent'])}",
            _share(row["share_gaining"]),
        ]
        for row in _records(frame)
    ]
    head = ["Measure", "Residence time", "Width (km)", "Mean", "SD (points)", "Range", "Gaining"]
    return Table(title, head, rows, words=2)


def _label(scale: float) -> str:
    return f"Residence time × {exact(scale)}"


def _curves(found: xr.Dataset, attrs: Attrs) -> Figure:
    count, key = found.sizes["measure"], {}
    figure, axes = canvas.panels(2 * count, count, 2.1, (3, 2), sharex=True)
    closed = found.isel(width_km=slice(1, None))
    widths = closed["width_km"].values
    for m, measure in enumerate(found["measure"].values):
        upper, lower = axes[m], axes[count + m]
        for i, scale in enumerate(found[SCALE].values):
            each = closed.isel({"measure": m, SCALE: i})
            style = canvas.series_style(i, ms=3, markevery=max(len(widths) // 10, 1))
            low, high = each["change_percent"].quantile([0.05, 0.95], CASES).values
            canvas.band(upper, widths, low, high, style["color"], 0.15, len(widths) == 1)
            (key[_label(scale)],) = upper.plot(widths, each["mean_change_percent"].values, **style)
            lower.plot(widths, each["share_gaining"].values, **style)
        canvas.level(upper, 0)
        canvas.probability_axis(lower)
        canvas.name_axes(
            upper, y="Change (%)" if m == 0 else "", title=f"{measure.title()} per recruit"
        )
        canvas.name_axes(lower, "Closure width (km)", "Cases that gain" if m == 0 else "")
    axes[0].set_xlim(left=0)
    return canvas.finish(figure, attrs, key, 4)


def _spread(found: xr.Dataset, width: float, attrs: Attrs) -> Figure:
    count, key = found.sizes["measure"], {}
    figure, axes = canvas.panels(count, count, 2.1)
    for ax, measure in zip(axes, found["measure"].values, strict=True):
        changes = found["change_percent"].sel(measure=measure, width_km=width).values
        edges = np.histogram_bin_edges(changes.round(6), 20)
        for i, scale in enumerate(found[SCALE].values):
            shares = 100 * np.histogram(changes[i].round(6), edges)[0] / changes[i].size
            colour = canvas.series_style(i)["color"]
            ax.stairs(shares, edges, color=colour, fill=True, alpha=0.15)
            key[_label(scale)] = ax.stairs(shares, edges, color=colour, lw=1.3)
        canvas.level(ax, 0, upright=True)
        y = "Share of cases (%)" if ax is axes[0] else ""
        canvas.name_axes(ax, "Change (%)", y, f"{measure.title()} per recruit")
    return canvas.finish(figure, attrs, key, 4)
