"""Endeavour prawn: Turnbull et al. (2009), chapter 5, and Tanimoto et al. (2009)."""

import numpy as np
from figures import Columns, Row, interval, within_gap, within_share
from fits import converges, first_edition
from scipy.optimize import brentq

from penaeus import data, models, projection
from penaeus.models.draws import Draws
from penaeus.models.kernel.system import CATCH
from penaeus.projection.simulator.uptake import share_used

# Tables 5.7 to 5.9: steepness, R0, peak month, concentration, MSY and BMSY/B0.
ESTIMATES = {
    "deterministic, steepness 0.5": (0.5, 2.406e8, 0.816, 2.519, 1105, 0.43),
    "deterministic, steepness 0.7": (0.7, 2.098e8, 0.801, 2.484, 1368, 0.38),
    "stochastic, steepness 0.5": (0.5, 1.92e8, 0.533, 2.945, 899, None),
    "stochastic, steepness 0.7": (0.7, 1.509e8, 0.508, 3.108, 989, None),
}
# Table 5.7: the recruitment deviations of 1967 to 2007.
DEVIATIONS = {
    "stochastic, steepness 0.5": [
        -0.095, -0.019, -0.005, -0.032, 0.031, 0.003, -0.018, 0.046, 0.041, -0.007, -0.008,
        -0.086, -0.318, 0.043, 0.144, 0.167, -0.123, 0.123, -0.198, 0.271, 0.089, -0.213,
        -0.431, -0.079, 0.179, 0.004, 0.008, 0.117, 0.278, -0.21, 0.068, 0.121, 0.291,
        -0.046, -0.004, -0.091, -0.112, -0.054, -0.071, 0.06, -0.008,
    ],
    "stochastic, steepness 0.7": [
        -0.009, -0.008, -0.018, -0.006, -0.047, -0.024, 0.009, 0.005, 0.012, 0.005, 0.052,
        -0.053, -0.29, 0.01, 0.153, 0.194, -0.089, 0.147, -0.193, 0.278, 0.143, -0.162,
        -0.378, -0.137, 0.184, 0.016, 0.023, 0.108, 0.304, -0.17, 0.071, 0.109, 0.319,
        -0.008, 0.007, -0.127, -0.159, -0.101, -0.117, 0.033, 0.013,
    ],
}  # fmt: skip
# Section 5.3.2: B2007/B0, which is least in the first of these fits and greatest in the second.
DEPLETION = {"stochastic, steepness 0.5": "0.71", "deterministic, steepness 0.7": "0.85"}
# Table 5.11: steepness, R0 and MSY. R0 follows from α and β, whose recruits are in units of 1e7.
DELAY_DIFFERENCE = {
    "ricker": (0.44, 1e7 * 7.8978 * np.log(5 * 0.44) / (0.8 * 0.2191) / (5 * 0.44) ** 1.25, 901),
    "beverton-holt": (0.47, 1e7 * (5 * 0.47 - 1) / (4 * 0.47 * 0.0423), 938),
}
TRUTH = ["unfished_recruitment", "recruitment_peak_month", "recruitment_concentration"]


def _fixed(name, q=None):
    keys = ("steepness", "unfished", "peak_month", "concentration")
    given = first_edition("endeavour-prawn").settings
    given = given.model_dump(include={"name", "model", "biology", "fishery", "reference_points"})
    given["fishery"]["q"] = q
    return data.build_stock(given | {"recruitment": dict(zip(keys, ESTIMATES[name], strict=False))})


def _delay_difference(curve, steepness, unfished):
    """Its growth is unpublished, so it comes from the age-length model's curves."""
    given = _fixed(next(iter(ESTIMATES))).settings.model_dump(exclude_unset=True)
    kept = ("rates_per", "natural_mortality", "recruit_age_months", "female", "male")
    growth = ("linf_mm", "k", "weight_a", "weight_b")
    biology = {key: given["biology"][key] for key in kept}
    biology |= {sex: {key: biology[sex][key] for key in growth} for sex in ("female", "male")}
    given["biology"] = biology | {"spawning_pattern": [0] * 6 + [1] * 6}
    given["recruitment"] |= {"curve": curve, "steepness": steepness, "unfished": unfished}
    return data.build_stock(given | {"model": "delay-difference"})


def endeavour_published():
    """Endeavour prawn and effort uptake, from the published parameters"""
    for name, (*_, msy, depletion) in ESTIMATES.items():
        points = projection.reference_points(_fixed(name))
        yield within_share(f"MSY (t), {name}", msy, points.msy_t.item(), 0.06)
        if depletion:
            yield within_gap(f"BMSY/B0, {name}", depletion, points.bmsy_over_b0.item(), 0.02)
    for curve, (steepness, unfished, msy) in DELAY_DIFFERENCE.items():
        points = projection.reference_points(_delay_difference(curve, steepness, unfished))
        yield within_share(
            f"MSY (t), delay-difference, {curve.title()}", msy, points.msy_t.item(), None
        )
    first = next(iter(ESTIMATES))
    stock = _fixed(first, projection.reference_points(_fixed(first)).fmsy.item() / 10079)
    for nights, published in ((4500, 1.51), (6867, 1.25), (9200, 1.05), (12000, 0.85)):
        future = projection.project(
            stock, [{"name": "x", "effort": nights}], years=60, replicates=1
        )
        ratio = future.b_over_bmsy[..., -1].item()
        yield within_gap(f"B/BMSY at {nights:,} nights, one region", published, ratio, 0.15)
    settings = first_edition("torres-strait").settings
    for scenario, check in zip(settings.scenario[7:], (0.465, 0.782, 0.129), strict=True):
        allowed, calm = np.full((10, 1, 1), 12000), np.zeros((10, 1))
        used = share_used(settings.uptake, scenario.uptake, ["Australia"], allowed, calm)[-1].item()
        name = f"Share of 12,000 nights used in 2017, scenario {scenario.name} (independent check)"
        yield within_gap(name, check, used, 0.005)


def _history(name):
    """A function of q: the table and the draw of a published fit, under the example's effort."""
    steepness, *values, _, _ = ESTIMATES[name]
    example = first_edition("endeavour-prawn").settings
    given = example.model_dump()
    given["recruitment"]["steepness"] = steepness
    (table,) = models.simulate(example)[0].values()
    draw = {key: [value] for key, value in zip(TRUTH, values, strict=True)}
    draw["recruitment_deviation"] = [DEVIATIONS.get(name, np.zeros(41))]
    draw["recruitment_sigma"] = [0.22]

    def fit(table):
        return projection.import_draws(data.build_stock(given, {"monthly.csv": table}), draw)

    truth, effort = Draws.of(fit(table)), table[["effort_nights"]].to_numpy()

    def fished(q):
        past = truth.model.run(truth.values, 1, fishing_mortality=q * effort)
        return table.assign(catch_kg=past.trace[0, :, 0, CATCH])

    return fished, fit


def catch_rate(table):
    """The catch over the effort, in the years of compulsory logbooks."""
    own = table[table.year.between(1989, 2006)]
    return own.catch_kg.sum() / own.effort_nights.sum()


def _recent_catch(table):
    return table.catch_kg[table.year >= 2003].sum() / 5000


def _lowest_q(fished, measure, wanted):
    """Catches rise with q and then fall, so a figure may have two solutions, or none."""
    grid = np.linspace(2e-5, 2e-4, 37)
    reached = [q for q in grid if measure(fished(q)) > wanted]
    return brentq(lambda q: measure(fished(q)) - wanted, grid[0], reached[0]) if reached else None


def endeavour_history():
    """Endeavour prawn: each published fit's history, with Table 5.7's deviations"""
    heads = ("B2007/B0", "Least B/BMSY from 1989", "Catch rate (kg)", "Catch (t)", "E_MSY")
    yield Columns("Fit, and what sets q", "Published B2007/B0", heads)
    for name in ESTIMATES:
        fished, fit = _history(name)
        for basis, measure, wanted in (
            ("109.6 kg", catch_rate, 109.6),
            ("592 t", _recent_catch, 592),
        ):
            label, published = f"{name.capitalize()}; {basis}", DEPLETION.get(name, "between")
            if (q := _lowest_q(fished, measure, wanted)) is None:
                yield Row(label, published, ("no q gives it", "", "", "", ""))
                continue
            points = projection.reference_points(fit(table := fished(q))).squeeze()
            cells = (
                f"{points.b_over_b0[-1].item():.2f}",
                f"{points.b_over_bmsy.sel(year=slice(1989, None)).min().item():.2f}",
                f"{catch_rate(table):.1f}",
                f"{_recent_catch(table):,.0f}",
                f"{points.effort_msy.item():,.0f}",
            )
            yield Row(label, published, cells)


def endeavour_recovery():
    """Endeavour prawn, stochastic, simulated at each steepness"""
    yield Columns(expected="Truth")
    example = first_edition("endeavour-prawn").settings
    for name in list(ESTIMATES)[2:]:
        h, *values, _, _ = ESTIMATES[name]
        given = example.model_dump()
        given["recruitment"]["steepness"] = h
        given["simulation"]["truth"] |= dict(zip(TRUTH, values, strict=True))
        settings = type(example)(**given)
        tables, truth = models.simulate(settings)
        stock = data.build_stock(settings, tables)
        fit, row = converges(f"Steepness {h}", stock)
        yield row
        ours, true = (
            projection.reference_points(each).merge(each["posterior"].to_dataset())
            for each in (fit, projection.import_draws(stock, truth))
        )
        for key in [*TRUTH, "recruitment_sigma", "msy_t", "b_over_bmsy"]:
            draws, value = (x[key].isel(year=-1, missing_dims="ignore") for x in (ours, true))
            if key == "recruitment_peak_month":  # month 12.4 is month 0.4
                draws = (draws - value.item() + 6) % 12 - 6 + value.item()
            held = 0.005 < (draws < value.item()).mean().item() < 0.995
            yield Row(
                f"`{key}`", f"{value.item():.3g}", interval(draws, ".3g"), "99% interval", held
            )
        low, high = ours.recruitment_deviation.quantile([0.05, 0.95], ["chain", "draw"])
        real = true.recruitment_deviation.squeeze()
        yield Row(
            "Deviations inside their 90% intervals",
            "",
            f"{((low < real) & (real < high)).sum().item()} of 41",
        )
