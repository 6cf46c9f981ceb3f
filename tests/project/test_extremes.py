"""Stocks at the edges of what is allowed keep their gradients and their answers; and the limits."""

import numpy as np
import pandas as pd
import pytest
import spatial
import stocks
from numpy.testing import assert_allclose

from penaeus import assessment, data, models, projection, report
from penaeus.assessment.stock_density import compile_stock, stock_mode
from penaeus.data import limits
from penaeus.models.draws import fixed_fit

FRAME = stocks.table(8)
FREE = {"unfished": None, "sigma": 0.2}


def fitted(frame=FRAME, catch=None, **recruitment):
    return stocks.stock(
        frame, index=[stocks.INDEX], catch=catch or {}, recruitment=FREE | recruitment
    )


def quick(stock):
    return assessment.fit(stock, method="mode", progress=False)


def idle(years):
    year, month = np.divmod(np.arange(12 * years), 12)
    return pd.DataFrame(
        {"year": 2001 - years + year, "month": month + 1, "catch": 0.0, "effort": 0.0}
    )


def collapsed():
    """Catch rates that fall a thousandfold under overwhelming effort."""
    effort = np.repeat([100.0, 500, 3000, 6000, 6000, 6000, 6000, 6000], 12)
    truth = stocks.recursion(8, mortality=1e-4 * effort, h=0.25)
    noise = np.exp(0.1 * np.random.default_rng(0).standard_normal(96))
    return FRAME.assign(
        catch=truth.catch, effort=effort, rate=truth.catch / effort * noise, biomass=truth.biomass
    )


HARD = {
    "twenty idle years": lambda: fitted(pd.concat([idle(20), FRAME])),
    "one observation": lambda: fitted(FRAME.assign(rate=FRAME.rate.where(FRAME.index == 40))),
    "steepness 0.2": lambda: fitted(steepness=0.2),
    "steepness 1": lambda: fitted(steepness=1),
    "Ricker steepness 0.2": lambda: fitted(steepness=0.2, curve="ricker"),
    "ends mid-season": lambda: fitted(FRAME[:-5]),
    "a closed year": lambda: fitted(
        FRAME.mask(FRAME.year == 2005, FRAME.assign(catch=0, effort=0, rate=None))
    ),
    "collapse": lambda: fitted(collapsed(), steepness=0.25),
}


@pytest.mark.parametrize("name", HARD)
def test_gradients_are_right_and_the_advice_is_finite(name):
    stock = HARD[name]()
    compiled = compile_stock(assessment.build_model(stock))
    for seed in range(5):
        value, gradient = compiled.log_density(compiled.jittered(seed))
        assert np.isfinite(value) and np.isfinite(gradient).all()
    mode = stock_mode(compiled, 1)
    point, direction = (
        mode.near(0),
        mode.spread @ np.random.default_rng(0).standard_normal(compiled.size),
    )
    up, down = (compiled.log_density(point + h * direction)[0] for h in (1e-5, -1e-5))
    assert compiled.log_density(point)[1] @ direction == pytest.approx((up - down) / 2e-5, 1e-3)

    fit = quick(stock)
    points, future = projection.reference_points(fit), projection.project(fit, replicates=5)
    summary = report.summary(fit, points, future)
    assert summary["estimates"]["b_over_b0"]["median"] >= 0
    assert np.isfinite(future["biomass_t"]).all() and np.isfinite(future["catch_t"]).all()


def test_idle_years_leave_the_stock_unfished():
    plain, long = (
        fixed_fit(stocks.stock(x))["posterior"] for x in (FRAME, pd.concat([idle(20), FRAME]))
    )
    assert_allclose(long["biomass_t"][..., 20:], plain["biomass_t"], 1e-9)


def test_steepness_at_its_ends():
    low, high = (
        projection.reference_points(stocks.stock(recruitment={"steepness": h})) for h in (0.2, 1)
    )
    # At 0.2 the stock only just replaces itself, so no fishing is sustainable.
    assert low["msy_t"].item() < 1e-4 * high["msy_t"].item()
    fit = fixed_fit(stocks.stock(FRAME, recruitment={"steepness": 1}))
    assert_allclose(fit["posterior"]["recruitment"], 1e8)


def test_a_collapse_is_followed_down():
    frame = collapsed()
    found = models.replay(quick(HARD["collapse"]()))["biomass_t"].values.ravel()
    assert frame.biomass.iloc[-1] < 0.002 * frame.biomass.iloc[11]
    assert_allclose(1000 * found, frame.biomass, rtol=0.3)


def test_total_closure_catches_nothing_and_rebuilds_the_stock():
    closed = {"name": "closed", "effort": 20000, "closure": [{"months": list(range(1, 13))}]}
    future = projection.project(stocks.stock(FRAME), [closed], years=60, replicates=1)
    assert not future["catch_t"].any() and not future["effort"].any()
    assert future["b_over_b0"][..., -1].item() == pytest.approx(1, 1e-6)


def test_one_region_and_one_draw_give_a_whole_report(tmp_path):
    frames = {
        k: x[x["region"] == "north"] if "region" in x else x for k, x in spatial.tables().items()
    }
    stock = spatial.small(
        frames,
        region=[{"name": "north", "latitude": -24}],
        biology={"selectivity": {"l50_mm": 30, "width_mm": 5}},
        recruitment={"unfished": None},
        movement={"routes": []},
        simulation=None,
    )
    with pytest.warns(assessment.ConvergenceWarning):
        fit = assessment.fit(stock, draws=1, chains=1, tune=10, progress=False)
    points, future = projection.reference_points(fit), projection.project(fit, replicates=1)
    diagnosis = assessment.diagnose(fit, projection.reference_points, refits=False, progress=False)
    report.write(tmp_path / "report.html", fit, points, future, diagnosis)
    assert "NOT CONVERGED" in (tmp_path / "report.html").read_text("utf-8")
    assert report.summary(fit, points, future, diagnosis)["estimates"]["msy_t"]["median"] > 0


@pytest.mark.parametrize(("unit", "kg"), [("t", 1000), ("lb", 0.45359237)])
def test_the_unit_of_weight_does_not_change_the_advice(unit, kg):
    other = FRAME.assign(catch=FRAME.catch / kg, rate=FRAME.rate / kg)
    one, two = (
        projection.reference_points(quick(x)) for x in (fitted(), fitted(other, {"unit": unit}))
    )
    for name in ("msy_t", "effort_msy", "b_over_bmsy", "catch_rate_msy_kg"):
        assert_allclose(two[name], one[name], 1e-4)


@pytest.mark.parametrize(
    ("job", "message"),
    [
        (
            lambda: assessment.fit(fitted(), draws=10**7),
            r"40,002,000 draws.*about \d+ GB.*1,000,000",
        ),
        (lambda: projection.project(stocks.stock(), replicates=10**9), "at most 10,000,000"),
        (
            lambda: projection.project(stocks.stock(), [{"name": "x"}] * 10**5, years=500),
            r"about [\d.]+ TB.*PENAEUS_MEMORY_GB",
        ),
        (lambda: spatial.small(biology={"length_step_mm": 0.001}), r"57,000 classes.*TB.*300"),
        (
            lambda: spatial.small(region=[{"name": f"r{n}"} for n in range(900)]),
            r"900 regions.*GB.*50",
        ),
    ],
)
def test_a_job_beyond_a_limit_is_refused_with_the_memory_it_would_need(job, message):
    with pytest.raises(data.InputError, match=message):
        job()


def test_too_many_rows_are_refused_before_they_are_parsed(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "MOST_ROWS", 50)
    FRAME.to_csv(tmp_path / "a.csv")
    FRAME.to_excel(tmp_path / "a.xlsx")
    FRAME.to_parquet(tmp_path / "a.parquet")
    for path in tmp_path.iterdir():
        with pytest.raises(data.InputError, match=r"has 9[67] rows.*memory.*limit is 50 rows"):
            data.build_stock(stocks.settings(catch=stocks.CATCH | {"file": str(path)}))
