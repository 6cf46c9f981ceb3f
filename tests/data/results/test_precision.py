"""Stored results are small, and lose nothing that is replayed from."""

import numpy as np
import xarray as xr

from penaeus import data
from penaeus.data.results.precision import FREE_LEVEL, shortened
from penaeus.models.dynamics.free_start import LEVEL

DIMS = ("chain", "draw", "year")


def result(**more):
    values = np.random.default_rng(0).lognormal(3, 5, (4, 500, 30)) * np.resize([1, -1], 30)
    values[0, 0, :5] = np.nan, np.inf, -np.inf, 0, 2500
    names = ("biomass_t", "recruitment", "recruitment_deviation", "own_addition")
    posterior = xr.Dataset(dict.fromkeys(names, (DIMS, values, {"units": "t"})) | more)
    groups = {"posterior": posterior, "posterior_predictive": xr.Dataset({"x": (DIMS, values)})}
    tree = xr.DataTree.from_dict(groups)
    tree.attrs["penaeus_format"] = 1
    return tree, values


def test_only_what_is_worked_out_is_rounded():
    tree, values = result()
    short = shortened(tree)
    for name in ("recruitment_deviation", "own_addition"):
        np.testing.assert_array_equal(short["posterior"][name], values)
    np.testing.assert_allclose(short["posterior"]["biomass_t"], values, rtol=5e-7)
    np.testing.assert_allclose(short["posterior_predictive"]["x"], values, rtol=1e-3)
    assert short["posterior"]["biomass_t"][0, 0, 4] == 2500
    assert short["posterior"]["biomass_t"].attrs == {"units": "t"}
    xr.testing.assert_identical(shortened(short), short)
    np.testing.assert_array_equal(tree["posterior"]["biomass_t"], values)


def test_a_fit_in_two_stages_keeps_its_recruitment():
    tree, values = result(**{LEVEL: (DIMS[:2], np.ones((4, 500)))})
    assert FREE_LEVEL == LEVEL
    np.testing.assert_array_equal(shortened(tree)["posterior"]["recruitment"], values)


def test_saving_loses_nothing_and_a_rounded_array_takes_under_half_the_room(tmp_path):
    tree, values = result()
    data.save(tree, tmp_path / "whole.nc")
    xr.testing.assert_identical(data.open_result(tmp_path / "whole.nc"), tree)
    data.save(shortened(xr.Dataset({"x": (DIMS, values)})), tmp_path / "short.nc")
    assert (tmp_path / "short.nc").stat().st_size < 0.5 * values.nbytes
