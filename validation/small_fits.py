"""The small fits: Turnbull et al. (2009), 4.5.2 and 4.5.3, and Courtney et al. (2014), 18.4.2.

Neither source prints these fits' data, but for a coarse table of recaptures. So the published
estimates are made into data, without noise to see that they come back, and with noise to see how
often the intervals cover them.
"""

import numpy as np
import pandas as pd
import small_examples as examples
from figures import Columns, Row, within_gap
from scipy.special import expit

from penaeus.assessment.analyses.small_fits.length_weight import fit_length_weight
from penaeus.assessment.analyses.small_fits.maturity import fit_maturity
from penaeus.assessment.analyses.small_fits.mortality import fit_mortality
from penaeus.assessment.analyses.small_fits.regression import explained
from penaeus.assessment.analyses.small_fits.uptake import fit_uptake

RUNS = 200


def _comes_back(name, published, computed):
    gap = np.max(np.abs(np.array(computed) / published - 1))
    shown = (", ".join(f"{value:.5g}" for value in each) for each in (published, computed))
    return Row(f"{name}, from its expected data", *shown, "0.1%", bool(gap <= 1e-3))


def small_fits_published():
    """Maturity, uptake and mortality, from the published estimates"""
    for name, (intercept, slopes) in (("tiger", examples.TIGER), ("endeavour", examples.ENDEAVOUR)):
        rows = [
            (month, length, 10**6, round(1e6 * expit(intercept + slope * length)))
            for month, slope in slopes.items()
            for length in range(18, 48)
        ]
        fit = fit_maturity(pd.DataFrame(rows, columns=["month", "length", "examined", "ripe"]))
        found = [fit["fit/intercept"].values[0], *fit["fit/slope"].values[np.array([*slopes]) - 1]]
        yield _comes_back(f"Table 4.10, {name}", [intercept, *slopes.values()], found)
    found = fit_uptake(examples.prices())["fit/estimate"].values
    yield _comes_back("Table 4.12", examples.UPTAKE, found)
    share = explained(833.9, 7, 7177, 10)
    yield within_gap("Mean deviance accounted for, from Table 4.11", 0.834, share, 0.001)

    months = pd.period_range("2009-02", "2010-06", freq="M")
    starts = np.array([(month.start_time - pd.Timestamp("2009-01-23")).days for month in months])
    for z, f, last_day in ((2.93, 0.53, 311), (2.66, 0.26, 523)):
        survivors = np.exp(-z * np.append(starts, 524) / 365.25)
        effort = examples.effort().effort.to_numpy()[1:]
        caught = np.round(-1e6 * np.diff(survivors) * effort / months.days_in_month)
        table = pd.DataFrame({"days_at_liberty": starts, "recaptures": caught, "effort": effort})
        options = {"mixing_days": 90, "last_day": last_day, "natural_mortality": 2.4}
        fit = fit_mortality(table, **options, rates_per="year")["fit"]
        found = [fit["z_per_year"].item(), fit["f_per_year"].item()]
        yield _comes_back(f"Z and F to day {last_day}", [z, f], found)

    # Table 15-5: recaptures in each hundred days at liberty.
    table = pd.DataFrame(
        {"days_at_liberty": range(0, 600, 100), "recaptures": [20, 42, 6, 6, 2, 5]}
    )
    for z, last_day in ((2.93, 300), (2.66, 500), (2.66, 600)):
        fit = fit_mortality(table[table.days_at_liberty < last_day], mixing_days=100)
        found = f"{fit['fit/z_per_year'].item():.2f} ± {fit['fit/z_se'].item():.2f}"
        yield Row(f"Z from Table 15-5's real recaptures, days 100 to {last_day}", f"{z}", found)


def _covers(name, truth, draws):
    """The band is three standard errors about 90%."""
    low, middle, high = np.quantile(draws, [0.05, 0.5, 0.95], axis=1)
    share = np.mean((low <= truth) & (truth <= high))
    text = f"{middle.mean():.4g}, {share:.1%} covered"
    return Row(name, f"{truth:.4g}", text, "84 to 96%", bool(0.835 < share < 0.965))


def small_fits_recovery():
    """The small fits on 200 simulated data sets: the mean estimate, and 90% intervals' coverage"""
    yield Columns(expected="Truth", computed="Mean estimate, and coverage")
    rng, runs = np.random.default_rng(2), range(RUNS)
    fits = [fit_length_weight(examples.weights(rng, 100, 0.2)) for _ in runs]
    a, b = ([fit["draws"][key].values[:, 0] for fit in fits] for key in ("weight_a", "weight_b"))
    yield _covers("Female weight_b, log sd 0.2", 2.67, b)
    grams = np.array(a) * 33 ** np.array(b)
    yield _covers("Mean weight (g) at 33 mm", 0.0026 * 33**2.67, grams)

    fits = [fit_maturity(examples.ripeness(rng, 300))["draws"] for _ in runs]
    yield _covers("Maturity intercept", -7.409, [fit["intercept"].values[:, 0] for fit in fits])
    yield _covers("Maturity slope, September", 0.227, [fit["slope"].values[:, 8] for fit in fits])

    fits = [fit_uptake(examples.prices(rng)) for _ in runs]
    for place, name in enumerate(("prawn price", "fuel price", "allowance"), start=1):
        drawn = [fit["draws/estimate"].values[:, place] for fit in fits]
        yield _covers(f"Uptake per {name}", examples.UPTAKE[place], drawn)
    errors = [(fit["fit/estimate"].values[2], fit["fit/binomial_se"].values[2]) for fit in fits]
    share = np.mean([abs(value - examples.UPTAKE[2]) < 1.645 * se for value, se in errors])
    yield Row("Uptake per fuel price, binomial errors", "", f"{share:.1%} covered")

    options = {"mixing_days": 90, "last_date": "2010-06-30", "effort": {"file": examples.effort()}}
    fits = [fit_mortality(examples.recaptures(rng, q=8e-5), **options) for _ in runs]
    used = np.mean([fit["fit/recaptures"].values[-1] for fit in fits])
    drawn = [fit["draws/z_per_year"].values[:, -1] for fit in fits]
    yield _covers(f"Z, from about {used:.0f} recaptures", examples.Z, drawn)
    line = np.mean([fit["fit/log_regression_z"].values[-1] for fit in fits])
    yield Row("The same by least squares on logarithms", f"{examples.Z}", f"{line:.3g}")
