"""Covariates, uncertain catches, fleets and advice, in each structure and in a fishery."""

import numpy as np
import pandas as pd
import pytest
import spatial
from projected import ENDEAVOUR, RECRUITMENT, fishery
from stocks import CATCH, settings, table

from penaeus import assessment, data, projection
from penaeus.assessment.engine.compiled import Compiled
from penaeus.models.draws import fit_of

FRAME = table(5, sigma=0)
FLOW = pd.DataFrame({"year": np.arange(2001, 2011), "ml": [3.0, 9, 4, 7, 1, 5, 8, 2, 6, 5]})
COVARIATE = {"name": "flow", "file": "flow", "column": "ml", "on": "recruitment", "effect": 0.2}
HALF = CATCH | {"column": "half"}


def built(structure, **sections):
    tables = {"table": FRAME.assign(half=FRAME.catch / 2), "flow": FLOW}
    if structure == "length-spatial":
        monthly = spatial.tables()["monthly.csv"]
        tables["monthly.csv"] = monthly.assign(half=monthly["catch"] / 2)
        if "catch" in sections:
            own = sections["catch"]
            file = {"file": "monthly.csv"}
            sections["catch"] = [x | file for x in own] if isinstance(own, list) else own | file
        truth = {name: each.values[0, 0] for name, each in spatial.truth().items()}
        return spatial.at(spatial.small(tables, **sections), truth)
    given = settings()
    if structure == "age-length":
        given = ENDEAVOUR.model_dump(include={"name", "model", "biology"})
        given["recruitment"] = RECRUITMENT | {"sigma": 0}
    elif structure == "surplus-production":
        given = {"name": "test", "model": structure, "time": {"step": "month"}}
        given["production"] = {"r": 0.9, "k_t": 9000.0, "shape": 2, "process_sd": 0}
    return fit_of(data.build_stock(given | {"catch": CATCH} | sections, tables))


STRUCTURES = ["delay-difference", "age-length", "length-spatial", "surplus-production"]


@pytest.mark.parametrize("structure", STRUCTURES)
def test_a_whole_catch_is_two_fleets_halves_or_one_half_unreported(structure):
    fleets = [HALF | {"name": name} for name in "ab"]
    catches = CATCH, fleets, HALF | {"uncertain": {"unreported": 1.0}}
    fits = [built(structure, catch=each) for each in catches]
    for fit in fits[1:]:
        np.testing.assert_allclose(
            *(x["posterior"]["biomass_t"] for x in (fit, fits[0])), rtol=1e-6
        )
    whole, shared, half = (projection.advise(x, {"fishing_mortality": "msy"}) for x in fits)
    assert shared["advised_by_fleet"].values == pytest.approx(
        [whole["advised"].item() / 2] * 2, rel=1e-3
    )
    assert half["advised"].item() == pytest.approx(whole["advised"].item() / 2, rel=1e-3)


@pytest.mark.parametrize("structure", STRUCTURES)
def test_a_dry_year_lowers_the_stock_and_the_forecast(structure):
    fit = built(structure, covariate=[COVARIATE])
    plans = [
        {"name": x, "effort": "recent", "covariates": {"flow": x}} for x in ("lowest", "highest")
    ]
    future = projection.project(fit, plans, years=1, replicates=1)
    dry, wet = future["biomass_t"].values.ravel()
    assert dry < 0.8 * wet
    ahead = projection.forecast(fit, plans, replicates=4)["catch_t"]
    dry, wet = ahead.sum([x for x in ahead.dims if x != ahead.dims[0]]).values
    assert dry < 0.8 * wet


def test_a_fisherys_scenario_reaches_its_species_covariate():
    given = settings(catch=CATCH, covariate=[COVARIATE])
    whole = fishery(prawn=data.build_stock(given, {"table": FRAME, "flow": FLOW}))
    plans = [{"name": str(x), "effort": 3000, "covariates": {"flow": x}} for x in (1, 9)]
    dry, wet = projection.project(whole, plans, years=1)["biomass_t"].values.ravel()
    assert dry < 0.8 * wet


def test_productions_gradient_holds_with_a_covariate_and_catch_error():
    yearly = table(10).groupby("year", as_index=False)[["catch", "effort"]].sum()
    prior = {"prior": "half-normal", "sd": 0.3}
    given = {
        "name": "test",
        "model": "surplus-production",
        "time": {"step": "year"},
        "catch": CATCH | {"uncertain": {"cv": 0.1, "unreported": prior}},
        "index": [{"name": "logbook", "file": "table", "column": "catch", "per": "effort"}],
        "covariate": [COVARIATE | {"effect": None}],
    }
    stock = data.build_stock(given, {"table": yearly, "flow": FLOW})
    compiled = Compiled(assessment.build_model(stock))
    value, gradient = compiled.log_density(point := compiled.jittered(1))
    steps = 1e-6 * np.eye(len(point))
    slopes = [
        compiled.log_density(point + h)[0] - compiled.log_density(point - h)[0] for h in steps
    ]
    np.testing.assert_allclose(gradient, np.array(slopes) / 2e-6, rtol=1e-4, atol=1e-7 * abs(value))
