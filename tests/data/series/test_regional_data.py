"""Regional tables and compositions: layouts that must read alike, and faults that must be named."""

import numpy as np
import pandas as pd
import pytest
import spatial
from spatial import NAMES, SMALL, small, tables

from penaeus import data, models
from penaeus.data.stock import describe_stock

LENGTHS, GRADES = SMALL["composition"]


def _counts(frame=None, source=LENGTHS, **keys):
    source = {key: value for key, value in (source | keys).items() if value is not None}
    frames = {} if frame is None else {source["file"]: frame}
    return small(frames, composition=[source]).data[f"composition_{source['name']}"]


def test_long_and_wide_tables_read_alike():
    long = tables()["monthly.csv"]
    wide = long.pivot(index=["year", "month"], columns="region", values=["catch", "effort", "rate"])
    wide.columns = [" ".join(pair) for pair in wide.columns]
    columns = {
        what: {name: f"{what} {name}" for name in NAMES} for what in ("catch", "effort", "rate")
    }
    other = small(
        {"monthly.csv": wide.reset_index()},
        catch={"column": columns["catch"], "effort": columns["effort"]},
        index=[SMALL["index"][0] | {"column": columns["rate"]}],
    )
    assert other.data.identical(small().data)
    expected = long.groupby("region").catch.sum()[NAMES]
    np.testing.assert_allclose(other.data["catch_kg"].sum("step"), expected)
    assert other.totals()["index_observations"] == 360


def test_regions_may_be_shuffled_and_typed_anyhow():
    frame = tables()["monthly.csv"].sample(frac=1, random_state=1)
    frame = frame.assign(region=" " + frame.region.str.upper()).rename(columns={"region": "Zone"})
    zone = {"region_column": "zone"}
    other = small({"monthly.csv": frame}, catch=zone, index=[SMALL["index"][0] | zone])
    assert other.data.identical(small().data)


def test_a_missing_catch_is_an_error_unless_it_is_said_to_be_zero():
    frames = {"monthly.csv": tables()["monthly.csv"].drop(index=[4, 7])}
    with pytest.raises(data.InputError, match=r"no catch for Feb 2001, Mar 2001 in 'middle'"):
        small(frames)
    stock = small(frames, catch={"missing": "zero"})
    assert list(stock.catch()[1:3, 1]) == list(stock.effort()[0, 1:3, 1]) == [0, 0]
    assert "taken as zero" in stock.notes[0]


def test_an_index_may_miss_a_region_or_stand_for_a_group():
    frame = tables()["monthly.csv"]
    frame.loc[frame.region == "south", "rate"] = np.nan
    survey = {"name": "survey", "kind": "biomass", "file": "s", "column": "x", "region": "inshore"}
    frames = {"monthly.csv": frame, "s": pd.DataFrame({"year": [2004], "month": [6], "x": [1.0]})}
    fixed = {"q": 1.0, "extra_sd": 0.1}
    fit = spatial.small_fit(frames=frames, index=[*SMALL["index"], survey | fixed])
    labels = [each.label for each in data.stock_of(fit).indices()]
    assert labels == ["logbook, middle", "logbook, north", "survey"]
    inshore = models.replay(fit).biomass_t.sel(step=2004 * 12 + 5, region=NAMES[:2]).sum()
    expected = models.draws.Draws.of(fit).expected()["index_survey"]
    assert np.exp(expected.item()) == pytest.approx(1000 * inshore.item())


def test_lengths_read_alike_long_wide_and_one_animal_a_row():
    long, usual = tables()["lengths.csv"], _counts()
    assert usual.shape == (24, 20) and (usual.sum(axis=1) == 500).all()
    keys = ["year", "month", "region", "sex"]
    wide = long.pivot(index=keys, columns="mm", values="count").add_prefix("X").reset_index()
    assert _counts(wide, length_column=None, column=None).identical(usual)
    animals = long.loc[long.index.repeat(long["count"])].drop(columns="count")
    jitter = np.random.default_rng(0).uniform(-1.49, 1.49, len(animals))
    animals = animals.assign(
        mm=animals.mm.astype(float) + jitter, sex=animals.sex.str[0].str.upper()
    )
    assert _counts(animals, column=None).identical(usual)


def test_a_wide_file_whose_headers_are_numbers(tmp_path):
    wide = tables()["lengths.csv"].pivot(
        index=["year", "month", "region", "sex"], columns="mm", values="count"
    )
    wide.to_csv(tmp_path / "wide.csv", sep=";")
    found = _counts(file=str(tmp_path / "wide.csv"), length_column=None, column=None)
    assert found.identical(_counts())


def test_grades_read_alike_wide_and_long():
    wide = tables()["grades.csv"].drop(columns="source")
    long = wide.melt(["year", "month", "region"], var_name="grade", value_name="boxes")
    assert _counts(long, GRADES, grade_column="grade", column="boxes").identical(
        _counts(None, GRADES)
    )


def test_wide_bins_need_their_width_and_take_the_classes_within():
    frame = tables()["lengths.csv"]
    frame["mm"] = (frame.mm.astype(int) - 9) // 6 * 6 + 9
    with pytest.raises(data.InputError, match="Set bin_mm = 6"):
        _counts(frame)
    pairs = _counts().values.reshape(24, 10, 2).sum(axis=-1)
    np.testing.assert_array_equal(_counts(frame, bin_mm=6), pairs)


def test_proportions_need_a_sample_size():
    frame = tables()["lengths.csv"].assign(count=lambda x: x["count"] / 500, measured=500)
    with pytest.raises(data.InputError, match="holds proportions"):
        _counts(frame)
    for size in (500, "measured"):
        np.testing.assert_allclose(_counts(frame, sample_size=size), _counts())


def test_samples_outside_the_catch_are_left_out_with_a_note():
    frame = tables()["lengths.csv"]
    frame.loc[frame.month == 1, "year"] = 1990
    stock = small({"lengths.csv": frame})
    assert len(stock.data["composition_lengths"]) == 18
    assert "Jan 1990" in stock.notes[0]
    assert "18 samples (female, male) that count 9,000 by number" in describe_stock(stock)


def _edit(file, column, value):
    frame = tables()[file].astype({column: object})
    frame.loc[5, column] = value
    return {"frames": {file: frame}}


ROUTE = {"origin": "south", "to": "middle", "share": 0.1}
FAULTS = [
    (_edit("monthly.csv", "region", "nrth"), r"row 6.*'nrth' is no region. Did you mean 'north'"),
    (_edit("monthly.csv", "region", "south"), "rows 4 and 6 are for the same month"),
    (_edit("lengths.csv", "sex", 1), "row 6.*is no sex"),
    (_edit("lengths.csv", "mm", 250), "row 6: 250 mm is outside the model's lengths"),
    (_edit("lengths.csv", "count", -9), "row 6.*is negative"),
    ({"catch": {"region_column": "zone"}}, "has no column 'zone'"),
    ({"frames": {"monthly.csv": tables()["monthly.csv"].drop(columns="region")}}, "no region"),
    ({"composition": [GRADES | {"region_column": "zoen"}]}, "has no column 'zoen'"),
    ({"composition": [GRADES | {"region": "south"}]}, "no rows for 'south'"),
    ({"composition": [LENGTHS | {"bin_mm": 5}]}, "no multiple of length_step_mm"),
    ({"reference_points": {"case": [{"name": "a", "concentration_range": [0, 2]}]}}, "best"),
    ({"composition": [LENGTHS | {"column": None}]}, "each row would be read as one animal"),
    ({"composition": [GRADES | {"grades": {"small": 0, "medium": 34, "large": 35}}]}, "holds none"),
    ({"composition": [GRADES | {"region": "deep"}]}, "no region or group 'deep'"),
    ({"biology": {"spawning_share": {"south": 1}}}, "spawning_share has nothing for 'middle'"),
    ({"recruitment": {"peak_month": {"inshore": 1, "south": 2}}}, "'south' more than one value"),
    ({"recruitment": {"unfished": 1e8}}, "as a table by region"),
    ({"recruitment": {"peak_month": "each"}}, "'by-region'"),
    ({"index": [SMALL["index"][0] | {"q": {"inshore": 1e-4}}]}, "has nothing for 'north'"),
    ({"index": [SMALL["index"][0] | {"kind": "recruitment"}]}, "counts recruits in 'north'"),
    ({"movement": {"routes": [ROUTE | {"to": "inshore"}]}}, "there is no region 'inshore'"),
    ({"movement": {"routes": [ROUTE, ROUTE]}}, "given twice"),
    ({"movement": {"routes": [ROUTE | {"relative_to": "north"}]}}, "a share of its own"),
    ({"movement": {"matrix": [[1, 0], [0, 1]]}}, "3 rows of 3"),
    ({"fishery": {"effort_movement": [[0.5, 0.5, 0]] * 3}}, "none to that region itself"),
    ({"region": [{"name": name, "groups": ["inshore"]} for name in NAMES]}, "needs a latitude"),
    ({"time": {"step": "quarter"}}, "is monthly"),
]  # fmt: skip


@pytest.mark.parametrize(("changes", "message"), FAULTS)
def test_a_fault_is_named(changes, message):
    with pytest.raises(data.InputError, match=message):
        small(**changes)


def test_other_models_refuse_what_they_cannot_use():
    given = data.load_example("king-prawn").settings.model_dump(exclude_none=True)
    with pytest.raises(data.InputError, match="needs lengths"):
        data.build_stock(given | {"composition": [LENGTHS]})
    with pytest.raises(data.InputError, match='needs model = "length-spatial"'):
        data.build_stock(given | {"region": SMALL["region"]})
    with pytest.raises(data.InputError, match="has regions of its own"):
        data.build_fishery({"name": "both", "species": [{"name": "a"}]}, {"a": small()})


WHEN = {"year": 2005, "month": 1, "region": "north"}
WIDE = {"length_column": None, "column": None}


def test_groups_at_the_ends_of_a_wide_table_take_every_length_beyond():
    frame = pd.DataFrame([WHEN | {"<24": 50, "24": 10, "27": 11, "30": 12, "33+": 70}])
    counts = _counts(frame, **WIDE)
    assert counts.values.tolist() == [[50, 10, 11, 12, 70]]
    sources = [{"name": "lengths", "file": "lengths.csv"}]
    fits = (
        spatial.small_fit(frames={"lengths.csv": each}, composition=sources)
        for each in (frame, frame.rename(columns={"<24": "21", "33+": "33"}))
    )
    grouped, apart = (models.draws.Draws.of(f).expected_shares()[counts.name][0, 0] for f in fits)
    np.testing.assert_allclose(grouped, np.add.reduceat(apart, [0, 5, 6, 7, 8]), atol=1e-7)


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"24": 10, "27": 10, "about 30": 10}, "'about 30' is not a length"),
        ({"24": 10, "27+": 10, "30": 10}, "does not adjoin"),
        ({"24": 10, "26": 10, "28": 10}, "2 mm apart.*Set bin_mm = 6"),
        ({"24": 0.5, "27": 0.2, "sex": "F"}, "holds proportions"),
    ],
)
def test_a_wide_table_that_would_be_misread_is_refused(columns, message):
    with pytest.raises(data.InputError, match=message):
        _counts(pd.DataFrame([WHEN | columns]), **WIDE)


def test_numbers_that_are_not_read_are_noted():
    frames = {
        "lengths.csv": pd.DataFrame([WHEN | {"mm": 24, "prawns": 50}]),
        "grades.csv": tables()["grades.csv"].assign(broken=3),
    }
    first, second = small(frames, composition=[LENGTHS | {"column": None}, GRADES]).notes
    assert "each row as one animal" in first and "'prawns'" in first and "'broken'" in second


def test_regions_may_be_called_upper_and_lower():
    regions = [
        each | {"groups": ["inshore", name]}
        for each, name in zip(SMALL["region"], ["lower", "lower", "upper"], strict=True)
    ]
    regions[2]["groups"].remove("inshore")
    stock = small(region=regions, biology={"spawning_share": {"lower": 0.2, "upper": 1}})
    assert stock.settings.regions.each(stock.settings.biology.spawning_share) == [0.2, 0.2, 1]
