import numpy as np
import pytest

from penaeus.report import wording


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


def test_scenarios_are_put_in_words():
    level = {"north": "recent", "south": [100, [50, 150]]}
    scenario = {"effort": level, "closure": [{"after_effort": 6000}], "fishing_power_growth": 0.02}
    assert wording.scenario_in_words(scenario, "nights") == (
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
    assert text in wording.scenario_in_words({"effort": 1, "closure": [closure]}, "days")


def test_uptake_is_put_in_words():
    uptake = {"prawn_price": [14, 15.5], "fuel_price_growth": -0.04}
    text = wording.scenario_in_words({"effort": 1, "uptake": uptake}, "days")
    assert "prawn prices by year of 14, 15.5 and fuel prices falling 4% a year" in text
    assert "steady fuel prices" in wording.scenario_in_words({"effort": 1, "uptake": {}}, "days")
