"""Torres Strait: Turnbull et al. (2009), chapters 4 and 5, and Tanimoto et al. (2009)."""

import numpy as np
from figures import Columns, Row, interval, within_gap, within_share
from fits import converges, first_edition

from penaeus import assessment, data, models, projection
from penaeus.projection.simulator.uptake import share_used

# Tables 5.7 to 5.9: steepness, R0, peak month, concentration, MSY and BMSY/B0.
ESTIMATES = {
    "deterministic, steepness 0.5": (0.5, 2.406e8, 0.816, 2.519, 1105, 0.43),
    "deterministic, steepness 0.7": (0.7, 2.098e8, 0.801, 2.484, 1368, 0.38),
    "stochastic, steepness 0.5": (0.5, 1.92e8, 0.533, 2.945, 899, None),
    "stochastic, steepness 0.7": (0.7, 1.509e8, 0.508, 3.108, 989, None),
}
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


def _fixed(name, q=None):
    keys = ("steepness", "unfished", "peak_month", "concentration")
    given = first_edition("endeavour-prawn").settings
    given = given.model_dump(include={"name", "model", "biology", "fishery", "reference_points"})
    given["fishery"]["q"] = q
    return data.build_stock(given | {"recruitment": dict(zip(keys, ESTIMATES[name], strict=False))})


def endeavour_published():
    """Endeavour prawn and effort uptake, from the published parameters"""
    for name, (*_, msy, depletion) in ESTIMATES.items():
        points = projection.reference_points(_fixed(name))
        yield within_share(f"MSY (t), {name}", msy, points.msy_t.item(), 0.06)
        if depletion:
            yield within_gap(f"BMSY/B0, {name}", depletion, points.bmsy_over_b0.item(), 0.02)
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


def endeavour_recovery():
    """Endeavour prawn, stochastic, simulated at each steepness"""
    yield Columns(expected="Truth")
    example = first_edition("endeavour-prawn").settings
    for name in list(ESTIMATES)[2:]:
        h, *values, _, _ = ESTIMATES[name]
        keys = ["unfished_recruitment", "recruitment_peak_month", "recruitment_concentration"]
        given = example.model_dump()
        given["recruitment"]["steepness"] = h
        given["simulation"]["truth"] |= dict(zip(keys, values, strict=True))
        settings = type(example)(**given)
        tables, truth = models.simulate(settings)
        stock = data.build_stock(settings, tables)
        fit, row = converges(f"Steepness {h}", stock)
        yield row
        ours, true = (
            projection.reference_points(each).merge(each["posterior"].to_dataset())
            for each in (fit, projection.import_draws(stock, truth))
        )
        for key in [*keys, "recruitment_sigma", "msy_t", "b_over_bmsy"]:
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


def torres_strait_scenarios():
    """Table 4.5: risk below BMSY; risk below the limit; B/target; harvest; catch rate"""
    fit = assessment.fit(first_edition("torres-strait"), progress=False)
    future, sample = projection.project(fit), ["chain", "draw"]
    last, relative = future.isel(year=-1), projection.compare_scenarios(future, "2").median(sample)
    columns = [
        last.risk_below_bmsy,
        last.risk_below_limit,
        last.b_over_target.median(sample),
        relative.catch_t_over_baseline,
        relative.catch_rate_kg_over_baseline,
    ]
    yield Columns("Species and scenario")
    for species, rows in TABLE_4_5.items():
        for name, published in zip(future.scenario.values, rows, strict=True):
            ours = [column.sel(species=species, scenario=name).item() for column in columns]
            yield Row(
                f"{species} {name}",
                *("; ".join(f"{x:.2f}" for x in row) for row in (published, ours)),
            )

    yield Columns()
    yield Row("Both fits", "", fit.attrs["converged"], "converged", fit.attrs["converged"] == "yes")
    risk = last.risk_below_bmsy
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
    faster = [
        {"name": str(n), "effort": n, "fishing_power_growth": 0.03} for n in (6867, 9200, 12000)
    ]
    risks = projection.project(fit, faster).risk_below_bmsy.isel(year=-1)
    for species, rows in TABLE_4_5.items():
        pair = [rows[i][0] for i in (1, 2, 4)], risks.sel(species=species).values
        label = f"Risk for {species} in scenarios 2, 3 and 5, if fishing power grows 3% a year"
        yield Row(label, *("; ".join(f"{x:.2f}" for x in each) for each in pair))
    at_msy = projection.reference_points(fit)["endeavour"]["effort_msy"]
    yield Row("Endeavour prawn's effort at MSY (nights)", "10,079", interval(at_msy))
    effort = future.step_effort.sel(scenario="5")
    deep = (effort.sel(region="Deep").sum() / effort.sum()).item()
    yield Row("Deep's share of the effort, scenario 5", "17%", f"{deep:.0%}")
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
