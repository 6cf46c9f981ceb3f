"""A fit brought up to date, against a fit of the new data."""

import json

import numpy as np
import pytest
from stocks import INDEX, stock, table

from penaeus import assessment, data, projection

pytestmark = pytest.mark.filterwarnings(
    "ignore::penaeus.assessment.ConvergenceWarning", "ignore::penaeus.data.InputWarning"
)
FRAME = table(7, noise=0.2)
KEYS = {
    "index": [
        INDEX
        | {
            "creep": {"prior": "normal", "mean": 0.1, "sd": 0.03},
            "q_walk_sd": 0.03,
            "autocorrelation": 0.3,
        }
    ],
    "recruitment": {"unfished": None, "sigma": 0.2},
    "fit": {"chains": 2, "draws": 700, "tune": 150, "target_accept": 0.85},
}


def fitted(frame, **options):
    return assessment.fit(stock(frame, **KEYS), progress=False, **options)


@pytest.fixture(scope="module")
def fit():
    return fitted(FRAME[:72])


def how(fit):
    return json.loads(fit.attrs["updated"])


def test_reweighting_into_a_new_year_gives_the_posterior_of_a_new_fit(fit):
    updated = assessment.update_fit(fit, stock(FRAME[:76], **KEYS), progress=False)
    assert how(updated)["how"] == "reweighted" and how(updated)["pareto_k"] < 0.7
    ours, fresh = updated["posterior"], fitted(FRAME[:76])["posterior"]
    for name in ("q_logbook", "unfished_recruitment", "recruitment", "q_logbook_walk"):
        one, other = (x[name].isel(year=-1, missing_dims="ignore").values for x in (ours, fresh))
        assert abs(np.median(one) - np.median(other)) < 0.25 * other.std(), name
        assert one.std() == pytest.approx(other.std(), rel=0.25), name
    found = projection.forecast(updated, replicates=50)
    assert json.loads(found.attrs["basis"])[""]["from"] == "Dec 2006" and found.sizes["season"] == 8


def test_rows_far_from_the_fit_are_not_reweighted_but_fitted(fit):
    frame = FRAME[:80].copy()
    frame.loc[72:, "rate"] *= 30
    few = KEYS | {"fit": {"chains": 1, "draws": 50, "tune": 100}}
    updated = assessment.update_fit(fit, stock(frame, **few), progress=False)
    assert how(updated)["how"] == "refitted" and updated.attrs["converged"] == "no"


def test_a_warm_start_finds_the_mode_that_a_cold_one_does():
    own = stock(FRAME, **KEYS)
    warm = assessment.update_fit(fitted(FRAME[:60], method="mode"), own, progress=False)
    cold = fitted(FRAME, method="mode")
    np.testing.assert_allclose(warm["posterior"]["biomass_t"], cold["posterior"]["biomass_t"], 5e-3)


def test_the_same_data_leave_the_draws_as_they_are(fit):
    same = assessment.update_fit(fit, stock(FRAME[:72], **KEYS), progress=False)
    assert "updated" not in same.attrs and same["posterior"].equals(fit["posterior"])
    fishery = data.build_fishery({"name": "x", "species": [{"name": "a"}]}, {"a": fit})
    with pytest.raises(data.InputError, match="a stock with its own fit"):
        assessment.update_fit(fit, fishery)
