"""The survey of costs: Courtney et al. (2014), chapter 16, and simulated surveys."""

import cost_surveys
import numpy as np
import pandas as pd
from figures import Columns, Row

from penaeus.assessment.analyses.costs.fitting import fit_costs

RUNS = 300
# The totals for 24 vessels, under the headers of Tables 16-1 to 16-5. Three "Other" rows are named.
TOTALS = {
    "Licence package (broker's estimate)": 3116770, "Primary boat hull": 10769573,
    "Electronics": 1663000, "Jetty/Berth/Mooring": 280600, "Sheds": 485000,
    "Cold rooms, freezers etc. on boat": 438000, "Cold rooms, freezers, etc. on shore": 352200,
    "Packing equipment - on shore": 325000, "Trailers": 21500, "Trawl gear": 559000,
    "Net gear": 96000, "Other capital": 160000, "Vehicles": 507700, "Depreciation": 621629,
    "Leasing costs": 125655, "Motor vehicle fees": 18759, "Banking charges": 9329,
    "Overdraft interest, interest on loan": 83280, "Port, jetty, etc. charges": 76866,
    "Licence and industry fees": 121885, "Insurance costs": 419177, "Other boat fees": 14020,
    "Meetings, travel etc.": 57619, "Other expenses": 65172, "Fuel": 4678174,
    "Oil and grease": 23019, "Gas": 16845, "Ice": 4000, "Chemicals": 41068,
    "Food for crew": 143979, "Office consumables": 7499, "Electricity": 58582,
    "Communications": 107302, "Packaging": 223424, "Vehicle running": 108593,
    "Repairs and maintenance": 1639894, "Purchase major items": 323000,
    "Fishing equipment": 132709, "Marketing": 134927, "Other variable costs": 9369,
    "Total labour costs": 3559744, "GVP": 24 * 378674,
}  # fmt: skip
PUBLISHED = {
    "invested_capital": 782264, "depreciation": 25901, "fixed_costs": 41323,
    "variable_costs": 318849, "labour_costs": 148323, "gross_margin": 59825,
    "operating_surplus": 18502, "gross_returns_index": 105.14, "total_vessel_cost": 508495,
    "profit": -129821,
}  # fmt: skip


def chapter_16():
    """Each total shared at random among 24 vessels, with a fifth of the costs left blank."""
    rng = np.random.default_rng(1)
    shares = rng.uniform(1, 3, (24, len(TOTALS)))
    shares[:, :-1][rng.random((24, len(TOTALS) - 1)) < 0.2] = np.nan
    amounts = shares / np.nansum(shares, axis=0) * list(TOTALS.values())
    return pd.DataFrame(amounts, columns=list(TOTALS))


def costs_published():
    """Chapter 16's means and indicators, from a table that has its totals"""
    found = fit_costs(chapter_16())["indicators/blanks_as_zero"].to_series()
    for name, published in PUBLISHED.items():
        shown = f"{found[name]:,.{2 if published < 1000 and published > 0 else 0}f}"
        close = abs(found[name] / published - 1) < 5e-4
        yield Row(f"`{name}`", f"{published:,}", shown, "0.05%", bool(close))


def _surveys(vessels, shy=False):
    """[run, key] Whether the prior's 90% interval holds the truth, and both estimates' errors."""
    rng, truth = np.random.default_rng(vessels), cost_surveys.truth()
    true, found = np.array(list(truth.values())), []
    for _ in range(RUNS):
        fit = fit_costs(cost_surveys.accounts(rng, vessels, shy=shy), whole_year=[])
        keys = fit["economics"].to_dataset().isel(region=0).sel(key=list(truth))
        low, high = np.quantile(keys["quantiles"].values, (0.05, 0.95), axis=1)
        errors = (keys[name].values / true - 1 for name in ("estimate", "blanks_as_zero"))
        found.append([(low <= true) & (true <= high), *errors])
    return np.mean(found, axis=0)


def costs_cover():
    """The priors' cover, and the bias of taking blanks as zero, on simulated surveys"""
    cases = [_surveys(8), _surveys(24), _surveys(24, shy=True)]
    names = [f"`{key}`" for key in cost_surveys.truth()]
    yield Columns("Cover of", computed=("8 vessels", "24 vessels", "24, dear ones blank"))
    for place, name in enumerate(names):
        yield Row(name, "", tuple(f"{cover[place]:.0%}" for cover, _, _ in cases))
    means = [cover.mean() for cover, _, _ in cases]
    held = all(0.85 <= mean <= 0.95 for mean in means[:2])
    yield Row("All keys", "", tuple(f"{x:.1%}" for x in means), "85 to 95% in the first two", held)
    heads = ("Estimate", "Blanks as zero", "Estimate, dear ones blank", "As zero, dear ones blank")
    yield Columns("Bias in", computed=heads)
    for place, name in enumerate(names):
        yield Row(name, "", tuple(f"{x[place]:+.1%}" for case in cases[1:] for x in case[1:]))
