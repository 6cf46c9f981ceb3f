"""Stock files and their series: right answers, edge cases and messages."""

from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from stocks import INDEX, settings, stock, table

from penaeus import data, models
from penaeus.data import InputError
from penaeus.data.calendar import Calendar
from penaeus.data.loading.stock_files import load_settings
from penaeus.data.settings.files import EXAMPLES


def test_units_and_fishing_years():
    frame = table(3)
    own = stock(frame, catch={"unit": "lb"}, time={"year_starts": "July"})
    assert own.totals()["total_catch_kg"] == pytest.approx(frame.catch.sum() * 0.45359237)
    assert list(own.years) == [2001, 2002, 2003, 2004]
    assert (own.data.season[0], own.calendar.label(own.steps[0])) == (6, "Jan 2001")


def test_a_monthly_pattern_is_shared_among_weeks_and_quarters():
    pattern = [0, 0, 0, 3, 3, 3, 0, 0, 6, 0, 0, 0]
    np.testing.assert_allclose(Calendar("quarter", 7).by_season(pattern), [0, 3, 2, 0])
    weekly = Calendar("week", 7).by_season(pattern)
    assert weekly.mean() == pytest.approx(np.mean(pattern)) and list(weekly[12:14]) == [0, 3]


def test_gaps_and_zeros_in_an_index_are_left_out_and_zeros_noted():
    frame = table(3)
    frame.loc[[3, 4], "rate"] = [np.nan, 0]
    own = stock(frame, index=[INDEX])
    assert own.totals()["index_observations"] == 34
    assert own.notes == ("Index 'logbook' is left out where it is zero: May 2001.",)


def test_a_catch_rate_in_longer_steps_is_total_catch_over_total_effort():
    frame = table(2)
    index = INDEX | {"column": "catch", "per": "effort"}
    own = stock(frame, index=[index], time={"step": "quarter"})
    sums = frame.groupby(np.arange(24) // 3).sum()
    np.testing.assert_allclose(own.data.index_logbook, sums.catch / sums.effort)


def _spoil(column, value, row=14):
    frame = table(3)
    frame.loc[row, column] = value
    return frame


@pytest.mark.parametrize(
    ("frame", "changes", "message"),
    [
        (
            _spoil("catch", np.nan),
            {},
            "no catch for Mar 2002. A missing catch is not taken as zero",
        ),
        (table(3).drop(14), {}, "no catch for Mar 2002"),
        (_spoil("catch", -999), {}, "row 15, column 'catch': '-999' is negative"),
        (table(3)[:11], {}, "no whole fishing year"),
        (
            _spoil("effort", 0),
            {"fishery": {"driven_by": "effort"}},
            "catch but no effort in Mar 2002",
        ),
        (table(3), {"index": [INDEX | {"q_breaks": [1990]}]}, "a block with no data"),
        (table(3), {"index": [INDEX | {"cv": "effort"}]}, "too large for a CV"),
        (table(3), {"index": [INDEX | {"column": "rates"}]}, "Did you mean 'rate'"),
        (table(3), {"index": [INDEX, INDEX]}, "More than one index or fleet"),
        (table(3), {"catch": {"cv": 0.1}}, "catch.cv would have no effect"),
    ],
)
def test_bad_data_are_named(frame, changes, message):
    with pytest.raises(InputError, match=message):
        stock(frame, **changes)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"recruitment": {"steepnes": 0.5}}, "recruitment.steepnes. Did you mean 'steepness'"),
        ({"recruitment": {"steepness": 0.1}}, "steepness = 0.1: Give a value from 0.2 to 1"),
        ({"recruitment": {"sigma": "high"}}, "Give a number, or a prior"),
        ({"recruitment": {"sigma": {"prior": "lognormal", "mean": 1}}}, "its median and log_sd"),
        (
            {"recruitment": {"steepness": {"prior": "beta", "mean": 0.3, "sd": 0.4}}},
            "sd under 0.265",
        ),
        ({"biology": {"natural_mortality": 0}}, "above zero"),
        ({"biology": {"natural_mortality": float("nan")}}, "finite"),
        ({"biology": {"growth_rho": None}}, "Give growth one way"),
        ({"time": {"year_starts": "Juli"}}, "not a month"),
        ({"fishery": {"effort_pattern": [1, 2]}}, "has 2 values"),
        ({"start": {"depletion": 0.5}}, 'state = "fished"'),
        ({"scenario": [{"name": "a", "effort": -1}]}, r"scenario\[1\].effort = -1"),
        ({"scenario": {"name": "a", "effort": 1}}, "list of tables"),
    ],
)
def test_bad_settings_are_named(changes, message):
    with pytest.raises(InputError, match=message):
        stock(**changes)


def test_every_problem_in_the_settings_is_listed_at_once():
    with pytest.raises(InputError) as caught:
        data.build_stock(settings(nmae="x", biology={"growth_rho": 2}, time={"step": "day"}))
    assert len(caught.value.problems) == 3


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_stock_file_saved_on_windows(tmp_path, encoding):
    text = (EXAMPLES / "king-prawn" / "stock.toml").read_text(encoding="utf-8")
    text = text.replace("σ", "sd").replace("king prawn", "crevette géante")
    text = text.replace('"monthly.csv"', r"'tables\monthly.csv'").replace(
        '"survey.csv"', r"'tables\survey.csv'"
    )
    (tmp_path / "tables").mkdir()
    for name in ("monthly.csv", "survey.csv"):
        (tmp_path / "tables" / name).write_bytes((EXAMPLES / "king-prawn" / name).read_bytes())
    (tmp_path / "stock.toml").write_text(text, encoding=encoding, newline="\r\n")
    own = data.load_stock(tmp_path / "stock.toml")
    assert "géante" in own.name
    assert own.fingerprint() == data.load_example("king-prawn").fingerprint()


SIMULATED = [
    p for p in sorted(EXAMPLES.glob("*/*.toml")) if "\n[simulation]" in p.read_text("utf-8")
]


@pytest.mark.parametrize("path", SIMULATED, ids=lambda path: f"{path.parent.name}/{path.stem}")
def test_an_examples_tables_are_those_that_its_generator_makes(path):
    given = load_settings(path)
    tables, truth = models.simulate(given)
    assert given.simulated and given.assumed
    for name, made in tables.items():
        pd.testing.assert_frame_equal(
            made, pd.read_csv(path.parent / name), rtol=1e-5, check_dtype=False
        )
    assert not truth.catch_excess.any()


def test_simulated_catch_rates_scatter_about_catch_over_effort():
    monthly = data.load_example("king-prawn").data.sel(step=slice(1969 * 12, None))
    gap = np.log(monthly.index_logbook.values * monthly.effort_fleet / monthly.catch_kg)
    assert (gap.mean(), gap.std()) == pytest.approx((0, 0.1), abs=0.015)


@pytest.mark.parametrize("name", ["king-prawn", "torres-strait"])
def test_jupyter_shows_what_check_prints(penaeus, name):
    shown = []
    data.load_example(name)._repr_pretty_(SimpleNamespace(text=shown.append), cycle=False)
    assert "catch (t)" in shown[0] and penaeus(f"check {name}")[1] == f"{shown[0]}\n"
