"""A survey of vessels' accounts, against tables worked by hand and textbook variances."""

import json
import runpy
import tomllib
from importlib import import_module

import numpy as np
import pandas as pd
import pytest
from command_line import write_stock
from places import VALIDATION
from scipy import stats

from penaeus import data
from penaeus.assessment import fit_costs
from penaeus.cli.analyses import run
from penaeus.data.analyses.costs.headers import meaning
from penaeus.data.settings.economics import Economics
from penaeus.data.settings.files import read_stock_file
from penaeus.report.analyses.costs.write_up import write_up
from penaeus.report.page.blocks import Picture

SURVEY = pd.DataFrame(
    {
        "Vessel": list("ABCD"),
        "Days fished": [100, 200, 50, 150],
        "Catch (kg)": [10000, 25000, 4000, 11000],
        "Revenue": [160000, 380000, 70000, 190000],
        "Wages": [50000, 100000, None, 69000],
        "Fuel": [60000, 150000, 20000, 70000],
        "Ice": [1000, None, 0, 5000],
        "Food for crew": [None, 6000, 3000, 3000],
        "Insurance": [10000, 20000, None, 12000],
        "Licence fees": [4000, 5000, 3000, 4000],
    }
)
BY_HAND = {
    "price_per_kg": 800000 / 50000,
    "crew_share": 219000 / 730000,
    "fuel_per_day": 300000 / 500,
    "incidentals_per_day": 6000 / 300 + 12000 / 400,
    "vessel_cost_per_year": 42000 / 3 + 16000 / 4,
    "days_per_vessel": 125,
}


def keys(fit, name="estimate", region=""):
    return fit["economics"][name].sel(region=region).to_series().to_dict()


def said(fit):
    return "\n".join(json.loads(fit.attrs["notes"]))


def part(fit):
    return write_up(fit).includes["economics"]["economics"]


def having(**columns):
    return SURVEY.assign(**columns)


def test_each_item_comes_from_the_vessels_that_answered_it():
    fit = fit_costs(SURVEY)
    assert keys(fit) == pytest.approx(BY_HAND)
    zeros = fit["economics/blanks_as_zero"].to_series()
    assert zeros["incidentals_per_day"] == pytest.approx(18000 / 500)
    assert zeros["vessel_cost_per_year"] == pytest.approx(58000 / 4)
    assert fit["items/answered"].sel(item=["Ice", "Fuel"]).values.tolist() == [3, 4]
    profit = 200000 * (1 - 0.3) - 125 * (600 + 50) - 18000
    assert fit["indicators/estimate"].sel(indicator="profit").item() == pytest.approx(profit)
    assert "Warning: Fewer than 5" in said(fit)
    assert "repairs_per_day" in write_up(fit).summary["left_out"]


def test_errors_are_the_textbooks_for_a_mean_and_a_ratio():
    rng = np.random.default_rng(0)
    days = rng.uniform(50, 250, 200)
    fuel, insurance = days * rng.lognormal(6, 0.4, 200), rng.lognormal(9, 0.6, 200)
    insurance[10:] = np.nan
    fit = fit_costs(
        pd.DataFrame({"days": days, "fuel": fuel, "insurance": insurance}), fleet_size=400
    )
    residuals = fuel - days * fuel.sum() / days.sum()
    ratio_se = np.sqrt((1 - 200 / 400) * residuals.var(ddof=1) / 200) / days.mean()
    mean_se = stats.sem(insurance[:10]) * np.sqrt(1 - 10 / 400)
    assert keys(fit, "se")["fuel_per_day"] == pytest.approx(ratio_se, rel=0.005)
    assert keys(fit, "se")["vessel_cost_per_year"] == pytest.approx(mean_se)
    log_sd = mean_se / insurance[:10].mean() * 1.833 / 1.645
    assert part(fit)["vessel_cost_per_year"]["log_sd"] == pytest.approx(log_sd, rel=1e-3)


def test_a_vessels_other_years_are_not_more_vessels():
    twice = pd.concat([having(Year=2007), having(Year=2008)])
    assert keys(fit_costs(twice), "se") == pytest.approx(keys(fit_costs(SURVEY), "se"))
    dearer = keys(fit_costs(twice, price_index={"2007": 2, "2008": 1}))
    assert [dearer[x] for x in ("fuel_per_day", "crew_share", "days_per_vessel")] == pytest.approx(
        [900, 0.3, 125]
    )


def test_chapter_16s_indicators_come_back_and_the_example_is_ours(monkeypatch):
    monkeypatch.syspath_prepend(VALIDATION)
    script = runpy.run_path(str(VALIDATION / "costs.py"))
    assert all(row.passed for row in script["costs_published"]())
    # Tables 17-19 and 17-20 list twelve and six items. "Other capital" is counted here too.
    adds_to = fit_costs(script["chapter_16"]())["items/adds_to"].values.tolist()
    assert (adds_to.count("vessel_cost_per_year"), adds_to.count("vessel_capital")) == (12, 7)
    surveys = import_module("cost_surveys")
    assert surveys.FILE.read_text() == surveys.example()


@pytest.mark.parametrize(
    ("table", "whole_year", "fuel", "days"),
    [
        (having(share=50), None, 600, 125),
        (having(share="50%"), ["running_costs"], 300, 125),
        (having(share=0.5), ["days", "running_costs"], 600, 62.5),
        (having(**{"Total days": 2 * SURVEY["Days fished"]}), None, 300, 125),
        (having(share=0.5).rename(columns={"Days fished": "Days, all fisheries"}), None, 600, 62.5),
    ],
)
def test_the_share_of_a_year_in_this_fishery_is_taken_once(table, whole_year, fuel, days):
    fit = fit_costs(table, whole_year=whole_year)
    names = ("fuel_per_day", "days_per_vessel", "fixed_cost_share", "vessel_cost_per_year")
    assert [keys(fit)[name] for name in names] == pytest.approx([fuel, days, 0.5, 18000])
    assert ("Warning: Some vessels" in said(fit)) == (whole_year is None)


HEADERS = {
    "vessel": "BOAT NAME|vessel_id|Licence no.",
    "days": "Nights|effort|SeaDays|days_per_vessel|Days fished per year|No. of days|Boat-days",
    "catch": "catch_t|Total catch (kg)|Prawn landings",
    "revenue": "GVP|Gross income|Catch value|price_per_kg|Value of landings|Prawn catch ($)",
    "by_product": "Byproduct revenue|by_product_per_day|Bycatch income",
    "crew": "Labor|Skipper & crew payments|Crew share (% of catch)|Crew costs",
    "fuel": "Diesel ($/day)|Fuel & oil|Fuel cost",
    "repairs": "Hull repairs|R&M|Gear replacement|Repairs/maintenance",
    "incidentals": "Crew provisions|Other variable costs|Ice",
    "vessel_cost": "Hull insurance|Licence|vessel_cost|Mooring|Fixed costs|Management levy",
    "vessel_capital": "Boat value|capital|Market value of vessel|Hull",
    "share": "fixed_cost_share|% of effort in fishery|Fishery share|Proportion of prawn income",
    "description": "Fuel (litres)|Fuel price ($/L)|Number of crew|Vessel length (m)|Bugs (kg)",
    "result": "Net income|Catch per day|Boat gross margin",
    "": "Other|Other income|Fuel rebate|Days in other fisheries|Value|Quota (kg)|Landing costs",
}


def test_usual_headers_are_known():
    wanted = {header: kind for kind, own in HEADERS.items() for header in own.split("|")}
    assert {header: meaning(header).kind for header in wanted} == wanted


def test_totals_and_restated_columns_are_not_counted_twice():
    fixed = SURVEY[["Insurance", "Licence fees"]].sum(axis=1)
    more = {
        "Overheads": fixed,
        "Total fixed costs": fixed,
        "TOTAL": SURVEY.iloc[:, 4:].sum(axis=1),
        "Fuel per day": SURVEY["Fuel"] / SURVEY["Days fished"],
        "Price ($/kg)": 16,
        "Catch (t)": SURVEY["Catch (kg)"] / 1000,
    }
    table = having(**more)
    for label in ("Total", "Median"):
        table.loc[len(table)] = [label, *table.iloc[:4, 1:].sum()]
    fit = fit_costs(table)
    assert keys(fit) == pytest.approx(BY_HAND)
    assert said(fit).count("Warning") == 1


def test_a_total_far_above_its_parts_is_counted_in_their_place():
    fit = fit_costs(having(**{"Total fixed costs": [50000, 70000, 30000, 50000]}))
    assert keys(fit)["vessel_cost_per_year"] == 50000
    assert "counted in place of 'Insurance' and 'Licence fees'" in said(fit)


def test_an_unknown_column_is_named_and_may_be_assigned():
    table = having(Gasoil=SURVEY["Days fished"] * 10, Crew=[2, 3, 2, 3])
    assert "not counted: 'Gasoil' and 'Crew'" in said(fit_costs(table))
    fit = fit_costs(table, columns={"gasoil": "fuel_per_day", "Crew": "ignore"})
    assert keys(fit)["fuel_per_day"] == 610 and "not counted" not in said(fit)


def test_columns_may_hold_the_keys_own_rates():
    rates = {"fuel_per_day": [500, 800], "crew_share": [0.2, 0.4], "price_per_kg": [10, 14]}
    assert list(keys(fit_costs(pd.DataFrame(rates))).values()) == pytest.approx([12, 0.3, 650])
    assert keys(fit_costs(pd.DataFrame(rates | {"days": [200, 100]})))["fuel_per_day"] == 600


def test_by_product_is_income_once():
    table = having(**{"By-product": SURVEY["Revenue"] / 10})
    fit = fit_costs(table, revenue_includes_by_product=True)
    assert keys(fit)["price_per_kg"] == pytest.approx(14.4)
    assert fit["indicators/estimate"].sel(indicator="gvp").item() == pytest.approx(200000)
    assert part(fit)["crew_shares_by_product"] is False


@pytest.mark.parametrize("name", ["a.csv", "a.xlsx", "turned.csv", "turned.xlsx"])
def test_money_is_read_as_people_write_it(tmp_path, name):
    table = SURVEY.rename(columns={"Fuel": "Total fuel"}).set_index("Vessel")
    for column in table.columns[2:]:
        table[column] = [
            f"${x:,.0f}" if x > 0 else "$ -" if x == 0 else "n/a" for x in table[column]
        ]
    table = table.T.assign(Average=1) if "turned" in name else table
    (table.to_csv if "csv" in name else table.to_excel)(tmp_path / name)
    assert keys(fit_costs(tmp_path / name)) == pytest.approx(BY_HAND)


@pytest.mark.parametrize(
    ("table", "options", "message"),
    [
        (having(Fuel=[1, "lots", 3, 4]), {}, "row 2, column 'Fuel': 'lots' is not a finite"),
        (having(Fuel=[1, 2, "-$3", 4]), {}, "row 3, column 'Fuel': '-3' is negative"),
        (having(Fuel=[1, "lots", 3, 4]).set_index("Vessel").T, {}, "row 5, column 'B': 'lots'"),
        (having(Vessel=list("ABCa")), {}, "row 4, column 'Vessel': 'a' is there twice"),
        (having(share=[0.5, 60, 70, 80]), {}, "row 1.*mixes shares with percentages"),
        (having(Nights=[1, 2, 3, 4]), {}, "all count as days"),
        (having(Fuel="$60,000", share="0,5"), {}, "money with three decimals"),
        (having(Wages=1e6), {}, "would make crew_share 5"),
        (SURVEY[:1], {}, "has one vessel"),
        (SURVEY.iloc[:, :3], {}, "no column of costs"),
        (SURVEY, {"fleet_size": 3}, "has 4 vessels"),
        (SURVEY, {"by_region": True}, "needs a column 'region'"),
        (SURVEY, {"whole_year": "days"}, "needs each vessel's share"),
        (SURVEY, {"columns": {"Fule": "fuel"}}, "Did you mean 'Fuel'"),
    ],
)
def test_bad_input_is_named(table, options, message):
    with pytest.raises(data.InputError, match=message):
        fit_costs(table, **options)


def test_a_region_with_few_answers_takes_the_whole_surveys():
    fit = fit_costs(having(Zone=["N", "n", "N", "SE"]).set_index("Zone"), by_region=True)
    fuel = Economics.model_validate(part(fit)).fuel_per_day
    assert {name: x.median for name, x in fuel.items()} == pytest.approx({"N": 4600 / 7, "SE": 600})


@pytest.mark.parametrize(
    "table",
    [
        having(share=[0, 1, 1, None], Packaging=[None, None, 5, None], Repairs=0, Hull=0),
        having(Depreciation=[1, 2, 3, 4], opportunity_rate=0.05, interest_rate=[4, 5, 6, 5]),
        having(share=0.5).drop(columns=["Insurance", "Licence fees"]),
    ],
)
def test_the_part_of_an_awkward_survey_passes_the_check(tmp_path, table):
    write_stock(tmp_path, economics=part(fit_costs(table)))
    assert data.load_stock(tmp_path / "stock.toml").settings.economics.fuel_per_day.median == 600


def test_the_command_writes_a_part_whose_price_gives_way_to_the_stocks(tmp_path, monkeypatch):
    monkeypatch.setattr(Picture, "image", lambda self, _: self.draw() and b"")
    table = SURVEY.rename(columns={"Fuel": "=<b>Fuel</b>"})
    table.to_csv(tmp_path / "survey.csv", index=False)
    assert run("costs", str(tmp_path / "survey.csv"), tmp_path / "out", [], None, False)
    assert "<b>" not in (tmp_path / "out/report.html").read_text("utf-8")
    assert "'=<b>Fuel" in (tmp_path / "out/items.csv").read_text("utf-8")
    summary = json.loads((tmp_path / "out/summary.json").read_text())
    written = tomllib.loads((tmp_path / "out/include/economics.toml").read_text())["economics"]
    high = 600 * np.exp(1.6449 * written["fuel_per_day"]["log_sd"])
    assert summary["estimates"]["fuel_per_day"]["q95"] == pytest.approx(high, rel=1e-4)
    prices = []
    for own in ({}, {"economics": {"price_per_kg": 20}}):
        write_stock(tmp_path, include=["out/include/economics.toml"], **own)
        prices.append(data.load_stock(tmp_path / "stock.toml").settings.economics.price_per_kg)
    assert (prices[0].median, prices[1]) == (16, 20)
    graded = {"grades": [{"from_mm": 0, "price_per_kg": 9}]}
    write_stock(tmp_path, include=["out/include/economics.toml"], economics=graded)
    assert "price_per_kg" not in read_stock_file(tmp_path / "stock.toml")["economics"]
    assert "price_per_kg" not in part(fit_costs(SURVEY, price=False))
