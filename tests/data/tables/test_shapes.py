"""The same records in each shape and format give the same stock; and the policies for gaps."""

import calendar

import numpy as np
import pandas as pd
import pytest
import stocks
from numpy.testing import assert_allclose

from penaeus import data, projection, report
from penaeus.data.settings.files import example_names

MONTHS = list(calendar.month_abbr)[1:]
WIDE = stocks.table(4)[["year", "month", "catch", "effort", "rate"]].round(3)
LONG = WIDE.melt(["year", "month"], var_name="Series", value_name="Value")


def read(frames, catch=None, index=None, **changes):
    given = stocks.settings(
        catch=stocks.CATCH | (catch or {}), index=[stocks.INDEX | (index or {})], **changes
    )
    return data.build_stock(given, frames if isinstance(frames, dict) else {"table": frames})


def from_file(path, catch=None, index=None, **changes):
    named = {"file": str(path)}
    return read({}, named | (catch or {}), named | (index or {}), **changes)


def same(stock, plain=None):
    assert stock.data.identical((plain or read(WIDE)).data)


def grid(column, frame=WIDE):
    return frame.pivot(index="year", columns="month", values=column).set_axis(MONTHS, axis=1)


def test_parquet_is_read_with_its_dates_and_narrow_floats(tmp_path):
    dated = WIDE.assign(date=pd.to_datetime(WIDE[["year", "month"]].assign(day=1)))
    dated = dated.drop(columns=["year", "month"]).astype({"rate": "float32"})
    dated.to_parquet(tmp_path / "a.parquet")
    same(from_file(tmp_path / "a.parquet"))
    (tmp_path / "b.parquet").write_bytes((tmp_path / "a.parquet").read_bytes()[:-40])
    with pytest.raises(data.InputError, match="damaged Parquet"):
        from_file(tmp_path / "b.parquet")


def test_a_long_table_is_read_by_its_labels():
    same(read(LONG.sample(frac=1, random_state=0)))
    same(read(LONG.rename(columns={"Value": "kg or days"})))
    per = {"column": "catch", "per": "effort"}
    same(read(LONG, index=per), read(WIDE, index=per))
    chosen = {"column": "Value", "where": {"series": "RATE"}}
    same(read(LONG, index=chosen))


def test_an_index_takes_the_rows_that_have_its_name():
    rows = pd.concat([WIDE.assign(index="Logbook"), WIDE.assign(index="survey", rate=1.0)])
    same(read({"table": WIDE, "rates": rows}, index={"file": "rates"}))


def test_a_fault_in_a_long_table_is_named_by_its_own_row():
    bad = LONG.astype({"Value": object})
    bad.loc[50, "Value"] = -999
    with pytest.raises(data.InputError, match=r"row 51, column 'Value': '-999' is negative"):
        read(bad)
    with pytest.raises(data.InputError, match=r"rows 1 and 145 are for the same month.*combine"):
        read(pd.concat([LONG, LONG[:1]]))
    with pytest.raises(data.InputError, match=r"no row with 'rat' in 'series'.*rate"):
        read(LONG, index={"column": "Value", "where": {"series": "rat"}})


@pytest.mark.parametrize(
    "shaped",
    [
        lambda table: table,
        lambda table: table.assign(Total=table.sum(axis=1)).rename_axis(None),
        lambda table: table.set_axis(range(1, 13), axis=1),
        lambda table: table.T.rename_axis("Month"),
        lambda table: table.T,
    ],
)
def test_a_grid_of_years_and_months(tmp_path, shaped):
    for name in ("catch", "rate"):
        text = "Trawl fishery\n\n" + shaped(grid(name)).to_csv(sep=";", decimal=",")
        (tmp_path / f"{name}.csv").write_text(text)
    files = {name: {"file": str(tmp_path / f"{name}.csv")} for name in ("catch", "rate")}
    stock = read({}, files["catch"] | {"effort": None}, files["rate"])
    same(stock, read(WIDE, {"effort": None}))
    assert any("read as a grid" in note for note in stock.notes)


def test_grids_on_sheets_or_stacked_are_told_apart_and_one_is_never_read_twice(tmp_path):
    with pd.ExcelWriter(tmp_path / "book.xlsx") as book:
        for name in ("effort", "catch", "rate"):
            grid(name).to_excel(book, sheet_name=name.title())
    same(from_file(tmp_path / "book.xlsx"))
    same(read(pd.concat({n: grid(n) for n in ("effort", "catch", "rate")}, names=["what"])))
    with pytest.raises(data.InputError, match="cannot hold both 'catch' and 'effort'"):
        read(grid("catch"))


def test_a_grid_by_fishing_year_is_not_taken_for_calendar_years():
    table, july = grid("catch").set_axis(MONTHS[6:] + MONTHS[:6], axis=1), {"year_starts": "July"}

    def catch(frame):
        return stocks.stock(frame, catch={"effort": None}, time=july).data["catch_kg"]

    with pytest.raises(data.InputError, match=r"start in July.*fishing_year"):
        catch(table)
    found = catch(table.rename(index=lambda year: f"{year - 1}/{year % 100:02}"))
    assert found["step"][0] == 2001 * 12
    assert_allclose(found, WIDE["catch"])


def test_rows_for_one_period_are_combined_only_when_asked():
    halves = pd.concat(
        [WIDE.assign(catch=WIDE.catch * x, effort=WIDE.effort * x) for x in (0.25, 0.75)]
    )
    combine = {"duplicates": "combine"}
    found = read(halves, combine, combine)
    for name, expected in read(WIDE).data.items():
        assert_allclose(found.data[name], expected)
    short = halves[(halves.year != 2002) | (halves.month != 5)]
    with pytest.raises(data.InputError, match="no catch for Apr-Jun of fishing year 2002"):
        read(short, combine, combine, time={"step": "quarter"})


def test_a_missing_catch_is_filled_only_as_asked():
    gappy = WIDE.drop(index=16)
    with pytest.raises(data.InputError, match=r"May 2002.*\"zero\".*\"interpolate\""):
        read(gappy)
    filled = read(gappy, {"missing": "interpolate"})
    assert filled.catch()[16, 0] == pytest.approx((WIDE.catch[4] + WIDE.catch[28]) / 2)
    assert any("May 2002" in note and "ASSUMED" in note for note in filled.notes)


def test_early_annual_catches_are_spread_by_a_pattern():
    early = pd.DataFrame({"year": [1999, 2000], "catch": [1200.0, 2400], "effort": [120, None]})
    mixed, shares = pd.concat([early, WIDE]), np.arange(12) / 66
    with pytest.raises(data.InputError, match=r"row 1 is a total for 12 months.*annual_pattern"):
        read(mixed)
    stock = read(mixed, {"annual_pattern": list(range(12))})
    assert_allclose(stock.catch()[:, 0], [*1200 * shares, *2400 * shares, *WIDE.catch])
    assert_allclose(stock.effort()[0, 1:12, 0], 120 * shares[1:])
    assert any("ASSUMED for 24 months from Jan 1999 to Dec 2000" in note for note in stock.notes)

    annual = {"file": "early", "column": "catch", "unit": "t"}
    apart = read({"table": WIDE, "early": early}, {"annual": annual, "annual_pattern": "observed"})
    usual = WIDE.groupby("month")["catch"].sum() / WIDE["catch"].sum()
    assert_allclose(apart.catch()[:12, 0], 1.2e6 * usual)
    assert np.isnan(apart.effort()[0, :24]).all()


def test_an_annual_row_has_the_kind_of_year_that_its_column_has():
    mixed = pd.concat([pd.DataFrame({"year": [2000], "catch": [12.0]}), WIDE])
    stock = read(mixed, {"annual_pattern": [1] * 12}, time={"year_starts": "July"})
    assert stock.calendar.label(stock.steps[0]) == "Jan 2000"
    assert_allclose(stock.catch()[:, 0], [1] * 12 + WIDE.catch.tolist())


def test_an_annual_total_gives_its_missing_months_what_is_left_or_is_refused():
    total = pd.DataFrame({"year": [2001], "catch": [WIDE.catch[:12].sum()]})
    even = {"annual_pattern": [1] * 12}
    found = read(pd.concat([total, WIDE[2:]]), even)
    assert_allclose(found.catch()[:2, 0], WIDE.catch[:2].mean())
    assert_allclose(read(pd.concat([total, WIDE]), even).catch()[:, 0], WIDE.catch)
    with pytest.raises(data.InputError, match=r"row 1, column 'catch'.*disagrees with"):
        read(pd.concat([total.assign(catch=5.0), WIDE]), even)


@pytest.mark.parametrize(
    ("biology", "message"),
    [
        ({"natural_mortality": 0.045}, 'natural_mortality = 0.045.*set rates_per = "week"'),
        ({"natural_mortality": 2.2}, 'set rates_per = "year"'),
        ({"growth_rho": 0.963}, 'growth_rho = 0.963.*set growth_per = "week"'),
        ({"recruit_weight_g": 0.019, "pre_recruit_weight_g": 0.011}, "in grams, not kg"),
    ],
)
def test_implausible_biology_draws_a_warning_that_reaches_the_summary(biology, message):
    with pytest.warns(data.InputWarning, match=message):
        stock = stocks.stock(biology=biology)
    fit = projection.import_draws(stock, {"recruitment_sigma": [0.0]})
    assert sum(text.startswith("Check the inputs") for text in report.summary(fit)["warnings"]) == 1


def test_a_header_in_another_unit_and_a_positive_code_draw_warnings():
    frame = WIDE.rename(columns={"catch": "Catch (t)"})
    frame.loc[7, "rate"] = 999999
    with pytest.warns(data.InputWarning):
        first, second = read(frame, {"column": "catch_t"}).warnings
    assert "'Catch (t)' says t, but the column is read as kg" in first
    assert "row 8, column 'rate': '999999' is far above the rest" in second


def test_a_catch_rate_in_the_wrong_unit_draws_a_warning():
    frame = WIDE.copy()
    frame.loc[14, "catch"] /= 1000
    when = f"Mar {frame.loc[14, 'year']}"
    with pytest.warns(data.InputWarning, match=f"far below the rest in {when},"):
        read(frame, index={"column": "catch", "per": "effort"})


def test_the_catch_as_its_own_index_draws_a_warning():
    with pytest.warns(data.InputWarning, match="is the catch itself.*`per`"):
        read(WIDE, index={"column": "catch"})
    assert not read(WIDE, index={"column": "catch", "per": "effort"}).warnings
    catch, rate = ({"column": "Value", "where": {"series": each}} for each in ("catch", "rate"))
    assert not read(LONG, catch | {"effort": None}, rate).warnings


@pytest.mark.parametrize("name", example_names())
def test_the_examples_draw_no_warning(name):
    assert not [note for note in data.load_example(name).notes if note.startswith("Warning")]


def test_every_problem_is_listed_at_once():
    bad = WIDE.astype(object).drop(index=20)
    bad.loc[3, "effort"], bad.loc[5, "effort"], bad.loc[9, "rate"] = -1, "lots", "<5"
    with pytest.raises(data.InputError) as error:
        read(bad, recruitment={"stepness": 0.5})
    for part in ("stepness", "'-1' is negative", "'lots'", "'<5'", "no catch for Sep 2002"):
        assert sum(part in problem for problem in error.value.problems) == 1, part
