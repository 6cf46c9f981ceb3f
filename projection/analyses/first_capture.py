"""Yield and value per recruit against F and age at first capture (Beverton and Holt 1957)."""

from typing import Any

import numpy as np
import xarray as xr

from ...data.analyses.per_recruit import FirstCapture, PerRecruitSettings
from ...data.settings.biology import SEX_GROUPS, SEXES
from .animals import Animals, mean_survival, per_month, refuse_empty, uncertain

STEPS_A_MONTH = 20
SURFACE_RATES = 40
# How many draws × ages are worked on at once.
_BLOCK = 100_000


def first_capture(settings: PerRecruitSettings, capture: FirstCapture) -> xr.Dataset:
    """Curves and a surface at the priors' medians, and the best age for each draw."""
    central = Animals.central(settings)
    animals = Animals.drawn(settings, capture.draws) if uncertain(settings) else central
    ages, rates = _ages(settings, capture), np.array(capture.fishing_mortality)
    surface_rates = rates.max() * np.arange(1, SURFACE_RATES + 1) / SURFACE_RATES
    curves, surface = (_per_recruit(central, ages, each)[..., 0] for each in (rates, surface_rates))
    refuse_empty(list(central.units), curves[:, -1].max(axis=-1))

    size = max(_BLOCK // len(ages), 1)
    blocks = [
        _best(animals.take(slice(start, start + size)), ages, rates, capture)
        for start in range(0, len(animals), size)
    ]
    by_draw = {name: np.concatenate([each[name] for each in blocks], axis=-1) for name in blocks[0]}
    lengths, grams = np.array([central.size(sex, ages) for sex in SEXES])[:, :, 0].swapaxes(0, 1)
    dims, rate = ("measure", "sex", "fishing_mortality"), {"units": _rate_unit(settings)}
    sizes: Any = ("sex", "age_months")
    blank = np.full((1, len(ages)), np.nan)
    units = {"proposed_change_percent": {"units": "%"}}
    return xr.Dataset(
        {
            "per_recruit": ((*dims, "age_months"), curves),
            "surface": (("measure", "sex", "surface_f", "age_months"), surface),
            "length_mm": (sizes, np.vstack([lengths, blank])),
            "weight_g": (sizes, np.vstack([grams, blank])),
            **{name: ((*dims, "draw"), x, units.get(name)) for name, x in by_draw.items()},
            **{name: ("draw", animals.values[name]) for name in uncertain(settings)},
        },
        coords={
            "measure": list(central.units),
            "unit": ("measure", list(central.units.values())),
            "sex": list(SEX_GROUPS),
            "fishing_mortality": ("fishing_mortality", rates, rate),
            "surface_f": ("surface_f", surface_rates, rate),
            "age_months": ages,
        },
    )


def share_gaining(changes: np.ndarray) -> float:
    """The share of draws in which a change is a gain, of those with anything to catch."""
    known = changes[np.isfinite(changes)]
    return float((known > 0).mean()) if known.size else np.nan


def _rate_unit(settings: PerRecruitSettings) -> str:
    return f"per {settings.biology.rates_per}"


def _ages(settings: PerRecruitSettings, capture: FirstCapture) -> np.ndarray:
    """An even grid from recruitment to the oldest age, with every age that the settings name."""
    b = settings.biology
    first, last = min(b.recruit_ages), b.oldest_age_months
    even = np.arange(np.ceil(last * STEPS_A_MONTH)) / STEPS_A_MONTH
    named = [capture.current_age_months or 0, capture.proposed_age_months or 0, *b.recruit_ages]
    return np.unique(np.concatenate([even, named, [last]]).clip(first, last))


def _per_recruit(animals: Animals, ages: np.ndarray, rates: np.ndarray) -> np.ndarray:
    """Y(t_c) = ∫ F e^(−F (t − t_c)) l(t) w(t) dt from t_c, where l is survival with no fishing.

    Going down from the oldest age, Y(t) = l w F/Z (1 − e^(−Z Δ)) + e^(−F Δ) Y(t + Δ), with the
    size of the middle of the step. So one pass gives every age at first capture.

    Returns
    -------
    [measure, sex or both, F, age at first capture, draw]
    """
    b, steps = animals.settings.biology, np.diff(ages)
    total = np.zeros((len(ages), len(animals.units), len(SEX_GROUPS), len(rates), len(animals)))
    for x, sex in enumerate(SEXES):
        months = steps * (ages[:-1] >= b.recruit_ages[x])
        _, natural, worth = animals.at_age(sex, ages[:-1] + steps / 2)
        m = (natural * months).T[:, None]
        f = np.outer(months, rates * per_month(b.rates_per))[..., None]
        caught = np.exp(m - m.cumsum(axis=0)) * f * mean_survival(m + f)
        total[:-1, :, x] = caught[:, None] * worth.transpose(2, 0, 1)[:, :, None]
        for i, escaping in reversed(list(enumerate(np.exp(-f)))):
            total[i, :, x] += escaping * total[i + 1, :, x]
    total[:, :, 2] = total[:, :, :2].mean(axis=2)
    return np.moveaxis(total, 0, -2)


def _best(
    animals: Animals, ages: np.ndarray, rates: np.ndarray, capture: FirstCapture
) -> dict[str, np.ndarray]:
    """Each is [measure, sex or both, F, draw], and is NaN where there is nothing to catch."""
    amounts, recruit_ages = (
        _per_recruit(animals, ages, rates),
        animals.settings.biology.recruit_ages,
    )
    most = amounts.max(axis=-2)
    youngest = np.array([*recruit_ages, min(recruit_ages)])[:, None, None]
    best = np.where(most > 0, np.maximum(ages[amounts.argmax(axis=-2)], youngest), np.nan)
    lengths, grams = np.full((2, *best.shape), np.nan)
    for x, sex in enumerate(SEXES):
        sizes = animals.size(sex, best[:, x, ..., None])
        lengths[:, x], grams[:, x] = (each[..., 0] for each in sizes)
    found = {
        "best_age_months": best,
        "best_length_mm": lengths,
        "best_weight_g": grams,
        "best_per_recruit": most,
    }
    if capture.current_age_months is not None and capture.proposed_age_months is not None:
        places = np.searchsorted(ages, [capture.current_age_months, capture.proposed_age_months])
        now, then = (amounts[..., place, :] for place in places)
        found["proposed_change_percent"] = 100 * (then / np.where(now > 0, now, np.nan) - 1)
    return found
