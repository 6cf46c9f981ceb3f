"""Advice that turns on a choice does not pass, and a script can see that it has not."""

import numpy as np
import pandas as pd
import pytest
import stocks
from places import TESTS

from penaeus import assessment, data, projection, report
from penaeus.assessment.checks import influence
from penaeus.assessment.checks.check import Context

SIZES = np.exp(np.linspace(-0.5, 0.5, 40))


def imported(sizes, **changes):
    """A fit whose draws differ only in R0."""
    changes = {"recruitment": {"unfished": None}, "projection": {"years": 5}} | changes
    stock = stocks.stock(stocks.table(6), **changes)
    return projection.import_draws(stock, {"unfished_recruitment": sizes})


def checked(base, run, **options):
    found = assessment.diagnose(
        base, projection.reference_points, runs={"other q": run}, progress=False, **options
    )
    line = found["checklist"].to_dataset().sel(check="sensitivity")
    return found, line["verdict"].item(), line["finding"].item()


def with_q(q):
    """Catches drive the past, so q changes nothing but what a day of effort will do."""
    scenarios = [{"name": "closed", "effort": 0}, {"name": "usual", "effort": 4000}]
    return imported(3e8 * SIZES, fishery={"q": q}, scenario=scenarios)


def test_a_run_that_reverses_a_scenarios_risk_fails_and_is_named(tmp_path):
    base, run = with_q(2e-5), with_q(2e-3)
    found, verdict, finding = checked(base, run, project=projection.project)
    assert verdict == "fail"
    assert (
        "Run 'other q' moves the risk of biomass below BMSY under 'usual' from 0% to 100%"
        in finding
    )
    warnings = report.summary(base, diagnosis=found)["warnings"]
    assert f"FAILED CHECK: sensitivity: {finding}" in warnings
    assert "FAIL  sensitivity: Run 'other q'" in report.brief(base, diagnosis=found)

    assert not any("out of date" in each for each in warnings)
    edited = imported(3e8 * SIZES, fishery={"q": 2e-5}, scenario=[{"name": "usual", "effort": 9}])
    assert "before an edit to scenario" in " ".join(
        report.summary(edited, diagnosis=found)["warnings"]
    )

    report.write_tables(tmp_path, base, diagnosis=found)
    table = pd.read_csv(tmp_path / "sensitivity_risks.csv").query("event == 'risk_below_bmsy'")
    stated = projection.project(run)["risk_below_bmsy"].isel(year=-1).values.tolist()
    assert (
        table.query("run == 'other q'").dropna(subset="scenario")["probability"].tolist() == stated
    )


def test_the_same_advice_passes_unless_its_scenarios_were_not_compared():
    base, run = with_q(2e-5), with_q(2.02e-5)
    assert checked(base, run, project=projection.project)[1] == "pass"
    _, verdict, finding = checked(base, run)
    assert verdict == "warn" and "scenarios were not compared" in finding


@pytest.mark.parametrize(("share", "verdict"), [(0.05, "pass"), (0.3, "warn"), (0.7, "fail")])
def test_a_change_of_status_counts_though_the_medians_stay_inside_the_interval(share, verdict):
    """The limit is moved so that this share of the same draws falls below it."""
    base = imported(3e8 * SIZES, reference_points={"limit": 0.1, "relative_to": "b0"})
    depletion = projection.reference_points(base)["b_over_b0"].isel(year=-1)
    levels = {"limit": float(depletion.quantile(share)), "target": 0.999, "relative_to": "b0"}
    _, found, finding = checked(base, imported(3e8 * SIZES, reference_points=levels))
    assert found == verdict and "Outside" not in finding
    assert verdict == "pass" or f"below the limit now from 0% to {share:.0%}" in finding


@pytest.mark.parametrize(("k", "verdict"), [(0.9, "pass"), (1.4, "warn")])
def test_one_very_high_pareto_k_is_not_a_pass(monkeypatch, k, verdict):
    stock = stocks.stock(stocks.table(5), index=[stocks.INDEX | {"q": 1e-4, "extra_sd": 0.1}])
    fit = projection.import_draws(stock, {"recruitment_sigma": [0.0]})
    parts = np.zeros(60), np.where(np.arange(60) == 14, k, 0.1), 3.0
    monkeypatch.setattr(influence, "loo_of", lambda fit: None)
    monkeypatch.setattr(influence, "loo_parts", lambda loo: parts)
    (line,) = influence.CHECK.run(Context(fit, projection.reference_points, seed=1)).lines
    assert line.verdict == verdict and f"{k:.2f}" in line.finding


def edited(frame, row, column):
    frame.loc[row, column] *= 1.1
    return frame


@pytest.mark.parametrize(
    ("frame", "changes", "said"),
    [
        (
            None,
            {"biology": {"natural_mortality": 0.25}},
            "biology.natural_mortality was 0.18 and is now 0.25",
        ),
        (
            None,
            {"index": [stocks.INDEX | {"catchability": "seasonal"}]},
            "catchability was 'constant' and is now 'seasonal'",
        ),
        (
            None,
            {"index": [stocks.INDEX, stocks.INDEX | {"name": "b"}]},
            "index.b was not given and is now given",
        ),
        (
            None,
            {"recruitment": {"sigma": {"prior": "half-normal", "sd": 0.3}}},
            "is now half-normal(sd 0.3",
        ),
        (edited(stocks.table(6), 14, "catch"), {}, "catch_kg has changed, first in Mar 2002"),
        (stocks.table(5), {}, "to Dec 2006 and now run from Jan 2001 to Dec 2005"),
    ],
)
def test_a_refused_update_names_what_changed(frame, changes, said):
    usual = {"index": [stocks.INDEX], "recruitment": {"unfished": None}}
    fit = imported([3e8], **usual)
    stock = stocks.stock(stocks.table(6) if frame is None else frame, **usual | changes)
    with pytest.raises(data.InputError) as refusal:
        data.update_settings(fit, stock)
    assert said in str(refusal.value)


def test_no_variance_collapses_at_the_mode():
    """With one catch rate a year, the deviations alone could fit every one exactly."""
    stock = data.load_stock(TESTS / "faults" / "mode-annual-collapse" / "stock.toml")
    fit = assessment.fit(stock, method="mode", progress=False)
    assert 0.05 < fit["posterior"]["extra_sd_logbook"].item() < 0.3
    assert projection.reference_points(fit)["msy_t"].item() == pytest.approx(926, rel=0.3)
