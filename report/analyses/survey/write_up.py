"""What ``penaeus survey`` has to say."""

from functools import partial

import numpy as np
import pandas as pd
import xarray as xr

from ....data.analyses.survey.settings import SurveySettings
from ....data.settings.sections import parse
from ....data.words import listed
from ....models.draws import flat
from ...files.frames import over_draws, stack
from ...page.blocks import Block, Cell, Paragraph, Picture, Section, Table
from ...page.wording import counted, estimate, formatted, number, proportion, ratio
from ...quantities import Quantity, interval
from ..parts import frame, settings_of, with_interval
from ..write_up import WriteUp
from . import plots
from .parts import calendar_of, gives_index, parts, times
from .shares import Shares, own_cv

_PARAMETERS = {
    "field_sd": ("Sd of the lasting field, in logs", ""),
    "field_length_km": ("Its length scale", "km"),
    "passing_sd": ("Sd of each survey's own field", ""),
    "site_sd": ("Sd of the sites' effects", ""),
    "depth_trend": ("Trend with log depth, for each sd", ""),
    "depth_bend": ("Its bend, where under 0 is a hump", ""),
    "noise": ("Sd of a tow that is not empty, in logs", ""),
    "towards_gamma": ("From lognormal (0) to gamma (1)", ""),
    "presence_slope": ("Log odds of a catch, for each unit of the surface", ""),
    "presence_field_sd": ("Sd of the field of those odds", ""),
    "presence_field_length_km": ("Its length scale", "km"),
    "presence_depth_trend": ("Their trend with log depth, for each sd", ""),
    "presence_depth_bend": ("Its bend, where under 0 is a hump", ""),
    "presence_site_sd": ("Sd of the sites' effects on them", ""),
}


def write_up(result: xr.DataTree) -> WriteUp:
    found, s = Shares(result), parse(SurveySettings, settings_of(result), "the stored settings")
    tows = result["tows"].to_dataset()
    rates, rate = tows["catch_rate"].values, tows.attrs["rate_name"].replace("_", " ")
    fitted, empty, estimates = (
        int(np.isfinite(rates).sum()),
        int((rates == 0).sum()),
        _estimates(found, s),
    )
    return WriteUp(
        about=f"{fitted:,} tows in {counted(len(found.surveys), 'survey')}, of which {empty:,} "
        "were empty, by a Gaussian process",
        brief=_brief(found, s, estimates),
        sections=[
            Section("Regional shares", _share_blocks(found)),
            Section("Maps", _maps(found, s, rate)),
            Section("Index", _index_blocks(found, rate)),
            Section("Model", _model_blocks(result, rate)),
        ],
        estimates=estimates,
        summary={
            "tows": fitted,
            "empty_tows": empty,
            "surveys": found.surveys,
            "regions": found.regions,
            "area_km2": dict(zip(found.regions, found.areas.values.tolist(), strict=True)),
            "reach_km": float(result["regions"].attrs["reach_km"]),
            "stratified_share": dict(
                zip(found.regions, found.shares(found.plain)[0, -1].tolist(), strict=True)
            ),
        },
        tables=_tables(found),
        includes=parts(found, s),
    )


def _estimates(found: Shares, s: SurveySettings) -> dict[str, Quantity]:
    by_region = {"share": ("Share of the stock", "", found.shares(found.mean("catch_rate")))}
    if found.has("eggs"):
        by_region["egg_share"] = "Share of the eggs", "", found.shares(found.mean("eggs"))
    if found.has("length_mm"):
        by_region["length_mm"] = "Mean length", "mm", found.lengths
    estimates = {
        f"{key}[{region}]": Quantity(f"{label}, {region}", unit, values[:, -1, place])
        for key, (label, unit, values) in by_region.items()
        for place, region in enumerate(found.regions)
    }
    for survey, values in zip(found.surveys, found.index(found.mean("catch_rate")).T, strict=True):
        estimates[f"index[{survey}]"] = Quantity(f"Mean catch rate, {survey}", "", values)
    for region in s.unfished:
        values = found.relative(region, _fished(found, s))
        label = f"Stock of {region}, over that of the fished regions"
        estimates[f"relative_stock[{region}]"] = Quantity(label, "", values)
        if s.fished_catch_t:
            catch = Quantity(f"Potential catch, {region}", "t a year", values * s.fished_catch_t)
            estimates[f"potential_catch_t[{region}]"] = catch
    return estimates


def _fished(found: Shares, s: SurveySettings) -> list[str]:
    return list(s.fished) or [name for name in found.regions if name not in s.unfished]


def _brief(found: Shares, s: SurveySettings, estimates: dict[str, Quantity]) -> list[str]:
    lines = []
    for key, what in (("share", "stock"), ("egg_share", "eggs")) if len(found.regions) > 1 else ():
        if f"{key}[{found.regions[0]}]" in estimates:
            own = {name: estimates[f"{key}[{name}]"].values for name in found.regions}
            order = sorted(own, key=lambda name: -np.median(own[name]))
            shown = ("{} {} ({})".format(x, *estimate(own[x], proportion)) for x in order)
            lines.append(f"Shares of the {what}, with 90% intervals: {listed(shown, 8)}.")
    last = found.surveys[-1]
    when = f" in {last}" if len(found.surveys) > 1 else ""
    ground = found.result["regions"].to_dataset()["reached_km2"].sel(region=found.regions).sum()
    lines.append(
        f"The mean catch rate{when} was {with_interval(estimates[f'index[{last}]'].values)}, over "
        f"the {number(ground.item())} km² that are within reach of the sites."
    )
    for region in s.unfished:
        size = with_interval(estimates[f"relative_stock[{region}]"].values, show=ratio)
        lines.append(f"{region} holds {size} times the stock of {listed(_fished(found, s), 6)}.")
        if s.fished_catch_t:
            catch = with_interval(estimates[f"potential_catch_t[{region}]"].values, "t a year")
            lines.append(
                f"Fished as hard as they are, it would give {catch}. That is not a sustainable "
                "catch, and it takes away any spawners or recruits that the region now supplies."
            )
    if len(found.regions) > 1 and not s.species:
        lines.append(f"The part `abundance` is for a species named '{s.name}'. `species` sets it.")
    if len(found.surveys) > 1 and not gives_index(found):
        why = "two surveys fall in one step" if calendar_of(found) else "the tows have no dates"
        lines.append(f"There is no part with the index, as {why}.")
    return lines


def _share_blocks(found: Shares) -> list[Block]:
    if len(found.regions) == 1:
        return []
    counts = found.result["stratified"].to_dataset()["tows"].sel(region=found.regions).sum("survey")
    head: list[Cell] = ["Region", ("Area", "km²"), "Tows", ("Stock", "spatial model")]
    head.append(("Stock", "stratified mean"))
    columns: list[list[Cell]] = [
        [*found.regions],
        [*map(number, found.areas.values)],
        [f"{each:,}" for each in counts.values],
        [estimate(x, proportion) for x in found.shares(found.mean("catch_rate"))[:, -1].T],
        [
            (formatted(value, ".1%"), estimate(draws, proportion)[1])
            for value, draws in zip(
                found.shares(found.plain)[0, -1],
                found.shares(found.stratified)[:, -1].T,
                strict=True,
            )
        ],
    ]
    caption = "With 90% intervals. The stratified mean takes tows as random within a region."
    stock = partial(plots.share_plot, found, "catch_rate", "Share of the stock")
    pictures = [Picture(stock, "Shares of the stock", caption)]
    if found.has("eggs"):
        head.append("Eggs")
        columns.append([estimate(x, proportion) for x in found.shares(found.mean("eggs"))[:, -1].T])
        eggs = partial(plots.share_plot, found, "eggs", "Share of the eggs")
        pictures.append(Picture(eggs, "Shares of the eggs", "With 90% intervals."))
    if found.has("length_mm"):
        head.append(("Mean length", "mm"))
        columns.append([estimate(x) for x in found.lengths[:, -1].T])
    note = "Medians and 90% intervals. The stratified mean's takes a site's visits as independent."
    title = "Over all the surveys" if len(found.surveys) > 1 else "By region"
    return [Table(title, head, list(zip(*columns, strict=True)), note), *pictures]


def _maps(found: Shares, s: SurveySettings, rate: str) -> list[Block]:
    result, blocks = found.result, list[Block]()
    reach = number(result["regions"].attrs["reach_km"])
    sparse = "" if s.reach_km else ", except where sites are sparse"
    whose = f" of {s.prawns.size_of}s" if s.prawns and s.prawns.size_of != "both" else ""
    for name, title, label, caption in (
        (
            "catch_rate",
            "Catch rate",
            rate,
            f"Nothing is shown beyond about {reach} km from a site{sparse}.",
        ),
        ("eggs", "Population fecundity index", "Eggs, with the most as 100", ""),
        ("length_mm", f"Mean length{whose}", "Mean length (mm)", ""),
    ):
        if not found.has(name):
            continue
        blocks.append(Picture(partial(plots.survey_map, result, name, label), title, caption))
        if name == "catch_rate":
            error = partial(plots.survey_map, result, "catch_rate_cv", "CV")
            blocks.append(Picture(error, "Uncertainty of the catch rate"))
        if name == "length_mm" and s.prawns and s.prawns.grades:
            grades = partial(plots.grade_map, result, s.prawns.grades)
            blocks.append(Picture(grades, f"Grade of the mean length{whose}"))
        surveys = np.flatnonzero(
            np.isfinite(result["maps"].to_dataset()[name].values[:, 0])
        ).tolist()
        if len(surveys) > 1:
            each = partial(plots.survey_map, result, name, label, surveys[-plots.MOST_MAPS :])
            more = len(surveys) > plots.MOST_MAPS
            note = f"These are the last {plots.MOST_MAPS}. maps.csv has them all." if more else ""
            blocks.append(Picture(each, f"{title}, by survey", note))
    return blocks


def _index_blocks(found: Shares, rate: str) -> list[Block]:
    if len(found.surveys) == 1:
        return []
    caption = (
        "The mean over the same ground in every survey, with 90% intervals. The stratified mean "
        "is missing where a region had no tows."
    )
    return [Picture(partial(plots.index_plot, found, rate), "Index by survey", caption)]


def _model_blocks(result: xr.DataTree, rate: str) -> list[Block]:
    own = result["parameters"].to_dataset()
    rows = [
        [f"{label} ({unit})" if unit else label, estimate(flat(own[name]))]
        for name, (label, unit) in _PARAMETERS.items()
        if name in own
    ]
    caption = "These tows were fitted, so this shows a poor shape, and not skill at new sites."
    return [
        Paragraph(
            "A share is of what the gear catches. It is a share of the stock only if prawns are "
            "as catchable in every region."
        ),
        Table("The catch rate's model", ["Parameter", "Estimate"], rows),
        Picture(partial(plots.fit_plot, result, rate), "Catch rates against the model's", caption),
    ]


def _tables(found: Shares) -> dict[str, pd.DataFrame]:
    result, rates, when = found.result, found.mean("catch_rate"), times(found)
    by_region = {"share": found.shares(rates), "stratified_share": found.shares(found.stratified)}
    by_region |= {"egg_share": found.shares(found.mean("eggs"))} if found.has("eggs") else {}
    by_region |= {"length_mm": found.lengths} if found.has("length_mm") else {}
    axes = {"survey": found.rows, "region": found.regions}
    shares = {name: over_draws(values, axes, quantity=name) for name, values in by_region.items()}
    shares["stratified_share"]["median"] = found.shares(found.plain).ravel()

    def index(values: np.ndarray, plain: np.ndarray) -> dict[str, np.ndarray]:
        ends = interval(values)
        columns = {
            "index": ends.pop("median"),
            "cv": own_cv(values),
            **ends,
            "stratified": plain[0],
        }
        return {name: each.ravel() for name, each in columns.items()}

    count = len(found.surveys)
    counts = result["stratified"].to_dataset().sel(region=found.regions)
    regional = when.merge(pd.DataFrame({"region": found.regions}), how="cross").assign(
        **index(rates[:, :count], found.plain[:, :count]), tows=counts["tows"].values.ravel()
    )
    # Where a survey had no tows, the model's value is not that survey's evidence.
    regional.loc[regional["tows"] == 0, ["index", "cv"]] = np.nan
    tows, maps = frame(result["tows"].to_dataset(), "tow"), result["maps"].to_dataset()
    names = np.array([*map(str, result["regions"].to_dataset()["region"].values), ""])
    tows.insert(1, "survey", np.array(found.surveys)[tows.pop("survey_place")])
    tows.insert(2, "region", names[tows.pop("region_place")])
    return {
        "shares": stack(shares.values()).dropna(subset="median"),
        "index": when.assign(**index(found.index(rates), found.index(found.plain))),
        "regional_index": regional,
        "regions": frame(result["regions"].to_dataset(), "region"),
        "maps": _map_table(maps, found, names),
        "tows": tows,
    }


def _map_table(maps: xr.Dataset, found: Shares, names: np.ndarray) -> pd.DataFrame:
    """Eggs are on the scale on which the pooled map's most is 100."""
    keys = [key for x in ("catch_rate", "eggs", "length_mm") if x in maps for key in (x, f"{x}_cv")]
    where = {"region": names[maps["region_place"]]} | {
        x: maps[x].values for x in ("longitude", "latitude")
    }
    each = ({key: maps[key].values[place] for key in keys} for place in range(len(found.surveys)))
    values = [*each, {key: maps[f"pooled_{key}"].values for key in keys}]
    table = stack(
        pd.DataFrame({"survey": x} | where | own)
        for x, own in zip(found.rows, values, strict=False)
    )
    if "eggs" in maps:
        table["eggs"] *= 100 / maps["pooled_eggs"].max().item()
    return table
