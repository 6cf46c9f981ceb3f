"""A prior takes its parameter's range."""

import pytest
import stocks

from penaeus.data import InputError

BETA = {"prior": "beta", "mean": 0.6, "sd": 0.1}


def depletion(given):
    return stocks.stock(start={"state": "fished", "depletion": given}).settings.start.depletion


@pytest.mark.parametrize(
    ("ends", "bounds"), [({}, (0, 1)), ({"lower": 0.2}, (0.2, 1)), ({"upper": 0.9}, (0, 0.9))]
)
def test_a_beta_prior_on_starting_depletion_needs_no_ends(ends, bounds):
    assert depletion(BETA | ends).bounds == bounds


@pytest.mark.parametrize(
    ("given", "message"),
    [(0, "above zero"), (1.2, "from 0 to 1"), (BETA | {"sd": 0.5}, "sd under 0.49")],
)
def test_starting_depletion_stays_in_its_range(given, message):
    with pytest.raises(InputError, match=message):
        depletion(given)
