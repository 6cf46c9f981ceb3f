"""Simulate the tables of the `small-fits` example. Run this file to write them again."""

import numpy as np
import pandas as pd
from scipy.special import expit

from penaeus.data.settings.files import EXAMPLES

FOLDER = EXAMPLES / "small-fits"
# Die and Watson (1992), Table 2: a and b, with an assumed mean and sd of length.
WEIGHT = {"F": (0.0026, 2.67, 33, 5), "M": (0.0024, 2.72, 28, 3.5)}
# Turnbull et al. (2009), Table 4.10: the intercept, and the slope by month.
TIGER = (-7.409, {5: 0.195, 7: 0.217, 9: 0.227, 11: 0.232})
ENDEAVOUR = (-6.425, {5: 0.199, 7: 0.199, 9: 0.223, 11: 0.224})
# Tables 4.12 and 4.11: the coefficients, and the residual mean deviance.
UPTAKE, DISPERSION = (3.794, 0.06008, -0.02123, -1.0079), 119.1
# Courtney et al. (2014), section 18.4.2.
Z = 2.93


def weights(rng, count=200, sd=0.08):
    """The curves give the mean weight."""
    parts = []
    for sex, (a, b, mean, spread) in WEIGHT.items():
        length = rng.normal(mean, spread, count).round(1)
        weight = a * length**b * rng.lognormal(-(sd**2) / 2, sd, count)
        parts.append(pd.DataFrame({"sex": sex, "length": length, "weight": weight.round(2)}))
    return pd.concat(parts, ignore_index=True)


def ripeness(rng, count=1500, curves=TIGER):
    parts = []
    for month, slope in curves[1].items():
        length, examined = np.unique(rng.normal(33, 5, count).round(), return_counts=True)
        ripe = rng.binomial(examined, expit(curves[0] + slope * length))
        columns = {"month": month, "length": length.astype(int), "examined": examined, "ripe": ripe}
        parts.append(pd.DataFrame(columns))
    return pd.concat(parts, ignore_index=True)


def prices(rng=None):
    """Shares are beta, with the published overdispersion. With no `rng` they are their means."""
    table = pd.DataFrame(
        {
            "year": range(1997, 2008),
            "allowance": [13570] * 9 + [6867] * 2,
            "prawn_price": [24, 26, 25, 29, 27, 25, 21, 18, 16, 15, 14],
            "fuel_price": [104, 98, 101, 120, 114, 108, 110, 118, 134, 146, 142],
        }
    )
    terms = [np.ones(11), table.prawn_price, table.fuel_price, table.allowance / 6867]
    share = expit(np.array(UPTAKE) @ np.array(terms))
    if rng is None:
        return table.assign(effort=share * table.allowance)
    size = table.allowance / DISPERSION - 1
    effort = rng.beta(share * size, (1 - share) * size) * table.allowance
    return table.assign(effort=effort.round().astype(int))


def effort():
    months = pd.period_range("2009-01", "2010-06", freq="M")
    days = 220 + 90 * np.cos(2 * np.pi * (months.month - 6) / 12)
    return pd.DataFrame({"month": months.astype(str), "effort": np.round(days).astype(int)})


def recaptures(rng, released=1474, q=2e-4, dates=("2009-01-22", "2009-01-23", "2009-01-24")):
    """Each prawn lives an exponential time. Its death is a recapture in proportion to effort."""
    release = pd.DatetimeIndex(rng.choice(dates, released))
    days = rng.exponential(365.25 / Z, released)
    death = release + pd.to_timedelta(days.astype(int), "D")
    monthly = effort().set_index("month").effort.reindex(death.strftime("%Y-%m")).fillna(0)
    rate = q * monthly.to_numpy() / death.days_in_month.to_numpy() * 365.25
    caught = rng.random(released) < rate / Z * np.minimum(days / 90, 1) ** 3
    table = {"sex": rng.choice(["F", "M"], released), "release_date": release.strftime("%Y-%m-%d")}
    table = pd.DataFrame(table | {"recapture_date": death.strftime("%Y-%m-%d")})[caught]
    return table.sort_values("recapture_date", kind="stable").reset_index(drop=True)


def tables():
    makers = (weights, ripeness, prices, recaptures)
    made = {make.__name__: make(np.random.default_rng(1)) for make in makers}
    return made | {"effort": effort()}


if __name__ == "__main__":
    for name, table in tables().items():
        table.to_csv(FOLDER / f"{name}.csv", index=False, lineterminator="\n")
