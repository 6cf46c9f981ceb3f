"""A survey's tows, positions, outlines and prawns, as users write them."""

import json

import numpy as np
import pandas as pd
import pytest
import survey_fields

from penaeus import data
from penaeus.data.analyses.jobs import open_job
from penaeus.data.analyses.survey.prawns import read_prawns
from penaeus.data.analyses.survey.settings import SurveySettings
from penaeus.data.analyses.survey.tows import read_tows

MADE = survey_fields.simulate(3, sites=40, surveys=2, measured=4)
TOWS = MADE.tows.reset_index(drop=True)
POINTS = TOWS[["longitude", "latitude"]].to_numpy()
MAP = str(survey_fields.EXAMPLE / "regions.geojson")


def read(table, **keys):
    notes = []
    return read_tows(open_job(SurveySettings, "survey", table, keys), notes), " ".join(notes)


def written(form):
    def text(value, letters):
        minutes = round(abs(value) * 60, 3)
        d, m, letter = int(minutes // 60), minutes % 60, letters[value < 0]
        return form.format(d=d, m=m, whole=int(m), s=m % 1 * 60, h=letter, sign="-" * (value < 0))

    north, east = (
        [text(x, letters) for x in TOWS[name]]
        for name, letters in (("latitude", "NS"), ("longitude", "EW"))
    )
    return TOWS.assign(latitude=north, longitude=east)


@pytest.mark.parametrize(
    "form",
    [
        "{d}°{m:.3f}'{h}",
        "{h} {d} {m:06.3f}",
        "{sign}{d} {m:.3f}",
        "{d}° {whole}′ {s:.2f}″ {h}",
        "{sign}{d}:{whole:02}:{s:05.2f}",
        "{d}-{m:06.3f}{h}",
        "{sign}{d}{m:06.3f}",
    ],
)
def test_degrees_and_minutes_are_read(form, tmp_path):
    written(form).to_csv(tmp_path / "tows.csv", index=False)
    np.testing.assert_allclose(read(tmp_path / "tows.csv")[0].points, POINTS, atol=2e-5)


def test_minutes_may_have_columns_of_their_own_or_follow_a_point():
    whole, minutes = np.trunc(POINTS), abs(np.fmod(POINTS, 1)) * 60
    apart = TOWS.drop(columns=["latitude", "longitude"]).assign(
        lat_deg=whole[:, 1], lat_min=minutes[:, 1], lon_deg=whole[:, 0], lon_min=minutes[:, 0]
    )
    np.testing.assert_allclose(read(apart)[0].points, POINTS)
    dotted = whole + np.sign(POINTS) * minutes / 100
    table = TOWS.assign(longitude=dotted[:, 0], latitude=dotted[:, 1])
    tows, notes = read(table)
    assert tows.points == pytest.approx(POINTS) and "Warning: No position" in notes
    assert read(table, positions="minutes")[1] == ""
    assert read(table, positions="decimal")[0].points == pytest.approx(dotted)
    with pytest.raises(data.InputError, match="60 or more minutes"):
        read(TOWS, positions="minutes")


def test_a_semicolon_file_with_decimal_commas_and_other_headers(tmp_path):
    names = {"latitude": "Lat (°S)", "longitude": "LONG", "catch_rate": "CPUE (kg/h)"}
    TOWS.rename(columns=names).to_csv(tmp_path / "t.csv", sep=";", decimal=",", index=False)
    tows, notes = read(tmp_path / "t.csv")
    assert tows.points == pytest.approx(POINTS) and notes == ""
    assert tows.rates == pytest.approx(TOWS.catch_rate.to_numpy())


def test_swapped_columns_and_lost_signs_are_mended_and_named():
    swapped = TOWS.assign(latitude=TOWS.longitude, longitude=TOWS.latitude)
    for table, keys, said in (
        (swapped, {}, "80 rows are read with 'latitude' and 'longitude' changed over"),
        (TOWS.assign(latitude=-TOWS.latitude), {"regions": MAP}, "only with the latitude's sign"),
        (TOWS.mask(TOWS.latitude[4] == TOWS, -TOWS.latitude[4]), {}, "other sites (row 5)"),
    ):
        tows, notes = read(table, **keys)
        assert tows.points == pytest.approx(POINTS) and said in notes and "Warning" in notes


def test_a_swap_that_both_ranges_allow_is_found_from_the_outlines(tmp_path):
    shapes = survey_fields.outlines()
    for each in shapes["features"]:
        each["geometry"]["coordinates"] = (
            np.array(each["geometry"]["coordinates"]) - [100, 0]
        ).tolist()
    (tmp_path / "m.json").write_text(json.dumps(shapes))
    table = TOWS.assign(latitude=TOWS.longitude - 100, longitude=TOWS.latitude)
    tows, notes = read(table, regions=str(tmp_path / "m.json"))
    assert [tows.region_names[x] for x in tows.regions] == list(TOWS.region)
    assert "latitude and longitude swapped" in notes
    with pytest.raises(data.InputError, match=r"No site .* longitudes 142\.5"):
        read(TOWS, regions=str(tmp_path / "m.json"))


def test_the_date_line_parts_nothing():
    east = (TOWS.longitude + 37 + 180) % 360 - 180
    tows, notes = read(TOWS.assign(longitude=east))
    assert np.ptp(tows.points[:, 0]) == pytest.approx(np.ptp(POINTS[:, 0])) and notes == ""


def test_sites_outside_every_region_and_strays_are_named():
    table = TOWS.copy()
    table.loc[[2, 7], "longitude"] = 143.8
    table.loc[9, "latitude"] = -39.0
    tows, notes = read(table, regions=MAP)
    assert "2 rows are outside every region" in notes and "(rows 3, 8)" in notes
    assert "far from every other site. Check the position (row 10)" in notes
    assert len(tows.rates) == 79 and (tows.regions < 0).sum() == 2


@pytest.mark.parametrize(
    ("change", "keys", "message"),
    [
        ({"latitude": "9°75' S"}, {}, r"row 1, column 'latitude'.* is not a position"),
        ({"latitude": TOWS.latitude * 1e5}, {}, "over 90 degrees|over 360 degrees"),
        ({"catch_rate": -9.0}, {}, "is negative"),
        ({"catch_rate": 0.0}, {}, "0 caught anything"),
        ({}, {"region_column": "zone"}, "no column 'zone'.*`region_column`"),
        ({}, {"fished_catch_t": 5}, "Name the regions"),
        ({}, {"regions": {"file": MAP, "name_property": "nom"}}, "name_property"),
        ({}, {"regions": __file__}, "is not GeoJSON"),
    ],
)
def test_bad_input_is_named(change, keys, message):
    with pytest.raises(data.InputError, match=message):
        read(TOWS.assign(**change), **keys)


def test_surveys_come_from_gaps_in_the_dates_or_from_labels():
    assert read(TOWS)[0].surveys.names == ["May 2007", "Jul 2007"]
    days = pd.to_datetime(TOWS.date) + pd.Timedelta(days=15)
    assert list(read(TOWS.assign(date=days.dt.date))[0].surveys.places) == [0] * 40 + [1] * 40
    again = TOWS.assign(survey="Autumn", date=TOWS.date.str.replace("2007-07", "2006-05"))
    assert read(again)[0].surveys.names == ["Autumn 2006", "Autumn 2007"]
    undated = read(TOWS.drop(columns="date").assign(cruise=["B"] * 40 + ["a"] * 39 + ["A"]))[0]
    assert undated.surveys.names == ["B", "a"] and undated.surveys.calendar is None


def test_a_tows_eggs_and_mean_length_are_those_worked_out_by_hand():
    prawns = MADE.prawns.assign(count=1 + np.arange(len(MADE.prawns)) % 3)
    keys = {"prawns": {"file": prawns, "fecundity": survey_fields.FECUNDITY, "weight_b": 2.7}}
    job = open_job(SurveySettings, "survey", TOWS, keys)
    found = read_prawns(job, read_tows(job, []), [])
    each = prawns.reset_index(drop=True)
    each = each.loc[each.index.repeat(each["count"])]
    each["eggs"] = each.ripe * (22_000 * each.length_mm - 500_000).clip(lower=0)
    by_tow = each.assign(kg=each.length_mm**2.7).groupby("tow")
    eggs, lengths = by_tow.eggs.sum() / by_tow.kg.sum(), by_tow.length_mm.mean()
    np.testing.assert_allclose(found.eggs, eggs.reindex(TOWS.tow))
    np.testing.assert_allclose(found.length_mm, lengths.reindex(TOWS.tow))


def test_tows_numbered_afresh_in_each_survey_need_the_survey_in_both_tables():
    def renumbered(frame):
        return frame.assign(survey=(frame.tow - 1) // 40, tow=(frame.tow - 1) % 40)

    def lengths(tows, prawns):
        job = open_job(SurveySettings, "survey", tows, {"prawns": {"file": prawns}})
        return read_prawns(job, read_tows(job, []), []).length_mm

    tows, prawns = renumbered(TOWS), renumbered(MADE.prawns)
    np.testing.assert_allclose(lengths(tows, prawns), lengths(TOWS, MADE.prawns))
    with pytest.raises(data.InputError, match="names an earlier tow too"):
        lengths(tows, prawns.drop(columns="survey"))


def test_a_hemisphere_may_be_in_the_header_or_in_a_column():
    unsigned = TOWS.assign(latitude=-TOWS.latitude)
    for table, signs in (
        (unsigned.rename(columns={"latitude": "Lat (S)"}), [1, 1]),
        (unsigned.rename(columns={"latitude": "Latitude S", "longitude": "Long °W"}), [-1, 1]),
        (unsigned.assign(NS="S", lon_hemisphere="West"), [-1, 1]),
        (unsigned.assign(region="South"), [1, -1]),
        (TOWS.assign(latitude=TOWS.latitude.map("{:.8E}".format)), [1, 1]),
    ):
        assert read(table)[0].points == pytest.approx(POINTS * signs)
    with pytest.raises(data.InputError, match=r"row 80.*is not north or south"):
        read(unsigned.assign(NS=["S"] * 79 + ["X"]))


def test_a_small_distant_group_of_sites_is_kept():
    tows, notes = read(TOWS.assign(longitude=TOWS.longitude + 12 * (TOWS.index < 6)))
    assert len(tows.rates) == 80 and "6 rows are far from most sites, and kept" in notes


def test_surveys_may_cross_the_new_year_or_be_named_by_their_times():
    days = np.repeat(["2006-12-30", "2007-01-02", "2007-12-30", "2008-01-02"], 20)
    assert read(TOWS.assign(survey="Wet", date=days))[0].surveys.names == ["Wet 2006", "Wet 2007"]
    undated = TOWS.drop(columns="date")
    for names in (["2008", "2007"], ["Jul-07", "May-07"], ["2007-07-03", "2007-05-10"]):
        found = read(undated.assign(survey=np.repeat(names, 40)))[0].surveys
        assert found.names == names[::-1] and found.calendar
    assert read(undated.assign(survey="Trip 12"))[0].surveys.calendar is None
    months = undated.assign(month=np.repeat(["May", "Jul"], 40))
    assert read(months)[0].surveys.names == ["May", "Jul"]
    with pytest.raises(data.InputError, match="Rename it"):
        read(TOWS.assign(survey=np.repeat(["a", "all surveys"], 40)))


def test_blank_optional_columns_are_not_there_and_unused_keys_are_named():
    table = written("{sign}{d} {m:.3f}").assign(date=np.nan, region=np.nan, survey=np.nan)
    tows, notes = read(table, positions="decimal", time={"step": "week"})
    assert (tows.region_names, tows.surveys.names) == (["all"], ["survey"])
    assert "`positions` is not used" in notes and "[time] is not used" in notes


def test_a_survey_that_caught_almost_nothing_is_named():
    notes = read(TOWS.assign(catch_rate=TOWS.catch_rate * (TOWS.index < 41)))[1]
    assert "Warning: Under 3 tows caught anything in survey 'Jul 2007'." in notes


def test_a_bare_polygon_is_one_region(tmp_path):
    (tmp_path / "m.json").write_text(
        json.dumps(survey_fields.outlines()["features"][0]["geometry"])
    )
    assert read(TOWS, regions=str(tmp_path / "m.json"))[0].region_names == ["all"]


def test_prawns_find_their_tows_however_those_are_numbered():
    def lengths(tows, prawns, **keys):
        job = open_job(SurveySettings, "survey", tows, {"prawns": {"file": prawns} | keys})
        return read_prawns(job, read_tows(job, []), []).length_mm

    both, true = (TOWS, MADE.prawns), lengths(TOWS, MADE.prawns)
    padded = TOWS.assign(tow=TOWS.tow.map("{:03}".format))
    pointed = MADE.prawns.assign(tow=MADE.prawns.tow.map("{}.0".format))
    np.testing.assert_allclose(lengths(padded, pointed), true)
    renamed = (x.rename(columns={"tow": "Tow No"}) for x in both)
    np.testing.assert_allclose(lengths(*renamed, tow_column="Tow No"), true)
    yearly = (x.assign(year=2007 + (x.tow > 40), tow=x.tow % 40) for x in both)
    np.testing.assert_allclose(lengths(*yearly), true)
    assert np.isnan(lengths(*(x.assign(tow=x.tow.mask(x.tow == 9)) for x in both))[8])
