"""A released edition's default priors never change, and a fit records them."""

import json

import pytest
import stocks

from penaeus import data, projection
from penaeus.data.settings.editions import EDITIONS

FIRST = {
    "steepness": {"prior": "beta", "mean": 0.55, "sd": 0.18, "lower": 0.2, "upper": 1},
    "recruitment_sigma": {"prior": "lognormal", "median": 0.3, "log_sd": 0.5},
    "recruitment_concentration": {"prior": "gamma", "mean": 2.5, "sd": pytest.approx(1.767767)},
    "start_depletion": {"prior": "beta", "mean": 0.5, "sd": 0.2, "lower": 0, "upper": 1},
    "natural_mortality_a_year": {"prior": "lognormal", "median": 2.2, "log_sd": 0.4},
    "unfished_recruitment_log_sd": 1,
    "regional_recruitment_log_sd": 1.5,
    "index_q_log_sd": 3,
    "fleet_q_log_sd": 1.5,
    "q_amplitude": {"prior": "gamma", "mean": 0.4, "sd": pytest.approx(0.2828427)},
    "q_half_yearly": {"prior": "normal", "mean": 0, "sd": 0.3},
    "extra_sd": {"prior": "lognormal", "median": 0.25, "log_sd": 0.7},
    "extra_sd_beside_cv": {"prior": "half-normal", "sd": 0.3},
    "composition_theta": {"prior": "lognormal", "median": 0.2, "log_sd": 2},
}


SECOND = FIRST | {
    "steepness": {"prior": "beta", "mean": 0.48, "sd": 0.15, "lower": 0.2, "upper": 1},
    "start_depletion": {"prior": "beta", "mean": 0.45, "sd": 0.22, "lower": 0, "upper": 1},
    "q_amplitude": {"prior": "gamma", "mean": 0.25, "sd": pytest.approx(0.1767767)},
    "catchability": "seasonal",
    "autocorrelation": {"prior": "beta", "mean": 0.45, "sd": 0.22, "lower": 0, "upper": 1},
    "autocorrelation_by_year": {"prior": "beta", "mean": 0.3, "sd": 0.18, "lower": 0, "upper": 1},
    "q_walk_sd": {"prior": "lognormal", "median": 0.035, "log_sd": 0.4},
    "creep": {"prior": "normal", "mean": 0.018, "sd": 0.01},
    "biomass_exponent": {"prior": "lognormal", "median": 0.95, "log_sd": 0.1},
    "recruitment_autocorrelation": {
        "prior": "beta",
        "mean": 0.2,
        "sd": 0.25,
        "lower": -1,
        "upper": 1,
    },
    "catch_response": "measured",
    "f_over_m": {"prior": "lognormal", "median": 0.8, "log_sd": 0.7},
    "extra_sd_by_year": {"prior": "lognormal", "median": 0.15, "log_sd": 0.4},
    "biomass_in_long_steps": "average",
}


def test_the_second_edition_is_as_released():
    assert SECOND.items() <= EDITIONS[2].as_keys().items()


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ({}, (500, 0.95)),
        ({"edition": 2}, (300, 0.9)),
        ({"edition": 2, "fit": {"tune": 500}}, (500, 0.9)),
        ({"edition": 2, "fit": {"target_accept": 0.95, "seed": 3}}, (300, 0.95)),
    ],
)
def test_an_edition_sets_only_the_sampler_options_that_are_left_out(keys, expected):
    found = stocks.stock(**keys).settings.fit
    assert (found.tune, found.target_accept) == expected


def test_the_first_edition_is_as_released_and_a_fit_stores_it():
    assert FIRST.items() <= EDITIONS[1].as_keys().items()
    fit = projection.import_draws(
        stocks.stock(recruitment={"steepness": None}), {"steepness": [0.5]}
    )
    assert json.loads(fit.attrs["default_priors"]) == EDITIONS[1].as_keys()


def test_a_length_model_keeps_the_first_editions_sampler_options():
    found = data.load_example("endeavour-prawn").settings
    assert (found.edition, found.fit.tune, found.fit.target_accept) == (2, 500, 0.95)
