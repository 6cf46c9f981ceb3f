"""Torres Strait: Turnbull et al. (2009), chapter 4, and Tanimoto et al. (2009)."""

from copy import deepcopy

import numpy as np
from endeavour_prawn import ESTIMATES, TRUTH, catch_rate
from figures import Columns, Row, interval
from fits import first_edition
from scipy.optimize import brentq

from penaeus import assessment, data, models, projection

SAMPLE, SCENARIOS = ["chain", "draw"], [str(number) for number in range(1, 11)]
# Table 4.5, by scenario: risk below BMSY, risk below the limit, B/target, harvest, catch rate.
TABLE_4_5 = {
    "tiger": [
        (0.07, 0, 1.14, 0.91, 1.24), (0.36, 0, 0.92, 1, 1), (0.65, 0.01, 0.76, 1.02, 0.84),
        (0.73, 0.03, 0.71, 1.02, 0.78), (0.87, 0.11, 0.62, 1, 0.69), (0.87, 0.11, 0.62, 1, 0.68),
        (0.87, 0.11, 0.62, 1, 0.68), (0.17, 0, 1.02, 0.96, 1.13), (0.62, 0.01, 0.77, 1.01, 0.93),
        (0, 0, 1.57, 0.75, 1.39),
    ],
    "endeavour": [
        (0.02, 0, 1.26, 0.85, 1.22), (0.15, 0, 1.04, 1, 1), (0.42, 0, 0.87, 1.07, 0.83),
        (0.5, 0, 0.83, 1.07, 0.8), (0.77, 0.01, 0.71, 1.08, 0.67), (0.78, 0.01, 0.71, 1.08, 0.67),
        (0.78, 0.01, 0.7, 1.08, 0.67), (0.06, 0, 1.15, 0.93, 1.11), (0.4, 0, 0.88, 1.04, 0.94),
        (0, 0, 1.59, 0.66, 1.34),
    ],
}  # fmt: skip
# Table 4.13: the same for endeavour prawn at steepness 0.7.
TABLE_4_13 = [
    (0, 0, 1.45, 0.84, 1.19), (0.02, 0, 1.24, 1, 1), (0.08, 0, 1.09, 1.09, 0.87),
    (0.12, 0, 1.05, 1.1, 0.85), (0.25, 0, 0.95, 1.15, 0.76), (0.25, 0, 0.94, 1.15, 0.75),
    (0.25, 0, 0.94, 1.15, 0.75), (0.01, 0, 1.36, 0.92, 1.09), (0.09, 0, 1.09, 1.04, 0.94),
    (0, 0, 1.8, 0.66, 1.31),
]  # fmt: skip
# Tanimoto's Table 5: B/BMSY in the scenarios of effort alone.
STATUS = {"tiger": (1.37, 1.1, 0.91, 0.74), "endeavour": (1.51, 1.25, 1.05, 0.85)}
EFFORT_ALONE = ["1", "2", "3", "5"]
# Table 3.3: each region's per cent of tiger prawn eggs, in all surveys, and the least and most in
# those of July to November.
TABLE_3_3 = {
    "EWC": (5.6, 2.9, 10.3), "ExEWC": (1.7, 1.1, 2.8), "Centre": (11.7, 9.5, 14.7),
    "Deep": (22.4, 14.8, 28.0), "South": (43.9, 33.7, 52.5), "PNG": (14.8, 11.7, 24.8),
}  # fmt: skip


def _listed(values):
    return "; ".join(f"{value:.2f}" for value in values)


def _measures(future, species):
    """Table 4.5's columns, as [scenario, column]."""
    last = future.isel(year=-1)
    relative = projection.compare_scenarios(future, "2").median(SAMPLE)
    columns = [
        last.risk_below_bmsy,
        last.risk_below_limit,
        last.b_over_target.median(SAMPLE),
        relative.catch_t_over_baseline,
        relative.catch_rate_kg_over_baseline,
    ]
    return np.column_stack([column.sel(species=species) for column in columns])


def _histories(fit):
    fits = data.species_fits(fit)
    catch = {name: each["posterior"]["catch_t"].median(SAMPLE) for name, each in fits.items()}
    peak = sum(each.sel(year=slice(1997, 2001)).mean().item() for each in catch.values())
    yield Row("Catch in 1997 to 2001 (t a year)", "1,900, with king prawn", f"{peak:,.0f}")
    for name, recent, depletion, at_msy in (
        ("tiger", "584", "above BMSY", "8,245 and 9,197"),
        ("endeavour", "592", "0.71 to 0.85", "10,079"),
    ):
        points, own = projection.reference_points(fits[name]), name.capitalize()
        lately = catch[name].sel(year=slice(2003, None)).mean().item()
        yield Row(f"{own} catch from 2003 (t a year)", recent, f"{lately:,.0f}")
        yield Row(f"{own} B2007/B0", depletion, interval(points.b_over_b0.isel(year=-1), ".2f"))
        yield Row(f"{own} effort at MSY (nights)", at_msy, interval(points.effort_msy))


def _where_effort_goes(future):
    effort = future.step_effort.sum(["year", "season"])
    deep = (effort.sel(region="Deep") / effort.sum("region")).sel(scenario=["5", "6", "7"])
    shown = "; ".join(f"{share:.0%}" for share in deep.values)
    yield Row("Deep's share of the effort, scenarios 5, 6 and 7", "17%; 12%; 11%", shown)
    moved = effort.sel(scenario=["6", "7"]) - effort.sel(scenario="5", drop=True)
    for region, published in (("Centre", "45 to 60%"), ("South", "30%")):
        shares = -moved.sel(region=region) / moved.sel(region="Deep")
        shown = "; ".join(f"{share:.0%}" for share in shares.values)
        yield Row(f"Displaced effort that goes to {region}, scenarios 6 and 7", published, shown)


def _eggs(future):
    eggs = future.region_spawner_ratio.sel(species="tiger", region=list(TABLE_3_3)).mean(SAMPLE)
    shares = 100 * eggs / eggs.sum("region")
    yield Columns("Region", "Surveyed (%)", ("Scenario 1", "Scenario 5"))
    for region, surveyed in TABLE_3_3.items():
        ours = tuple(f"{shares.sel(region=region, scenario=name).item():.1f}" for name in "15")
        yield Row(region, "{} ({} to {})".format(*surveyed), ours)


def _economics(fit, future):
    yield Columns("With the assumed costs")
    points = projection.reference_points(fit)["tiger"]
    for name, label in (("effort_msy", "MSY"), ("effort_mey", "MEY")):
        effort = interval(points[f"fishery_{name}"])
        yield Row(f"Effort at {label}, both species together (nights)", "", effort)
    for name in EFFORT_ALONE:
        profit = future.profit.sel(scenario=name).mean("year") / 1e6
        yield Row(f"Profit in scenario {name} ($ million a year)", "", interval(profit, ".1f"))


def torres_strait_scenarios():
    """Table 4.5: risk below BMSY; risk below the limit; B/target; harvest; catch rate"""
    fit = assessment.fit(first_edition("torres-strait"), progress=False)
    future = projection.project(fit)
    yield Columns("Species and scenario")
    for species, rows in TABLE_4_5.items():
        for name, published, ours in zip(SCENARIOS, rows, _measures(future, species), strict=True):
            yield Row(f"{species} {name}", _listed(published), _listed(ours))

    yield Columns()
    yield Row("Both fits", "", fit.attrs["converged"], "converged", fit.attrs["converged"] == "yes")
    risk = future.risk_below_bmsy.isel(year=-1)
    rising = bool((risk[:5].diff("scenario") > 0).all())
    yield Row(
        "Risk rises through scenarios 1 to 5", "yes", "yes" if rising else "no", "yes", rising
    )
    gap = (risk[4:7].max("scenario") - risk[4:7].min("scenario")).max().item()
    yield Row("Widest gap in risk among scenarios 5 to 7", "0.01", f"{gap:.3f}", "0.05", gap < 0.05)
    for name in ("8", "10"):
        fired = (future.trigger_step.sel(scenario=name) > 0).mean().item()
        yield Row(
            f"Years in which the trigger fires, scenario {name}",
            "never",
            f"{fired:.2%}",
            "2%",
            fired < 0.02,
        )
    for species, published in STATUS.items():
        ours = _status(future.sel(scenario=EFFORT_ALONE), species)
        name = f"{species.capitalize()} B/BMSY, scenarios 1, 2, 3 and 5"
        yield Row(name, _listed(published), _listed(ours))
    yield from _histories(fit)
    yield from _where_effort_goes(future)
    paired = projection.compare_scenarios(future).sel(species="tiger")
    for name, gain in (("6", "5"), ("7", "8")):
        deep = 100 * (
            paired.region_spawner_ratio_over_baseline.sel(scenario=name, region="Deep") - 1
        )
        whole = 100 * (paired.biomass_t_over_baseline.sel(scenario=name) - 1)
        yield Row(f"Tiger spawners in Deep, {name} over 5 (%)", gain, interval(deep, ".1f"))
        yield Row(f"Tiger biomass in 2017, {name} over 5 (%)", "about 0", interval(whole, ".1f"))
    for name, share in (("6", "72% by Aug, all by Sep"), ("7", "31% by Jun, all by Jul")):
        falls = future.trigger_probability.sel(scenario=name, trigger=1).mean("year").to_series()
        shown = ", ".join(f"{p:.0%} in {season}" for season, p in falls[falls > 0.005].items())
        yield Row(f"Month in which Deep closes, scenario {name}", share, shown)
    yield from _eggs(future)
    yield from _economics(fit, future)


def _example():
    """The settings of the fishery and of each species, to be changed."""
    own = first_edition("torres-strait")
    given = {name: stock.settings.model_dump() for name, stock in own.stocks.items()}
    given["fishery"] = own.settings.model_dump() | {"edition": 1}
    given["fishery"]["projection"] |= {"replicates": 500, "risk_curve_effort": []}
    return given


def _changed(given, *changes):
    given = deepcopy(given)
    for change in changes:
        change(given)
    return given


def _simulated(given):
    """A species' tables and its true parameters."""
    return models.simulate(given | {"fishery": given["fishery"] | {"q": None}})


def _at_truth(given, names=EFFORT_ALONE, simulated=None):
    """Some scenarios, projected from the parameters that the data are simulated from."""
    fits = {}
    for name in STATUS:
        tables, truth = (simulated or {}).get(name) or _simulated(given[name])
        fits[name] = projection.import_draws(data.build_stock(given[name], tables), truth)
    settings = given["fishery"]
    settings = settings | {"scenario": [x for x in settings["scenario"] if x["name"] in names]}
    settings["projection"] = settings["projection"] | {"baseline": names[0]}
    return projection.project(assessment.fit(data.build_fishery(settings, fits)))


def _status(future, species):
    return future.b_over_bmsy.isel(year=-1).sel(species=species).median(SAMPLE).values


def _endeavour(name, q=None):
    """Another of the published fits. Without q, it takes that of the mean catch rate."""
    steepness, *values, _, _ = ESTIMATES[name]

    def change(given):
        own = given["endeavour"]
        own["recruitment"]["steepness"] = steepness
        truth = own["simulation"]["truth"]
        truth |= dict(zip(TRUTH, values, strict=True))

        def gap(q):
            truth["q"] = q
            return catch_rate(_simulated(own)[0]["endeavour.csv"]) - 109.6

        truth["q"] = q or brentq(gap, 4e-5, 1e-4, rtol=1e-3)

    return change


def _one_fishing_power(given):
    tiger, endeavour = given["fishery"]["species"]
    tiger["fishing_power_growth"] = endeavour["fishing_power_growth"]


def _faster_power(given):
    for species in given["fishery"]["species"]:
        species["fishing_power_growth"] = 0.03


def _effort_by_area(given):
    area = {region["name"]: region["fished_area"] for region in given["fishery"]["region"]}
    fleet = given["fishery"]["fleet"][0]
    fleet["effort_by_region"] = {name: area[name] for name in fleet["effort_by_region"]}


def _no_regions(given):
    own = given["fishery"]
    own["closure"], own["fishery"]["movement"] = own["closure"][:1], None
    own["fleet"] = [{"name": "Australia"}]
    for species in own["species"]:
        species |= {"abundance": None, "recruitment_cv": 0}
    del own["region"], own["search"]


def _more_catchable(multiples):
    """In the projection only."""

    def change(given):
        for name, multiple in multiples.items():
            given[name]["fishery"]["q"] = multiple * given[name]["simulation"]["truth"]["q"]

    return change


def _multiple(given, species):
    """That of q which gives the published B/BMSY in scenario 5."""
    simulated = {name: _simulated(given[name]) for name in STATUS}

    def gap(multiple):
        future = _at_truth(_changed(given, _more_catchable({species: multiple})), ["5"], simulated)
        return _status(future, species).item() - STATUS[species][-1]

    return round(brentq(gap, 1, 2.5, xtol=0.01), 2)


def torres_strait_inputs():
    """Torres Strait at its true parameters, one input at a time; and Table 4.13"""
    example = _example()
    multiples = {species: _multiple(example, species) for species in STATUS}
    first = "deterministic, steepness 0.5"
    simple = [_one_fishing_power, _effort_by_area]
    # Each q puts that fit's equilibrium effort at MSY at 10,079 nights.
    at_msy = [_endeavour(first, 0.981e-4), *simple]
    stochastic = [_endeavour("stochastic, steepness 0.5", 1.019e-4), *simple]
    calibrated = "q × {tiger} for tiger, and × {endeavour} for endeavour".format(**multiples)
    heads = ("Tiger B/BMSY", "Risk", "Endeavour B/BMSY", "Risk", "Catch rate (kg)")
    yield Columns("Inputs", computed=heads)
    yield Row(
        "*Published*",
        "",
        (_listed(STATUS["tiger"]), "0.87", _listed(STATUS["endeavour"]), "0.77", ""),
    )
    for label, changes in {
        "A. The stochastic endeavour fit, with E_MSY at 10,079 nights": stochastic,
        "B. A, with the deterministic endeavour fit": at_msy,
        "C. B, with endeavour's q from the mean catch rate": simple,
        "D. C, with fishing power by species": [_effort_by_area],
        "E. D, with most effort in Centre: **the example**": [],
        "E, with fishing power growing 3% a year": [_faster_power],
        "E, with no regions": [_no_regions],
        f"E, calibrated: {calibrated}": [_more_catchable(multiples)],
    }.items():
        future, cells = _at_truth(_changed(example, *changes)), []
        for species in STATUS:
            risk = future.risk_below_bmsy.sel(species=species, scenario="5")[-1].item()
            cells += [_listed(_status(future, species)), f"{risk:.2f}"]
        rate = future.catch_rate_kg.sel(species="endeavour", scenario="2").isel(year=0).median()
        yield Row(label, "", (*cells, f"{rate.item():.0f}"))

    steeper = _changed(example, _endeavour("deterministic, steepness 0.7"))
    both = (steeper, _changed(steeper, _more_catchable(multiples)))
    ours = [_measures(_at_truth(given, SCENARIOS), "endeavour") for given in both]
    yield Columns("Scenario", computed=("Computed", "With the calibrated multiples of q"))
    for name, published, *rows in zip(SCENARIOS, TABLE_4_13, *ours, strict=True):
        yield Row(name, _listed(published), tuple(map(_listed, rows)))
