"""Yield, value and eggs per recruit against the width of a closed nursery (Die and Watson 1992)."""

import numpy as np
import xarray as xr
from scipy.special import expit, ndtr

from ...data.analyses.per_recruit import ClosureWidths, PerRecruitSettings
from ...data.settings.biology import SEXES
from ...models.arrays import NUMPY
from ...models.biology.selectivity import logistic
from ...models.parameters import centre
from .animals import Animals, mean_survival, per_month, refuse_empty

CASES = ("natural_mortality_multiple", "fishing_mortality_multiple")
MONTHS = np.arange(12)


def closure_widths(settings: PerRecruitSettings, closure: ClosureWidths) -> xr.Dataset:
    """Each measure for every residence time, width and pair of mortality multiples."""
    animals = Animals.central(settings)
    units = animals.units
    if settings.biology.maturity:
        units["eggs"] = "eggs" if settings.biology.fecundity else "kg of ripe females"
    widths, scales = np.array(closure.widths), np.array(closure.residence_multiples)

    # The mean age at leaving is β = multiple × (τ + δ μ), as [sex, multiple, width].
    slowness = np.array([closure.female.months_per_km, closure.male.months_per_km])
    crossing = slowness[:, None, None] * scales[:, None] * widths
    leaving = crossing + np.array(settings.biology.recruit_ages)[:, None, None] * scales[:, None]
    lags = {"residence": leaving, "crossing": crossing, "none": 0 * crossing}
    lag = lags[closure.effort_lag].mean(axis=0) * (widths > 0)
    usual = np.broadcast_to(closure.fishing_mortality, 12) * per_month(settings.biology.rates_per)
    fishing = np.interp(MONTHS - lag[..., None], MONTHS, usual, period=12)

    by_sex = [_lifetime(animals, closure, x, leaving[x], fishing) for x in range(2)]
    amounts = np.mean(by_sex, axis=0)[: len(units)]
    refuse_empty(list(units), amounts[:, :, 0])
    dims = ("measure", "residence_multiple", "width_km", *CASES)
    change = 100 * (amounts / amounts[:, :, :1] - 1)
    result = xr.Dataset(
        {
            "per_recruit": (dims, amounts, {"long_name": "Amount per recruit"}),
            "change_percent": (dims, change, {"long_name": "Change from no closure", "units": "%"}),
            "effort_lag_months": (dims[1:3], lag, {"long_name": "Lag of the fishing season"}),
        },
        coords={
            "measure": list(units),
            "unit": ("measure", list(units.values())),
            "residence_multiple": scales,
            "width_km": widths,
            "natural_mortality_multiple": list(closure.natural_mortality_multiples),
            "fishing_mortality_multiple": list(closure.fishing_mortality_multiples),
        },
    )
    result["mean_change_percent"] = result["change_percent"].mean(CASES, keep_attrs=True)
    result["sd_change_percent"] = result["change_percent"].std(CASES, keep_attrs=True)
    # Rounding error is not a gain.
    result["share_gaining"] = (result["change_percent"] > 1e-9).mean(CASES).drop_attrs()
    result["best_width_km"] = result["mean_change_percent"].round(9).idxmax("width_km").drop_attrs()
    return result


def _lifetime(
    animals: Animals, closure: ClosureWidths, x: int, leaving: np.ndarray, fishing: np.ndarray
) -> np.ndarray:
    """Sum one sex's twelve monthly cohorts over their lives, for one recruit in all.

    In the month from age t, with the size of age t + ½, and λ(t) = Φ((t − β) / σ)::

        closed' = (closed − D) e^−M             D = closed × (λ(t+1) − λ(t)) / (1 − λ(t))
        open'   = open e^−Z + D e^−M            catch = open × F (1 − e^−Z) / Z

    λ is 0 at recruitment. The product of the chances of staying is 1 − λ, so nothing is divided.

    Parameters
    ----------
    leaving
        β, as [residence multiple, width]. The first width is no closure.
    fishing
        Fully selected F a month, as [residence multiple, width, month].

    Returns
    -------
    [measure, residence multiple, width, M multiple, F multiple]. Eggs are the last measure.
    """
    settings, sex = animals.settings, SEXES[x]
    b, first = settings.biology, settings.biology.recruit_ages[x]
    ages = first + np.arange(int(b.oldest_age_months - first + 1e-9) + 1)
    lengths, natural, worth = (each[..., 0, :] for each in animals.at_age(sex, ages + 0.5))
    selected = np.ones(len(ages))
    if gear := b.selectivity:
        selected = logistic(NUMPY, lengths, centre(gear.l50_mm), centre(gear.width_mm))
    eggs = _eggs(settings, lengths, worth[0]) * (sex == "female")

    sd = getattr(closure, sex).sd_months
    staying = ndtr((leaving[..., None] - np.append(ages, ages[-1] + 1)) / sd)
    staying[..., 0], staying[:, 0] = 1, 0
    staying = np.moveaxis(staying, -1, 0)[..., None, None, None]
    m_scale = np.array(closure.natural_mortality_multiples)[:, None, None]
    full = fishing[:, :, None, None] * np.array(closure.fishing_mortality_multiples)[:, None]

    # The last axis is the calendar month, so each step moves every cohort one place along it.
    unfished = np.array(settings.recruitment.pattern or np.ones(12))
    unfished = unfished / unfished.sum()
    outside = unfished * (1 - staying[0])
    total = np.zeros((len(worth) + 1, *leaving.shape, len(m_scale), full.shape[-2]))
    for a in range(len(ages)):
        m, f = natural[a] * m_scale, selected[a] * full
        exposed = outside * mean_survival(m + f)
        total[:-1] += np.multiply.outer(worth[:, a], (f * exposed).sum(axis=-1))
        total[-1] += (exposed + unfished * staying[a] * mean_survival(m)) @ eggs[a]
        unfished = unfished * np.exp(-m)
        outside = outside * np.exp(-m - f) + unfished * (staying[a] - staying[a + 1])
        unfished, outside = np.roll(unfished, 1, axis=-1), np.roll(outside, 1, axis=-1)
    return total


def _eggs(settings: PerRecruitSettings, lengths: np.ndarray, grams: np.ndarray) -> np.ndarray:
    """One female's output, as [age, month]."""
    b = settings.biology
    if not (curve := b.maturity):
        return np.zeros((len(lengths), 12))
    logit = np.array(curve.intercept) + np.array(curve.slope) * lengths[:, None]
    calendar_months = (MONTHS + settings.time.year_starts - 1) % 12 + 1
    window = np.isin(calendar_months, b.spawning_months or calendar_months)
    each = b.fecundity.eggs(lengths) if b.fecundity else grams / 1000
    return window * np.array(curve.ceiling) * expit(logit) * each[:, None]
