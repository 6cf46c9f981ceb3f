"""The conversions in docs/reference/terms.md, against DDUST's own results."""

from importlib import import_module

import numpy as np
import pytest
from places import VALIDATION

from penaeus import data, models, projection
from penaeus.models.fitted.series import fitted_series

pytestmark = [
    pytest.mark.realdata,
    pytest.mark.filterwarnings("ignore::penaeus.data.InputWarning"),
]


@pytest.fixture(scope="module")
def ddust(real_data):
    with pytest.MonkeyPatch.context() as patch:
        patch.syspath_prepend(VALIDATION)
        return import_module("ddust")


@pytest.mark.parametrize("run", ["example_monthly", "moreton_bay", "example_annual"])
def test_ddusts_estimates_give_its_results(ddust, run):
    estimates, steps, years = ddust.results(run)
    fit = ddust.at_estimates(run)
    past, points = models.replay(fit).squeeze(), projection.reference_points(fit).squeeze()
    assert 1000 * past.biomass_t.values == pytest.approx(steps.B, rel=1e-6)
    assert -np.log1p(-past.harvest_rate.values) == pytest.approx(steps.F, rel=1e-6)
    assert 1000 * points.b0_t.item() == pytest.approx(estimates["B0"], rel=1e-6)
    assert points.b_over_b0.values == pytest.approx(years.B_annual_ratio, rel=1e-6)
    f = points.f_over_fmsy * points.fmsy
    assert f.values == pytest.approx(years.F_annual, rel=1e-6)
    spawners = past.spawners.values.reshape(len(years), -1).sum(axis=1) / estimates["sp_total"]
    assert spawners[:-1] == pytest.approx(years.SpawnB_annual_ratio[1:], rel=1e-6)
    # It averages over all deaths in the step, and we over those from fishing, at mid-step.
    ratio = fitted_series(fit)[0].expected / steps.pred_cpue
    usual, within = (1, 0.003) if len(steps) > len(years) else (0.93, 0.01)
    assert ratio.values == pytest.approx(usual, abs=within)
    own = data.stock_of(fit).settings
    ours = own.recruitment.unfished, own.recruitment.steepness, own.recruitment.sigma
    theirs = [estimates[key] for key in ("R0", "h", "sigmaR", "sigmaI")]
    assert (*ours, own.index[0].extra_sd) == pytest.approx(theirs, rel=1e-9)


def test_rho_from_the_weights_is_the_published_one(ddust):
    given = ddust.inputs("moreton_bay")
    given["data"] |= {"calculate_rho": 1, "rho_input": 0.5}
    assert ddust.imported(given).settings.biology.growth_rho == pytest.approx(0.85301)


def test_its_r_files_give_the_same_stock_as_their_json(ddust, real_data, tmp_path):
    files = [real_data / "ddust" / name for name in ("data.rda", "parameters.rda")]
    own, other = data.import_stock("ddust", files, tmp_path), ddust.inputs("example_annual")
    assert own.catch().ravel() == pytest.approx(other["data"]["ctch"])
    assert own.settings.biology == ddust.imported(other).settings.biology
