"""The grid of the position method: its cells, and the region that each is in."""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise, product

import numpy as np
from scipy import sparse

from ....data.analyses.movement.settings import MovementSettings, TagRegion
from ....data.analyses.survey.positions import unwrapped
from ....data.errors import InputError

# The nine destinations, as cells to the east and to the north.
MOVES = np.array(list(product((-1, 0, 1), repeat=2)))
OUTSIDE = -1
_MOST_CELLS = 40_000
_BAND_WIDTHS = (0.1, 0.2, 0.5, 1, 2, 5, 10, 20, 60)


@dataclass(frozen=True, eq=False)
class Grid:
    """Square cells of ``size`` degrees. ``region`` is [east, north], with a rim that is outside.

    ``corner`` is the south-west cell's number, counted from longitude and latitude zero.
    """

    names: tuple[str, ...]
    size: float
    corner: np.ndarray
    region: np.ndarray

    @cached_property
    def cells(self) -> np.ndarray:
        """[cell, east or north], for the cells that are in a region."""
        return np.argwhere(self.region != OUTSIDE)

    @cached_property
    def centres(self) -> np.ndarray:
        return (self.cells + self.corner + 0.5) * self.size

    @cached_property
    def members(self) -> np.ndarray:
        """[cell, region]: 1 where the cell is in the region."""
        return np.eye(len(self.names))[self.region[tuple(self.cells.T)]]

    @cached_property
    def areas(self) -> np.ndarray:
        """[cell, region], in square degrees at the equator."""
        return self.members * np.cos(np.radians(self.centres[:, 1:])) * self.size**2

    @cached_property
    def _numbers(self) -> np.ndarray:
        numbers = np.full(self.region.shape, OUTSIDE)
        numbers[tuple(self.cells.T)] = np.arange(len(self.cells))
        return numbers

    def _places(self, points: np.ndarray) -> tuple[np.ndarray, ...]:
        places = _floor(points / self.size) - self.corner
        return tuple(places.clip(0, np.array(self.region.shape) - 1).T)

    def cell_of(self, points: np.ndarray) -> np.ndarray:
        return self._numbers[self._places(points)]

    def region_of(self, points: np.ndarray) -> np.ndarray:
        return self.region[self._places(points)]

    @cached_property
    def _targets(self) -> np.ndarray:
        """[cell, move]. A move that would leave the regions slides along their edge, or stays."""
        found = np.full((len(self.cells), len(MOVES)), OUTSIDE)
        for part in ((1, 1), (0, 1), (1, 0), (0, 0)):
            east, north = (self.cells[:, None] + MOVES * part).transpose(2, 0, 1)
            found = np.where(found == OUTSIDE, self._numbers[east, north], found)
        return found

    def matrix(self, moves: np.ndarray) -> sparse.csr_array:
        """From cell to cell, given each cell's probabilities as [cell, move]."""
        count = len(self.cells)
        starts = np.arange(count + 1) * len(MOVES)
        return sparse.csr_array((moves.ravel(), self._targets.ravel(), starts), (count, count))


def _floor(values: np.ndarray) -> np.ndarray:
    """A point on a cell's edge is in that cell, whatever the rounding."""
    return np.floor(values + 1e-9).astype(int)


def build_grid(s: MovementSettings, points: np.ndarray, notes: list[str]) -> Grid:
    """A cell is in the first region that holds its centre. An open side ends with the tags."""
    size, centre = s.grid_minutes / 60, float(np.median(points[:, 0]))
    extent = np.array([_floor(points.min(axis=0) / size), _floor(points.max(axis=0) / size) + 1])
    extent = extent * size
    regions = s.region or _bands(s, extent, notes)
    outlines = [_outline(region, extent, centre) for region in regions]
    corners = np.vstack(outlines)
    corner = _floor(corners.min(axis=0) / size) - 1
    shape = _floor(corners.max(axis=0) / size) + 2 - corner
    if shape.prod(dtype=float) > 100 * _MOST_CELLS:
        raise _too_fine(s, corners)
    centres = (np.moveaxis(np.indices(tuple(shape)), 0, -1) + corner + 0.5) * size
    inside = np.array([_inside(centres, outline) for outline in outlines])
    if inside.any(axis=0).sum() > _MOST_CELLS:
        raise _too_fine(s, corners)
    if shared := int((inside.sum(axis=0) > 1).sum()):
        notes.append(f"Regions overlap in {shared:,} cells. Each goes to the first that is listed.")
    found = np.where(inside.any(axis=0), inside.argmax(axis=0), OUTSIDE)
    for place, region in enumerate(regions):
        if not (found == place).any():
            raise InputError(
                f"Region '{region.name}' holds the centre of no cell of its own. Check its edges, "
                f"or set grid_minutes below {s.grid_minutes:g}."
            )
    return Grid(tuple(region.name for region in regions), size, corner, found)


def _too_fine(s: MovementSettings, corners: np.ndarray) -> InputError:
    (west, south), (east, north) = corners.min(axis=0), corners.max(axis=0)
    return InputError(
        f"The grid spans longitudes {west:g} to {east:g} and latitudes {south:g} to {north:g}, "
        f"which is over {_MOST_CELLS:,} cells. Check {s.file} for a mistyped position, or set "
        f"grid_minutes above {s.grid_minutes:g}."
    )


def _outline(region: TagRegion, extent: np.ndarray, centre: float) -> np.ndarray:
    if not region.mapped:
        raise InputError(
            f"Region '{region.name}' has no place on the grid. Give it latitudes, longitudes or "
            "a polygon."
        )
    (west, east), (south, north) = (
        region.longitudes or extent[:, 0],
        region.latitudes or extent[:, 1],
    )
    box = [(west, south), (east, south), (east, north), (west, north)]
    outline = np.array(region.polygon or box, dtype=float)
    outline[:, 0] = unwrapped(outline[:, 0], centre)
    return outline


def _inside(points: np.ndarray, outline: np.ndarray) -> np.ndarray:
    """Whether a line due east of each point crosses the outline an odd number of times."""
    x, y = points[..., 0] + 1e-9, points[..., 1] + 1e-9
    inside = np.zeros(x.shape, dtype=bool)
    for (x0, y0), (x1, y1) in pairwise([*outline, outline[0]]):
        if y0 != y1:
            inside ^= ((y0 > y) != (y1 > y)) & (x < x0 + (y - y0) * (x1 - x0) / (y1 - y0))
    return inside


def _bands(s: MovementSettings, extent: np.ndarray, notes: list[str]) -> list[TagRegion]:
    edges, axis = s.latitude_bands or s.longitude_bands, int(not s.longitude_bands)
    if not edges:
        spans = np.ptp(extent, axis=0)
        axis = int(spans[1] >= spans[0] * np.cos(np.radians(extent[:, 1].mean())))
        least = max(spans[axis] / 6, s.grid_minutes / 60) - 1e-9
        width = next(each for each in _BAND_WIDTHS if each >= least)
        first, last = int(_floor(extent[0, axis] / width)), -int(_floor(-extent[1, axis] / width))
        if last - first < 2:
            raise InputError(
                f"The tags of {s.file} lie within {width:g}°. Give [[region]] tables or bands, and "
                f"set grid_minutes below {s.grid_minutes:g}."
            )
        edges = np.round(np.arange(first, last + 1) * width, 6)
        edges = (edges.clip(-90, 90) if axis else (edges + 180) % 360 - 180).tolist()
        notes.append(
            f"No regions are given, so they are bands of {width:g}° of "
            f"{('longitude', 'latitude')[axis]}. Give your own as [[region]] tables."
        )
    signs, side = ("EW", "NS")[axis], ("longitudes", "latitudes")[axis]
    return [
        TagRegion.model_validate(
            {"name": "-".join(f"{abs(x):g}{signs[x < 0]}" for x in pair), side: pair}
        )
        for pair in pairwise(edges)
    ]
