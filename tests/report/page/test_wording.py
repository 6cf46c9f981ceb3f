import numpy as np
import pytest

from penaeus.data.words import catch_rate_unit
from penaeus.report.advice import scenario_words
from penaeus.report.page import wording


@pytest.mark.parametrize(
    ("share", "draws", "text"),
    [
        (0, 4000, "<1%"),
        (0.004, 4000, "<1%"),
        (0.126, 4000, "13%"),
        (0.996, 4000, ">99%"),
        (0, 20, "<5%"),
        (1, 20, ">95%"),
    ],
)
def test_a_probability_claims_no_more_than_the_draws_show(share, draws, text):
    assert wording.percent(share, draws) == text


def test_numbers_are_rounded_to_three_figures():
    values = [0, 0.5, 99.96, 27031, 999_999, -7.834e8, 1.644e-5, np.nan]
    shown = ["0", "0.500", "100", "27,000", "1.00 million", "-783 million", "1.64e-05", "n/a"]
    assert list(map(wording.number, values)) == shown


@pytest.mark.parametrize(
    ("values", "shown"),
    [
        ([6867.0] * 21, ("6,867", "")),
        ([6867.0], ("6,870", "")),
        ([0, 1.57, *[400] * 17, 1290, 2000], ("400", "2 to 1,290")),
        ([0, 1.57, *[4] * 17, 12.9, 20], ("4.00", "1.57 to 12.9")),
    ],
)
def test_a_level_that_was_set_is_not_rounded_and_an_interval_has_one_precision(values, shown):
    assert wording.estimate(np.array(values)) == shown


@pytest.mark.parametrize(
    ("effort", "each"),
    [
        ("boat-days", "boat-day"),
        ("pot lifts", "pot lift"),
        ("dives", "dive"),
        ("days at sea", "unit of effort"),
        ("1000 hooks", "unit of effort"),
        ("searches", "unit of effort"),
        ("hrs fished", "unit of effort"),
    ],
)
def test_a_catch_rate_is_for_one_unit_of_effort(effort, each):
    assert catch_rate_unit(effort) == f"kg per {each}"


def test_scenarios_are_put_in_words():
    level = {"north": "recent", "south": [100, [50, 150]]}
    scenario = {"effort": level, "closure": [{"after_effort": 6000}], "fishing_power_growth": 0.02}
    assert scenario_words.scenario_in_words(scenario, "nights") == (
        "Fleet north: effort at its recent mean; fleet south: effort by year of 100, then 200 "
        "nights a year; fishing power changes by +2% a year; closed for the rest of the year once "
        "effort reaches 6,000 nights."
    )


@pytest.mark.parametrize(
    ("closure", "text"),
    [
        ({"regions": ["a", "b"]}, "regions a and b closed all year, with that fishing moved else"),
        ({"share": 0.25, "months": [3]}, "closed 25% of the time in Mar, with that fishing moved"),
        (
            {"regions": ["a"], "below_catch_rate_kg": 9, "watch_species": "x", "effort_moved": 0},
            "region a closed for the rest of the year if the catch rate of x falls below 9 kg, "
            "with none of that fishing moved elsewhere",
        ),
    ],
)
def test_closures_are_put_in_words(closure, text):
    assert text in scenario_words.scenario_in_words({"effort": 1, "closure": [closure]}, "days")


def test_uptake_is_put_in_words():
    uptake = {"prawn_price": [14, 15.5], "fuel_price_growth": -0.04}
    text = scenario_words.scenario_in_words({"effort": 1, "uptake": uptake}, "days")
    assert "prawn prices by year of 14, 15.5 and fuel prices falling 4% a year" in text
    assert "steady fuel prices" in scenario_words.scenario_in_words(
        {"effort": 1, "uptake": {}}, "days"
    )


@pytest.mark.parametrize(
    ("given", "text"),
    [
        ({"effort": "recent_max", "share_fished": 0.8}, "recent maximum; 80% of it is fished"),
        ({"effort": "mey_variable", "share_fished": "recent"}, "variable costs; the share of it"),
        (
            {"share_fished": {"prior": "uniform", "lower": 0.5, "upper": 1}},
            "from uniform(lower 0.5",
        ),
        ({"cost_growth": 0.03}, "variable costs change by +3% a year"),
        ({"effort_pattern": {"a": 1, "b": [1, 2]}}, "its own pattern of effort, in a and b"),
        (
            {"closure": [{"regions": ["a"], "open_months": [1], "effort_moves_to": "months"}]},
            "region a closed all year, except in Jan, with that fishing moved to the open months",
        ),
        ({"closure": [{"below_catch_rate_kg": [9, 5, 7]}]}, "falls below 5 to 9 kg by season."),
        (
            {"closure": [{"below_catch_rate_kg": {"a": 4, "b": 6}, "by_region": True}]},
            "each region closed for the rest of the year if its catch rate falls below 4 kg in a "
            "and 6 kg in b, with that fishing moved elsewhere",
        ),
        (
            {"closure": [{"below_catch_rate_kg": "msy", "observation_sd": 0.2, "notice_steps": 2}]},
            "below that at MSY (seen with a log sd of 0.2; from 2 steps later)",
        ),
    ],
)
def test_procedures_are_put_in_words(given, text):
    assert text in scenario_words.scenario_in_words({"effort": 1} | given, "days")
