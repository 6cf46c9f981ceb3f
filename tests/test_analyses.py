"""What the analyses share: their input, sampling with no stock, and a stock file's includes."""

import numpy as np
import pandas as pd
import pytest
import spatial
import tomli_w
from stocks import CATCH, INDEX, settings, table

from penaeus import data, models, projection
from penaeus.assessment.compat import pm
from penaeus.assessment.sampling import sample_model
from penaeus.data.analyses import Analysis, open_job
from penaeus.data.schema import Sampling
from penaeus.data.table_file import TableFile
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
    structure = StockModel(spatial.small(biology=plain)).structure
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
