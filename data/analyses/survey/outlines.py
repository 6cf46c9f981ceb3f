"""Regions from the polygons of a GeoJSON file."""

import json
from pathlib import Path
from typing import Any

import numpy as np
import shapely
from shapely.errors import ShapelyError
from shapely.geometry import shape

from ...errors import InputError, suggest
from ...settings.files import read_text
from ...stock import WARNING
from ...tables.cells import key
from ...words import listed
from .positions import slips, together, unwrapped
from .settings import Outlines

OUTSIDE, WHOLE = -1, "all"
_NAMES = ("region", "name", "regionname", "stratum", "zone", "area", "label", "id")
_EXPORT = "Export the regions as GeoJSON, in degrees (WGS 84, EPSG:4326)."


def read_outlines(source: Outlines, folder: Path, notes: list[str]) -> dict[str, Any]:
    """Each region's shape, in longitude and latitude. Features that share a name are one region."""
    name = source.file
    try:
        whole = json.loads(read_text(folder / Path(name.replace("\\", "/")).expanduser()))
        features = whole["features"] if whole["type"] == "FeatureCollection" else [whole]
        features = [x if "geometry" in x else {"geometry": x} for x in features]
        shapes = [shape(each["geometry"]) if each["geometry"] else None for each in features]
        properties = [{"id": each.get("id")} | (each.get("properties") or {}) for each in features]
    except InputError:
        raise
    except (ValueError, LookupError, TypeError, AttributeError, ShapelyError) as error:
        raise InputError(f"{name} is not GeoJSON with features ({error}). {_EXPORT}") from None
    areas = [_polygons(each) if each else None for each in shapes]
    if not (kept := [place for place, each in enumerate(areas) if each]):
        raise InputError(f"{name} has no polygons. {_EXPORT}")
    if len(kept) < len(areas):
        notes.append(f"{name}: {len(areas) - len(kept)} features are not polygons, and are unused.")
    if abs(shapely.total_bounds([areas[place] for place in kept])).max() > 360:
        raise InputError(f"{name} has coordinates over 360, as a projected grid does. {_EXPORT}")
    parts: dict[str, list[Any]] = {}
    for place, label in zip(kept, _labels(source, [properties[i] for i in kept]), strict=True):
        parts.setdefault(label, []).append(areas[place])
    return {label: shapely.union_all(each) for label, each in parts.items()}


def _polygons(geometry: Any) -> Any:
    parts = shapely.get_parts(shapely.get_parts(shapely.make_valid(shapely.force_2d(geometry))))
    return shapely.union_all([each for each in parts if each.area > 0])


def _labels(source: Outlines, properties: list[dict[str, Any]]) -> list[str]:
    every = dict.fromkeys(name for each in properties for name in each)
    whole = [x for x in every if all(each.get(x) not in (None, "") for each in properties)]
    if len(properties) == 1 and not (whole or source.name_property):
        return [WHOLE]
    wanted = [key(source.name_property)] if source.name_property else _NAMES
    found = [name for usual in wanted for name in whole if key(name) == usual]
    if not (found := found or (whole if len(whole) == 1 and not source.name_property else [])):
        remedy = suggest(source.name_property or "", whole) if whole else "Give each a name."
        raise InputError(
            f"{source.file}: no property that every polygon has is plainly its region's name. Set "
            f"regions.name_property. {remedy}"
        )
    values = (each[found[0]] for each in properties)
    return [f"{x:.15g}" if isinstance(x, float) else str(x).strip() for x in values]


def near(outlines: dict[str, Any], longitude: float) -> dict[str, Any]:
    """The shapes, within 180° of a longitude."""

    def moved(points: np.ndarray) -> np.ndarray:
        return np.column_stack([unwrapped(points[:, 0], longitude), points[:, 1]])

    return {name: _polygons(shapely.transform(x, moved)) for name, x in outlines.items()}


def region_of(outlines: dict[str, Any], points: np.ndarray) -> np.ndarray:
    """Each point's place among the regions. Where they overlap, it is in the smallest."""
    found, shapes = np.full(len(points), OUTSIDE), list(outlines.values())
    for place in np.argsort([-each.area for each in shapes], kind="stable"):
        found[shapely.intersects_xy(shapes[place], *points.T)] = place
    return found


def aligned(
    outlines: dict[str, Any], points: np.ndarray, names: tuple[str, str], notes: list[str]
) -> tuple[dict[str, Any], np.ndarray]:
    """The regions and the sites on one map. ``names`` are those of their files.

    GeoJSON fixes the order and the signs of its coordinates, and a table does not. So if most sites
    are outside, the usual slips are tried on them.
    """
    best = 0, outlines, points, ""
    for how, tried in ({"": points} | slips(points)).items():
        if abs(tried[:, 1]).max() <= 90:
            own = near(outlines, float(np.median((tried := together(tried))[:, 0])))
            inside = int((region_of(own, tried) != OUTSIDE).sum())
            best = (inside, own, tried, how) if inside > 2 * best[0] else best
            if inside > len(points) / 2:
                break
    inside, own, tried, how = best
    if not inside:
        spans = shapely.total_bounds(list(outlines.values())), [*points.min(0), *points.max(0)]
        theirs, ours = (
            "longitudes {0:g} to {2:g}, latitudes {1:g} to {3:g}".format(*x) for x in spans
        )
        raise InputError(
            f"No site in {names[1]} is in any region of {names[0]}. The sites have {ours}, and the "
            f"regions {theirs}. GeoJSON has the longitude first, and south and west below zero."
        )
    if how:
        notes.append(f"{WARNING}The sites are in the regions only with {how}, so they are read so.")
    shapes = list(own.items())
    pairs = [
        f"'{a}' with '{b}'"
        for place, (a, one) in enumerate(shapes)
        for b, other in shapes[:place]
        if one.intersection(other).area > 0.01 * min(one.area, other.area)
    ]
    if pairs:
        notes.append(f"Regions overlap: {listed(pairs, 5)}. The smaller has what they share.")
    return own, tried
