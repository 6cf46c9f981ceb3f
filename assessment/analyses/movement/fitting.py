"""A region-to-region movement matrix from recaptured tags, with its uncertainty."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr
from scipy.sparse.csgraph import shortest_path

from ....data.analyses.jobs import Input, Job, open_job
from ....data.analyses.movement.effort import fishing_intensity
from ....data.analyses.movement.recaptures import is_placed, positions, read_tags, region_names
from ....data.analyses.movement.settings import MovementSettings
from ....data.analyses.survey.positions import unwrapped
from ....data.analyses.tags import DAYS, DAYS_PER_YEAR, Tags
from ....data.errors import InputError, suggest
from ....data.series.rows import label_places
from ....data.settings.schema import Sampling
from ....models.parallel.threads import using
from ....models.random_streams import stream
from ...engine.mode import find_mode
from ...engine.sampling import Sampled, sample
from .grid import Tracks, bootstrap, cautions, grid_step
from .grid_cells import OUTSIDE, Grid, build_grid
from .rates import Posterior, Recaptures, expected_shares, generator, transition

_SAMPLING = Sampling(tune=200, target_accept=0.85)
_MOST_ROUTES = 160
_FEW_TAGS = 10
_MATRIX = ("chain", "draw", "origin", "destination")
_NO_EFFORT = (
    "No effort is given, so a tag is taken to be as likely to be caught in one region as in "
    "another. If it is not, movement towards heavily fished regions is overstated, and movement "
    "out of them understated. The intervals do not include that bias."
)
_UNFISHED = "caught where or when effort is zero or unknown"
Groups = dict[str, xr.Dataset]


def fit_movement(source: Input = None, **options: Any) -> xr.DataTree:
    """Estimate where each region's animals are a step later.

    Parameters
    ----------
    source
        A table of recaptures, a DataFrame, a settings file or a bundled example's name.
    **options
        Keys of the settings file, such as ``step="week"`` or ``effort={"file": frame}``.

    Returns
    -------
    xarray.DataTree
        ``posterior`` has ``movement`` (for the step) and ``monthly_movement``, by ``chain``,
        ``draw``, ``origin`` and ``destination``. ``tags`` has the recaptures that were used.
    """
    job, notes = open_job(MovementSettings, "movement", source, options), []
    tags, method = read_tags(job, notes)
    if job.settings.effort is None:
        notes.append(_NO_EFFORT)
    groups, faults = (_from_labels if method == "labels" else _from_positions)(job, tags, notes)
    result = xr.DataTree.from_dict(groups)
    result.attrs = job.attrs(method, notes, faults)
    return result


def _from_labels(
    job: Job[MovementSettings], tags: Tags, notes: list[str]
) -> tuple[Groups, list[str] | None]:
    s = job.settings
    if is_placed(s, tags.table):
        tags, points, grid, areas = _on_grid(s, tags, notes)
        ends = np.array([grid.region_of(points[:, end]) for end in (0, 1)])
        tags = tags.without(ends[1] == OUTSIDE, "caught outside every region", notes)
        names, (origin, destination) = grid.names, ends[:, ends[1] != OUTSIDE]
        column = s.recapture_latitude_column
    else:
        if s.mapped:
            notes.append("The tags have no positions, so the regions' edges are not used.")
        names, column = region_names(s, tags.table), s.recapture_region_column
        areas = _areas(s, np.ones(len(names)), "the regions are taken to be equal in area", notes)
        origin, destination = (
            label_places(tags.table, c, names, "region") for c in s.label_columns
        )
    allowed = _allowed(s, names)
    if (cut := np.isinf(shortest_path(allowed.astype(float)))[origin, destination]).any():
        place = int(cut.argmax())
        fault = f"cannot be reached from '{names[origin[place]]}'. Add a route, or correct the row."
        raise InputError(tags.table.problem(place, column, fault))
    intensity = fishing_intensity(job, tags, names, areas, notes)
    kept = (intensity[np.arange(len(origin)), destination] > 0) & ~np.isnan(intensity).any(axis=1)
    tags = tags.without(~kept, _UNFISHED, notes)
    origin, destination, intensity = origin[kept], destination[kept], intensity[kept]
    fishing = _fishing(s, np.average(intensity, axis=0, weights=tags.counts), areas, notes)
    found = Recaptures(origin, destination, tags.days, tags.counts, intensity, fishing)

    sampled = _sample(Posterior(found, allowed, names), s.seed)
    q = generator(sampled.posterior["rate_per_year"].values / DAYS_PER_YEAR, allowed)
    posterior = _matrices(transition(q, s.step_days), transition(q, DAYS["month"]), names)
    posterior["rate_per_year"] = sampled.posterior["rate_per_year"].assign_attrs(units="a year")
    fitted = _fitted(found, q.mean(axis=(0, 1)), names)
    notes += _thin(found.tally(), names, "tags that passed through it, and on the prior")
    notes += _unseen(found, allowed, names)
    if (excess := _dispersion(fitted, int(allowed.sum()))) > 2:
        notes.append(
            f"The recaptures vary {excess:.1f} times as much as the model allows, so the intervals "
            "are too narrow. Movement may differ by size, season or year, or fishing by period."
        )
    groups = {"posterior": posterior, "tags": fitted, **sampled.groups()}
    return groups, sampled.verdict.faults()


def _allowed(s: MovementSettings, names: Sequence[str]) -> np.ndarray:
    """[from, to]: whether an animal can go straight there."""
    apart = np.abs(np.subtract.outer(np.arange(len(names)), np.arange(len(names))))
    allowed = apart > 0 if s.routes == "all" else (apart == 1) & (s.routes == "neighbours")
    for pair in () if isinstance(s.routes, str) else s.routes:
        for name in pair:
            if name not in names:
                raise InputError(f"routes: there is no region '{name}'. {suggest(name, names)}")
        allowed[names.index(pair[0]), names.index(pair[1])] = True
    if allowed.sum() > _MOST_ROUTES:
        raise InputError(
            f"{len(names)} regions have {allowed.sum():,} routes, and at most {_MOST_ROUTES} can "
            'be estimated. Join some regions, or set routes to "neighbours" or to a list of pairs.'
        )
    return allowed


def _areas(s: MovementSettings, otherwise: np.ndarray, how: str, notes: list[str]) -> np.ndarray:
    if s.region and s.region[0].fished_area is not None:
        return np.array([region.fished_area for region in s.region])
    if s.effort:
        notes.append(f"Effort counts per unit area. With no fished_area given, {how}.")
    return otherwise


def _fishing(
    s: MovementSettings, intensity: np.ndarray, areas: np.ndarray, notes: list[str]
) -> np.ndarray:
    """Each region's fishing mortality a day, in proportion to its mean effort per unit area."""
    overall = s.effort and s.effort.fishing_mortality_per_year
    if s.effort and overall is None:
        notes.append(
            "Fishing is taken to remove few tags. Where it is as large as natural mortality, that "
            "biases the rates: give effort.fishing_mortality_per_year."
        )
    return (overall or 0) / DAYS_PER_YEAR * intensity / np.average(intensity, weights=areas)


def _sample(target: Posterior, seed: int) -> Sampled:
    options = _SAMPLING.model_copy(update={"seed": seed})
    # The density runs in Python, so threads would only wait for one another.
    with using(1):
        mode = find_mode(target, seed)
        sampled = sample(mode, ["rate_per_year"], options, progress=False, stacklevel=4)
    return sampled._replace(statistics=sampled.statistics[["diverging"]])


def _fitted(tags: Recaptures, q: np.ndarray, names: Sequence[str]) -> xr.Dataset:
    """Observed and expected recaptures, in up to six classes of time at liberty."""
    edges = np.quantile(tags.days, np.arange(1, 6) / 6, weights=tags.counts, method="inverted_cdf")
    group = np.unique(np.searchsorted(edges, tags.days), return_inverse=True)[1]
    days = np.bincount(group, tags.counts * tags.days) / np.bincount(group, tags.counts)
    observed, expected = np.zeros((2, len(days), len(names), len(names)))
    np.add.at(observed, (group, tags.origin, tags.destination), tags.counts)
    np.add.at(expected, (group, tags.origin), tags.counts[:, None] * expected_shares(tags, q))
    dims = ("liberty", "origin", "destination")
    return xr.Dataset(
        {"recaptured": (dims, observed), "expected": (dims, expected)},
        {"liberty": days, "origin": list(names), "destination": list(names)},
    )


def _dispersion(fitted: xr.Dataset, parameters: int) -> float:
    """Pearson's statistic a degree of freedom, over the cells that expect at least two tags."""
    observed, expected = fitted["recaptured"].values, fitted["expected"].values
    used = expected >= 2
    freedom = used.sum() - used.any(axis=-1).sum() - parameters
    return ((observed - expected)[used] ** 2 / expected[used]).sum() / freedom if freedom > 9 else 1


def _unseen(tags: Recaptures, allowed: np.ndarray, names: Sequence[str]) -> list[str]:
    tally, notes = tags.tally(), []
    unused = np.argwhere(allowed & (tally == 0) & tally.any(axis=1, keepdims=True))
    if len(unused):
        shown = "; ".join(f"'{names[i]}' to '{names[j]}'" for i, j in unused[:4])
        if len(unused) > 4:
            shown += "; and others"
        notes.append(
            f"No recapture shows {len(unused)} of the {allowed.sum()} routes ({shown}). They are "
            "not set to zero: their shares are as large as the tags allow. Close any that cannot "
            "be taken, with `routes`."
        )
    return notes + [
        f"'{name}' has no effort, so tags cannot show movement into it. That rests largely "
        "on the prior."
        for name in np.array(names)[~tags.intensity.any(axis=0)]
    ]


def _thin(tally: np.ndarray, names: Sequence[str], basis: str) -> list[str]:
    return [
        f"Only {count:g} of the recaptured tags came from '{name}'. Movement out of it is "
        "poorly known."
        if count
        else f"No recaptured tag was released in '{name}'. Movement out of it rests on {basis}."
        for name, count in zip(names, tally.sum(axis=1), strict=True)
        if count < _FEW_TAGS
    ]


def _on_grid(
    s: MovementSettings, tags: Tags, notes: list[str]
) -> tuple[Tags, np.ndarray, Grid, np.ndarray]:
    """The tags released within the regions, their positions, the grid and the regions' areas."""
    points = positions(s, tags.table)
    points[..., 0] = unwrapped(points[..., 0], np.sort(points[:, 0, 0])[len(points) // 2])
    grid = build_grid(s, points.reshape(-1, 2), notes)
    outside = grid.region_of(points[:, 0]) == OUTSIDE
    tags = tags.without(outside, "released outside every region", notes)
    areas = _areas(s, grid.areas.sum(axis=0), "a region's area is that of its cells", notes)
    return tags, points[~outside], grid, areas


def _from_positions(
    job: Job[MovementSettings], tags: Tags, notes: list[str]
) -> tuple[Groups, list[str] | None]:
    s = job.settings
    if s.routes != "all":
        raise InputError("On a grid, animals move only between cells that touch. Remove `routes`.")
    if s.effort and s.effort.fishing_mortality_per_year:
        notes.append("The grid method does not use effort.fishing_mortality_per_year.")
    tags, points, grid, areas = _on_grid(s, tags, notes)
    names = grid.names
    destination = grid.region_of(points[:, 1])
    intensity = fishing_intensity(job, tags, names, areas, notes)
    intensity = intensity[np.arange(len(points)), destination]
    if s.effort:
        intensity[destination == OUTSIDE] = np.nan
    kept = intensity > 0
    tags, destination = tags.without(~kept, _UNFISHED, notes), destination[kept]
    tracks = Tracks(points[kept], tags.days, tags.counts, tags.days / intensity[kept])
    tally, inside = np.zeros((len(names), len(names))), destination != OUTSIDE
    origin = grid.region_of(tracks.points[:, 0])
    np.add.at(tally, (origin[inside], destination[inside]), tags.counts[inside])
    if beyond := tags.counts[~inside].sum():
        notes.append(
            f"{beyond:,.0f} of the tags ended outside every region. Their velocities count, but "
            "the matrix keeps all animals within the regions."
        )
    step_days, capped = grid_step(tracks, grid)
    notes += cautions(tracks, grid, step_days, capped)
    released = np.bincount(origin, tags.counts, len(names))[:, None]
    notes += _thin(released, names, "the velocities of tags from other regions")

    spans, rng = (s.step_days, DAYS["month"]), stream(s.seed, "movement")
    draws, drift = bootstrap(tracks, grid, step_days, spans, s.varies_with == "position", rng)
    posterior = _matrices(draws[None, :, 0], draws[None, :, 1], names)
    for axis, name in enumerate(("eastward", "northward")):
        posterior[name] = (_MATRIX[:3], drift[None, ..., axis], {"units": "km a day"})
    used = xr.Dataset(
        {
            "recaptured": (_MATRIX[2:], tally),
            "released": ("origin", released[:, 0]),
            "longitude": (("tag", "end"), tracks.points[..., 0]),
            "latitude": (("tag", "end"), tracks.points[..., 1]),
        },
        {"origin": list(names), "destination": list(names), "end": ["release", "recapture"]},
    )
    east, north = ((grid.corner[i] + np.arange(grid.region.shape[i]) + 0.5) for i in (0, 1))
    cells = xr.Dataset(
        {"region": (("east", "north"), grid.region)},
        {"east": east * grid.size, "north": north * grid.size},
        {"step_days": step_days},
    )
    return {"posterior": posterior, "tags": used, "grid": cells}, None


def _matrices(step: np.ndarray, month: np.ndarray, names: Sequence[str]) -> xr.Dataset:
    coords = (np.arange(step.shape[0]), np.arange(step.shape[1]), list(names), list(names))
    return xr.Dataset(
        {
            "movement": (_MATRIX, step, {"long_name": "Share that is there a step later"}),
            "monthly_movement": (
                _MATRIX,
                month,
                {"long_name": "Share that is there a month later"},
            ),
        },
        dict(zip(_MATRIX, coords, strict=True)),
    )
