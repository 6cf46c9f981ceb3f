"""Maps, regional shares and an index, from a trawl survey (Turnbull et al. 2009, chapter 3)."""

import warnings
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

import numpy as np
import shapely
import xarray as xr
from scipy.spatial import KDTree

from ....data.analyses.jobs import Input, open_job
from ....data.analyses.survey.prawns import Measured, read_prawns
from ....data.analyses.survey.settings import SurveySettings
from ....data.analyses.survey.tows import Tows, read_tows
from ....data.errors import InputError, suggest
from ....data.progress import say
from ....data.stock import WARNING
from ....data.words import listed
from ....models.random_streams import stream
from ...engine.sampling import ConvergenceWarning, Sampled, warn_of
from .area import Area, survey_area
from .fields import DRAWS, Field, Observed, Surface
from .stratified import stratified

RATE, EGGS, LENGTH = "catch_rate", "eggs", "length_mm"
_WORDS = {RATE: "catch rate", EGGS: "eggs", LENGTH: "mean length"}
# A region's share is of the part that is within reach, which is worth a warning under this.
_MOSTLY = 0.8
# Surfaces are worked out this many draws × surveys × places at a time.
_BLOCK = 2_000_000


def fit_survey(source: Input = None, *, progress: bool = True, **options: Any) -> xr.DataTree:
    """Map a trawl survey's catch rates, and share the stock and its eggs among regions.

    Parameters
    ----------
    source
        A table of tows, a DataFrame, a settings file or a bundled example's name.
    progress
        Show each stage, and the sampler's progress, on standard error.
    **options
        Keys of the settings file, such as ``regions="map.geojson"`` or ``prawns={"file": frame}``.

    Returns
    -------
    xarray.DataTree
        ``posterior`` has the mean ``catch_rate``, and any ``eggs`` and ``length_mm``, by ``draw``,
        ``survey`` and ``region``. ``regions`` has the areas by which they are weighted. ``maps`` is
        by ``cell``, ``tows`` has what the model expects of each, and ``stratified`` plain means.
    """
    job, notes = open_job(SurveySettings, "survey", source, options), []
    s, tows = job.settings, read_tows(job, notes)
    measured, area = read_prawns(job, tows, notes), survey_area(tows, s.reach_km)
    regions, plain = _regions(s, tows, area, notes), stratified(tows)
    notes += _unsampled(tows, plain["tows"].values, regions["area_km2"].values > 0)

    places = np.vstack([area.cells, area.on_plane(tows.points)])
    surfaces, runs, faults = dict[str, Surface](), dict[str, Sampled](), list[str]()
    depths = _depths(tows, area, places)
    for name, (seen, rows) in _observed(tows, area, measured).items():
        say(f"Mapping {_WORDS[name]}", progress)
        own = None if depths is None else depths[len(area.cells) :][rows]
        field, rng = Field(seen, len(tows.surveys.names), area.cells, own), stream(s.seed, name)
        with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
            runs[name] = field.sampled(int(rng.integers(2**31)), progress)
        surfaces[name] = Surface(field, runs[name].posterior, places, rng, depths)
        faults += [f"for {_WORDS[name]}, {fault}" for fault in runs[name].verdict.faults()]
        if name == RATE:
            regions.attrs["unit_km"] = field.modes.waves.unit_km
    warn_of(faults, 2)

    posterior, maps, expected = _summarised(surfaces, tows, area)
    groups = {
        "posterior": posterior,
        "parameters": _parameters(runs[RATE].posterior, regions.attrs.pop("unit_km")),
        "maps": maps,
        "tows": _tows(tows, area, measured, expected),
        "regions": regions,
        "surveys": _surveys(tows),
        "stratified": plain,
        "outlines": _outlines(tows),
        **runs[RATE].groups(),
    }
    names = {"survey": tows.surveys.names, "region": tows.region_names}
    for name, each in groups.items():
        groups[name] = each.assign_coords({k: x for k, x in names.items() if k in each.dims})
    result = xr.DataTree.from_dict(groups)
    result.attrs = job.attrs("nuts", notes, faults)
    return result


def _depths(tows: Tows, area: Area, places: np.ndarray) -> np.ndarray | None:
    """At the cells and then the tows, that of the nearest tow that has one.

    Depths that were smoothed between tows would have too few extremes, and so bias the means.
    """
    if tows.depths is None:
        return None
    given = ~np.isnan(tows.depths)
    found = tows.depths[given][KDTree(area.on_plane(tows.points[given])).query(places)[1]]
    found[len(area.cells) :][given] = tows.depths[given]
    return found


def _observed(
    tows: Tows, area: Area, measured: Measured | None
) -> dict[str, tuple[Observed, np.ndarray]]:
    """What was seen of each quantity, and in which tows.

    Eggs are fitted for each unit of catch, so a tow that was not measured does no harm.
    """
    where = area.on_plane(tows.points), tows.surveys.places, area.sites

    def of(*values: np.ndarray) -> tuple[Observed, np.ndarray]:
        some = tows.known & ~np.isnan(values[0])
        return Observed(*(each[some] for each in (*where, *values))), some

    found = {RATE: of(tows.rates)}
    if measured and measured.eggs is not None:
        found[EGGS] = of(measured.eggs)
    return found | ({LENGTH: of(measured.length_mm, measured.length_se_mm)} if measured else {})


def _regions(s: SurveySettings, tows: Tows, area: Area, notes: list[str]) -> xr.Dataset:
    names, reached = tows.region_names, area.km2.sum(axis=0)
    for key in ("unfished", "fished", "areas"):
        for name in getattr(s, key) or ():
            if name not in names:
                raise InputError(f"{key}: there is no region '{name}'. {suggest(name, names)}")
    sited = np.isin(np.arange(len(names)), tows.regions[tows.known])
    # A sliver that a neighbour's sites happen to reach says nothing of a region.
    surveyed = (reached > 0) & (sited | (reached > _MOSTLY * area.whole_km2))
    for place, name in enumerate(names):
        if not surveyed[place]:
            if name in (*s.unfished, *s.fished):
                raise InputError(f"Region '{name}' has no sites, so nothing is known of its stock.")
            notes.append(f"{WARNING}Region '{name}' has no sites, and is left out of the shares.")
        elif (share := reached[place] / area.whole_km2[place]) < _MOSTLY and not s.areas:
            notes.append(
                f"{WARNING}Only {share:.0%} of region '{name}' is within reach of a site, and its "
                "share is that of this part. If the rest is like it, give `areas`."
            )
    if s.unfished and not set(np.array(names)[surveyed]) - set(s.unfished):
        raise InputError("`unfished` names every region. Leave out those that are fished.")
    weights = reached * surveyed
    if s.areas:
        if lacking := [f"'{x}'" for x in np.array(names)[surveyed] if x not in s.areas]:
            raise InputError(f"`areas` has none for {listed(lacking)}. Give every region's.")
        weights = np.array([s.areas.get(name, 0) for name in names]) * surveyed
    elif not tows.outlines and len(names) > 1:
        notes.append(
            "With no outlines, a region's area is the ground that is nearest to its sites. Give "
            "`regions` or `areas` if you have them."
        )
    found = {"area_km2": weights, "reached_km2": reached, "whole_km2": area.whole_km2}
    attrs = {"reach_km": area.reach_km}
    return xr.Dataset({name: ("region", each) for name, each in found.items()}, attrs=attrs)


def _unsampled(tows: Tows, counts: np.ndarray, surveyed: np.ndarray) -> list[str]:
    missed = [
        f"'{tows.region_names[region]}' in {tows.surveys.names[survey]}"
        for survey, region in np.argwhere((counts == 0) & surveyed & counts.any(axis=0))
    ]
    text = f"There were no tows in {listed(missed, 6)}. Values there rest on the other surveys."
    return [text] if missed else []


def _summarised(
    surfaces: Mapping[str, Surface], tows: Tows, area: Area
) -> tuple[xr.Dataset, xr.Dataset, np.ndarray]:
    """Each region's means by draw; the maps' means and CVs; and each tow's expected catch rate."""
    cells, surveys = len(area.cells), len(tows.surveys.names)
    shares = area.km2 / np.where(area.km2.any(axis=0), area.km2.sum(axis=0), np.nan)
    means, expected = defaultdict(list), np.zeros(len(tows.rates))
    sums: dict[str, Any] = defaultdict(float)
    blocks = min(DRAWS, DRAWS * surveys * (cells + len(expected)) // _BLOCK + 1)
    for rows in np.array_split(np.arange(DRAWS), blocks):
        found = {name: each.at(rows) for name, each in surfaces.items()}
        expected += found[RATE][:, tows.surveys.places, cells + np.arange(len(expected))].sum(
            axis=0
        )
        rate = found[RATE][..., :cells]
        for name, surface in surfaces.items():
            own = rate if name == RATE else rate * found[name][..., :cells]
            pooled = own[:, surface.surveys].mean(axis=1)
            mean = own @ shares
            if name == LENGTH:
                mean, own = mean / (rate @ shares), found[name][..., :cells]
                pooled = pooled / rate[:, surface.surveys].mean(axis=1)
            means[name].append(mean)
            for key, values in ((name, own), (f"pooled_{name}", pooled)):
                sums[key] += np.array([values.sum(axis=0), (values**2).sum(axis=0)]) / DRAWS
    posterior = {k: (("draw", "survey", "region"), np.concatenate(x)) for k, x in means.items()}
    east, north = area.in_degrees(area.cells).T
    maps: dict[str, Any] = {"longitude": ("cell", east), "latitude": ("cell", north)}
    maps["region_place"] = "cell", area.km2.argmax(axis=1)
    for key, (mean, square) in sums.items():
        dims = ("survey", "cell")[-mean.ndim :]
        maps[key], maps[f"{key}_cv"] = (dims, mean), (dims, np.sqrt((square / mean**2 - 1).clip(0)))
    sides = area.in_degrees(np.full(2, area.cell_km)) - area.middle
    attrs = {"cell_longitude": sides[0], "cell_latitude": sides[1], "cell_km": area.cell_km}
    expected = np.where(area.reaches(tows.points), expected / DRAWS, np.nan)
    return xr.Dataset(posterior), xr.Dataset(maps, attrs=attrs), expected


def _parameters(posterior: xr.Dataset, unit_km: float) -> xr.Dataset:
    """Those of the catch rate's model that are one number, with lengths in km."""
    found = posterior[[name for name, each in posterior.items() if each.ndim == 2]]
    lengths = [str(name) for name in found if str(name).endswith("_length")]
    return found.assign({f"{x}_km": found[x] * unit_km for x in lengths}).drop_vars(lengths)


def _tows(tows: Tows, area: Area, measured: Measured | None, expected: np.ndarray) -> xr.Dataset:
    found = {
        "row": tows.table.rows,
        "survey_place": tows.surveys.places,
        "region_place": tows.regions,
        "site": area.sites + 1,
        "longitude": tows.points[:, 0],
        "latitude": tows.points[:, 1],
        RATE: tows.rates,
        "expected": expected,
    }
    if measured:
        found[LENGTH] = measured.length_mm
    if tows.depths is not None:
        found["depth"] = tows.depths
    variables = {name: ("tow", each) for name, each in found.items()}
    return xr.Dataset(variables, attrs={"rate_name": tows.rate_name})


def _surveys(tows: Tows) -> xr.Dataset:
    own = tows.surveys
    found = {"step": own.steps, "month": own.months, "place": np.arange(len(own.names))}
    variables = {name: ("survey", each) for name, each in found.items() if each is not None}
    calendar = asdict(own.calendar) if own.calendar else {}
    return xr.Dataset(variables, attrs={k: x for k, x in calendar.items() if x is not None})


def _outlines(tows: Tows) -> xr.Dataset:
    """Every ring's corners, with NaN between two rings."""
    shapes = list((tows.outlines or {}).values())
    rings = shapely.get_rings(shapely.get_parts(shapes)) if shapes else []
    gap = np.full((1, 2), np.nan)
    east, north = np.vstack([gap, *(x for ring in rings for x in (ring.coords, gap))]).T
    return xr.Dataset({"longitude": ("corner", east), "latitude": ("corner", north)})
