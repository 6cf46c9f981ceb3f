"""Simulated trawl surveys whose true shares are known. They owe nothing to the product's model.

Fields are white noise smoothed on a grid. A tow is either lognormal with a chance of being empty
that has a field of its own, or a Poisson number of gamma clumps.
Run this file to write the bundled example.
"""

import json
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.ndimage import gaussian_filter
from scipy.special import expit

SIDE, WEST, SOUTH, DEGREES = 120, 142.5, -10.5, 1.2
# West, south, east and north, as shares of the square.
BOXES = {
    "Inshore": (0, 0.35, 0.35, 0.75),
    "Deep": (0.35, 0.35, 1, 0.75),
    "South": (0, 0, 1, 0.35),
    "North": (0, 0.75, 1, 1),
}
MONTHS = (5, 7, 9, 11)
FECUNDITY = {"intercept": -500_000, "slope": 22_000}
EXAMPLE = Path(__file__).parents[1] / "data" / "examples" / "trawl-survey"


class Simulated(NamedTuple):
    tows: pd.DataFrame
    prawns: pd.DataFrame
    stock: np.ndarray  # [survey, region] in proportion to the truth
    eggs: np.ndarray
    lengths: np.ndarray  # [survey, region] mean mm, weighted by the catch rate


def outlines():
    def ring(west, south, east, north):
        corners = [(west, south), (east, south), (east, north), (west, north), (west, south)]
        return [[round(WEST + DEGREES * x, 3), round(SOUTH + DEGREES * y, 3)] for x, y in corners]

    features = [
        {
            "type": "Feature",
            "properties": {"name": name},
            "geometry": {"type": "Polygon", "coordinates": [ring(*box)]},
        }
        for name, box in BOXES.items()
    ]
    return {"type": "FeatureCollection", "features": features}


def _field(rng, cells):
    """Of sd 1, with patches about twice so many cells across."""
    smooth = gaussian_filter(rng.normal(size=(3 * SIDE, 3 * SIDE)), cells, mode="wrap")
    return (smooth / smooth.std())[:SIDE, :SIDE]


def _spawned(lengths):
    """A female's chance of being ripe, and her eggs."""
    return expit((lengths - 33) / 2.5), (
        FECUNDITY["intercept"] + FECUNDITY["slope"] * lengths
    ).clip(0)


def simulate(seed, sites=120, surveys=1, fixed=False, clumped=False, measured=0):
    rng = np.random.default_rng(seed)
    x, y = (np.indices((SIDE, SIDE)) + 0.5) / SIDE
    boxes = [(w <= x) & (x < e) & (s <= y) & (y < n) for w, s, e, n in BOXES.values()]
    ground = np.array(boxes) * np.cos(np.radians(SOUTH + DEGREES * y))
    lasting = rng.uniform(0.4, 1) * _field(rng, rng.uniform(6, 20)) + 0.35 * _field(rng, 1.5)
    odds = rng.uniform(0.5, 2.5) + rng.uniform(0, 1) * lasting + 0.7 * _field(rng, 12)
    size = 27 + 7 * x + 1.5 * _field(rng, 12)
    spread, clump = rng.uniform(0.4, 0.9), rng.uniform(2, 8)
    nodes, weights = np.polynomial.hermite_e.hermegauss(15)
    first, tows, prawns, truth = rng.random((sites, 2)), [], [], []
    for survey in range(surveys):
        passing = 0.3 * _field(rng, 20) + rng.normal(0, 0.3) if surveys > 1 else 0
        mean = 8 * np.exp(lasting + passing) * (1 if clumped else expit(odds))
        mm = size + 0.8 * (survey % 4)
        lengths = mm[..., None] + 3.5 * nodes
        per_kg = (np.prod(_spawned(lengths), axis=0) @ weights) / (lengths**3 @ weights)
        truth.append(
            [(ground * each).sum(axis=(1, 2)) for each in (mean, mean * per_kg, mean * mm)]
        )

        at = first + rng.normal(0, 0.001, first.shape) if fixed else rng.random((sites, 2))
        cell = tuple(((at := at.clip(1e-3, 1 - 1e-3)) * SIDE).astype(int).T)
        if clumped:
            caught = rng.gamma(2 * rng.poisson(mean[cell] / clump), clump / 2)
        else:
            chance = expit(odds)[cell]
            noise = rng.lognormal(-(spread**2) / 2, spread, sites)
            caught = mean[cell] / chance * noise * (rng.random(sites) < chance)
        own = {
            "tow": survey * sites + 1 + np.arange(sites),
            "date": [
                f"{2007 + survey // 4}-{MONTHS[survey % 4]:02}-{10 + 10 * i // sites}"
                for i in range(sites)
            ],
            "latitude": (SOUTH + DEGREES * at[:, 1]).round(4),
            "longitude": (WEST + DEGREES * at[:, 0]).round(4),
            "region": np.array([*BOXES])[np.argmax(boxes, axis=0)[cell]],
            "catch_rate": caught.round(3),
        }
        tows.append(pd.DataFrame(own))
        rows = np.repeat(np.flatnonzero(own["catch_rate"] > 0), measured)
        drawn, female = rng.normal(mm[cell][rows], 3.5).round(), rng.random(len(rows)) < 0.5
        ripe = female & (rng.random(len(rows)) < _spawned(drawn)[0])
        one = {"tow": own["tow"][rows], "sex": np.where(female, "F", "M")}
        prawns.append(pd.DataFrame(one | {"length_mm": drawn.astype(int), "ripe": 1 * ripe}))
    stock, eggs, lengths = np.moveaxis(truth, 1, 0)
    return Simulated(pd.concat(tows), pd.concat(prawns), stock, eggs, lengths / stock)


def example():
    return simulate(1, sites=90, surveys=4, fixed=True, measured=12)


if __name__ == "__main__":
    folder, made = EXAMPLE, example()
    made.tows.drop(columns="region").to_csv(folder / "tows.csv", index=False)
    made.prawns.to_csv(folder / "prawns.csv", index=False)
    (folder / "regions.geojson").write_text(json.dumps(outlines()) + "\n")
