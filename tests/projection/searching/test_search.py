"""The search for the best settings, and its report."""

import json

import numpy as np
import pytest
import reports
import tomli_w
import xarray as xr
from command_line import summary
from projected import PRAWN, fishery
from stocks import ECONOMICS, settings, stock

from penaeus import data, projection, report
from penaeus.data import InputError
from penaeus.data.settings.search import Search
from penaeus.models.draws import fixed_fit
from penaeus.projection.searching.criteria import Mean
from penaeus.projection.searching.objective import Goal

SECTIONS = {"recruitment": {"sigma": 0.4}, "fishery": {"q": 1e-4}, "projection": {"years": 6}}
FIT = fixed_fit(stock(**SECTIONS, economics=ECONOMICS | {"price_per_kg": 90}))
EFFORTS = {"vary": {"effort": {"lower": 4000, "upper": 24000, "by": 4000}}, "maximise": "catch_t"}
FEW = {"replicates": 200, "fresh_replicates": 400}


def search(fit=FIT, seed=None, **keys):
    return projection.search(fit, FEW | keys, seed=seed, progress=False)


@pytest.mark.parametrize("risk_in", ["any-year", "worst-year", "last-year"])
def test_every_measure_is_that_of_a_projection_of_the_candidate(risk_in):
    closure = {"watch_months": [3, 4, 5]}
    vary = {"effort": [9000, 20000], "closure[1].below_catch_rate_kg": [1, 60]}
    tried = search(scenario={"closure": [closure]}, vary=vary, risk_in=risk_in)["candidates"]
    assert tried["set_effort"].values.tolist() == [9000, 9000, 20000, 20000]
    scenario = {"name": "x", "effort": 20000, "closure": [closure | {"below_catch_rate_kg": 60}]}
    future = projection.project(FIT, [scenario], replicates=200).squeeze()
    below = future.b_over_bmsy < 1
    risk = {
        "any-year": below.any("year"),
        "worst-year": below.isel(year=below.mean("draw").argmax("year")),
        "last-year": below.isel(year=-1),
    }[risk_in]
    expected = {name: future[name].mean("year") for name in ("catch_t", "effort", "profit")}
    expected |= {"npv": future.npv, "b_over_bmsy": future.b_over_bmsy[:, -1]}
    expected["catch_variability"] = (
        abs(future.catch_t.diff("year")).mean("year") / expected["catch_t"]
    )
    expected["closure_probability"] = (future.trigger_step > 0).mean("year")
    assert 0 < risk.mean() < 1 and 0 < expected["closure_probability"].mean() < 1
    for name, values in (expected | {"risk_below_bmsy": risk}).items():
        assert tried[name][3] == pytest.approx(values.mean().item()), name
        assert tried[f"{name}_error"][3] == pytest.approx(values.std(ddof=1).item() / 200**0.5), (
            name
        )


def test_with_no_noise_the_search_finds_msy():
    own = stock(fishery={"q": 1e-4}, projection={"years": 300})
    keys = {"replicates": 2, "fresh_replicates": 2, "at_most": {}, "minimise": "b_over_bmsy"}
    effort = projection.reference_points(own).effort_msy.item()
    levels = (effort * np.array([0.9, 0.99, 1.01, 1.1])).tolist()
    found = search(own, vary={"effort": levels}, at_least={"b_over_bmsy": 1}, **keys)
    assert json.loads(found.attrs["scenario"])["effort"] == levels[1]


def test_the_stated_error_of_a_risk_is_its_spread_between_seeds():
    keys = {"vary": {"effort": [20000]}, "at_most": {}, "fresh_replicates": 2}
    runs = [search(seed=seed, **keys)["candidates"] for seed in range(30)]
    risks, errors = (
        [run[f"risk_below_limit{end}"].item() for run in runs] for end in ("", "_error")
    )
    assert 0.1 < np.mean(risks) < 0.9
    assert np.std(risks, ddof=1) == pytest.approx(np.mean(errors), rel=0.3)


def test_the_winner_is_the_best_within_the_limit_and_holds_on_other_numbers():
    found = search(**EFFORTS, stress_tests={"none": {}, "poor": {"recruitment_multiple": 0.5}})
    tried, winner = found["candidates"].to_dataset(), found.attrs["winner"]
    assert (np.diff(tried.risk_below_limit) >= 0).all() and not tried.meets_limits.all()
    assert winner == tried.catch_t.where(tried.risk_below_limit <= 0.1).argmax("candidate")
    fresh = found["fresh"].to_dataset().sel(candidate=winner)
    assert fresh.risk_below_limit <= 0.1
    assert 0 < abs(fresh.catch_t - tried.catch_t[winner]) < 4 * tried.catch_t_error[winner]
    assert found["stress_tests"]["catch_t"][0] == fresh.catch_t
    assert found["stress_tests"]["meets_limits"].values.tolist() == [True, False]


def test_a_candidate_that_was_only_lucky_does_not_win():
    keys = {"vary": {"effort": {"lower": 6000, "upper": 20000, "by": 500}}, "maximise": "catch_t"}
    overturned = 0
    for seed in range(4):
        found = search(seed=seed, **keys, replicates=40, fresh_replicates=1000)
        fresh = found["fresh"].to_dataset()
        safe = fresh.candidate[fresh.risk_below_limit <= 0.1].values
        assert found.attrs.get("winner") == (safe[0] if len(safe) else None)
        overturned += not fresh.meets_limits[0]
    assert overturned


def test_the_frontier_is_what_nothing_beats_on_both_sides():
    values = np.random.default_rng(0).random((60, 2)).round(1)
    every = [{"catch_t": Mean(x, 0), "risk_below_limit": Mean(y, 0)} for x, y in values]
    goal = Goal.of(Search(vary={"effort": [1]}), ["catch_t", "risk_below_limit"])
    pairs = set(map(tuple, values))
    best = {a for a in pairs if not any(b[0] >= a[0] and b[1] <= a[1] for b in pairs - {a})}
    assert sorted(map(tuple, values[goal.frontier(every)])) == sorted(best)


def test_the_optimiser_nears_the_grids_best_with_a_quarter_of_the_candidates():
    vary = {
        "effort": {"lower": 5000, "upper": 35000, "by": 2000},
        "procedure.trigger": {"lower": 0.5, "upper": 2, "by": 0.1},
    }
    keys = {"scenario": {"procedure": {"rule": "hockey-stick"}}, "vary": vary, "replicates": 50}
    grid, quick = (
        search(**keys, maximise="catch_t", **more)["candidates"].to_dataset()
        for more in ({}, {"method": "optimiser", "candidates": 64})
    )
    assert (grid.sizes["candidate"], quick.sizes["candidate"]) == (256, 64)
    best = [each.catch_t.where(each.meets_limits).max() for each in (grid, quick)]
    assert 0.98 * best[0] <= best[1] <= best[0]


def test_a_fishery_is_as_safe_as_its_weakest_species():
    given = fishery().settings.model_dump(exclude_none=True)
    given["species"] = [{"name": name, "price_per_kg": 10} for name in ("prawn", "weak one")]
    weak = stock(fishery={"q": 8e-4}, recruitment={"sigma": 0.4})
    own = data.build_fishery(given, {"prawn": PRAWN, "weak one": weak})
    tried = search(own, vary={"effort": [4000]}, risk_in="last-year")["candidates"].to_dataset()
    assert tried.risk_below_bmsy == tried.risk_below_bmsy_weak_one > tried.risk_below_bmsy_prawn
    assert tried.value.item() == pytest.approx(
        1e4 * (tried.catch_t_prawn + tried.catch_t_weak_one).item()
    )


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"vary": {"efort": [1]}}, "efort.*effort"),
        ({"vary": {"effort": {"lower": 2, "upper": 1}}}, "lower that is under"),
        ({"vary": {"closure[3].after_effort": [1]}}, "counted from 1"),
        ({"scenario": "missing"}, "missing"),
        ({"maximise": "proft"}, "no measure 'proft'.*profit"),
        ({"at_most": {"risk_below_limit": 10}}, "as a share"),
        ({"minimise": "effort"}, "not both"),
    ],
)
def test_a_faulty_search_is_refused_with_its_cause(keys, message):
    with pytest.raises(InputError, match=message):
        search(**EFFORTS | keys)


def test_the_report_says_when_nothing_wins_and_keeps_users_text_as_text(tmp_path):
    vary = {"effort": [60000], "procedure.limit": [0, 0.01, 5]}
    found = search(scenario={"procedure": {"rule": "hockey-stick", "trigger": 0.02}}, vary=vary)
    assert "winner" not in found.attrs and found["candidates"].sizes["candidate"] == 2
    text = reports.words(reports.publish(tmp_path, FIT, None, None, None, found))
    assert "NO WINNER" in text and "Skipped: 1 " in text
    assert summary(tmp_path)["search"]["winner"] is None
    found = search(**EFFORTS, stress_tests={"=<script>": {"effort_creep": 0.01}})
    reports.publish(tmp_path, FIT, None, None, None, found)
    assert "=<script>" in reports.words(tmp_path)
    assert "<script" not in (tmp_path / "report.html").read_text(encoding="utf-8")
    assert reports.table(tmp_path, "search_stress_tests")["stress_test"][0] == "'=<script>"
    assert "Limit" in reports.texts(report.plot_frontier(found))


def test_the_command_stores_the_search_and_drops_it_when_the_question_changes(penaeus, tmp_path):
    def write(**keys):
        (tmp_path / "stock.toml").write_text(tomli_w.dumps(settings(**SECTIONS, **keys)))

    write()
    status, _, error = penaeus("search stock.toml --out out")
    assert status == 2 and "no [search] section" in error
    write(search=EFFORTS | FEW)
    status, out, _ = penaeus("search stock.toml --out out")
    assert status == 0 and "The best of 6 candidates" in out
    stored, direct = data.open_result(tmp_path / "out" / "search.nc"), search(**EFFORTS)
    xr.testing.assert_equal(stored["candidates"]["catch_t"], direct["candidates"]["catch_t"])
    winner = summary(tmp_path / "out")["search"]["winner"]
    assert winner["settings"] == {"effort": json.loads(direct.attrs["scenario"])["effort"]}
    assert penaeus("report --out out")[0] == 0 and "search" in summary(tmp_path / "out")
    write(search=EFFORTS | FEW | {"at_most": {"risk_below_limit": 0.2}})
    assert "stored search had other settings" in penaeus("report stock.toml --out out")[2]
    assert "search" not in summary(tmp_path / "out")
    assert not (tmp_path / "out" / "search_candidates.csv").exists()
