"""Simulate surveys of vessels' accounts. Run this file to write the `cost-survey` example again.

The fleet's means are near those of Courtney et al. (2014), chapter 16 and Table 17-10. The days
fished and all the scatter are assumed.
"""

import numpy as np
import pandas as pd

from penaeus.data.settings.files import EXAMPLES

FILE = EXAMPLES / "cost-survey" / "accounts.csv"
DAYS, KG_A_DAY, SHARE, DEPRECIATION = 150, 152, 0.67, 0.05
# Each item's key, base, mean for a unit of its base, and log sd among vessels.
ITEMS = {
    "Prawn revenue": ("price_per_kg", "catch", 16.33, 0.1),
    "By-product value": ("by_product_per_day", "days", 45, 0.9),
    "Crew wages": ("crew_share", "revenue", 0.29, 0.3),
    "Packaging": ("packaging_per_kg", "catch", 0.41, 0.6),
    "Fuel": ("fuel_per_day", "days", 1300, 0.3),
    "Repairs and maintenance": ("repairs_per_day", "days", 455, 0.7),
    "Food for crew": ("incidentals_per_day", "days", 40, 0.5),
    "Oil and grease": ("incidentals_per_day", "days", 6.4, 0.8),
    "Insurance": ("vessel_cost_per_year", "vessel", 17466, 0.5),
    "Licence fees": ("vessel_cost_per_year", "vessel", 5079, 0.4),
    "Port charges": ("vessel_cost_per_year", "vessel", 3203, 0.9),
    "Communications": ("vessel_cost_per_year", "vessel", 4471, 0.7),
    "Hull value": ("vessel_capital", "vessel", 448732, 0.6),
    "Electronics value": ("vessel_capital", "vessel", 69292, 0.6),
}


def truth():
    keys = {}
    for key, _, mean, _ in ITEMS.values():
        keys[key] = keys.get(key, 0) + mean
    others = {"depreciation_rate": DEPRECIATION, "fixed_cost_share": SHARE}
    return keys | others | {"days_per_vessel": DAYS}


def accounts(rng, vessels=24, blank=0.15, shy=False):
    """Each cost is blank with chance `blank`. If `shy`, only the dearer half ever leave a blank."""

    def scatter(sd):
        return rng.lognormal(-(sd**2) / 2, sd, vessels)

    days = rng.beta(5, 5, vessels) * 2 * DAYS
    size = scatter(0.25)  # A large vessel catches more, and spends more on everything.
    bases = {"days": days * size, "catch": days * size * KG_A_DAY * scatter(0.25), "vessel": size}
    money = {}
    for header, (_, base, mean, sd) in ITEMS.items():
        money[header] = bases[base] * mean * scatter(sd)
        bases.setdefault("revenue", money[header])
    capital = money["Hull value"] + money["Electronics value"]
    money["Depreciation"] = DEPRECIATION * capital * scatter(0.3)
    table = pd.DataFrame(money).round()
    costs = table.columns[1:]
    chance = 2 * blank * (table[costs] > table[costs].median()) if shy else blank
    table[costs] = table[costs].mask(rng.random((vessels, len(costs))) < chance)
    lead = {
        "Vessel": [f"V{number:02}" for number in range(1, vessels + 1)],
        "Region": np.resize(["North", "South"], vessels),
        "Days fished": days.round(),
        "Share in this fishery": rng.beta(4 * SHARE, 4 * (1 - SHARE), vessels).round(2),
        "Catch (kg)": bases["catch"].round(),
    }
    return pd.concat([pd.DataFrame(lead), table], axis=1)


def example():
    table = accounts(np.random.default_rng(1))
    return table.to_csv(index=False, lineterminator="\n", float_format="%.10g")


if __name__ == "__main__":
    FILE.write_text(example(), newline="\n")
