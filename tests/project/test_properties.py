"""What must hold for any input, tried on seeded random ones."""

import calendar
import contextlib

import numpy as np
import pandas as pd
import pytest
import spatial
import stocks
from numpy.testing import assert_allclose

from penaeus import data, models, projection
from penaeus.models.draws import fixed_fit

TIMES = [
    lambda y, m: {"Year": y, "Month": m},
    lambda y, m: {"YEAR": y, " month ": calendar.month_name[m]},
    lambda y, m: {"Date": f"{y}-{m:02}-01"},
    lambda y, m: {"Month": f"{calendar.month_abbr[m]} {y}"},
    lambda y, m: {"date": f"{calendar.monthrange(y, m)[1]}/{m:02}/{y}"},
]


def saved(rng):
    """A table's bytes, in a random mix of the ways that people save one, and its true values."""

    def pick(*choices):
        return choices[rng.integers(len(choices))]

    count, first = int(rng.integers(24, 60)), int(rng.integers(1960 * 12, 2015 * 12))
    catch = (10 ** rng.uniform(1, 2, count) * pick(1, 1000)).round(2) * (rng.random(count) > 0.1)
    separator, time = pick(",", ";", "\t"), pick(*TIMES)
    marks = str.maketrans(",.", ".,") if separator != "," and pick(0, 1) else {}
    form, blank = pick("{:.2f}", "{:,.2f}"), pick("", "NA", "NaN", "-")
    rows = [
        time(month // 12, month % 12 + 1)
        | {"Catch (kg)": form.format(x).translate(marks), "Remark é": blank}
        for month, x in enumerate(catch, first)
    ]
    frame = (
        pd.DataFrame(rows).sample(frac=1, random_state=rng) if pick(0, 1) else pd.DataFrame(rows)
    )
    head, *lines = frame.to_csv(sep=separator, index=pick(0, 1), lineterminator="\n").splitlines()
    lines.insert(int(rng.integers(count)), pick("", separator * 3))
    text = pick("\n", "\r\n", "\r").join([*pick([], ["Landings, by month", ""]), head, *lines])
    return text.encode(pick("utf-8", "utf-8-sig", "utf-16", "cp1252")), first, catch


def read(path, content):
    path.write_bytes(content)
    return data.build_stock(
        stocks.settings(catch={"file": str(path), "column": "catch_kg", "unit": "kg"})
    )


@pytest.mark.parametrize("seed", range(60))
def test_a_table_is_read_back_however_it_is_saved(tmp_path, seed):
    content, first, catch = saved(np.random.default_rng(seed))
    stock = read(tmp_path / "catch.csv", content)
    assert stock.steps[0] == first
    assert_allclose(stock.catch()[:, 0], catch)


@pytest.mark.filterwarnings("ignore::penaeus.data.InputWarning")
def test_a_damaged_table_is_read_or_refused_and_never_crashes(tmp_path):
    read_ones = 0
    for seed in range(150):
        rng = np.random.default_rng(seed)
        content = bytearray(saved(rng)[0])
        for place in rng.integers(len(content), size=rng.integers(1, 4)):
            content[place : place + rng.integers(12)] = rng.choice(
                list(b'0,;"\n-.e \xff\x00'), rng.integers(3)
            ).tolist()
        with contextlib.suppress(data.InputError):
            catch = read(tmp_path / "catch.csv", content).catch()
            assert np.isfinite(catch).all() and (catch >= 0).all()
            read_ones += 1
    assert 0 < read_ones < 150


def history(catch, **recruitment):
    frame = stocks.table(len(catch) // 12).assign(catch=catch)
    stock = stocks.stock(frame, catch={"effort": None}, recruitment=recruitment)
    return models.replay(fixed_fit(stock)).squeeze()


@pytest.mark.filterwarnings("ignore::penaeus.data.InputWarning")
@pytest.mark.parametrize("seed", range(12))
def test_the_kernel_scales_with_the_stock_and_never_gains_by_fishing(seed):
    rng = np.random.default_rng(seed)
    catch = 10 ** rng.uniform(3, 6.5) * rng.exponential(size=72) * (rng.random(72) > 0.2)
    given = {"steepness": rng.uniform(0.2, 1), "peak_month": rng.uniform(1, 12)}
    one, scale = history(catch, **given), 10 ** rng.uniform(-2, 2)
    assert all(np.isfinite(one[name]).all() and (one[name] >= 0).all() for name in one)
    assert (one["harvest_rate"] < 1).all() and (1000 * one["catch_t"] <= catch * (1 + 1e-9)).all()
    assert_allclose(one["catch_t"], one["harvest_rate"] * one["exploitable_t"], 1e-9, 1e-12)
    larger = history(catch * scale, unfished=1e8 * scale, **given)
    assert_allclose(larger["biomass_t"], scale * one["biomass_t"], 1e-6)
    harder = history(catch * rng.uniform(1, 1.5, 72), **given)
    assert (harder["biomass_t"] <= one["biomass_t"] * (1 + 1e-9)).all()


@pytest.mark.parametrize("seed", range(4))
def test_movement_alone_changes_no_total(seed):
    """Where regions differ in nothing else, an unfished stock is the same however it moves."""
    matrix = np.random.default_rng(seed).dirichlet(np.ones(3), 3).round(2)
    matrix[np.diag_indices(3)] += 1 - matrix.sum(axis=1)
    level = {"female": spatial.SEX | {"linf_mm": 58}}

    def unfished(moves):
        fit = spatial.small_fit(biology=level, movement={"matrix": moves.tolist(), "routes": []})
        return projection.reference_points(fit)["b0_t"].item()

    assert unfished(matrix) == pytest.approx(unfished(np.eye(3)), 1e-8)
