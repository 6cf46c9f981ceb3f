"""Catches that are not known exactly, and those of several fleets."""

import numpy as np
import pandas as pd
import pytest
from projected import ENDEAVOUR, RECRUITMENT
from stocks import CATCH, INDEX, recursion, settings, stock, table

from penaeus import assessment, data, projection, report
from penaeus.assessment.engine.compiled import Compiled
from penaeus.data.subsets import without
from penaeus.models.draws import Draws, fit_of

FRAME = table(6, sigma=0)
FRAME = FRAME.assign(trawl=0.6 * FRAME.catch, nets_t=0.0002 * FRAME.catch, nets=FRAME.effort / 2)
FRAME = FRAME.assign(both=0.8 * FRAME.catch, little=1e-7 * FRAME.catch)
TRAWL = CATCH | {"name": "trawl", "column": "trawl"}
NETS = {"name": "nets", "file": "table", "column": "nets_t", "unit": "t"}


def by_year(plain):
    return plain.biomass.to_numpy().reshape(-1, 12).mean(axis=1) / 1000


def biomass(own):
    return fit_of(own)["posterior"]["biomass_t"].values.ravel()


def two_fleets(nets=(), **sections):
    given = settings(**sections) | {"catch": [TRAWL, NETS | dict(nets)]}
    return data.build_stock(given, {"table": FRAME})


def test_fleets_catches_are_added_in_their_own_units():
    expected = by_year(recursion(6, catch=0.8 * FRAME.catch))
    np.testing.assert_allclose(biomass(two_fleets()), expected, rtol=1e-6)


def test_unreported_catch_is_taken_in_its_years_and_from_its_fleet():
    own = two_fleets({"uncertain": [{"years": [2002, 2004], "unreported": 0.5}]})
    share = 0.8 + 0.1 * FRAME.year.between(2002, 2004)
    np.testing.assert_allclose(biomass(own), by_year(recursion(6, share * FRAME.catch)), rtol=1e-6)


def test_unreported_catch_goes_on_beside_a_limit():
    own = stock(FRAME, catch={"column": "trawl", "uncertain": {"unreported": 0.25}})
    future = projection.project(own, [{"name": "a", "catch_t": 100}], years=1, replicates=1)
    assert future["catch_t"].item() == pytest.approx(125)


def test_each_fleet_keeps_its_own_unreported_share():
    own = two_fleets({"uncertain": {"unreported": 0.5}})
    scenarios = [{"name": str(x), "catch_t": {"trawl": 100, "nets": x}} for x in (0, 80)]
    future = projection.project(own, scenarios, years=1, replicates=1)
    found = future["fleet_catch_t"].transpose("scenario", "fleet", ...).values.reshape(2, 2)
    np.testing.assert_allclose(found, [[100, 0], [100, 120]], atol=1e-4)
    assert not future["shortfall_t"].round(6).any()


def test_a_scenario_shares_its_catch_among_the_fleets(tmp_path):
    levels = {"usual": 200, "own": {"trawl": 50, "nets": 120}}
    fit = fit_of(two_fleets())
    scenarios = [{"name": name, "catch_t": level} for name, level in levels.items()]
    future = projection.project(fit, scenarios, years=1, replicates=1)
    found = future["fleet_catch_t"].transpose("scenario", "fleet", ...).values.reshape(2, 2)
    np.testing.assert_allclose(found, [[150, 50], [50, 120]], rtol=1e-6)
    advice = projection.advise(fit, {"catch_t": 200})
    assert advice["advised_by_fleet"].values == pytest.approx([150, 50])
    points = projection.reference_points(fit)
    report.write_tables(tmp_path, fit, points, future, advice=advice)
    assert (tmp_path / "catch_by_fleet.csv").is_file()
    report.write(tmp_path / "report.html", fit, points, projection.project(fit), advice=advice)
    assert "150 for trawl and 50 for nets" in (tmp_path / "report.html").read_text("utf-8")


def test_recorded_effort_is_not_drawn_against_that_of_all_fleets_at_msy():
    for nets, lines in ({}, 0), ({"effort": "nets"}, 1):
        fit = fit_of(two_fleets(nets))
        assert len(report.plot_catch(fit, projection.reference_points(fit)).axes[1].lines) == lines


def test_each_fleet_has_its_own_effort():
    own = two_fleets({"effort": "nets"})
    scenarios = [
        {"name": x, "effort": {"trawl": 0, "nets": 0} | {x: 10}} for x in ("trawl", "nets")
    ]
    catch = projection.project(own, scenarios, years=1, replicates=1)["catch_t"].values.ravel()
    # The nets take a third of the trawlers' catch with half of their effort.
    assert catch[1] / catch[0] == pytest.approx(2 / 3, rel=0.03)


def with_lengths(catch, tables=(), **sections):
    given = ENDEAVOUR.model_dump(include={"name", "model", "biology"})
    given |= {"recruitment": RECRUITMENT | {"sigma": 0}, "catch": catch} | sections
    return data.build_stock(given, {"table": FRAME, **dict(tables)})


def test_fleets_with_selectivities_reduce_to_the_model_with_one():
    def curve(l50):
        return {"selectivity": {"l50_mm": l50, "width_mm": 4}}

    same = biomass(with_lengths([TRAWL | curve(28), NETS | curve(28)]))
    biology = ENDEAVOUR.biology.model_dump() | curve(28)
    one = biomass(with_lengths(CATCH | {"column": "both"}, biology=biology))
    np.testing.assert_allclose(same, one, rtol=1e-5)
    fine = ENDEAVOUR.biology.model_dump() | curve(15)
    alone = with_lengths([TRAWL | curve(28) | {"column": "little"}, NETS | curve(15)])
    np.testing.assert_allclose(biomass(alone), biomass(with_lengths(NETS, biology=fine)), rtol=1e-5)
    mixed = with_lengths([TRAWL | curve(28), NETS | curve(15)])
    future = projection.project(mixed, [{"name": "a", "catch_t": 200}], years=1, replicates=1)
    np.testing.assert_allclose(future["fleet_catch_t"].values.ravel(), [150, 50], rtol=1e-3)


def test_a_surveys_lengths_are_the_catchs_reweighted_by_the_two_curves():
    mm = ENDEAVOUR.biology.lengths
    lengths = pd.DataFrame({"year": 2004, "month": 3, "mm": mm, "count": 5})
    curves = [{"l50_mm": l50, "width_mm": 8} for l50 in (28, 20)]
    survey = INDEX | {"name": "survey", "kind": "biomass", "q": 1e-4, "extra_sd": 0.1}
    sample = {"file": "lengths", "length_column": "mm", "column": "count", "theta": 0.5}
    own = with_lengths(
        TRAWL | {"selectivity": curves[0]},
        {"lengths": lengths},
        index=[survey | {"selectivity": curves[1]}],
        composition=[sample | {"name": "landed"}, sample | {"name": "seen", "of": "survey"}],
    )
    shares = Draws.of(fit_of(own)).expected_shares()
    landed, seen = (shares[f"composition_{name}"].ravel() for name in ("landed", "seen"))
    trawl, net = (1 / (1 + 19 ** ((x["l50_mm"] - mm) / 8)) for x in curves)
    np.testing.assert_allclose(seen, landed * net / trawl / (landed * net / trawl).sum(), atol=3e-3)
    assert [x.name for x in without(own, own.settings.index[0]).settings.composition] == ["landed"]


def test_the_gradient_holds_with_two_gears_and_catch_error():
    free = {"l50_mm": {"prior": "lognormal", "median": 22, "log_sd": 0.1}, "width_mm": 4}
    nets = NETS | {"selectivity": free, "uncertain": {"years": [2002, 2003], "cv": 0.3}}
    survey = INDEX | {"name": "survey", "kind": "biomass", "selectivity": free}
    own = with_lengths([TRAWL, nets], index=[INDEX | {"fleet": "trawl"}, survey])
    compiled = Compiled(assessment.build_model(own))
    point = compiled.jittered(1)
    value, gradient = compiled.log_density(point)
    steps = 1e-6 * np.eye(len(point))
    slopes = [
        compiled.log_density(point + h)[0] - compiled.log_density(point - h)[0] for h in steps
    ]
    np.testing.assert_allclose(gradient, np.array(slopes) / 2e-6, rtol=1e-4, atol=1e-7 * abs(value))


def test_a_prior_on_unreported_catch_passes_into_msy():
    """Every catch is scaled alike, so the data cannot narrow it, and MSY is scaled with it."""
    prior = {"prior": "uniform", "lower": 0, "upper": 1}
    found = []
    for catch in {}, {"uncertain": {"unreported": prior}}:
        own = stock(table(10, sigma=0), catch=catch, index=[INDEX], recruitment={"unfished": None})
        fit = assessment.fit(own, chains=2, draws=500, tune=400, progress=False)
        found.append(projection.reference_points(fit)["msy_t"].values)
    spread = np.quantile(found[1], [0.1, 0.5, 0.9]) / np.median(found[0])
    np.testing.assert_allclose(spread, [1.1, 1.5, 1.9], atol=0.12)
    assert found[1].std() > 5 * found[0].std()
