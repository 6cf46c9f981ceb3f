"""The ground that a survey speaks for, as cells, and each region's part of every cell."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import shapely
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from ....data.analyses.survey.outlines import OUTSIDE, region_of
from ....data.analyses.survey.tows import Tows

_KM_A_DEGREE = 111.195
# About how many cells there are, and the points along a cell's side by which its area is shared.
_CELLS, _POINTS = 2000, 4
# A site reaches 1.5 times as far as its fourth neighbour, which among random sites leaves out under
# a thousandth of the ground. A lone site reaches no more than three times as far as is usual,
# or as the least of those neighbours if that is further, as it is where all the sites are sparse.
_NEIGHBOUR, _REACH, _LONE = 4, 1.5, 3
# Tows so close may be replicates, if they make so many small groups that stand well apart.
_REPLICATE_KM, _FEWEST_GROUPS, _APART = 1.0, 6, 3


@dataclass(frozen=True, eq=False)
class Area:
    """Positions are in km on a plane, east and north of the ``middle``."""

    middle: np.ndarray  # longitude and latitude
    sites: np.ndarray  # [tow] tows at one site share a number
    ground: Any  # the shape within reach of the sites
    reach_km: float  # the median
    cell_km: float
    cells: np.ndarray  # [cell, (east, north)]
    km2: np.ndarray  # [cell, region]
    whole_km2: np.ndarray  # [region] with what is out of reach, where it has an outline

    def on_plane(self, points: np.ndarray) -> np.ndarray:
        return (points - self.middle) * _scale(self.middle)

    def in_degrees(self, places: np.ndarray) -> np.ndarray:
        return self.middle + places / _scale(self.middle)

    def reaches(self, points: np.ndarray) -> np.ndarray:
        return shapely.intersects_xy(self.ground, *self.on_plane(points).T)


def _scale(middle: np.ndarray) -> np.ndarray:
    return _KM_A_DEGREE * np.array([np.cos(np.radians(middle[1])), 1])


def survey_area(tows: Tows, reach_km: float | None) -> Area:
    """With no outlines, ground is in its nearest site's region, and ends at the outermost sites."""
    known = tows.known
    middle = (tows.points[known].min(axis=0) + tows.points[known].max(axis=0)) / 2
    places, scale = (tows.points - middle) * _scale(middle), _scale(middle)
    sites = np.full(len(places), -1)
    sites[known] = revisited(places[known], tows.surveys.places[known])
    first = np.flatnonzero(known)[np.unique(sites[known], return_index=True)[1]]
    tree = KDTree(places[first])
    found: Any = tree.query(places[first], min(_NEIGHBOUR + 1, len(first)))
    apart, neighbours = (each[:, 1:] for each in found)
    usual = np.median(reach := _REACH * apart[:, -1])
    most = _LONE * reach[neighbours].min(axis=1).clip(min=usual)
    reach = np.full(len(first), reach_km) if reach_km else reach.clip(usual, most)
    near = shapely.union_all(shapely.buffer(shapely.points(places[first]), reach, quad_segs=4))

    def flat(outline: Any) -> Any:
        return shapely.transform(outline, lambda points: (points - middle) * scale)

    if outlines := {name: flat(each) for name, each in (tows.outlines or {}).items()}:
        edge = shapely.union_all(list(outlines.values()))
    else:
        # The ground goes on past the last site by half the way to a neighbour, as on a grid.
        edge = shapely.multipoints(places[first]).convex_hull.buffer(np.median(apart[:, 0]) / 2)
    ground = near.intersection(edge)
    size = float(np.sqrt(ground.area / _CELLS))
    cells = _cells(ground, size)
    within = (np.indices((_POINTS, _POINTS)).reshape(2, -1).T + 0.5) / _POINTS - 0.5
    points = (cells[:, None] + within * size).reshape(-1, 2)
    nearest = tree.query(points)[1]
    regions = region_of(outlines, points) if outlines else tows.regions[first][nearest]
    used = shapely.intersects_xy(ground, *points.T) & (regions != OUTSIDE)

    def stretch(north: Any) -> Any:
        return np.cos(np.radians(middle[1] + north / scale[1])) * scale[1] / scale[0]

    km2 = np.zeros((len(cells), len(tows.region_names)))
    each = (size / _POINTS) ** 2 * stretch(points[used, 1])
    np.add.at(km2, (np.flatnonzero(used) // _POINTS**2, regions[used]), each)
    whole = km2.sum(axis=0)
    for place, own in enumerate(outlines.values()):
        smaller = shapely.union_all([x for x in outlines.values() if x.area < own.area])
        if (beyond := own.difference(smaller).difference(near)).area:
            whole[place] += beyond.area * stretch(beyond.centroid.y)
    some = km2.any(axis=1)
    return Area(middle, sites, near, float(np.median(reach)), size, cells[some], km2[some], whole)


def _cells(ground: Any, size: float) -> np.ndarray:
    """The middles of the squares that may touch the ground."""
    found = []
    for part in shapely.get_parts(ground.buffer(0.71 * size, quad_segs=2)):
        west, south, east, north = np.round(np.array(part.bounds) / size).astype(int)
        grid = np.mgrid[west : east + 1, south : north + 1].reshape(2, -1).T
        found.append(grid[shapely.intersects_xy(part, *(grid * size).T)])
    return np.unique(np.concatenate(found), axis=0) * size


def revisited(places: np.ndarray, surveys: np.ndarray) -> np.ndarray:
    """[tow] its site. A boat that goes back to a site is never at quite the same position.

    The sites are taken to be fixed if tows lie far nearer to those of other surveys than chance
    would put them.
    """
    own, others, places = [], [], places.copy()
    for survey in np.unique(surveys):
        places[surveys == survey] = _without_replicates(places[surveys == survey])
    for survey in np.unique(surveys):
        here, rest = np.unique(places[surveys == survey], axis=0), places[surveys != survey]
        if len(here) > 1 and len(rest):
            own.append(np.asarray(KDTree(here).query(here, 2)[0])[:, 1])
            others.append(KDTree(rest).query(here)[0])
    within = 0.0
    if own:
        spacing = float(np.median(np.concatenate(own)))
        by_chance = spacing / np.sqrt(max(len(own) - 1, 1))
        within = 0.3 * spacing if np.median(np.concatenate(others)) < 0.4 * by_chance else 0.0
    return _linked(places, within)


def _without_replicates(places: np.ndarray) -> np.ndarray:
    """One survey's tows, each at the middle of its site if most sites were towed several times."""
    groups = _linked(places, _REPLICATE_KM)
    counts = np.bincount(groups)
    if len(counts) < _FEWEST_GROUPS or (counts[groups] > 1).mean() < 0.5:
        return places
    middles = np.column_stack([np.bincount(groups, x) / counts for x in places.T])
    tight = np.quantile(np.hypot(*(places - middles[groups]).T), 0.9) < _REPLICATE_KM
    nearest = np.asarray(KDTree(middles).query(middles, 2)[0])[:, 1]
    apart = np.median(nearest) > _APART * _REPLICATE_KM
    return middles[groups] if tight and apart else places


def _linked(places: np.ndarray, within: float) -> np.ndarray:
    """[place] its group, of those that are joined by steps no longer than ``within``."""
    pairs = KDTree(places).query_pairs(within, output_type="ndarray").T
    links = coo_array((np.ones(pairs.shape[1]), tuple(pairs)), shape=(len(places),) * 2)
    return connected_components(links, directed=False)[1]
