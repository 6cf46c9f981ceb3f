"""What the analyses share: their input, sampling with no stock, and a stock file's includes."""

import numpy as np
import pandas as pd
import pytest
import spatial
import tomli_w
from stocks import CATCH, INDEX, settings, table

from penaeus import assessment, data, models, projection
from penaeus.assessment.engine.compat import pm
from penaeus.assessment.engine.sampling import sample_model
from penaeus.cli.analyses import run
from penaeus.data.analyses.growth import tag_lengths
from penaeus.data.analyses.growth.settings import GrowthSettings
from penaeus.data.analyses.jobs import Analysis, open_job
from penaeus.data.analyses.movement import recaptures as movement_tags
from penaeus.data.analyses.movement.settings import MovementSettings
from penaeus.data.analyses.small_fits.recaptures import read_recaptures
from penaeus.data.analyses.small_fits.settings import MortalitySettings
from penaeus.data.settings.schema import Sampling
from penaeus.data.settings.table_file import TableFile
from penaeus.models.stock_model import StockModel


class Trial(Analysis, TableFile):
    other: TableFile | None = None


def _write(path, keys):
    path.parent.mkdir(exist_ok=True)
    path.write_text(tomli_w.dumps(keys), encoding="utf-8")
    return path


def test_an_input_is_a_table_a_settings_file_a_folder_or_a_frame(tmp_path):
    frame = pd.DataFrame({"x": [1.0, 2.0]})
    frame.to_csv(tmp_path / "tags.csv", index=False)
    _write(tmp_path / "trial.toml", {"file": "tags.csv", "seed": 5})
    for source in (tmp_path / "tags.csv", tmp_path / "trial.toml", tmp_path, frame):
        job = open_job(Trial, "trial", source, {"seed": 7, "other": {"file": frame * 2}})
        assert job.settings.seed == 7
        assert list(job.table(job.settings).numbers("x")) == [1, 2]
        assert list(job.table(job.settings.other).numbers("x")) == [2, 4]
    with pytest.raises(data.InputError, match="neither a file nor an example"):
        open_job(Trial, "trial", tmp_path / "absent.csv", {})
    with pytest.raises(data.InputError, match="Did you mean 'seed'"):
        open_job(Trial, "trial", frame, {"sead": 1})


@pytest.mark.parametrize("name", ["fitted.csv", "include/uptake.toml"])
def test_a_users_own_file_is_replaced_only_by_force(tmp_path, name):
    own = _write(tmp_path / name, {"mine": 1})
    with pytest.raises(data.InputError, match="not written by penaeus"):
        run("uptake", "small-fits", tmp_path, [], None, False)
    assert [path for path in tmp_path.rglob("*") if path.is_file()] == [own]
    assert own.read_text() == "mine = 1\n"
    for force in (True, False):
        assert run("uptake", "small-fits", tmp_path, [], None, force)


def test_anothers_folder_and_a_key_called_source_are_refused_before_the_fit(tmp_path, monkeypatch):
    run("uptake", "small-fits", tmp_path, ["name=first"], None, False)
    monkeypatch.setattr(assessment, "fit_uptake", None)
    for keys, message in (([], "results of 'first'"), (["source=x"], "no key 'source'")):
        with pytest.raises(data.InputError, match=message):
            run("uptake", "small-fits", tmp_path, keys, None, False)


TAGS = pd.DataFrame(
    {"release_length": [30] * 12, "recapture_length": 40}
    | {"release_region": "a", "recapture_region": "b"}
    | {"release_date": "2010-02-03", "recapture_date": "2010-05-13"}
)


def _for_growth(frame):
    tags = tag_lengths.read_tags(open_job(GrowthSettings, "growth", frame, {}))[0]
    return tags.sizes["row"], tags["years"].max().item() * 365.25


def _for_movement(frame):
    tags = movement_tags.read_tags(open_job(MovementSettings, "movement", frame, {}), [])[0]
    return tags.counts.sum(), tags.days.max()


def _for_mortality(frame):
    cells = read_recaptures(open_job(MortalitySettings, "mortality", frame, {})).cells
    return cells["both"].sum(), cells["end"].max() - 1


@pytest.mark.parametrize("read", [_for_growth, _for_movement, _for_mortality])
def test_every_analysis_reads_a_table_of_tags_alike(read):
    for changes, count in (
        ({"count": 10}, 120),
        ({"count": [0, None, *[2] * 10]}, 20),
        ({"sex": "J"}, 12),
        ({"release_date": "03/02/2010", "recapture_date": "13/05/2010"}, 12),
        ({"days_at_liberty": [None, *[99] * 11]}, 12),
        ({"days_at_liberty": 99, "release_date": "2010-02"}, 12),
    ):
        assert read(TAGS.assign(**changes)) == pytest.approx((count, 99)), changes
    with pytest.raises(data.InputError, match="no day of the month"):
        read(TAGS.assign(release_date="2010-02"))


def test_a_row_that_is_left_out_still_shows_the_decimal_mark():
    frame = TAGS.assign(
        release_length=["30,5", *["30,125"] * 11], recapture_length=[None, *[40] * 11]
    )
    tags = tag_lengths.read_tags(open_job(GrowthSettings, "growth", frame, {}))[0]
    assert (tags["release_mm"] == 30.125).all()


def test_a_model_with_no_stock_is_sampled_to_its_closed_form():
    seen = np.random.default_rng(0).normal(2, 1, 24)
    with pm.Model() as model:
        pm.Normal("y", pm.Normal("mean", 0, 1), 1, observed=seen)
    sampled = sample_model(model, Sampling(tune=200))
    draws = sampled.posterior["mean"]
    assert not sampled.verdict.faults()
    assert (draws.mean().item(), draws.std().item()) == pytest.approx(
        (seen.sum() / 25, 0.2), abs=0.015
    )


@pytest.fixture
def folder(tmp_path):
    table().to_csv(tmp_path / "table", index=False)
    part = {
        "simulated": True,
        "assumed": ["theirs"],
        "index": [INDEX | {"file": "../rates.csv"}],
        "biology": {"natural_mortality": {"prior": "normal", "mean": 0.2, "sd": 0.1}},
    }
    _write(tmp_path / "results" / "part.toml", part)
    table().to_csv(tmp_path / "rates.csv", index=False)
    return tmp_path


def _including(folder, **changes):
    keys = settings(catch=CATCH, include=["results\\part.toml"], assumed=["ours"], **changes)
    return data.load_stock(_write(folder / "stock.toml", keys))


def test_an_include_merges_tables_and_named_entries(folder):
    own = [{"name": "logbook", "catchability": "seasonal"}, INDEX | {"name": "second"}]
    given = _including(folder, index=own, biology={"natural_mortality": None}).settings
    assert [(x.file, x.catchability) for x in given.index] == [
        ("rates.csv", "seasonal"),
        ("table", "constant"),
    ]
    assert (given.biology.natural_mortality.mean, given.biology.growth_rho) == (0.2, 0.875)
    assert given.simulated and given.assumed == ("ours", "theirs")


@pytest.mark.parametrize("own", [0.18, {"prior": "normal", "mean": 0.2, "sd": 0.1, "upper": 1}])
def test_an_include_overrides_nothing(folder, own):
    with pytest.raises(
        data.InputError, match=r"biology.natural_mortality has one value in results"
    ):
        _including(folder, biology={"natural_mortality": own})


def test_a_growth_matrix_stands_for_the_curve_that_it_came_from():
    plain = {
        sex: spatial.SMALL["biology"][sex] | {"k_cos": 0, "k_per_degree": 0}
        for sex in ("female", "male")
    }
    structure = StockModel(spatial.small(biology=plain)).cohorts.structure
    given = {
        sex: {
            "growth_matrix": structure.transition(sex)[0, 0].tolist(),
            "weight_a": 0.002,
            "weight_b": 2.65,
        }
        for sex in plain
    }
    one, other = (models.replay(spatial.small_fit(biology=x)).biomass_t for x in (plain, given))
    np.testing.assert_allclose(one, other, rtol=1e-6)


def test_growth_may_be_in_another_time_unit_than_mortality():
    given = data.load_example("endeavour-prawn").settings.model_dump(
        include={"name", "model", "biology"}
    )
    given["recruitment"] = {"unfished": 2e8, "steepness": 0.5, "peak_month": 1, "concentration": 2}
    monthly = projection.reference_points(data.build_stock(given)).msy_t.item()
    given["biology"]["growth_per"] = "year"
    for sex in ("female", "male"):
        given["biology"][sex]["k"] *= 12
    assert projection.reference_points(data.build_stock(given)).msy_t.item() == pytest.approx(
        monthly
    )


def test_an_include_must_share_the_fishing_year_however_it_is_spelt(folder):
    _write(folder / "results" / "part.toml", {"time": {"year_starts": "January"}})
    assert _including(folder, time={"year_starts": 1}).calendar.first_month == 1
    with pytest.raises(data.InputError, match="Run that analysis again"):
        _including(folder, time={"year_starts": "Nov"})
