"""Simulated tags. Run this file to write the table of the example `growth-tags` again."""

import numpy as np
import pandas as pd
from scipy import optimize, special

from penaeus.data.settings.files import EXAMPLES

# Lloyd-Jones et al. (2012), Table 5 and equations 17 and 18, at 25°S.
_NAMES = ("linf_mm", "k_per_year", "k_per_degree", "k_cos", "k_sin")
KING_PRAWN = {
    "female": dict(zip(_NAMES, (61.1, 1.46, -0.0556, 0.679, 0.362), strict=True)),
    "male": dict(zip(_NAMES, (46.7, 1.43, -0.0236, 1.11, 0.499), strict=True)),
}


def relative_k(rng, variation, cv, count):
    """Each animal's k over the mean."""
    if variation == "gamma":
        return rng.gamma(cv**-2, cv**2, count)
    if variation == "lognormal":
        return rng.lognormal(-np.log1p(cv**2) / 2, np.sqrt(np.log1p(cv**2)), count)
    if variation == "weibull":
        gamma = special.gamma
        shape = optimize.brentq(
            lambda c: gamma(1 + 2 / c) / gamma(1 + 1 / c) ** 2 - 1 - cv**2, 0.3, 99
        )
        return rng.weibull(shape, count) / gamma(1 + 1 / shape)
    return np.ones(count)


def simulate(seed, count, linf_mm, k_per_year, k_per_degree=0.0, k_cos=0.0, k_sin=0.0, *,
             sd_mm=1.5, k_variation="none", k_cv=0.0, linf_sd=0.0):  # fmt: skip
    """Prawns that swim north at a steady speed, grown in small steps at the rate of the moment.

    With ``linf_sd`` each has its own L∞, and its length at release is in proportion to it.
    """
    rng = np.random.default_rng(seed)
    released = pd.Timestamp("2021-01-01") + pd.to_timedelta(rng.integers(0, 365, count), "D")
    days = np.ceil(rng.gamma(1.6, 65, count))
    south = rng.uniform(25, 34, count)
    north = south - np.minimum(days * rng.uniform(0, 0.02, count), 4)
    own_linf = linf_mm + linf_sd * rng.normal(size=count)
    start = (own_linf * rng.uniform(0.33, 0.75, count)).round(1)

    along = (np.arange(200)[:, None] + 0.5) / 200
    angle = 2 * np.pi * ((released.day_of_year.to_numpy() - 0.5) / 365 + along * days / 365.25)
    rate = k_per_year + k_per_degree * (south + along * (north - south) - 25)
    rate = rate + k_cos * np.cos(angle) + k_sin * np.sin(angle)
    z = rate.mean(axis=0) * days / 365.25 * relative_k(rng, k_variation, k_cv, count)
    end = own_linf - (own_linf - start) * np.exp(-z) + sd_mm * rng.normal(size=count)
    return pd.DataFrame(
        {
            "release_length": start,
            "recapture_length": end.round(1),
            "days_at_liberty": days.astype(int),
            "release_date": released.strftime("%Y-%m-%d"),
            "recapture_date": (released + pd.to_timedelta(days, "D")).strftime("%Y-%m-%d"),
            "release_latitude": -south.round(2),
            "recapture_latitude": -north.round(2),
        }
    )


def example():
    each = [
        simulate(seed, 300, **truth).assign(sex=sex[0].upper())
        for seed, (sex, truth) in enumerate(KING_PRAWN.items(), start=1)
    ]
    return pd.concat(each).sort_values("release_date", kind="stable", ignore_index=True)


if __name__ == "__main__":
    example().to_csv(EXAMPLES / "growth-tags" / "tags.csv", index=False, lineterminator="\n")
