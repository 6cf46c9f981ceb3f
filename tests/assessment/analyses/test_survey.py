"""A survey's ground, its spatial model, and what it gives a stock file."""

import json
import tomllib
import warnings

import numpy as np
import pandas as pd
import pytest
import spatial
import survey_fields
from projected import fishery
from scipy import stats

from penaeus import assessment, data, report
from penaeus.assessment.analyses.survey import fields, modes
from penaeus.assessment.analyses.survey.area import revisited, survey_area
from penaeus.assessment.engine.compat import pm, pt
from penaeus.data.analyses.jobs import open_job
from penaeus.data.analyses.survey.settings import SurveySettings
from penaeus.data.analyses.survey.tows import read_tows
from penaeus.data.settings.files import read_stock_file
from penaeus.models.draws import fixed_fit
from penaeus.report.page.blocks import Picture

MAP = str(survey_fields.EXAMPLE / "regions.geojson")
RNG = np.random.default_rng(0)


def area_of(table, **keys):
    tows = read_tows(open_job(SurveySettings, "survey", table, keys), [])
    area = survey_area(tows, keys.get("reach_km"))
    return area, dict(zip(tows.region_names, area.km2.sum(axis=0), strict=True))


def on_a_sphere(west, south, east, north):
    edges = np.radians(survey_fields.SOUTH + survey_fields.DEGREES * np.array([south, north]))
    return 6371**2 * np.radians(survey_fields.DEGREES * (east - west)) * np.ptp(np.sin(edges))


@pytest.mark.parametrize(("keys", "slack"), [({"regions": MAP}, 0.015), ({}, 0.06)])
def test_areas_are_those_on_the_globe(keys, slack):
    found = area_of(survey_fields.simulate(1, sites=600).tows, **keys)[1]
    true = {name: on_a_sphere(*box) for name, box in survey_fields.BOXES.items()}
    assert found == pytest.approx(true, rel=slack)


def test_nothing_is_mapped_far_from_the_sites():
    tows = survey_fields.simulate(1, sites=200).tows.query("longitude < 143.1")
    area, found = area_of(tows, regions=MAP, reach_km=10)
    sites = area.on_plane(tows[["longitude", "latitude"]].to_numpy())
    gaps = np.linalg.norm(area.cells[:, None] - sites, axis=-1).min(axis=1)
    assert gaps.max() < 10 + area.cell_km and found["South"] < 0.6 * on_a_sphere(0, 0, 1, 0.35)
    assert area.whole_km2[2] == pytest.approx(on_a_sphere(0, 0, 1, 0.35), rel=0.02)


def scattered(points):
    return pd.DataFrame(points + np.array([143, -10]), columns=["lon", "lat"]).assign(cpue=1.0)


def test_a_sparse_stratum_keeps_its_ground_and_a_distant_group_gains_none():
    points = np.random.default_rng(1).random((100, 2))
    dense = np.arange(100)[:, None] < 75
    table = scattered(np.where(dense, points * 0.1 - [0.1, 0], points))
    table["region"] = np.where(dense[:, 0], "dense", "sparse")
    whole = area_of(table, reach_km=200)[1]["sparse"]
    assert area_of(table)[1]["sparse"] == pytest.approx(whole, rel=0.1)
    table = scattered(points * 0.2 + [6, 0] * (np.arange(100)[:, None] < 4))
    area, found = area_of(table)
    assert area.sites.max() == 99 and found["all"] < 3 * 22**2


def test_replicate_tows_are_one_site():
    rng = np.random.default_rng(1)
    points = np.repeat(rng.random((20, 2)), 5, axis=0)
    area, found = area_of(scattered(points + rng.normal(0, 0.001, points.shape)))
    assert area.sites.max() == 19
    assert found == pytest.approx(area_of(scattered(points))[1], rel=0.02)


def test_fixed_sites_are_known_again_and_random_ones_are_not():
    first, surveys = RNG.random((50, 2)), np.repeat(np.arange(4), 50)
    sites = revisited(np.tile(first, (4, 1)) + RNG.normal(0, 0.002, (200, 2)), surveys)
    assert (sites.reshape(4, 50) == sites[:50]).all() and sites.max() >= 45
    assert revisited(RNG.random((200, 2)), surveys).max() == 199


def test_the_modes_are_pymcs_gaussian_process():
    sites, others = RNG.random((30, 2)) * [90, 50], RNG.random((300, 2)) * [90, 50]
    own = modes.Modes.of(sites, others, 250)
    waves, covariance = own.waves, pm.gp.cov.Matern32(2, ls=np.full(2, modes.USUAL_LENGTH))
    process = pm.gp.HSGP(m=waves.each.tolist(), L=waves.box.tolist(), cov_func=covariance)
    corners = np.vstack([waves.in_box(sites), waves.box, -waves.box])
    basis, sizes = map(modes.value, process.prior_linearized(corners))
    np.testing.assert_allclose(waves.at(sites), basis[:-2] * sizes, atol=1e-12)
    # Differences between places have the exact kernel's variance, at the sites and between them.
    places = np.vstack([sites[:10], others[:10]])
    exact, values = modes.value(covariance(waves.in_box(places))), own.at(places)
    apart = ((values[:, None] - values) ** 2).sum(axis=-1)
    np.testing.assert_allclose(apart, 2 - 2 * exact, atol=0.08)
    ratio = modes.value(
        modes.spectrum(waves.frequencies, 0.12) / modes.spectrum(waves.frequencies, 0.3)
    )
    np.testing.assert_allclose(own.variances(np.array(0.12)), ratio**2 @ own.turn**2, rtol=0.05)


@pytest.mark.parametrize("towards", [1.0, 0.4, 0.02])
def test_a_tow_that_is_not_empty_has_the_generalised_gamma_density(towards):
    amounts, k = np.array([0.05, 0.7, 1.0, 4.0]), (0.8 * towards) ** -2
    ours = fields.log_generalised_gamma(
        *map(pt.as_tensor, (np.log(amounts), np.float64(0.8), np.float64(towards)))
    )
    logs = stats.loggamma(k, scale=1 / towards)
    shift = np.log(
        logs.expect(lambda x: np.exp(x - logs.mean()), lb=logs.ppf(1e-12), ub=logs.isf(1e-12))
    )
    wanted = logs.logpdf(np.log(amounts) + logs.mean() + shift)
    np.testing.assert_allclose(modes.value(ours), wanted, atol=1e-6)


def test_the_command_converges_and_holds_the_true_shares(penaeus, tmp_path):
    made = survey_fields.simulate(2, sites=150)
    tows = made.tows[["latitude", "longitude", "catch_rate", "region"]].replace("Deep", "=<b>Deep")
    tows.to_csv("tows.csv", index=False)
    assert penaeus("survey tows.csv --out out")[0] == 0
    summary = json.loads((tmp_path / "out" / "summary.json").read_text())
    assert summary["convergence"]["converged"] and summary["empty_tows"] > 5
    names = [name.replace("Deep", "=<b>Deep") for name in survey_fields.BOXES]
    for name, true in zip(names, made.stock[0] / made.stock.sum(), strict=True):
        own = summary["estimates"][f"share[{name}]"]
        assert abs(own["median"] - true) < 0.75 * (own["q95"] - own["q05"]) < 0.15
    plain = tows.groupby("region").catch_rate.mean() * pd.Series(summary["area_km2"])
    assert summary["stratified_share"] == pytest.approx((plain / plain.sum()).to_dict(), rel=1e-4)
    assert "<b>" not in (tmp_path / "out" / "report.html").read_text(encoding="utf-8")
    assert "'=<b>Deep" in (tmp_path / "out" / "tows.csv").read_text(encoding="utf-8")


@pytest.fixture(scope="module")
def written(tmp_path_factory):
    """Too short a fit, of two surveys with prawns, in which the second misses the north."""
    made = survey_fields.simulate(5, sites=60, surveys=2, fixed=True, measured=20)
    tows = made.tows.query("region != 'North' or tow <= 60").reset_index(drop=True)
    tows.loc[len(tows)] = [999, "2007-05-12", -9.9, 143.0, "Deep", np.nan]
    keys = {"regions": MAP, "species": "prawn", "unfished": ["North"], "fished_catch_t": 584}
    keys["prawns"] = {"file": made.prawns, "grades": {"small": 0, "large": 31}}
    short = fields._SAMPLING.model_copy(update={"draws": 250, "tune": 60, "target_accept": 0.3})
    folder = tmp_path_factory.mktemp("survey")
    with pytest.MonkeyPatch.context() as patch, warnings.catch_warnings(action="ignore"):
        patch.setattr(fields, "_SAMPLING", short)
        patch.setattr(Picture, "image", lambda self, _: self.draw() and b"")
        data.save(assessment.fit_survey(tows, progress=False, **keys), folder / "survey.nc")
        report.write_analysis(folder, result := data.open_result(folder / "survey.nc"))
    return made, result, folder, json.loads((folder / "summary.json").read_text())


def test_eggs_sizes_and_the_potential_catch(written):
    made, result, _, summary = written
    medians = {name: each["median"] for name, each in summary["estimates"].items()}
    for place, name in enumerate(survey_fields.BOXES):
        own = summary["estimates"][f"length_mm[{name}]"]
        assert abs(own["median"] - made.lengths[:, place].mean()) < own["q95"] - own["q05"] < 3
    # Inshore prawns are small, and so spawn less than their share.
    assert medians["egg_share[Inshore]"] < medians["share[Inshore]"]
    north = medians["share[North]"]
    assert medians["potential_catch_t[North]"] == pytest.approx(584 * north / (1 - north), rel=1e-3)
    assert result["tows"]["expected"][-1] > 0 and "no tows in 'North' in Jul" in str(
        summary["notes"]
    )


def test_a_fit_that_has_not_converged_says_so_on_every_output(written):
    _, _, folder, summary = written
    assert summary["convergence"]["converged"] is False
    for path in (*folder.glob("*.csv"), folder / "report.html", *folder.glob("include/*")):
        assert "NOT CONVERGED" in path.read_text(encoding="utf-8"), path


def test_the_parts_suit_a_fishery_and_a_regional_stock(written):
    folder, areas = written[2], dict.fromkeys(survey_fields.BOXES, 1)
    part = {
        name: tomllib.loads((folder / "include" / f"{name}.toml").read_text(encoding="utf-8"))
        for name in ("abundance", "check")
    }
    own = fishery(part["abundance"]["species"][0], areas, survey=part["check"]["survey"])
    assert report.summary(fixed_fit(own))["survey_check"]["compared"] == 16
    (folder / "s.toml").write_text('include = ["include/regional-index.toml"]')
    (index,) = read_stock_file(folder / "s.toml")["index"]
    table = pd.read_csv(folder / index["file"]).query("region != 'Inshore'")
    table["region"] = table.region.map({"South": "south", "Deep": "middle", "North": "north"})
    stock = spatial.small({index["file"]: table}, index=[*spatial.SMALL["index"], index])
    assert [len(x.values) for x in stock.indices() if x.source.name == "survey"] == [2, 2, 1]


def test_a_hump_in_depth_is_found_where_position_says_nothing():
    rng = np.random.default_rng(2)
    table, depth = scattered(rng.random((250, 2))), rng.lognormal(3, 0.5, 250)
    hump = np.exp(-2 * (np.log(depth) - 3.2) ** 2)
    table["cpue"] = 10 * hump * rng.gamma(4, 1 / 4, 250) * (rng.random(250) < 0.8)
    table["Depth (m)"] = np.where(np.arange(250) == 249, np.nan, -depth)
    table.loc[:49, "cpue"] = np.nan
    with warnings.catch_warnings(action="ignore"):
        result = assessment.fit_survey(table, progress=False, depth_column="Depth (m)")
    ratio = result["tows"]["expected"].values[:50] / (8 * hump[:50])
    assert np.nanmedian(abs(np.log(ratio))) < 0.15
    assert result["posterior"]["catch_rate"].median() == pytest.approx(8 * hump.mean(), rel=0.15)


@pytest.mark.parametrize(
    ("depths", "fault"), [([0, *range(10, 29)], "not under water"), ([5, 9] * 10, "under 3")]
)
def test_depths_that_cannot_serve_are_named_only_if_asked_for(depths, fault):
    table, notes = scattered(RNG.random((20, 2))).assign(depth=depths), []
    assert read_tows(open_job(SurveySettings, "survey", table, {}), notes).depths is None
    assert any("`depth_column`" in note for note in notes)
    with pytest.raises(data.InputError, match=fault):
        area_of(table, depth_column="depth")
