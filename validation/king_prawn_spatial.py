"""The length-spatial king prawn model against Courtney et al. (2014), chapter 22."""

import numpy as np
from figures import Columns, Row
from fits import converges, first_edition

from penaeus import data, models, projection
from penaeus.data.settings.schema import Settings
from penaeus.models.draws import Draws
from penaeus.projection.reference.past_rates import yearly_rates

TREND, TWICE = "3% a year", "twice the days a vessel"
# Table 22-9: the variable, the case, and the 95% interval without and with trends.
TABLE = [
    ("MSY (t)", "msy_t", "", (3100, 2454, 3612), (3100, 2454, 3612)),
    ("MEY (t)", "mey_t", "", (1253, 641, 1854), (1453, 905, 1949)),
    ("MEY (t), twice the days", "mey_t", TWICE, (1909, 1497, 2273), (1962, 1564, 2324)),
    ("MEY (t), variable", "mey_variable_t", "", (2521, 2176, 2828), (2470, 2121, 2806)),
    ("E_MSY", "effort_msy", "", (38002, 27035, 50754), (28300, 20110, 37663)),
    ("E_MEY", "effort_mey", "", (7470, 3577, 11158), (6667, 3970, 9531)),
    ("E_MEY, twice the days", "effort_mey", TWICE, (12869, 9425, 16467), (9972, 7501, 12565)),
    ("E_MEY, variable", "effort_mey_variable", "", (19892, 15552, 24049), (14307, 10977, 17676)),
]  # fmt: skip
# Table 15-6: boxes by grade, summed over the logbook grids. Soft and broken prawns are left out.
BOXES = {
    "over 30": 0, "21 to 30": 832, "16 to 20": 36072, "10 to 15": 90185, "8 to 10": 65027,
    "6 to 8": 105027, "under 6": 60160,
}  # fmt: skip


def _range(values):
    return "{:,.0f} ({:,.0f} to {:,.0f})".format(*values)


def _draws(points, name, case):
    return points[f"case_{name}"].sel(case=case) if case else points[name]


def _table_22_9(points):
    yield Columns()
    for trend in ("", TREND):
        for label, name, case, *published in TABLE:
            draws = _draws(points, name, ", ".join(filter(None, [trend, case])))
            ours, theirs = np.quantile(draws, [0.5, 0.025, 0.975]), published[bool(trend)]
            mark = "" if theirs[1] <= ours[0] <= theirs[2] else " *"
            yield Row(f"{label}, {trend}" if trend else label, _range(theirs), _range(ours) + mark)


def _at_truth(change=lambda given: None, count=1):
    """The example, simulated again after a change to its settings, at its true parameters."""
    given = first_edition("king-prawn-spatial").settings.model_dump(exclude_none=True)
    change(given)
    settings = Settings.model_validate(given)
    tables, truth = models.simulate(settings)
    stock = data.build_stock(settings, tables)
    return projection.import_draws(
        stock, truth.isel(draw=[0] * count).assign_coords(draw=range(count))
    )


def _scaled(prices=1.0, q=1.0, movement=1.0, **economics):
    def change(given):
        given["reference_points"]["case"] = []
        given["economics"] |= economics
        for grade in given["economics"]["grades"]:
            grade["price_per_kg"] *= prices
        for route in given["movement"]["routes"]:
            route["share"] = route["share"] if "relative_to" in route else route["share"] * movement
        truth = given["simulation"]["truth"]
        for name in truth:
            truth[name] *= q if name.startswith(("q_logbook_nsw", "q_logbook_qld")) else 1

    return change


def spatial_history():
    """King prawn by region: the simulated history beside the text, and Table 15-6's grades"""
    truth = _at_truth(_scaled())
    past = truth["posterior"].to_dataset().squeeze()
    yield Columns(computed="Simulated")
    for year, published in ((1985, "50 to 60%"), (2006, "50 to 60%"), (2010, "60 to 80%")):
        ratios = (past[name] / past[name][0] for name in ("spawners", "exploitable_t"))
        shown = "; ".join(f"{ratio.sel(year=year).item():.0%}" for ratio in ratios)
        yield Row(f"Eggs; exploitable biomass, {year} over 1958", published, shown)
    landed = Draws.of(truth).model.stock.catch()[-36:].sum(axis=0) / 3000
    yield Row("Queensland's catch, 2008 to 2010 (t a year)", "2,400", f"{landed[3:].sum():,.0f}")
    yield Row("New South Wales's", "400 to 600", f"{landed[:3].sum():,.0f}")
    future = projection.project(truth, [{"name": "x", "effort": "recent"}], replicates=50)
    price = (future.value.sum() / future.catch_t.sum()).item() / 1000
    yield Row("Mean price at the recent effort ($ a kg)", "16.33", f"{price:.2f}")

    yield Columns("Grade", "Published (%)", ("Computed", "Movement halved", "Movement doubled"))
    fits = [truth, *(_at_truth(_scaled(movement=multiple)) for multiple in (0.5, 2))]
    shares = np.array(
        [Draws.of(fit).expected_shares()["composition_grades"][0].mean(axis=0) for fit in fits]
    )
    for (grade, boxes), ours in zip(BOXES.items(), 100 * shares.T, strict=True):
        published = f"{100 * boxes / sum(BOXES.values()):.1f}"
        yield Row(grade, published, tuple(f"{share:.1f}" for share in ours))


def spatial_published():
    """King prawn by region: Table 22-9 from the published parameters, with the costs drawn"""

    def tabled(given):
        points, names = given["reference_points"], (TREND, TWICE, f"{TREND}, {TWICE}")
        points["case"] = [case for case in points["case"] if case["name"] in names]

    yield from _table_22_9(projection.reference_points(_at_truth(tabled, count=1000)))


def spatial_assumptions():
    """King prawn by region: MSY, E_MSY, MEY and E_MEY under other assumed inputs"""
    heads = ("MSY (t)", "E_MSY", "MEY (t)", "E_MEY", "Break-even (kg a day)")
    yield Columns("Assumption", computed=heads)
    yield Row("*Published*", "", ("3,100", "38,002", "1,253", "7,470", "154"))
    for label, change in {
        "As in the example": _scaled(),
        "Section 18.4.4's prices as printed, which average $15.07 a kg": _scaled(15.07 / 16.33),
        "Prices that average $18 a kg": _scaled(18 / 16.33),
        "The crew has no share of by-product, as in chapter 17": _scaled(
            crew_shares_by_product=False
        ),
        "Catchability a tenth lower": _scaled(q=0.9),
        "Catchability a tenth higher": _scaled(q=1.1),
        "Movement halved": _scaled(movement=0.5),
        "Movement doubled": _scaled(movement=2),
        "Calibrated: movement doubled, q a tenth lower, $18 a kg": _scaled(18 / 16.33, 0.9, 2),
    }.items():
        points = projection.reference_points(_at_truth(change))
        names = ("msy_t", "effort_msy", "mey_t", "effort_mey", "break_even_kg")
        yield Row(label, "", tuple(f"{points[name].item():,.0f}" for name in names))


# Section 17.4.2: what Figure 17-11 shows as fishing power rises, and Figure 17-14 for each region.
WITH_POWER = [
    ("Vessels", "vessels_mey", 1, "falls"),
    ("E_MEY", "effort_mey", 1, "falls"),
    ("Catch rate (kg a day)", "catch_rate_mey_kg", 1, "rises"),
    ("Profit ($ thousand a year)", "profit_mey", 1e-3, "falls"),
    ("MEY (t)", "mey_t", 1, ""),
]
PAST_RATES = {
    "NSW south": "typically profitable, some years marginal",
    "NSW central": "highly variable",
    "NSW north": "typically profitable, some years marginal",
    "Qld inshore": "barely profitable from 1988 to 2006",
    "Qld deep south": "profitable in all years",
    "Qld deep north": "typically profitable, some years marginal",
}


def _past_rates(points):
    heads = (
        "Rates at MSY; MEY, variable; MEY",
        "Years above that at MSY",
        "1988 to 2006 over it: mean; CV",
        "2008 to 2010 over it: least",
    )
    yield Columns("Region", computed=heads)
    past, optima = yearly_rates(points)
    for region, published in PAST_RATES.items():
        rates = [optima[kind].sel(region=region).item() for kind in ("msy", "mey_variable", "mey")]
        ratio = past.sel(region=region).to_series().dropna() / rates[0]
        middle = ratio.loc[1988:2006]
        cells = (
            "; ".join(f"{rate:.0f}" for rate in rates),
            f"{(ratio > 1).sum()} of {len(ratio)}",
            f"{middle.mean():.2f}; {middle.std() / middle.mean():.0%}",
            f"{ratio.loc[2008:].min():.2f}",
        )
        yield Row(region, published, cells)


def spatial_fishing_power():
    """King prawn by region: MEY against fishing power, and past catch rates"""

    def same_costs(given):
        _scaled()(given)
        del given["economics"]["by_size"], given["economics"]["vessel_size"]

    points, unsized = (
        projection.reference_points(_at_truth(change, 200)) for change in (_scaled(), same_costs)
    )
    levels = tuple(f"× {level:g}" for level in points.fishing_power.values)
    yield Columns("At MEY", "Published, as power rises", levels)
    for found, note in ((points, ""), (unsized, ", if costs ignore size")):
        for label, name, scale, published in WITH_POWER[: None if found is points else -1]:
            values = scale * found[f"power_{name}"].median(("chain", "draw")).values
            cells = tuple(f"{value:,.0f}" for value in values)
            if note or not published:
                yield Row(label + note, "", cells)
            else:
                agrees = (np.diff(values) * (1 if published == "rises" else -1) > 0).all()
                yield Row(label, published, cells, "the same way", bool(agrees))
    yield from _past_rates(points)


def _recovery(fit, points):
    truth = _at_truth(_scaled())
    ours, true = (x["posterior"].to_dataset() for x in (fit, truth))
    model = Draws.of(fit).model
    ranks = {}
    for name, parameter in model.parameters.items():
        if parameter.prior:
            gap = ours[name].values - true[name].item()
            ranks[name] = ((gap + 6) % 12 - 6 if parameter.circular else gap).ravel() < 0
    ranks = {name: below.mean() for name, below in ranks.items()}
    missed = [name for name, rank in ranks.items() if not 0.05 < rank < 0.95]
    held = len(ranks) - len(missed)
    yield Row(
        "Parameters in their 90% intervals",
        "",
        f"{held} of {len(ranks)}",
        "80%",
        held >= 0.8 * len(ranks),
    )
    yield Row(
        "Those outside, with the truth's rank",
        "",
        "; ".join(f"`{n}` {ranks[n]:.3f}" for n in missed),
    )
    rank = (ours["recruitment_deviation"] < true["recruitment_deviation"].squeeze(drop=True)).mean(
        ("chain", "draw")
    )
    held = int(((rank > 0.05) & (rank < 0.95)).sum())
    yield Row(
        "Deviations in their 90% intervals",
        "",
        f"{held} of {rank.size}",
        "80%",
        held >= 0.8 * rank.size,
    )
    ours, true = points.merge(ours), projection.reference_points(truth).merge(true)
    for name, form in (
        ("steepness", ".3f"),
        ("natural_mortality", ".3f"),
        ("msy_t", ",.0f"),
        ("effort_msy", ",.0f"),
        ("mey_t", ",.0f"),
        ("b_over_b0", ".2f"),
    ):
        low, middle, high = np.quantile(
            ours[name].isel(year=-1, missing_dims="ignore"), [0.025, 0.5, 0.975]
        )
        value = true[name].isel(year=-1, missing_dims="ignore").item()
        text = f"{middle:{form}} ({low:{form}} to {high:{form}})"
        yield Row(
            f"`{name}`",
            f"{value:{form}}",
            text,
            "in 95%",
            bool(low < value < high),
        )


def _best_patterns(points):
    for label, name, published in (
        ("MSY (t)", "msy_t", "marginally higher"),
        ("E_MSY", "effort_msy", "38,000 falls to 30,000"),
    ):
        usual, best = (
            points[name].median().item(),
            _draws(points, name, "best pattern").median().item(),
        )
        yield Row(f"Best pattern: {label}", published, f"{usual:,.0f} becomes {best:,.0f}")
    shares = points["case_effort_share"].sel(case="best pattern", optimum="msy").sum("region")
    winter = shares.sel(season=slice("Mar", "Sep")).sum().item()
    yield Row(
        "Best pattern: peak; March to September",
        "Jun; 84%",
        f"{shares.idxmax().item()}; {winter:.0%}",
    )


# Section 22.3.2, as far as it gives numbers.
FINDINGS = {
    "1": "3,000; about 27,000; 110; 1; 1; 1",
    "4": "as 1",
    "5": "1,300; 8,000; then each +35 to 50%",
    "6": "as 1, more variable",
    "7": "as 5",
    "8": "1,600; 13,000; then each above 1",
    "9": "1,100; 6,000; NPV +50%, the rest highest",
    "10": "as 1, with NPV −20%",
    "14": "as 5",
    "15": "as 6",
    "16": "as 7",
    "17": "as 8",
    "18": "as 9",
}
CLOSURES = [
    ("6", "Qld inshore", "Mar", "over 50%"),
    ("6", slice(None), "May", "high"),
    ("7", ["NSW south", "Qld inshore"], "Jul", "nearly 20%"),
    ("7", ["Qld deep south", "Qld deep north"], "Oct", "under 5%"),
    ("8", slice(None), "Mar", "high"),
    ("9", slice(None), "Mar", "typical"),
]


def _findings(future):
    measures = projection.performance(future).median(("chain", "draw"))
    for name in future["scenario"].values:
        values = [measure.sel(scenario=name).item() for measure in measures.values()]
        text = "{:,.0f}; {:,.0f}; {:.0f}; {:.2f}; {:.2f}; {:.2f}".format(*values)
        yield Row(f"Case {name}", FINDINGS.get(name, "as 1" if int(name) < 10 else "as 10"), text)
    for name, regions, month, published in CLOSURES:
        chance = future["closed_probability"].sel(scenario=name, region=regions, season=month)
        where = {slice: "all regions", str: regions}.get(type(regions)) or " and ".join(regions)
        yield Row(
            f"Case {name}: closed by {month}, {where}", published, f"{chance.mean().item():.0%}"
        )
    yield Row(
        "Case 1: NPV ($ million)",
        "",
        f"{future['npv'].sel(scenario='1').median().item() / 1e6:,.0f}",
    )


def spatial_fit():
    """King prawn by region: the full-size fit, and chapter 22's results from it"""
    fit, row = converges("Fit", first_edition("king-prawn-spatial"))
    yield Columns(expected="Truth")
    yield row
    points = projection.reference_points(fit)
    yield from _recovery(fit, points)
    yield from _table_22_9(points)
    yield Row("MEY (t), as a mean", "1,253", f"{points['mey_t'].mean().item():,.0f}")
    yield Row("Draws in which MEY is zero", "", f"{(points['mey_t'] == 0).mean().item():.0%}")
    yield Columns()
    yield from _best_patterns(points)
    yield from _findings(projection.project(fit))
