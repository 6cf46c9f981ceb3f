"""Where a closed region's effort goes, from logbooks into a stock or a fishery."""

import numpy as np
import pandas as pd
import pytest
from logbooks import notes, simulation, values, write_parts
from projected import fishery
from spatial import SMALL

from penaeus import data
from penaeus.assessment.analyses.standardisation.standardising import standardise
from penaeus.data.settings.files import read_stock_file
from penaeus.data.settings.schema import Settings
from penaeus.data.settings.sections import parse

TALLY = pd.DataFrame(
    [
        (2020, "A", "middle", 6),
        (2020, "A", "north", 3),
        (2020, "A", "south", 1),
        (2020, "B", "middle", 4),
        (2020, "C", "north", 2),
        (2019, "C", "south", 2),
        (2020, "C", None, 7),
    ],
    columns=["year", "vessel", "region", "days"],
).assign(catch_kg=[5, 6, 7, 8, 0, 9, 4])


def moved(frame=TALLY, **keys):
    keys = {"effort_column": "days"} | keys
    return standardise(frame, formula="", min_records=1, effort_movement=keys)


@pytest.mark.parametrize(
    ("keys", "by_hand"),
    [
        ({}, [[0, 0.45, 0.15], [18 / 35, 0, 17 / 35], [2 / 9, 7 / 9, 0]]),
        ({"from_year": 2020}, [[0, 0.45, 0.15], [18 / 35, 0, 3 / 35], [2 / 3, 1 / 3, 0]]),
        ({"groups": [["Middle", "north"], ["south"]]}, [[0, 0.6, 0], [0.6, 0, 0], [0, 0, 0]]),
    ],
)
def test_effort_goes_where_else_its_vessels_fish(keys, by_hand):
    result = moved(**keys)
    assert values(result, "effort_movement", "share") == pytest.approx(np.array(by_hand))
    assert "leaves out 1 with no vessel" in notes(result) and "too narrow" in notes(result)


def test_intervals_are_those_of_a_sample_of_vessels():
    frame, true = simulation.roaming(vessels=200, nights=20)
    found = standardise(frame, formula="", effort_movement={})["effort_movement"].to_dataset()
    found = found.sel(origin=list(true), to=list(true))
    assert (abs(found["share"] - true.values) <= 3 * found["draws"].std("draw")).all()
    # The share of the North's effort that moves at all is a ratio estimate.
    nights = pd.crosstab(frame["vessel"], frame["region"])["North"]
    moves = nights * (nights < 20)
    error = np.sqrt(((moves - nights * moves.sum() / nights.sum()) ** 2).sum()) / nights.sum()
    assert found["draws"].sel(origin="North").sum("to").std() == pytest.approx(error, rel=0.1)


def test_the_part_suits_regions_in_any_order_and_no_others(tmp_path):
    result = moved()
    write_parts(tmp_path, result)
    (tmp_path / "stock.toml").write_text('include = ["include/effort-movement.toml"]')
    part, shares = read_stock_file(tmp_path / "stock.toml"), result["effort_movement"]["share"]
    own = parse(Settings, SMALL | part, "stock.toml")
    several = fishery(areas={"North": 1, "South": 1, "Middle": 1}, **part).settings
    for each in (own, several):
        order = [name.lower() for name in each.region_names]
        expected = shares.sel(origin=order, to=order).values
        assert np.array(each.fishery.effort_movement) == pytest.approx(expected, abs=1e-5)
    for areas in ({"north": 1, "south": 1}, dict.fromkeys(["north", "south", "middle", "bay"], 1)):
        with pytest.raises(data.InputError, match="rows for middle, north, south, but the regions"):
            fishery(areas=areas, **part)
    rows = pd.read_csv(tmp_path / "effort_movement.csv").set_index(["origin", "to"])
    assert rows.loc[("middle", "not fished"), "share"] == pytest.approx(0.4)


@pytest.mark.parametrize(
    ("frame", "keys", "words"),
    [
        (TALLY.drop(columns="vessel"), {}, "vessel_column"),
        (TALLY.assign(region="north"), {}, "two regions or more"),
        (TALLY, {"from_year": 2021}, "up to 2020"),
        (TALLY, {"groups": [["north", "middle"]]}, "lacks south"),
        (TALLY, {"groups": [["north", "midle"]]}, "Did you mean 'middle'"),
        (TALLY, {"groups": ["north", "middle", "south"]}, "each region alone"),
    ],
)
def test_a_tally_that_cannot_be_made_is_refused(frame, keys, words):
    with pytest.raises(data.InputError, match=words):
        moved(frame, **keys)
