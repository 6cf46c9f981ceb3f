"""Slips in the data draw a warning that names their place, and ordinary data draw none."""

# ruff: noqa: E501

import runpy

import numpy as np
import pandas as pd
import pytest
import spatial
import stocks
from places import VALIDATION
from stocks import INDEX

from penaeus import data, projection

pytestmark = pytest.mark.filterwarnings("ignore::penaeus.data.InputWarning")
CLEAN = stocks.table(10)[["year", "month", "catch", "effort", "rate"]]
ANNUAL = CLEAN.groupby("year", as_index=False).sum().drop(columns="month")
PER = INDEX | {"column": "catch", "per": "effort"}
NO_TIMING = dict.fromkeys(["peak_month", "concentration"])
YEARLY = {"time": {"step": "year"}, "recruitment": NO_TIMING}
SEX = {"linf_mm": 29, "k": 0.4, "weight_a": 0.0007, "weight_b": 3}
NO_FORD = dict.fromkeys(["growth_rho", "recruit_weight_g", "pre_recruit_weight_g"])
COLD = NO_FORD | {"rates_per": "year", "natural_mortality": 0.7, "recruit_age_months": 18}
COLD |= {"female": SEX, "male": SEX}


def times(multiple, columns, where, frame=CLEAN):
    frame = frame.copy()
    frame.loc[frame.eval(where), columns.split()] *= multiple
    return frame


def labels(stock):
    return [warning.split('put "')[1].split('"')[0] for warning in stock.warnings]


MAY = "year == 2008 and month == 5"
END = "year == 2010 and month >= 8"


@pytest.mark.parametrize(
    ("frame", "keys", "wanted"),
    [
        (CLEAN, {"index": [INDEX]}, []),
        (times(10, "catch", MAY), {"index": [PER]}, ["catch in May 2008"]),
        (times(10, "catch", MAY), {"catch": {"effort": None}}, ["catch in May 2008"]),
        (times(0.1, "catch", MAY), {}, ["catch in May 2008"]),
        (times(1000, "catch", MAY), {}, ["catch in May 2008"]),
        (times(10, "effort", MAY), {}, ["effort in May 2008"]),
        (times(10, "rate", MAY), {"index": [INDEX]}, ["index logbook in May 2008"]),
        (times(10, "catch effort", MAY), {}, []),
        (times(10, "effort", "year >= 2008"), {"index": [PER]}, ["effort from 2008"]),
        (times(1e-3, "catch", "year >= 2008"), {"index": []}, ["catch from 2008"]),
        (times(1e-3, "catch", "year < 2004"), {"catch": {"effort": None}}, ["catch from 2004"]),
        (times(0.1, "rate", "year >= 2008"), {"index": [INDEX]}, ["index logbook from 2008"]),
        (times(0.1, "rate", "year >= 2008"), {"index": [INDEX | {"q_breaks": [2008]}]}, []),
        (times(0.1, "catch effort", "year >= 2008"), {}, []),
        (times(0, "catch effort", END), {}, ["no catch from Aug 2010"]),
        (times(0, "catch effort", "year == 2010"), {}, ["no catch from Jan 2010"]),
        (times(0, "catch effort", "month >= 11 or " + END), {}, ["no catch from Aug 2010"]),
        (times(0, "catch effort", "month >= 8"), {}, []),
        (times(0, "catch effort", "month >= 8 and year >= 2009"), {}, []),
        (times(np.nan, "catch effort", END), {}, []),
        (times(10, "catch", "year == 2008", ANNUAL), YEARLY, ["catch in fishing year 2008", "time.step"]),
        (CLEAN, YEARLY, ["time.step"]),
        (CLEAN, YEARLY | {"biology": {"natural_mortality": None}}, ["time.step"]),
        (CLEAN, {"time": {"step": "quarter"}, "biology": {"natural_mortality": 0.16}}, []),
        (CLEAN, {"time": {"step": "quarter"}}, ["time.step"]),
        (ANNUAL, YEARLY | {"biology": COLD}, ["biology.natural_mortality", "biology.female.k", "biology.male.k"]),
    ],
)  # fmt: skip
def test_a_slip_is_named_and_can_be_confirmed(frame, keys, wanted):
    own = stocks.stock(frame, **keys)
    assert labels(own) == wanted
    if wanted:
        confirmed = stocks.stock(frame, **keys, confirmed=wanted)
        assert not confirmed.warnings and all(label in confirmed.notes[-1] for label in wanted)
        assert confirmed.fingerprint() == own.fingerprint()


def test_a_warning_says_how_large_the_slip_is():
    rise = 10 * ANNUAL.effort[7] / ANNUAL.effort[6]
    with pytest.warns(data.InputWarning, match=f"2008, the effort is about {rise:.2g} times"):
        stocks.stock(times(10, "effort", "year >= 2008"))


def test_a_confirmation_that_quiets_nothing_is_noted():
    own = stocks.stock(times(10, "catch", MAY), confirmed=["catch in May 2009"])
    assert labels(own) == ["catch in May 2008"]
    assert own.notes[-1].endswith("draws no warning. Did you mean 'catch in May 2008'?")


@pytest.mark.parametrize("step", ["week", "month", "year"])
def test_ordinary_series_seldom_draw_a_warning(step):
    ordinary = runpy.run_path(str(VALIDATION / "ordinary_series.py"))
    labels, series = ordinary["labels"], ordinary["series"]
    assert sum(bool(labels(*series(seed, step), step)) for seed in range(6)) <= 1


@pytest.mark.parametrize("name", ["king-prawn", "king-prawn-spatial", "torres-strait"])
def test_the_examples_draw_no_note(name):
    assert data.load_example(name).notes == ()


def test_yearly_tables_run_in_monthly_steps_as_the_warning_says():
    (warning,) = stocks.stock(ANNUAL, **YEARLY).warnings
    pattern = [int(x) for x in warning.split("annual_pattern = [")[1].split("]")[0].split(",")]
    own = stocks.stock(ANNUAL, catch={"annual_pattern": pattern}, index=[PER])
    np.testing.assert_allclose(own.catch()[:, 0], np.repeat(ANNUAL.catch / 12, 12))
    np.testing.assert_allclose(own.data.index_logbook, ANNUAL.catch / ANNUAL.effort)
    assert not own.warnings


def test_a_stock_with_no_growth_runs_as_the_refusal_says():
    with pytest.raises(data.InputError, match="growth_rho = 0, recruit_weight_g = 20 and pre_"):
        stocks.stock(biology=NO_FORD)
    biology = dict(zip(NO_FORD, (0, 20, 20), strict=True))
    own = stocks.stock(biology=biology, recruitment={"concentration": 0})
    # Each month's recruits weigh 20 g for ever, and die at 0.18 a month.
    tonnes = 1e8 / 12 * 20e-6 / (1 - np.exp(-0.18))
    assert projection.reference_points(own).b0_t.item() == pytest.approx(tonnes) and not own.notes


CVS = pd.DataFrame({"year": range(2010, 1998, -1), "logbook": np.arange(12) / 100 + 0.1})


def with_cvs(cvs, frame=ANNUAL, name="se.csv"):
    index = PER | {"cv": {"file": name, "column": "logbook"}}
    keys = stocks.settings(catch=stocks.CATCH, index=[index], **YEARLY)
    return data.build_stock(keys, {"table": frame, name: cvs})


def test_cvs_in_a_table_of_their_own_are_matched_by_year():
    own = with_cvs(CVS)
    np.testing.assert_allclose(own.data.index_logbook_cv, np.linspace(0.19, 0.1, 10))
    assert with_cvs(CVS, name="moved.csv").fingerprint() == own.fingerprint()
    assert with_cvs(CVS.assign(logbook=0.3)).fingerprint() != own.fingerprint()


@pytest.mark.parametrize(
    ("cvs", "message"),
    [
        (CVS.drop(2), "se.csv has no row for fishing year 2008"),
        (times(np.nan, "logbook", "year == 2008", CVS), "row 3.*with no CV"),
        (times(100, "logbook", "year == 2008", CVS), "row 3.*too large for a CV"),
    ],
)
def test_a_fault_in_a_table_of_cvs_is_named(cvs, message):
    with pytest.raises(data.InputError, match=message):
        with_cvs(cvs)


def test_cvs_by_region_in_a_table_of_their_own():
    catch = pd.concat(CLEAN[:12].assign(region=name) for name in spatial.NAMES)
    cvs = CLEAN[:12].assign(a=0.1, b=0.2)
    cv = {"file": "cvs", "column": {"south": "a", "middle": "b", "north": "rate"}}
    keys = {
        "composition": [],
        "simulation": None,
        "index": [spatial.SMALL["index"][0] | {"cv": cv}],
    }
    own = data.build_stock(
        spatial.SMALL | keys, {"monthly.csv": catch, "cvs": cvs.assign(rate=0.3)}
    )
    assert [own.data[f"index_logbook_{name}_cv"][0] for name in spatial.NAMES] == [0.1, 0.2, 0.3]
