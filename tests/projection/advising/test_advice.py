"""Next year's limit, against sums by hand and against the closed loop."""

import json

import numpy as np
import pytest
import xarray as xr
from projected import EXACT, LOGBOOK, endeavour, fishery, varied
from stocks import recursion, stock, table

from penaeus import data, projection, report
from penaeus.assessment.checks.diagnosing import checklist
from penaeus.assessment.checks.verdicts import Line
from penaeus.models.draws import fit_of

FRAME = table()
SHORT = {"years": 3, "risk_curve_effort": []}
B60 = {"relative_to": "b0", "target": 0.6, "limit": 0.2}


@pytest.fixture(scope="module")
def fit():
    return varied(FRAME, index=LOGBOOK, projection=SHORT, reference_points=B60)


def test_a_catch_rate_rule_gives_the_sum_by_hand_and_the_closed_loops_first_year():
    fit = stock(frame := table(sigma=0), index=LOGBOOK, projection=SHORT)
    procedure = {"rule": "target", "target": 150, "years": 2, "start": 9000}
    rule = {"effort": 1e5, "procedure": procedure, "errors": EXACT}
    advice = projection.advise(fit, rule)
    future = projection.project(fit, [rule | {"name": "a"}])
    np.testing.assert_allclose(future["effort"].isel(year=0).median(), advice["advised"])
    last = frame[frame.year > 2010]
    rates = (last.rate * last.effort).groupby(last.year).sum() / last.groupby("year").effort.sum()
    assert advice["advised"].item() == pytest.approx(9000 * rates.mean() / 150, rel=1e-3)
    assert json.loads(advice.attrs["working"])[-1].startswith("9,000 × (")
    capped = projection.advise(
        fit, rule | {"procedure": procedure | {"target": 1, "max_rise": 0.1}}
    )
    assert capped["advised"].item() == pytest.approx(9900)
    assert "at most 10%" in capped.attrs["working"]


def test_a_hockey_stick_on_b0(fit):
    procedure = {"rule": "hockey-stick", "relative_to": "b0", "limit": 0.2, "trigger": 0.95}
    advice = projection.advise(fit, {"catch_t": 1000, "procedure": procedure})
    status = projection.reference_points(fit)["b_over_b0"].isel(year=-1).median().item()
    assert advice["advised"].item() == pytest.approx(1000 * (status - 0.2) / 0.75)


def test_a_fractile_is_that_of_the_catches_at_each_draws_fmsy():
    own = varied(FRAME, index=LOGBOOK, projection=SHORT | {"replicates": 40})
    future = projection.project(own, [{"name": "a", "fishing_mortality": 1.0}])
    advice = projection.advise(own, {"fishing_mortality": 1.0, "fractile": 0.35})
    expected = future["catch_t"].isel(year=0).quantile(0.35).item()
    assert advice["advised"].item() == pytest.approx(expected, rel=1e-3)
    levels = [{"fishing_mortality": "msy", "fractile": x} for x in (0.35, 0.5)]
    low, middle = (projection.advise(own, each)["advised"].item() for each in levels)
    assert 0 < low < middle


def test_the_target_holds_the_transcription_at_its_share_of_b0():
    points = projection.reference_points(stock(fishery={"q": 1e-4}, reference_points=B60))
    f = points["ftarget"].item() / 12
    settled, unfished = (recursion(60, mortality=np.full(720, x)).tail(12) for x in (f, 0))
    assert settled.biomass.mean() / unfished.biomass.mean() == pytest.approx(0.6, abs=1e-3)
    assert points["catch_target_t"].item() == pytest.approx(settled.catch.sum() / 1000, rel=1e-3)
    assert points["effort_target"].item() == pytest.approx(12 * f / 1e-4, rel=1e-3)
    at_msy = recursion(60, mortality=np.full(720, points["fmsy"].item() / 12)).tail(12)
    assert points["spawners_msy"].item() == pytest.approx(at_msy.spawners.sum(), rel=1e-3)


def test_the_level_that_reaches_the_target_has_its_chance_on_fresh_numbers(fit):
    advice = projection.advise(fit, {"effort": "target", "reach": {"years": 3, "chance": 0.8}})
    scenario = {"name": "a", "effort": advice["advised"].item()}
    future = projection.project(fit, [scenario], replicates=2000, seed=99)
    assert (future["b_over_target"].isel(year=-1) >= 1).mean() == pytest.approx(0.8, abs=0.04)


@pytest.mark.parametrize("rule", [{"effort": "target"}, {"fishing_mortality": "msy"}])
@pytest.mark.parametrize("make", [lambda: endeavour(FRAME), fishery])
def test_other_structures_and_a_fishery_are_advised(make, rule):
    fit = fit_of(make())
    advice = projection.advise(fit, rule)
    summary = report.summary(fit, advice=advice)["advice"]
    key = advice["advised"].attrs["of"]
    assert summary[key] == pytest.approx(
        advice[key].isel(year=0).mean(["chain", "draw"]).sum().item(), rel=1e-3
    )
    assert summary[key] > 0


def test_each_run_is_advised_by_the_same_rule_and_a_bad_fit_comes_first(fit):
    other = varied(FRAME, index=LOGBOOK, biology={"natural_mortality": 0.15}, projection=SHORT)
    failed = xr.DataTree.from_dict({"checklist": checklist([Line("information", "fail", "")])})
    runs = {"runs": {"low M": other}, "diagnoses": {"low M": failed}}
    advice = projection.advise(fit, {"catch_t": "msy"}, **runs)
    marked = report.summary(fit, advice=advice)["advice"]["run_warnings"]
    assert marked == {"low M": "THESE DATA CANNOT GIVE STATUS"}
    msy = projection.reference_points(other)["msy_t"].median().item()
    assert advice["advised_by_run"].item() == pytest.approx(msy)
    bad = fit.copy()
    bad.attrs = fit.attrs | {"converged": "no"}
    advice = projection.advise(bad, {"catch_t": "msy"})
    assert "NOT FIT FOR ADVICE (NOT CONVERGED). For 2013" in report.brief(bad, advice=advice)
    assert report.summary(bad, advice=advice)["advice"]["warnings"][0].startswith("NOT CONVERGED")


def test_no_rule_is_refused(fit):
    with pytest.raises(data.InputError, match=r"no \[advice\] section"):
        projection.advise(fit)
    with pytest.raises(data.InputError, match="fishing_mortality as one number"):
        projection.advise(fit, {"fishing_mortality": "recent"})
