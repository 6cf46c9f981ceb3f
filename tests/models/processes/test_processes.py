"""A process's density, draws, residuals and future all describe one distribution."""

import numpy as np
import pytest
import stocks
from scipy import stats

from penaeus.models.arrays import NUMPY
from penaeus.models.stock_model import StockModel

VALUES = {"recruitment_sigma": np.array(0.4)}


@pytest.fixture(params=[False, True], ids=["median", "mean"])
def process(request):
    given = {"sigma": None, "bias_correction": request.param, "deviation_years": [2003, 2006]}
    model = StockModel(stocks.stock(stocks.table(6), index=[stocks.INDEX], recruitment=given))
    return model.processes[0], stats.norm(-0.08 if request.param else 0, 0.4)


def test_the_density_is_scipys_and_draws_have_standard_normal_residuals(process):
    own, family = process
    states = own.draw(VALUES, np.random.default_rng(1), 3000)
    assert not states[:, :2].any()
    np.testing.assert_allclose(
        own.log_density(NUMPY, VALUES, states), family.logpdf(states[:, 2:]).sum(1)
    )
    assert stats.kstest(own.residuals(VALUES, states).ravel(), "norm").pvalue > 0.01


def test_the_future_keeps_known_years_and_goes_on_from_the_last(process):
    own, family = process
    rng = np.random.default_rng(2)
    states = own.draw(VALUES, rng, 5000)
    future = own.continued(VALUES, states, np.arange(2006, 2009), rng, autocorrelation=0.6)
    assert (future[0] == states[:, -1]).all()
    assert stats.kstest(future[2], family.cdf).pvalue > 0.01
    assert np.corrcoef(future)[0] == pytest.approx([1, 0.6, 0.36], abs=0.04)
