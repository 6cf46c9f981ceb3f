"""The timing and strength of recruitment, from size grades."""

import json

import numpy as np
import pandas as pd
import pytest
import tomli_w
from logbooks import notes, simulation, values, write_parts
from stocks import CATCH, settings, table

from penaeus import data
from penaeus.assessment.analyses.standardisation.size_grades import peak_places
from penaeus.assessment.analyses.standardisation.standardising import standardise
from penaeus.models.stock_model import StockModel
from penaeus.report.analyses import write_analysis

SMALL = ["21-30", "16-20"]
WIDE = {"columns": [*SMALL, "10-15", "U10"], "small": SMALL}
FEW = simulation.graded(records=240, years=2)[0]
ROWS = simulation.row_for_each_grade(FEW)


def fitted(frame, grades, first=10, formula="log(hours)", **keys):
    time = {"step": "year", "year_starts": first}
    return standardise(frame, grades=grades, formula=formula, gear=[], time=time, **keys)


def test_the_example_recovers_its_peak_and_its_year_classes(tmp_path):
    result, true = standardise("size-grades"), simulation.graded()[1]
    write_analysis(tmp_path / "out", result)
    summary = json.loads((tmp_path / "out" / "summary.json").read_text("utf-8"))
    peak = summary["estimates"]["small_grades_peak_month"]
    assert 1.7 < peak["q05"] < 2.3 < peak["q95"] < 2.9
    rates = result["grades"]["catch_rate"].idxmax("month")
    assert rates.sel(grade="10-15") in (4, 5) and rates.sel(grade="U10") in (6, 7)
    assert values(result, "grades", "dispersion") == pytest.approx(2.2, rel=0.2)
    index = pd.read_csv(tmp_path / "out" / "recruitment_index.csv")
    misses = np.log(index["index"] / true.values)
    assert (abs(misses - misses.mean()) < 2.5 * index["cv"]).all() and index["cv"].max() < 0.15

    table().to_csv(tmp_path / "table.csv", index=False)
    given = settings(catch=CATCH | {"file": "table.csv"}, time={"year_starts": 10})
    given["include"] = ["out/include/recruitment-index.toml"]
    (tmp_path / "stock.toml").write_text(tomli_w.dumps(given), encoding="utf-8")
    own = data.load_stock(tmp_path / "stock.toml")
    assert own.data["index_small_grades"].values == pytest.approx(index["index"].values)
    assert list(own.data["index_small_grades_step"].values // 12) == list(true.index)
    assert own.settings.index[0].kind == "recruitment" and StockModel(own).catchabilities[0].creep
    (tmp_path / "stock.toml").write_text(tomli_w.dumps(given | {"time": {"year_starts": 1}}))
    with pytest.raises(data.InputError, match="starts in October"):
        data.load_stock(tmp_path / "stock.toml")


def test_in_one_year_with_no_terms_the_rates_are_plain_means_with_quasi_poisson_errors():
    frame = FEW[FEW["date"] < "2002-10"]
    result = fitted(frame, {"columns": ["U10"], "small": "U10"}, formula="", min_records=1)
    months = frame["U10"].groupby(pd.to_datetime(frame["date"]).dt.month)
    means = months.transform("mean")
    dispersion = ((frame["U10"] - means) ** 2 / means).sum() / (len(frame) - 12)
    found = result["grades"].to_dataset().sortby("month")
    assert found["small_catch_rate"].values == pytest.approx(months.mean().values)
    assert found["small_log_se"].values == pytest.approx(np.sqrt(dispersion / months.sum().values))
    assert values(result, "recruitment_index", "index") == pytest.approx(months.mean().mean())


def test_a_row_for_each_grade_gives_what_a_column_for_each_does():
    rows = ROWS.astype({"hours": float})
    later = rows.duplicated(["date", "vessel"])
    rows.loc[later, ["hours", "grid"]] = None
    rows.loc[rows.index[rows["grade"] == "16-20"][5:9], "grade"] = "16/20"
    extra = rows.iloc[[0, 0]].assign(grade=[rows["grade"][0], "Total"], boxes=[1, 99])
    rows.loc[0, "boxes"] -= 1
    long = fitted(pd.concat([rows, extra]), {"small": SMALL})
    wide = fitted(FEW.replace({0: np.nan}), WIDE)
    assert list(values(long, "grades", "grade")) == WIDE["columns"]
    for group, name in [("grades", "catch_rate"), ("recruitment_index", "cv"), ("index", "index")]:
        assert values(long, group, name) == pytest.approx(values(wide, group, name), rel=1e-5)
    assert "make 240 records" in notes(long) and "added to an earlier one" in notes(long)


def test_a_peak_is_the_top_of_a_parabola_round_the_year():
    away = (np.arange(12) - np.array([[4.3], [11.4], [-0.2]]) + 6) % 12 - 6
    assert peak_places(-(away**2)) == pytest.approx([4.3, 11.4, -0.2])


def test_a_peak_at_new_year_has_one_interval_and_a_year_that_cuts_it_is_named():
    frame = simulation.graded(records=1500, years=3, peak=12.5, wander=0)[0]
    with pytest.warns(data.InputWarning, match="common in both December and January"):
        result = fitted(frame, WIDE | {"columns": SMALL}, first=1)
    peaks = values(result, "grades", "peak_month")
    assert np.ptp(peaks) < 3 and {0, 1} <= set(np.rint(peaks) % 12)


def test_closed_months_and_years_with_no_small_prawns_are_named(tmp_path):
    frame = simulation.graded(records=400, years=3)[0]
    frame = frame[frame["date"].str[5:7] != "02"].copy()
    frame.loc[frame["date"] >= "2003-10", SMALL] = 0
    frame.loc[frame["date"].str[5:7] == "08", SMALL] = 0
    frame["U10"] = 1 * (frame.index % 90 == 0)
    with pytest.warns(data.InputWarning) as caught:
        result = fitted(frame, WIDE)
    assert "Grade 'U10' has no catch rates: only" in notes(result)
    said = " ".join(str(each.message) for each in caught)
    assert "too few records in February" in said and "no value for fishing year 2004" in said
    rates = result["grades"]["small_catch_rate"]
    assert np.isnan(rates.sel(month=2)) and rates.sel(month=8) == 0
    write_parts(tmp_path, result)
    assert list(pd.read_csv(tmp_path / "recruitment_index.csv")["fishing_year"]) == [2002, 2003]


@pytest.mark.parametrize(
    ("frame", "grades", "words"),
    [
        (FEW, {"small": SMALL}, "list them in `columns`"),
        (FEW, WIDE | {"small": "21-31"}, "Did you mean '21-30'"),
        (FEW, WIDE | {"columns": [*SMALL, "21-30"]}, "twice"),
        (FEW.assign(date=FEW["date"].str[:4]).rename(columns={"date": "year"}), WIDE, "or month"),
        (FEW.assign(**dict.fromkeys(SMALL, 0)), WIDE, "Add a larger grade"),
        (ROWS.drop(columns="vessel"), {"small": SMALL}, "needs the vessel"),
        (ROWS.replace("10-15", "15-Oct"), {"small": SMALL}, "as Excel makes"),
        (ROWS.assign(hours=ROWS.index + 1), {"small": SMALL}, "'hours' differs"),
        (ROWS.assign(date=ROWS["date"].str[:7], hours=9), {"small": SMALL}, "told apart"),
    ],
)
def test_grades_that_cannot_be_read_are_refused(frame, grades, words):
    with pytest.raises(data.InputError, match=words):
        fitted(frame, grades)
