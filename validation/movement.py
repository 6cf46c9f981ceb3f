"""Movement from tags: known matrices, and the sablefish tags. Run it to rewrite the example."""

from itertools import pairwise

import numpy as np
import pandas as pd
from figures import Columns, Row, interval
from real_data import real_file

from penaeus.assessment.analyses.movement.fitting import fit_movement
from penaeus.data.settings.files import EXAMPLES

MONTH = 365.25 / 12
NAMES = ["South", "Centre", "Bay", "North"]
# Moves a month, from a row's region to a column's.
RATES = np.array([[0, 0.20, 0, 0], [0.05, 0, 0.10, 0], [0, 0.04, 0, 0.15], [0, 0, 0.03, 0]])
EFFORT = np.array([100.0, 400.0, 100.0, 300.0])
# Bands of latitude, and the mean speed north in degrees a month of the animals released in each.
EDGES, SPEED = np.array([-30.0, -29.0, -28.0, -27.0, -23.0]), 0.15
SCORES = Columns("Case", computed=("90% intervals that hold the truth", "Bias, by route"))


def true_matrix():
    """By many small steps, and so with no matrix exponential."""
    step = np.eye(4) + (RATES - np.diag(RATES.sum(axis=1))) / 2**20
    return np.linalg.matrix_power(step, 2**20)


def effort_table():
    """By month. Each region's season peaks at another time."""
    months = pd.period_range("2020-01", "2022-12", freq="M")
    season = 1 + 0.6 * np.sin(2 * np.pi * (np.arange(36)[:, None] / 12 + np.arange(4) / 4))
    return pd.DataFrame(
        {
            "date": np.repeat(months.astype(str), 4),
            "region": NAMES * 36,
            "effort": (EFFORT * season).round().astype(int).ravel(),
        }
    )


def labelled_tags(seed, released=16000, fishing=0.02):
    """Follow each animal day by day, as it moves, dies or is caught.

    ``fishing`` is the fishing mortality a month at the mean effort. Natural mortality is 0.2.
    """
    rng, start = np.random.default_rng(seed), np.datetime64("2020-01-01")
    effort = effort_table()["effort"].to_numpy().reshape(36, 4)
    origin, first = rng.integers(4, size=released), rng.integers(365, size=released)
    alive, where, rows = np.arange(released), origin.copy(), []
    leaving = np.cumsum(RATES / MONTH, axis=1)
    month = (start + np.arange(1096)).astype("datetime64[M]").astype(int) - 600
    for day in range(1, 700):
        chance = rng.random(len(alive))
        moved = chance < leaving[where, -1]
        where[moved] = (chance[moved, None] < leaving[where[moved]]).argmax(axis=1)
        risk = fishing * effort[month[first[alive] + day], where] / EFFORT.mean() / MONTH
        fate = rng.random(len(alive))
        rows += [(i, j, day) for i, j in zip(alive[fate < risk], where[fate < risk], strict=True)]
        lives = fate >= risk + 0.2 / MONTH
        alive, where = alive[lives], where[lives]
    tag, caught, days = np.array(sorted(rows)).T
    return pd.DataFrame(
        {
            "release_region": np.array(NAMES)[origin[tag]],
            "release_date": (start + first[tag]).astype(str),
            "recapture_region": np.array(NAMES)[caught],
            "recapture_date": (start + first[tag] + days).astype(str),
        }
    )


def placed_tags(seed, released=1500, effort=(1, 1, 1, 1), scatter=0.0):
    """Each animal keeps one velocity. It is caught in proportion to effort per unit area."""
    rng = np.random.default_rng(seed)
    latitude, longitude = rng.uniform(-30, -27, released), rng.uniform(153, 154, released)
    days = rng.integers(10, 180, released)
    north = SPEED * (rng.gamma(2, 1 / 2, released) + scatter * rng.standard_normal(released))
    end = latitude + north * days / MONTH
    band = (np.searchsorted(EDGES, end) - 1).clip(0, 3)
    tags = pd.DataFrame(
        {
            "release_latitude": latitude,
            "release_longitude": longitude,
            "recapture_latitude": end,
            "recapture_longitude": longitude + rng.normal(0, 0.01, released) * days / MONTH,
            "days_at_liberty": days,
        }
    )
    return tags[rng.random(released) < np.array(effort)[band] / max(effort)].round(4)


def true_band_matrix(scatter=0.0):
    """Follow a million animals, spread evenly over each band, for a month."""
    rng, rows = np.random.default_rng(0), []
    for low, high in pairwise(EDGES):
        north = SPEED * (rng.gamma(2, 1 / 2, 10**6) + scatter * rng.standard_normal(10**6))
        band = (np.searchsorted(EDGES, np.linspace(low, high, 10**6) + north) - 1).clip(0, 3)
        rows.append(np.bincount(band, minlength=4) / 10**6)
    return np.array(rows)


def fit_labels(tags, weighted=True, fishing=0.02, **options):
    given = {"file": effort_table(), "fishing_mortality_per_year": 12 * fishing}
    effort = {"effort": given} if weighted else {}
    regions = [{"name": name} for name in NAMES]
    return fit_movement(tags, region=regions, routes="neighbours", **effort, **options)


def fit_bands(tags, effort=None, **options):
    regions = [
        {"name": name, "latitudes": EDGES[i : i + 2].tolist(), "fished_area": 1}
        for i, name in enumerate(NAMES)
    ]
    if effort:
        options["effort"] = {"file": pd.DataFrame({"region": NAMES, "effort": effort})}
    return fit_movement(tags, region=regions, **options)


def _score(fits, truth, routes):
    """Each route's mean relative error, and how many 90% intervals hold the truth."""
    draws = [fit["posterior"]["movement"].values.reshape(-1, 4, 4)[:, routes] for fit in fits]
    low, high = np.array([np.quantile(each, [0.05, 0.95], axis=0) for each in draws]).swapaxes(0, 1)
    held = (low <= truth[routes]) & (truth[routes] <= high)
    bias = np.mean([each.mean(axis=0) for each in draws], axis=0) / truth[routes] - 1
    cells = f"{held.sum()} of {held.size}", f"{bias.min():+z.0%} to {bias.max():+z.0%}"
    return cells, held.mean()


def _covers(name, fits, truth, routes):
    cells, share = _score(fits, truth, routes)
    return Row(name, "", cells, "80% held", bool(share >= 0.8))


def movement_labels(count=10):
    """Movement from region labels, simulated: how often the 90% interval holds the truth"""
    yield SCORES
    truth, routes = true_matrix(), RATES > 0
    tables = [labelled_tags(seed) for seed in range(100, 100 + count)]
    fits = [fit_labels(each) for each in tables]
    yield _covers("Uneven effort, given", fits, truth, routes)
    done = sum(fit.attrs["converged"] == "yes" for fit in fits)
    yield Row("Those fits that converge", "", (f"{done} of {count}", ""), "all", done == count)
    fits = [fit_labels(each, weighted=False) for each in tables[:3]]
    yield Row("Uneven effort, not given", "", _score(fits, truth, routes)[0])
    tables = [labelled_tags(seed, 4000, fishing=0.2) for seed in range(200, 200 + count)]
    fits = [fit_labels(each, fishing=0.2) for each in tables]
    yield _covers("F as large as M, given", fits, truth, routes)
    fits = [fit_labels(each, fishing=0) for each in tables[:3]]
    yield Row("F as large as M, not given", "", _score(fits, truth, routes)[0])


def movement_grid(count=15):
    """Movement from positions, simulated: how often the 90% interval holds the truth"""
    yield SCORES
    truth, north, effort = true_band_matrix(), np.eye(4, k=1, dtype=bool), (1, 5, 1, 5)
    fits = [fit_bands(placed_tags(seed)) for seed in range(count)]
    yield _covers("Even effort", fits, truth, north)
    tables = [placed_tags(seed, 3000, effort) for seed in range(100, 100 + count)]
    yield _covers("Uneven effort, given", [fit_bands(t, effort) for t in tables], truth, north)
    fits = [fit_bands(each) for each in tables[:5]]
    yield Row("Uneven effort, not given", "", _score(fits, truth, north)[0])
    tables, truth = [placed_tags(seed, scatter=2) for seed in range(3)], true_band_matrix(2)
    both = north | north.T
    both[3, 2] = False  # no tag is released in the last band
    for method, options in (("grid", {}), ("labels", {"routes": "neighbours"})):
        fits = [fit_bands(each, method=method, **options) for each in tables]
        yield Row(f"A third of animals go south, by {method}", "", _score(fits, truth, both)[0])


def sablefish_tags():
    """A tag caught in the year of its release is given four months, and the rest whole years."""
    tags = pd.read_csv(real_file("sablefish_tags/recaptures.csv"))
    return tags.assign(days_at_liberty=365.25 * np.maximum(tags["liberty_index"] - 1, 1 / 3))


def movement_sablefish():
    """Movement of Alaska sablefish, from real tags with no effort data"""
    fit = fit_movement(sablefish_tags(), count_column="recaptured", step="year")
    table, tags = fit["convergence"], fit["tags"].to_dataset().sum("liberty")
    ess = min(table["ess_bulk"].min().item(), table["ess_tail"].min().item())
    text = f"R-hat {table['rhat'].max().item():.3f}, ESS {ess:,.0f}"
    name = f"{tags['recaptured'].sum().item():,.0f} tags, 20 routes"
    yield Row(name, "", text, "converged", fit.attrs["converged"] == "yes")
    for name in tags["origin"].values:
        stays = fit["posterior"]["movement"].sel(origin=name, destination=name).values
        yield Row(f"Share in {name} a year later", "", interval(stays, ".2f"))
    gap = (abs(tags["expected"] - tags["recaptured"]).sum() / 2 / tags["recaptured"].sum()).item()
    yield Row("Recaptures expected in another region than observed", "", f"{gap:.1%}")


def example_tables():
    return {"tags.csv": labelled_tags(1), "effort.csv": effort_table()}


if __name__ == "__main__":
    for name, frame in example_tables().items():
        frame.to_csv(EXAMPLES / "movement-tags" / name, index=False, lineterminator="\n")
