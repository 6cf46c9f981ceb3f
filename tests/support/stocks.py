"""Small stocks for tests, and a plain transcription of the delay-difference equations."""

import numpy as np
import pandas as pd

from penaeus import data

BIOLOGY = {
    "rates_per": "month",
    "natural_mortality": 0.18,
    "growth_rho": 0.875,
    "recruit_weight_g": 11.7,
    "pre_recruit_weight_g": 3.0,
}
RECRUITMENT = {
    "unfished": 1e8,
    "steepness": 0.5,
    "peak_month": 2.2,
    "concentration": 1.75,
    "sigma": 0,
}
CATCH = {"file": "table", "column": "catch", "unit": "kg", "effort": "effort"}
INDEX = {"name": "logbook", "file": "table", "column": "rate"}
ECONOMICS = {
    "price_per_kg": 15.9,
    "crew_share": 0.29,
    "packaging_per_kg": 0.41,
    "repairs_per_day": 384,
    "fuel_per_day": 619,
    "incidentals_per_day": 44.26,
    "by_product_per_day": 143,
    "vessel_cost_per_year": 42646,
    "vessel_capital": 589719,
    "fixed_cost_share": 0.63,
    "days_per_vessel": 68,
    "depreciation_rate": 0.02,
}


def settings(**changes):
    """Settings with every parameter fixed. A change is merged into its section; None removes."""
    given = {
        "name": "test",
        "model": "delay-difference",
        "biology": BIOLOGY,
        "recruitment": RECRUITMENT,
    }
    for section, change in changes.items():
        if isinstance(change, dict):
            merged = given.get(section, {}) | change
            change = {key: value for key, value in merged.items() if value is not None}
        given[section] = change
    return given


def stock(frame=None, **changes):
    if frame is None:
        return data.build_stock(settings(**changes))
    changes["catch"] = CATCH | changes.get("catch", {})
    return data.build_stock(settings(**changes), {"table": frame})


def recursion(
    years,
    catch=None,
    mortality=None,
    deviations=None,
    r0=1e8,
    h=0.5,
    m=0.18,
    ricker=False,
    theta=(1.0,) * 12,
):
    """Courtney et al. (2014), 17.3.3, by month from January, after 40 unfished years."""
    rho, w, w_before = 0.875, 0.0117, 0.003
    timing = np.exp(1.75 * np.cos(2 * np.pi * (np.arange(1, 13) - 2.2) / 12))
    timing /= timing.sum()
    b, n, s, r, rows = [0.0, 0.0], 0.0, [0.0, 0.0], 0.0, []
    spawners = unfished = 1.0
    for year in range(-40, years):
        recruits = r0
        if year >= 0:
            if ricker:
                recruits = r0 * spawners / unfished * (5 * h) ** (1.25 * (1 - spawners / unfished))
            else:
                alpha, beta = unfished * (1 - h) / (4 * h * r0), (5 * h - 1) / (4 * h * r0)
                recruits = spawners / (alpha + beta * spawners)
            recruits *= np.exp(0 if deviations is None else deviations[year])
        spawners = 0.0
        for month in range(12):
            new = recruits * timing[month]
            biomass = (
                (1 + rho) * s[-1] * b[-1]
                - rho * s[-1] * s[-2] * b[-2]
                - rho * s[-1] * w_before * r
                + w * new
            )
            n, t, u = n * s[-1] + new, 12 * year + month, 0.0
            if year >= 0:
                u = catch[t] / biomass if mortality is None else 1 - np.exp(-mortality[t])
            z = m - np.log(1 - u)
            spawning = 0.5 * theta[month] * n * (1 - np.exp(-z)) / z
            spawners += spawning
            b, s, r = [b[-1], biomass], [s[-1], np.exp(-z)], new
            rows.append((biomass, u * biomass, u, spawning, new))
        if year < 0:
            unfished = spawners
    return pd.DataFrame(rows[480:], columns=["biomass", "catch", "u", "spawners", "recruits"])


def table(years=12, q=1e-4, noise=0.1, sigma=0.2, seed=1):
    """Monthly data from the transcription, with effort that rises and then falls."""
    rng = np.random.default_rng(seed)
    yearly = np.interp(np.arange(years), [0, 0.6 * years, years], [2000, 24000, 6000])
    effort = np.outer(yearly, 1 + 0.5 * np.sin(np.arange(12) / 2)).ravel() / 12
    deviations = sigma * rng.standard_normal(years)
    truth = recursion(years, mortality=q * effort, deviations=deviations)
    frame = truth.assign(
        year=2001 + np.arange(12 * years) // 12,
        month=1 + np.arange(12 * years) % 12,
        effort=effort,
        rate=truth.catch / effort * np.exp(noise * rng.standard_normal(12 * years)),
    )
    frame.attrs["deviations"] = tuple(deviations)
    return frame
