"""Per-recruit results: Die and Watson (1992), and Courtney et al. (2014), chapter 18."""

import math

import numpy as np
from figures import Columns, Row, within_gap
from per_recruit_plain import die_watson

from penaeus.projection.analyses.per_recruit import per_recruit

# Each changes one thing from the reading that the package follows.
READINGS = {
    "As in the package": {},
    "Recruits are of age 0": {"first_age": (0, 0)},
    "Recruits are of age 1 month": {"first_age": (1, 1)},
    "λ is taken at the start of the month": {"leave_by": 0},
    "λ is taken at the middle of the month": {"leave_by": 0.5},
    "λ is not 0 at recruitment": {"none_left": False},
    "Eq. 3 with +γ": {"gamma": 0.3},
    "Eq. 6 as printed": {"curve": lambda z: 1 / (1 + math.exp(-(z**2)))},
    "Eq. 6 as a logistic curve": {"curve": lambda z: 1 / (1 + math.exp(-z))},
    "μ in months a km": {"km": 1},
    "Prices for a prawn": {"per_kg": False},
    "Cohorts followed to 12 months": {"oldest": 12},
    "A baseline with residence and lag, at width 0": {"closed_baseline": True},
    "The lag in whole months": {"lagged": lambda beta, _: round(beta)},
    "Fecundity as printed": {"fecundity": (5e6, 2e6)},
    "Fecundity of −5 × 10⁵ + 2 × 10⁴ L": {"fecundity": (-5e5, 2e4)},
}


def _span(values, form="+.1f"):
    return f"{values[0]:{form}} to {values[-1]:{form}}%".replace("+0 ", "0 ")


def die_watson_published():
    """Closure widths from the published parameters (Die and Watson)"""
    found = per_recruit("die-watson")["closure_width"].to_dataset()
    means = found["mean_change_percent"]
    value = means.sel(measure="value")
    for scale, name, gain, width in ((1, "average", 9, 45), (1.5, "long", 7, 35)):
        curve = value.sel(residence_multiple=scale)
        most, at = curve.max().item(), curve.idxmax().item()
        near = abs(most - gain) <= 2 and abs(at - width) <= 10
        yield Row(
            f"Best closure for value, {name} residence",
            f"+{gain}% at {width} km",
            f"{most:+.1f}% at {at:g} km",
            *(("2 points, 10 km", near) if scale == 1 else ()),
        )
    at_35 = found.sel(width_km=35)
    lost, worth, eggs = np.sort(at_35["mean_change_percent"].values)
    near = bool(np.abs(lost[[-1, 0]] - [-1, -8]).max() <= 2)
    yield Row("35 km: yield", "-1 to -8%", _span(lost[::-1]), "2 points", near)
    yield Row("35 km: value", "+4 to +6%", _span(worth))
    yield Row("35 km: eggs", "+20 to +80%", _span(eggs, "+z.0f"))
    shares = 100 * np.sort(at_35["share_gaining"].values)
    yield Row("35 km: cases that gain yield", "0 to 38%", _span(shares[0], ".0f"))
    yield Row("35 km: cases that gain value", "95 to 100%", _span(shares[1], ".0f"))
    most = ", ".join(f"{x:+.0f}" for x in means.sel(measure="eggs").max("width_km").values)
    yield Row("Most eggs: short, average, long residence", "+50, +130, +180%", f"{most}%")


def die_watson_readings():
    """Other readings of Die and Watson: the best value; yield, value and eggs at 35 km"""
    multiples = np.linspace(0.75, 1.25, 11)
    cases = [each.ravel() for each in np.meshgrid(multiples, multiples)]
    widths = range(5, 101, 5)
    heads = ("Best value, average residence", "35 km: yield", "Value", "Eggs")
    yield Columns("Reading", computed=heads)
    yield Row("*Published*", "", ("+9% at 45 km", "-1 to -8%", "+4 to +6%", "+20 to +80%"))
    for name, reading in READINGS.items():

        def changes(scale, widths, reading=reading):
            none, *rest = (die_watson(width, scale, *cases, **reading) for width in (0, *widths))
            return 100 * (np.array(rest) / none - 1).mean(axis=-1)

        value = changes(1, widths)[:, 1]
        lost, worth, eggs = np.sort([changes(s, [35])[0] for s in (0.5, 1, 1.5)], axis=0).T
        spans = (_span(each, "+z.0f") for each in (lost[::-1], worth, eggs))
        yield Row(name, "", (f"{value.max():+.1f}% at {widths[value.argmax()]} km", *spans))


def north_reef_published():
    """Age at first capture from the published parameters (Courtney chapter 18)"""
    found = per_recruit("north-reef")["first_capture"].to_dataset()
    years = found["per_recruit"].idxmax("age_months") / 12
    for sex, published in (("female", 0.55), ("male", 0.56)):
        case = {"measure": "yield", "sex": sex, "fishing_mortality": 5}
        name = f"Best age for yield at F = 5 (years), {sex}s"
        yield within_gap(name, published, years.sel(case).item(), 0.1)
        mean = found["best_age_months"].sel(case).mean().item() / 12
        yield Row(
            f"The same, as a mean over the assumed priors, {sex}s", f"{published}", f"{mean:.3f}"
        )
    for sex, rates, published in (
        ("female", [0.26, 0.53], "0.4 to 0.5"),
        ("male", [0.26, 0.53], "0.6"),
        ("female", [2.4], "0.5 to 0.8"),
        ("male", [2.4], "0.7 to 0.9"),
    ):
        ages = years.sel(measure="value", sex=sex, fishing_mortality=rates).values
        name = f"Best age for value at F = {' and '.join(map(str, rates))}, {sex}s"
        yield Row(name, published, " and ".join(f"{age:.2f}" for age in ages))
    changes = (
        found["proposed_change_percent"]
        .sel(sex="both", fishing_mortality=[0.26, 0.53])
        .median("draw")
    )
    yield Row(
        "Yield and value with the closure, at the F from tags",
        "both fall",
        "; ".join(_span(each, "+z.0f") for each in changes.values),
    )
