"""Made-up series of catch, effort and an index, as erratic as real ones, and slips to plant."""

import numpy as np
import xarray as xr

from penaeus.data.audit.odd_series import series_doubts
from penaeus.data.settings.schema import Settings
from penaeus.data.stock import Stock

SEASONS = {"week": 52, "month": 12, "year": 1}
CATCH = {"file": "table", "column": "catch", "unit": "kg"}
SETTINGS = {
    "name": "ordinary",
    "model": "delay-difference",
    "index": [{"name": "logbook", "file": "table", "column": "rate"}],
    "biology": {
        "rates_per": "month",
        "natural_mortality": 0.18,
        "growth_rho": 0.875,
        "recruit_weight_g": 11.7,
        "pre_recruit_weight_g": 3.0,
    },
    "recruitment": {"unfished": 1e8, "steepness": 0.5, "sigma": 0},
}


def series(seed, step):
    """Each is [year, season]. Effort has a trend, a season, closed months and idle steps."""
    rng, seasons = np.random.default_rng([seed, SEASONS[step]]), SEASONS[step]
    years, within = rng.integers(8, 41), (np.arange(seasons) + 0.5) / seasons

    def noise(low, high, shape=(years, seasons)):
        return np.exp(rng.uniform(low, high) * rng.standard_normal(shape))

    def cycle(most):
        return np.exp(rng.uniform(0, most) * np.cos(2 * np.pi * (within - rng.random())))

    trend = np.exp(np.interp(range(years), np.linspace(0, years, 4), rng.normal(0, 0.8, 4)))
    effort = 5000 / seasons * trend[:, None] * cycle(2) * noise(0.05, 0.3, (years, 1))
    effort *= noise(0.05, 0.5)
    if seasons > 1:
        closed = (within - rng.random()) % 1 < rng.choice([0, 2, 3, 5]) / 12
        effort[rng.choice([0, 0, rng.integers(years - 3)]) :, closed] = 0
        effort[(effort < 0.2 * effort.mean()) & (rng.random(effort.shape) < 0.15)] = 0
    kg = 80 * trend[:, None] ** -0.4 * cycle(1) * noise(0.1, 0.6, (years, 1))
    # A catch rate is more erratic where there is little effort, and has heavy tails.
    sd = rng.uniform(0.05, 0.3) * (effort.mean() / effort.clip(effort.mean() / 9)) ** 0.5
    catch = effort * kg * np.exp(sd * rng.standard_t(8, effort.shape))
    return catch, effort, np.where(effort > 0, kg * noise(0.1, 0.35), np.nan)


def labels(catch, effort, rate, step, with_effort=True):
    """The warnings' labels. The stock is made with no table, as reading one is slow."""
    keys = SETTINGS | {"catch": CATCH | {"effort": "effort" if with_effort else None}}
    steps, seen = 1981 * SEASONS[step] + np.arange(catch.size), rate.ravel() > 0
    data = {
        "catch_kg": ("step", catch.ravel()),
        "effort_fleet": ("step", effort.ravel()),
        "index_logbook": ("index_logbook_step", rate.ravel()[seen], {"steps_covered": 1}),
    }
    data = xr.Dataset(data, {"step": steps, "index_logbook_step": steps[seen]})
    stock = Stock(Settings.model_validate(keys | {"time": {"step": step}}), data)
    return [doubt.label for doubt in series_doubts(stock)]


def kind(label):
    what = "unentered" if label.startswith("no") else "stray" if " in " in label else "unit"
    return f"{what} {label.split()[0]}"


def planted(catch, effort, rate, step):
    """Whether each slip is found."""
    year, found = len(catch) - 3, {}
    typed, hours, tonnes = catch.copy(), effort.copy(), catch.copy()
    typed[year, np.median(catch, axis=0).argmax()] *= 10
    hours[year:] *= 10
    tonnes[year:] /= 1000
    entered = np.arange(catch.size).reshape(catch.shape) < catch.size - -(-catch.shape[1] // 2)
    for name, own in {
        "stray catch": (typed, effort),
        "unit effort": (catch, hours),
        "unit catch": (tonnes, effort),
        "unentered no": (catch * entered, effort * entered),
    }.items():
        found[name] = name in map(kind, labels(*own, rate, step))
    return found
