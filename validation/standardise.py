"""Standardisation, against statsmodels, simulated logbooks and real survey tows."""

import warnings

import numpy as np
import pandas as pd
import statsmodels.api as sm
import statsmodels.formula.api as smf
from figures import Columns, Row
from logbook_simulation import FORMULA, GEAR, graded, logbooks, roaming, survey
from real_data import real_file

from penaeus.assessment.analyses.standardisation.standardising import standardise

Z90 = 1.6449


def _gap(result, ours, theirs, most):
    gap = np.max(np.abs(np.asarray(ours) / np.asarray(theirs) - 1))
    return Row(result, "", f"differ by {gap:.1e}", f"{most:g}", bool(gap <= most))


def _between(result, true, value, low, high):
    return Row(result, true, f"{value:.3f}", f"{low} to {high}", bool(low <= value <= high))


def standardise_against_statsmodels():
    """Standardisation against statsmodels: the largest relative differences"""
    frame = logbooks(records=500, vessels=14, years=4, regions=2, grids=4)[0]
    formula = "log(engine_hp) + gps + log(hours) + (1|vessel) + (1|grid)"
    ours = standardise(frame, formula=formula, time={"step": "year"})
    frame["cell"] = frame["date"].str[:4] + frame["region"]
    with warnings.catch_warnings(action="ignore"):
        theirs = smf.mixedlm(
            "np.log(catch_kg) ~ 0 + cell + np.log(engine_hp) + gps + np.log(hours)",
            frame,
            groups=np.ones(len(frame)),
            vc_formula={"a": "0 + vessel", "b": "0 + grid"},
        ).fit(method="nm", xtol=1e-6, ftol=1e-10, maxiter=500)
    found = ours["coefficients"]
    yield _gap("MixedLM: coefficients", found["estimate"], theirs.fe_params[-3:], 1e-3)
    variances = [*theirs.vcomp, theirs.scale]
    yield _gap("MixedLM: variances", ours["variances"]["variance"], variances, 1e-3)
    errors = np.diag(np.linalg.inv(np.linalg.inv(theirs.cov_params())[:-2, :-2]))[-3:] ** 0.5
    yield _gap("MixedLM: standard errors, given the variances", found["se"], errors, 0.01)
    gap = np.abs(found["se"].values / theirs.bse_fe[-3:] - 1).max()
    yield Row("MixedLM: standard errors as it prints them", "", f"differ by {gap:.1e}")

    frame = survey()[0]
    ours = standardise("recruit-survey")
    family = sm.families.Poisson()
    theirs = smf.glm("count ~ 0 + C(year) + area + C(month)", frame, family=family).fit(scale="X2")
    found = ours["coefficients"]
    yield _gap("Poisson GLM: coefficients", found["estimate"], theirs.params[5:], 1e-4)
    yield _gap("Poisson GLM: standard errors", found["se"], theirs.bse[5:], 1e-4)
    yield _gap("Poisson GLM: dispersion", ours["variances"]["variance"], theirs.scale, 1e-4)


def standardise_known_creep():
    """Standardisation of 60 simulated fleets, each of 4,000 records with known creep"""
    yield Columns(expected="Ideal")
    parts = ("total", "gear", "fleet")
    truths, ratios, covered, fixed, scores, wholes, drifts = ([] for _ in range(7))
    for seed in range(60):
        frame, power, index = logbooks(seed, records=4000, vessels=40)
        result = standardise(frame, formula=FORMULA, gear=GEAR, time={"year_starts": 11})
        power["fleet"] = power["total"] / power["gear"]
        true = power.iloc[-1][list(parts)].to_numpy()
        draws = [result["fishing_power"][part][:, -1] for part in parts]
        low, middle, high = np.quantile(draws, [0.05, 0.5, 0.95], axis=1)
        truths.append(true)
        ratios.append(middle / true)
        covered.append((low < true) & (true < high))
        formula = FORMULA.replace("(1|vessel)", "vessel")
        again = standardise(frame, formula=formula, gear=GEAR, time={"year_starts": 11})
        low, middle, high = np.quantile(again["fishing_power"]["fleet"][:, -1], [0.05, 0.5, 0.95])
        fixed.append([middle / true[-1], low < true[-1] < high])
        regional, whole = result["regional_index"], result["index"]
        index = index.loc[regional["step"].values, regional["region"].values]
        misses = np.log(regional["index"].values / index).where(~regional["imputed"].values)
        scores += list(((misses - misses.mean()) / regional["cv"].values).to_numpy().ravel())
        misses = np.log(whole["index"].values / index.mean(axis=1))
        wholes += list((misses - misses.mean()) / whole["cv"].values)
        nominal = np.log(whole["nominal"].values / index.mean(axis=1))
        drifts.append([np.exp(x.iloc[-12:].mean() - x.iloc[:12].mean()) for x in (misses, nominal)])
    for place, part in enumerate(parts):
        name = f"Fishing power, {part} (truly {np.mean(truths, axis=0)[place]:.2f})"
        yield _between(f"{name}: estimate / truth", "1", np.mean(ratios, 0)[place], 0.97, 1.03)
        yield _between(
            f"{name}: cover of 90% intervals", "0.9", np.mean(covered, 0)[place], 0.8, 0.98
        )
    ratio, cover = np.mean(fixed, axis=0)
    yield _between("Fleet, with vessels fixed: estimate / truth", "1", ratio, 0.97, 1.03)
    yield _between("Fleet, with vessels fixed: cover of 90% intervals", "0.9", cover, 0.8, 0.98)
    for name, values in {"Regional": scores, "Whole-fishery": wholes}.items():
        inside = np.abs(np.array(values)[np.isfinite(values)]) < Z90
        yield _between(f"{name} index: cover of 90% intervals", "0.9", inside.mean(), 0.87, 0.93)
    standardised, nominal = np.mean(drifts, axis=0)
    yield _between("Index's change over 8 years / truth", "1", standardised, 0.97, 1.03)
    yield Row("Nominal catch rate's change / truth", "", f"{nominal:.3f}")


def _holds(draws, true):
    low, high = np.quantile(draws, [0.05, 0.95], axis=0)
    return (low <= true) & (true <= high)


def standardise_carried_power():
    """Fishing power of 60 simulated fleets, carried 8 years back and 10 on from 8 of logbooks"""
    yield Columns(expected="Ideal")
    found = []
    for seed in range(60):
        frame, power, _ = logbooks(seed, records=7800, vessels=40, years=26, regions=1)
        frame = frame[frame["date"].between("2010-11", "2018-11")]
        keys = {"time": {"year_starts": 11}, "fishing_power": {"from_year": 2003}}
        result = standardise(frame, formula=FORMULA, gear=GEAR, **keys)
        true, carried = power["total"] / power["total"][2018], result["carried_power"]
        back, growth = carried["total"].values[:, 0], carried["future_growth"].values
        ahead = true[2028] ** 0.1 - 1
        found.append([
            np.median(back) / true[2003], _holds(back, true[2003]), np.median(growth) - ahead,
            _holds(growth, ahead), _holds(result["fishing_power"]["growth"].values, ahead),
        ])  # fmt: skip
    ratio, back, miss, ahead, bare = np.mean(found, axis=0)
    yield _between("Eight years back: estimate / truth", "1", ratio, 0.95, 1.05)
    yield _between("Eight years back: cover of 90% intervals", "0.9", back, 0.8, 1)
    yield _between("Growth a year, ten years on: estimate − truth", "0", miss, -0.005, 0.005)
    yield _between("Growth a year, ten years on: cover of 90% intervals", "0.9", ahead, 0.8, 1)
    yield Row("The same, with the trend's sampling error alone", "", f"{bare:.3f}")


def standardise_size_grades():
    """Size grades in 100 simulated fisheries, each of 700 nights over seven years"""
    yield Columns(expected="Ideal")
    keys = {"formula": "log(hours) + grid + (1|vessel)", "gear": []}
    keys["time"] = {"step": "year", "year_starts": 10}
    small, found = ["21-30", "16-20"], []
    for seed in range(100):
        frame, true = graded(seed)
        result = standardise(frame, grades={"columns": small, "small": small}, **keys)
        peaks, index = result["grades"]["peak_month"].values, result["recruitment_index"]
        misses, nominal = (np.log(index[name].values / true) for name in ("index", "nominal"))
        misses, nominal = misses - misses.mean(), nominal - nominal.mean()
        held = np.abs(misses) < Z90 * np.sqrt(np.log1p(index["cv"].values ** 2))
        sizes = [np.mean(each**2) for each in (misses, nominal)]
        found.append([np.median(peaks), _holds(peaks, 2.3), held.mean(), *sizes])
    peak, peak_held, held, ours, nominal = np.mean(found, axis=0)
    yield _between("Peak, in calendar months", "2.3", peak, 2.2, 2.4)
    yield _between("Peak: cover of 90% intervals", "0.9", peak_held, 0.8, 0.98)
    yield _between("Index of recruitment: cover of 90% intervals", "0.9", held, 0.85, 0.96)
    yield Row("Index of recruitment: root mean square error in its log", "", f"{ours**0.5:.3f}")
    yield Row("The same, for the nominal catch rate", "", f"{nominal**0.5:.3f}")


def standardise_effort_movement():
    """Displaced effort in 100 simulated fleets, each of 60 vessels"""
    yield Columns(expected="Ideal")
    misses, held, others = [], [], ~np.eye(3, dtype=bool)
    for seed in range(100):
        frame, true = roaming(seed)
        found = standardise(frame, formula="", effort_movement={})["effort_movement"].to_dataset()
        found = found.sel(origin=list(true), to=list(true))
        misses.append((found["share"].values - true.values)[others])
        held.append(_holds(found["draws"].values, true.values)[others])
    bias = np.abs(np.mean(misses, axis=0)).max()
    yield _between("The largest bias of any share", "0", bias, 0, 0.02)
    yield _between("Cover of 90% intervals", "0.9", np.mean(held), 0.82, 0.96)


def standardise_cod_tows():
    """Standardisation of real Pacific cod tows, by a two-part model with depth"""
    path = real_file("cod_tows/tows.csv")
    yield Columns(expected="Ideal")
    options = {"formula": "density ~ poly(log(depth), 2)", "zeros": "two-part"}
    ours, tows = standardise(path, **options)["index"], pd.read_csv(path)
    terms = "~ C(year) + np.log(depth) + I(np.log(depth) ** 2)"
    amount = smf.ols(f"np.log(density) {terms}", tows[tows["density"] > 0]).fit()
    chance = smf.glm(f"present {terms}", tows, family=sm.families.Binomial()).fit()
    last = tows[tows["year"] == tows["year"].max()]
    fleets = [last.assign(year=year) for year in ours["fishing_year"].values]
    theirs = [
        (chance.predict(x) * np.exp(amount.predict(x) + amount.scale / 2)).mean() for x in fleets
    ]
    yield _gap(
        "Index, against statsmodels' logistic and linear models", ours["index"], theirs, 1e-5
    )

    rng, logs = np.random.default_rng(1), []
    for _ in range(100):
        again = tows.groupby("year").sample(frac=1, replace=True, random_state=rng)
        logs.append(np.log(standardise(again, **options)["index"]["index"].values))
    # Centring takes 1/n from the variance of independent errors, which the CVs keep.
    count = ours.sizes["step"]
    spread = (logs - np.mean(logs, axis=1, keepdims=True)).std(axis=0, ddof=1)
    ratio = ours["cv"].values.mean() / (spread.mean() * np.sqrt(count / (count - 1)))
    yield _between("Mean CV / that of 100 bootstrap samples", "1", ratio, 0.85, 1.15)
    agreement = np.corrcoef(np.log(ours["index"]), np.log(ours["nominal"]))[0, 1]
    yield Row("Correlation with the yearly mean density, in logs", "", f"{agreement:.2f}")
