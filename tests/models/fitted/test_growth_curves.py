"""The curves that draws of growth imply."""

import numpy as np
import pytest

from penaeus.models.fitted.growth import mean_length, seasonal_peak, seasonal_rate

GIVEN = {"linf_mm": 50.0, "k_per_year": 2.0, "k_cv": 0.5, "k_cos": 0.0, "k_sin": 0.3}
DRAWS = {name: np.array([value]) for name, value in GIVEN.items()}


def test_mean_length_is_that_of_the_closed_forms():
    year = np.ones(1)
    assert mean_length(DRAWS, "none", 20, year).item() == pytest.approx(50 - 30 * np.exp(-2))
    # With k ~ Gamma(shape 4, scale 0.5), the mean of e^−k is (1 + 0.5)^−4.
    assert mean_length(DRAWS, "gamma", 20, year).item() == pytest.approx(50 - 30 / 1.5**4, 1e-3)


def test_a_sine_term_peaks_a_quarter_of_the_way_through_the_year():
    when, rise = seasonal_peak(DRAWS)
    assert (when, rise.item()) == pytest.approx((0.25, 0.3))
    assert seasonal_rate(DRAWS, np.array([0, 0.25, 0.75]))[0] == pytest.approx([2, 2.3, 1.7])
