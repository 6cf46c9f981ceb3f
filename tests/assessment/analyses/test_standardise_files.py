"""What a standardisation reads, and what it writes."""

import json
import sys
from datetime import datetime

import numpy as np
import pandas as pd
import pytest
import tomli_w
import xarray as xr
from logbooks import CROSSED, YEARLY, few_records, simulation, values
from spatial import SMALL
from stocks import settings

from penaeus import data
from penaeus.assessment.analyses.standardisation.standardising import standardise
from penaeus.cli import main
from penaeus.data.analyses.standardisation import moon
from penaeus.data.analyses.standardisation.formulas import parse_formula
from penaeus.report.analyses import write_analysis
from penaeus.report.analyses.standardisation.plots import effort_plot, index_plot, regional_plot
from penaeus.report.analyses.standardisation.write_up import write_up


@pytest.fixture
def small():
    return few_records()


def test_moon_is_dark_at_solar_eclipses_and_full_at_lunar_ones():
    def days(*times):
        moments = map(datetime.fromisoformat, times)
        return np.array([t.toordinal() + (t.hour - 12 + t.minute / 60) / 24 for t in moments])

    new = days("1976-10-23 05:13", "1999-08-11 11:03", "2012-11-13 22:12", "2024-04-08 18:17")
    full = days("1982-07-06 07:31", "2000-07-16 13:56", "2018-07-27 20:22", "2022-11-08 10:59")
    # An hour from the true time is 2e-5.
    assert moon.luminance(new).max() < 2e-5 and moon.luminance(full).min() > 1 - 2e-5
    assert moon.shifted_luminance(new) == pytest.approx(0.5, abs=0.12)
    assert moon.shifted_luminance(full - 7.4).min() > 0.999


def test_gear_is_carried_forward_by_vessel_and_never_backward(small):
    blank = small.copy()
    own = small.index[small["vessel"] == small["vessel"].iloc[-1]]
    blank.loc[[own[0], own[5], own[6]], "engine_hp"] = np.nan
    small.loc[[own[5], own[6]], "engine_hp"] = small.loc[own[4], "engine_hp"]
    options = {"formula": CROSSED, "time": YEARLY, "gear": ["engine_hp"]}
    carried = standardise(blank[::-1], missing_gear="carry-forward", **options)
    by_hand = standardise(small.drop(own[0]), **options)
    assert values(carried, "index", "index") == pytest.approx(values(by_hand, "index", "index"))
    assert values(carried, "years", "gear_carried_forward").sum() == 2
    assert values(carried, "years", "gear_missing").sum() == 1
    assert values(standardise(blank, **options), "left_out", "records") == [3]


@pytest.mark.parametrize(
    "formula",
    [
        "open(x)",
        "x.real()",
        "I(x[0])",
        "log('x')",
        "{[x for x in y]}",
        "I(x if y else 1)",
        "log(x, 2)",
        "C(C(x))",
        "(x|vessel)",
        "(1|log(x))",
        "x + (",
        "x + .",
        "x + 2",
        "y:offset(x)",
        "poly(x, 99)",
        "sqrt(y) ~ x",
    ],
)
def test_formulas_outside_the_whitelist_are_refused(formula):
    with pytest.raises(data.InputError, match="formula"):
        parse_formula(formula)


def test_formulas_take_any_header_and_the_style_of_r():
    formula = parse_formula(
        "log(`kg ~ (wet)`) ~ (1|a/b) + as.factor(class) + I(-`x|y`^2 / 2) - 1 + (1 | c)"
    )
    assert formula.response == "kg ~ (wet)"
    assert formula.random == (("a",), ("a", "b"), ("c",))
    assert formula.fixed[0][0].kind == "levels"
    assert formula.fixed[1][0].values({"x|y": np.array([3.0])}) == [-4.5]


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"formula": "log(horus)"}, "Did you mean 'hours'"),
        ({"formula": "log(gps)"}, "first in row"),
        ({"formula": "log(nets)"}, "row 1, column 'nets'"),
        ({"formula": "gps:year"}, "changes with time"),
        ({"formula": "log(catch_kg)"}, "fits every record exactly"),
        ({"vessel_column": "boat"}, "no column 'boat'"),
        ({"gear": ["gps"]}, "not a gear column"),
        ({"areas": {"North": 1}}, "none for Central"),
        ({"areas": {"Nroth": 1}}, "Did you mean 'North'"),
        ({"reference_year": 1990}, "from 2003 to 2005"),
        ({"min_records": 999}, "No cell is left"),
        ({"standard": {"hours": 0}}, "standard conditions"),
    ],
)
def test_bad_input_is_named(small, options, words):
    with pytest.raises(data.InputError, match=words):
        standardise(small, time=YEARLY, **options)


def test_time_may_be_dates_or_columns(small):
    dates = pd.to_datetime(small["date"]).dt
    parts = small.drop(columns="date").assign(Yr=dates.year, Mth=dates.month)
    options = {"formula": "log(hours)", "time": {"year_starts": 11, "step": "quarter"}}
    expected = standardise(small, **options)["index"].to_dataset()
    assert list(expected["fishing_year"].values[[0, -1]]) == [2003, 2005]
    for frame in (
        parts,
        parts.assign(day=dates.day),
        small.assign(date=dates.strftime("%d/%m/%Y")),
    ):
        xr.testing.assert_allclose(standardise(frame, **options)["index"].to_dataset(), expected)


def test_weekly_records_make_weeks_or_years_but_not_months():
    weeks = np.arange(520) // 5
    frame = pd.DataFrame(
        {"year": 2001 + weeks // 52, "week": 1 + weeks % 52, "catch": 1 + np.arange(520) % 7}
    )
    assert list(values(standardise(frame), "index", "records")) == [5] * 104
    assert list(values(standardise(frame, time={"step": "year"}), "index", "records")) == [260] * 2
    with pytest.raises(data.InputError, match="do not fit into months"):
        standardise(frame, time={"step": "month"})


def stock_with(folder, parts, regions=(), step="month"):
    months = pd.period_range("2002-11", "2010-10", freq="M")
    catch = pd.DataFrame({"year": months.year, "month": months.month, "catch": 1000.0})
    given = settings(
        time={"year_starts": "November", "step": step},
        catch={"file": "catch.csv", "column": "catch", "unit": "kg"},
        include=[f"out/include/{part}.toml" for part in parts],
    )
    if step == "week":
        weeks = np.arange(2003 * 52, 2006 * 52)
        catch = pd.DataFrame({"fishing_year": weeks // 52, "week": weeks % 52 + 1, "catch": 1.0})
    if regions:
        catch = pd.concat([catch.assign(region=name) for name in regions])
        biology = SMALL["biology"] | {"selectivity": {"l50_mm": 27, "width_mm": 5}}
        given |= {"model": "length-spatial", "biology": biology, "recruitment": {}}
        given["region"] = [{"name": name, "latitude": -25} for name in regions]
    if step == "year":
        given["recruitment"] = {}
    catch.to_csv(folder / "catch.csv", index=False)
    (folder / "stock.toml").write_text(tomli_w.dumps(given), encoding="utf-8")
    return data.load_stock(folder / "stock.toml")


def test_the_command_writes_parts_that_stocks_load(tmp_path, monkeypatch):
    out = tmp_path / "out"
    monkeypatch.setattr(sys, "argv", ["penaeus", "standardise", "logbooks", "--out", str(out)])
    with pytest.raises(SystemExit) as stop:
        main()
    assert not stop.value.code
    summary = json.loads((out / "summary.json").read_text(encoding="utf-8"))
    records = summary["records"]
    assert summary["simulated"] and summary["estimates"]["fishing_power"]["q05"] > 1
    assert records["used"] + sum(records["left_out"].values()) == records["read"] == 2300
    result = data.open_result(out / "standardise.nc")
    xr.testing.assert_identical(result, standardise("logbooks"))
    assert write_up(result).summary["records"] == records

    stock = stock_with(tmp_path, ["index", "effort"])
    assert stock.simulated and stock.effort().sum() == 2300
    assert list(stock.data["index_logbook_step"].values) == list(values(result, "index", "step"))
    for name, column in {"index_logbook": "index", "index_logbook_cv": "cv"}.items():
        assert stock.data[name].values == pytest.approx(values(result, "index", column), rel=1e-5)

    stock = stock_with(
        tmp_path, ["regional-index", "regional-effort"], ["North", "Central", "South"]
    )
    south = result["regional_index"].to_dataset().sel(region="South")
    seen = south.isel(step=~south["imputed"].values)
    assert 0 < seen.sizes["step"] < south.sizes["step"] and seen["records"].min() == 5
    assert stock.data["index_logbook_south"].values == pytest.approx(seen["index"].values, rel=1e-5)
    assert stock.data["index_logbook_south_cv"].values == pytest.approx(seen["cv"].values, rel=1e-5)
    assert stock.effort().sum() == 2300


@pytest.mark.parametrize("step", ["week", "quarter", "year"])
def test_other_steps_load_in_a_stock(small, tmp_path, step):
    frame = small[["date", "catch_kg"]]
    result = standardise(frame, time={"year_starts": 11, "step": step}, min_records=2)
    write_analysis(tmp_path / "out", result)
    stock = stock_with(tmp_path, ["index"], step=step).data
    assert list(stock["index_standardised_step"].values) == list(values(result, "index", "step"))
    assert stock["index_standardised"].values == pytest.approx(
        values(result, "index", "index"), rel=1e-5
    )


def test_plots_put_a_whole_number_in_the_middle_of_its_year_and_give_units():
    result = standardise("logbooks")
    ax, steps = index_plot(result).axes[0], values(result, "index", "step")
    assert ax.lines[0].get_xdata()[0] == pytest.approx((steps[0] + 0.5) / 12 - 0.5)
    for each in (ax, regional_plot(result).axes[0]):
        assert result.attrs["catch_column"] in each.get_ylabel() and "record" in each.get_ylabel()
    assert effort_plot(result).axes[0].get_ylabel() == "Effort (records)"


def test_examples_match_their_generator():
    for path, table in simulation.example_tables().items():
        assert path.read_text(encoding="utf-8") == table.to_csv(index=False, lineterminator="\n")


def tows(**years):
    catches = {2018: [4, 5, 6, 7, 8, 9], 2021: [1, 2, 3, 4, 5, 6]}
    catches |= {int(year[1:]): each for year, each in years.items()}
    rows = [(year, catch) for year, each in catches.items() for catch in each]
    return pd.DataFrame(rows, columns=["year", "catch_kg"])


@pytest.mark.parametrize(
    ("catches", "keys", "cause"),
    [
        ([0] * 6, {}, "every catch is zero"),
        ([0] * 6, {"zeros": "two-part"}, "every catch is zero"),
        ([0] * 6, {"family": "poisson"}, "every catch is zero"),
        ([0] * 5 + [1], {}, "too few catches are above zero"),
        ([np.nan] * 6, {}, "too many records are left out"),
    ],
)
def test_a_year_that_is_lost_from_the_index_is_named_in_a_warning(catches, keys, cause):
    with pytest.warns(data.InputWarning, match=f"fishing year 2020, in which {cause}"):
        found = standardise(tows(y2020=catches), **keys)
    assert found["index"]["fishing_year"].values.tolist() == [2018, 2021]


def test_a_lost_year_is_among_the_summarys_warnings(tmp_path):
    with pytest.warns(data.InputWarning):
        found = standardise(tows(y2020=[0] * 6))
    assert "Check the inputs: The index has no value" in write_analysis(tmp_path, found)
    (warning,) = json.loads((tmp_path / "summary.json").read_text("utf-8"))["warnings"]
    assert "2020" in warning


@pytest.mark.filterwarnings("error::penaeus.data.InputWarning")
def test_a_month_of_empty_tows_is_named_in_a_note():
    records = tows(y2020=[0] * 6).rename(columns={"year": "month"}).assign(year=2020)
    records["month"] -= 2017
    assert "every record is left out: Mar 2020." in standardise(records).attrs["notes"]


def test_a_label_with_a_stray_full_stop_is_the_same_label():
    records = tows().assign(nets=["twin", "quad"] * 5 + ["Twin.", "quad"])
    found = standardise(records, formula="nets")
    assert found["coefficients"]["level"].values.tolist() == ["nets[twin]"]
