"""Movement from tags, by region labels and by positions."""

import importlib.util
import json
import sys
import tomllib

import numpy as np
import pandas as pd
import pytest
import tomli_w
import xarray as xr
from command_line import FIXED
from places import VALIDATION
from scipy.linalg import expm
from spatial import SMALL

from penaeus import data, projection, report
from penaeus.assessment.analyses.movement import fitting as movement
from penaeus.assessment.analyses.movement import grid as grid_movement
from penaeus.assessment.analyses.movement import grid_cells
from penaeus.assessment.analyses.movement import rates as movement_rates
from penaeus.assessment.analyses.movement.fitting import fit_movement
from penaeus.cli import main
from penaeus.data.analyses.jobs import open_job
from penaeus.data.analyses.movement.effort import fishing_intensity
from penaeus.data.analyses.movement.recaptures import read_tags
from penaeus.data.analyses.movement.settings import MovementSettings
from penaeus.data.settings.files import EXAMPLES, read_stock_file
from penaeus.data.settings.schema import Sampling, Settings
from penaeus.models.arrays import NUMPY
from penaeus.models.biology.movement import Migration
from penaeus.report.analyses.movement.plots import fit_plot, track_plot

NAMES = ["South", "Centre", "Bay", "North"]
PAIR = pd.DataFrame(
    {
        "release_region": list("aaaa"),
        "recapture_region": list("abab"),
        "days_at_liberty": [30, 30, 90, 90],
        "count": [40, 12, 10, 14],
    }
)


@pytest.fixture(scope="module")
def known():
    """The simulators, which share no code with the fits."""
    spec = importlib.util.spec_from_file_location("known_movement", VALIDATION / "movement.py")
    assert spec and spec.loader
    with pytest.MonkeyPatch.context() as patch:
        patch.syspath_prepend(VALIDATION)
        spec.loader.exec_module(module := importlib.util.module_from_spec(spec))
    return module


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """The example, run through the command line."""
    out = tmp_path_factory.mktemp("work") / "movement"
    with pytest.MonkeyPatch.context() as patch, pytest.raises(SystemExit) as stop:
        patch.setattr(sys, "argv", ["penaeus", "movement", "movement-tags", "--out", str(out)])
        main()
    assert stop.value.code == 0
    return out


def draws(result, name="movement"):
    values = result["posterior"][name].values
    return values.reshape(-1, *values.shape[2:])


def notes(result):
    return " ".join(json.loads(result.attrs["notes"]))


def test_the_example_is_what_its_generator_makes(known):
    for name, frame in known.example_tables().items():
        assert (EXAMPLES / "movement-tags" / name).read_text() == frame.to_csv(
            index=False, lineterminator="\n"
        )


def test_the_example_recovers_its_matrix_from_uneven_effort(folder, known):
    result, truth = data.open_result(folder / "movement.nc"), known.true_matrix()
    found = draws(result)
    assert (abs(found.mean(axis=0) - truth) < 3 * found.std(axis=0)).all()
    assert found.min() >= 0 and np.allclose(found.sum(axis=-1), 1)
    summary = json.loads((folder / "summary.json").read_text())
    assert summary["convergence"]["converged"] and summary["regions"] == NAMES
    assert summary["estimates"]["movement[South, Centre]"]["median"] == pytest.approx(
        np.median(found[:, 0, 1]), rel=1e-5
    )
    assert list(pd.read_csv(folder / "movement.csv"))[:2] == ["from_region", "to_region"]
    assert list(pd.read_csv(folder / "estimates.csv"))[:2] == ["quantity", "description"]
    plot = fit_plot(result["tags"].to_dataset(), result.attrs)
    assert plot.axes[0].get_ylabel() == "Share caught elsewhere"


@pytest.mark.filterwarnings("ignore:The fit has not converged")
def test_uneven_effort_that_is_not_given_overstates_movement_towards_it(known, monkeypatch):
    monkeypatch.setattr(movement, "_SAMPLING", Sampling(chains=2, draws=200, tune=100))
    biased = known.fit_labels(known.labelled_tags(1), weighted=False)
    assert np.quantile(draws(biased)[:, 0, 1], 0.01) > 1.5 * known.true_matrix()[0, 1]
    assert "overstated" in notes(biased)


@pytest.mark.parametrize("scale", [0.001, 0.05, 2.0])
def test_the_likelihood_and_its_gradient_match_a_plain_transcription(scale):
    rng = np.random.default_rng(3)
    origin, to = rng.integers(4, size=(2, 40))
    days, counts = rng.integers(3, 200, 40).astype(float), rng.integers(1, 5, 40).astype(float)
    effort = rng.uniform(0.1, 9, (40, 4))
    tags = movement_rates.Recaptures(origin, to, days, counts, effort, np.zeros(4))

    def plain(q):
        caught = [expm(q * t)[i] * f for i, t, f in zip(origin, days, tags.intensity, strict=True)]
        return sum(n * np.log(c[j] / c.sum()) for n, c, j in zip(counts, caught, to, strict=True))

    allowed = ~np.eye(4, dtype=bool)
    q = movement_rates.generator(scale * rng.random(12), allowed) - np.diag([0, 0, 0.01, 0.02])
    value, slope = movement_rates.Likelihood(tags)(q)
    np.testing.assert_allclose(value, plain(q), rtol=1e-9)
    nudge = 1e-6 * scale * rng.standard_normal((4, 4))
    change = (plain(q + nudge) - plain(q - nudge)) / 2
    assert (slope * nudge).sum() == pytest.approx(change, rel=1e-4)


def test_the_sampler_matches_quadrature_where_a_region_has_no_releases():
    effort = pd.DataFrame({"region": ["b", "a"], "effort": [600, 100]})
    regions = [{"name": "a", "fished_area": 1}, {"name": "b", "fished_area": 3}]
    result = fit_movement(PAIR, effort={"file": effort}, region=regions, step=10)
    # The square root of a gamma of shape 1/2 is half normal, and two regions have a closed form.
    roots = (np.arange(900) + 0.5) / 180
    out, back = np.meshgrid(*[roots**2 / np.average([30, 90], weights=[52, 24])] * 2, indexing="ij")
    weight = np.exp(-np.add.outer(roots**2, roots**2) / 2)

    def moved(days):
        return -out / (out + back) * np.expm1(-(out + back) * days)

    for days, stayed, left in ((30, 40, 12), (90, 10, 14)):
        p = 2 * moved(days) / (1 + moved(days))
        weight = weight * p**left * (1 - p) ** stayed
    for place, exact in (((0, 1), moved(10)), ((1, 0), moved(10) * back / out)):
        mean = np.average(exact, weights=weight)
        sd = np.sqrt(np.average((exact - mean) ** 2, weights=weight))
        found = draws(result)[:, place[0], place[1]]
        assert found.mean() == pytest.approx(mean, abs=0.12 * sd)
        assert found.std() == pytest.approx(sd, rel=0.15)
    assert "No recaptured tag was released in 'b'" in notes(result)


def test_a_route_that_no_tag_took_is_small_but_not_zero_and_steps_agree():
    tags = PAIR.iloc[[0]].assign(count=200)
    regions = [{"name": "a"}, {"name": "b"}]
    result = fit_movement(tags, region=regions, routes=[["a", "b"]], step="quarter")
    # With no movers in 200 tags of 30 days, the posterior is a gamma of shape 1/2.
    assert draws(result, "rate_per_year").mean() == pytest.approx(
        365.25 * 0.5 / (6000 + 15), rel=0.15
    )
    cubed = np.linalg.matrix_power(draws(result, "monthly_movement"), 3)
    np.testing.assert_allclose(draws(result), cubed, atol=1e-12)
    assert (draws(result)[:, 1] == [0, 1]).all() and "No recapture shows 1 of" in notes(result)


def test_fishing_mortality_corrects_for_tags_that_are_fished_out():
    # One way at 0.01 a day, into a region with F of 0.03 a day from one with 0.01.
    days = np.array([30, 90, 200])
    stayed, moved = np.exp(-0.02 * days), np.exp(-0.02 * days) - np.exp(-0.03 * days)
    tags = pd.DataFrame(
        {
            "release_region": "a",
            "recapture_region": list("aaabbb"),
            "days_at_liberty": np.tile(days, 2),
            "count": 1e5 * np.concatenate([0.01 * stayed, 0.03 * moved]),
        }
    )
    effort = pd.DataFrame({"region": ["a", "b"], "effort": [1, 3]})
    given = {"file": effort, "fishing_mortality_per_year": 0.02 * 365.25}
    result = fit_movement(tags, effort=given, routes=[["a", "b"]])
    assert draws(result, "rate_per_year").mean() == pytest.approx(3.6525, rel=0.01)
    np.testing.assert_allclose(result["tags"]["expected"], result["tags"]["recaptured"], rtol=0.02)


@pytest.mark.filterwarnings("ignore:The fit has not converged")
def test_positions_can_be_read_as_labels(monkeypatch):
    monkeypatch.setattr(movement, "_SAMPLING", Sampling(draws=10, tune=20))
    placed = PAIR.drop(columns=["release_region", "recapture_region"]).assign(
        release_latitude=-27.5,
        release_longitude=153,
        recapture_latitude=[-27.1, -26.9, -27.9, -26.2],
        recapture_longitude=153,
    )
    regions = [{"name": "a", "latitudes": [-28, -27]}, {"name": "b", "latitudes": [-27, -26]}]
    found = fit_movement(placed, method="labels", region=regions, routes=[["a", "b"]])
    np.testing.assert_array_equal(draws(found), draws(fit_movement(PAIR, routes=[["a", "b"]])))


def test_too_few_draws_are_marked_as_not_converged(monkeypatch):
    monkeypatch.setattr(movement, "_SAMPLING", Sampling(draws=10, tune=20))
    with pytest.warns(UserWarning, match="has not converged") as caught:
        assert fit_movement(PAIR).attrs["converged"] == "no"
    assert [each.filename for each in caught] == [__file__]


def test_each_tag_takes_the_effort_of_its_own_period():
    tags = pd.DataFrame(
        {
            "release_region": list("aaaaaa"),
            "recapture_region": ["a", "b", "b", "a", None, "a"],
            "release_date": ["2020-06-20"] * 6,
            "days_at_liberty": [10, 11, 400, 900, None, 2],
        }
    )
    effort = pd.DataFrame(
        {
            "fishing_year": [2020, 2020, 2021, 2021, 2022],
            "region": list("abbab"),
            "effort": range(1, 6),
        }
    )
    options = {"effort": {"file": effort, "year_starts": "July"}}
    job, said = open_job(MovementSettings, "movement", tags, options), []
    found = fishing_intensity(job, read_tags(job, said)[0], "ab", np.array([1, 2]), said)
    np.testing.assert_array_equal(found, [[1, 1], [4, 1.5], [0, 2.5], [np.nan] * 2])
    for words in ("'recapture_region' (row 5)", "(min_days) (row 6)", "no effort then"):
        assert words in " ".join(said)


def test_destination_shares_are_the_limit_of_the_sources_random_points():
    points, shift = np.random.default_rng(1).random((200_000, 2)), np.array([0.3, -0.6])
    counted = [(np.floor(points + shift) == move).all(axis=1).mean() for move in grid_cells.MOVES]
    np.testing.assert_allclose(grid_movement.destination_shares(shift[None])[0], counted, atol=4e-3)


def test_the_logit_recovers_its_coefficients():
    rng = np.random.default_rng(2)
    design = np.column_stack([np.ones(30), rng.standard_normal((30, 2))])
    odds = np.exp(design @ (beta := rng.standard_normal((3, 9))))
    counts = 1e6 * odds / odds.sum(axis=1, keepdims=True)
    found = grid_movement.fit_logit(design, counts, np.zeros((3, 9)))
    np.testing.assert_allclose(found - found[:, :1], beta - beta[:, :1], atol=1e-3)


@pytest.fixture
def few_draws(monkeypatch):
    monkeypatch.setattr(grid_movement, "DRAWS", 100)


@pytest.mark.usefixtures("few_draws")
@pytest.mark.parametrize("varies_with", ["region", "position"])
def test_the_grid_recovers_a_known_matrix_only_with_effort(known, varies_with):
    effort = (1, 5, 1, 5)
    tags = known.placed_tags(1, 6000, effort)
    found = draws(known.fit_bands(tags, effort, varies_with=varies_with))
    # Animals spread evenly over a band 1 degree wide leave it at their mean speed.
    np.testing.assert_allclose(np.diag(found.mean(axis=0), 1), known.SPEED, rtol=0.1)
    assert found.min() >= 0 and np.allclose(found.sum(axis=-1), 1)
    if varies_with == "region":
        assert np.quantile(draws(known.fit_bands(tags))[:, 0, 1], 0.01) > 1.05 * known.SPEED


@pytest.mark.usefixtures("few_draws")
def test_polygons_bands_and_the_date_line_give_one_matrix(tmp_path):
    start = np.linspace(179.05, 180.85, 30)
    tags = pd.DataFrame(
        {
            "release_longitude": (start + 180) % 360 - 180,
            "recapture_longitude": (start + 0.1 + 180) % 360 - 180,
            "release_latitude": -17.05,
            "recapture_latitude": -17.05,
            "days_at_liberty": 20,
        }
    )
    regions = [
        {"name": "<b>$west$", "polygon": [[179, -18], [180, -18], [180, -17], [179, -17]]},
        {"name": "=east", "longitudes": [-180, -179], "latitudes": [-17, -18]},
    ]
    for options in ({}, {"longitude_bands": [179, 180, 181]}, {"region": regions}):
        result = fit_movement(tags, step=10, **options)
        share = 0.05 if options else 0.1  # by default the bands are half a degree wide
        assert draws(result)[:, 0, 1] == pytest.approx(share)
    data.save(result, tmp_path / "movement.nc")
    xr.testing.assert_identical(data.open_result(tmp_path / "movement.nc"), result)
    ax = track_plot(result["tags"].to_dataset(), result["grid"].to_dataset(), result.attrs).axes[0]
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("Longitude (°E)", "Latitude (°N)")
    report.write_analysis(tmp_path, result)
    assert "<b>$west" not in (tmp_path / "report.html").read_text(encoding="utf-8")
    assert [path.name for path in (tmp_path / "include").iterdir()] == ["length-spatial.toml"]


def fishery_file(folder, names):
    (folder.parent / "prawn.toml").write_text(FIXED + "[fishery]\nq = 1e-4\n")
    given = {
        "name": "test",
        "include": ["movement/include/fishery.toml"],
        "species": [{"name": "prawn", "stock": "prawn.toml", "recruitment": {"South": 1}}],
        "region": [{"name": name, "fished_area": 1} for name in names],
        "projection": {"years": 1, "replicates": 60, "risk_curve_effort": []},
    }
    (path := folder.parent / "fishery.toml").write_text(tomli_w.dumps(given))
    return path


def test_a_fishery_includes_the_matrix_and_its_projection_varies_by_the_draws(folder):
    fishery = data.load_stock(fishery_file(folder, NAMES))
    grounds, found = fishery.settings.fishery, draws(data.open_result(folder / "movement.nc"))
    np.testing.assert_allclose(grounds.movement, found.mean(axis=0), atol=1e-6)
    assert len(grounds.movement_draws) == 200 and fishery.simulated
    np.testing.assert_allclose(np.std(grounds.movement_draws, 0), found.std(axis=0), rtol=0.25)

    def spread(own):
        future = projection.project(own, [{"name": "x", "effort": 0}])
        return future["region_spawner_ratio"].std("draw").max().item()

    fixed = read_stock_file(folder.parent / "fishery.toml")
    del fixed["fishery"]["movement_draws"]
    assert spread(fishery) > 1e-3 and spread(data.build_fishery(fixed, fishery.stocks)) < 1e-9


def test_regions_in_another_order_are_refused(folder):
    with pytest.raises(data.InputError, match="order"):
        data.load_stock(fishery_file(folder, NAMES[::-1]))


def test_a_matrix_for_another_step_is_refused(folder):
    loaded = data.load_stock(fishery_file(folder, NAMES))
    given = loaded.settings.model_dump()
    assert given["fishery"]["movement_per"] == "month"
    given["fishery"]["movement_per"] = "week"
    with pytest.raises(data.InputError, match="is for a week, but the step is a month"):
        data.build_fishery(given, loaded.stocks)


def test_a_length_spatial_stock_includes_the_routes_in_any_order(folder):
    given = {key: SMALL[key] for key in ("name", "model")} | {
        "include": ["movement/include/length-spatial.toml"],
        "region": [{"name": name, "latitude": -27} for name in NAMES[::-1]],
        "biology": SMALL["biology"] | {"selectivity": {"l50_mm": 27, "width_mm": 5}},
    }
    (path := folder.parent / "spatial.toml").write_text(tomli_w.dumps(given))
    stock = Settings.model_validate(read_stock_file(path))
    found = draws(data.open_result(folder / "movement.nc"), "monthly_movement")
    model = Migration(stock.movement, stock.regions, stock.time.calendar)
    means = {each.name: np.array(each.centre) for each in model.parameters()}
    np.testing.assert_allclose(
        model.matrices(NUMPY, means)[0], found.mean(axis=0)[::-1, ::-1], atol=2e-3
    )
    part = tomllib.loads((folder / "include" / "length-spatial.toml").read_text())
    assert part["movement"]["routes"][0]["share"]["sd"] == pytest.approx(found[:, 0, 1].std(), 1e-5)


PLACED = pd.DataFrame(
    [[150.0, -27.0, 150.1, -26.0, 50]],
    columns=[*MovementSettings(name="x", file="x").position_columns, "days_at_liberty"],
)
TWO = [{"name": "a"}, {"name": "b"}]
BY_YEAR = pd.DataFrame({"year": [2020, 2020, 2021, 2021], "region": list("abab"), "effort": 1})


@pytest.mark.parametrize(
    ("tags", "options", "message"),
    [
        (PAIR.drop(columns="recapture_region"), {}, "no column 'recapture_region'"),
        (PAIR.drop(columns="days_at_liberty"), {}, "no time at liberty"),
        (PAIR.assign(days_at_liberty=[5, -1, 5, 5]), {}, "row 2, .* is negative"),
        (PAIR.assign(days_at_liberty=1), {}, "no rows left"),
        (PAIR.assign(recapture_region="A."), {}, "only one region"),
        (PAIR, {"count_column": "tags"}, "no column 'tags'"),
        (PAIR, {"region": [{"name": "a"}, {"name": "c"}]}, "row 2, .* is no region"),
        (PAIR, {"routes": [["b", "a"]]}, "row 2, .* cannot be reached from 'a'"),
        (PAIR, {"routes": "neighbours"}, "in their order"),
        (PAIR, {"step": "fortnight"}, "step"),
        (PAIR, {"effort": {"file": BY_YEAR}}, "needs 'recapture_date'"),
        (PAIR, {"effort": {"file": BY_YEAR.iloc[:1]}}, "no effort for 'b'"),
        (PLACED.assign(release_latitude=150), {}, "row 1, .* outside -90 to 90"),
        (PLACED.assign(recapture_latitude=26, recapture_longitude=15), {}, "mistyped position"),
        (PLACED, {"region": TWO}, "no place on the grid"),
        (PLACED, {"latitude_bands": [26, 27, 28]}, "released outside every region"),
        (PLACED, {"latitude_bands": [-27, -26.99, -26]}, "centre of no cell"),
    ],
)
def test_bad_input_is_named(tags, options, message):
    with pytest.raises(data.InputError, match=message):
        fit_movement(tags, **options)


@pytest.mark.realdata
def test_sablefish_converge_and_match_their_recaptures(real_data, known):
    fit = fit_movement(known.sablefish_tags(), count_column="recaptured", step="year")
    tags = fit["tags"].to_dataset().sum("liberty")
    assert fit.attrs["converged"] == "yes" and tags["recaptured"].sum() == 13760
    assert abs(tags["expected"] - tags["recaptured"]).sum() / 2 < 0.05 * 13760
