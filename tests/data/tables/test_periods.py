from datetime import date, timedelta

import numpy as np
import openpyxl
import pandas as pd
import pytest

from penaeus.data.calendar import MONTHS, Calendar
from penaeus.data.errors import InputError
from penaeus.data.tables.periods import locate
from penaeus.data.tables.table import read_table

JULY = Calendar("month", first_month=7, named_for="end")
WEEKS = Calendar("week", first_month=7, named_for="end")
# July 1989 to June 1991, which are fishing years 1990 and 1991.
STARTS = [date(1989 + month // 12, month % 12 + 1, 1) for month in range(6, 30)]
STEPS = list(range(1990 * 12, 1992 * 12))
YEAR, MONTH = [day.year for day in STARTS], [day.month for day in STARTS]
FISHING_YEAR, FISHING_MONTH = [1990] * 12 + [1991] * 12, list(range(1, 13)) * 2
NAMES = [MONTHS[month - 1] for month in MONTH]


def place(columns, calendar=JULY, **options):
    table = read_table(pd.DataFrame(columns).assign(catch=1), name="catch.csv")
    return locate(table, calendar, **options)


def written(form):
    return [day.strftime(form) for day in STARTS]


# Right answers


@pytest.mark.parametrize(
    "columns",
    [
        {"year": YEAR, "month": MONTH},
        {"Yr": YEAR, "Month (1-12)": MONTH},
        {"Year": YEAR, "Month": NAMES},
        {"year": YEAR, "month": MONTH, "day": 15},
        {"Biological.Year": FISHING_YEAR, "Biological.Month": FISHING_MONTH},
        {"fishing_year": FISHING_YEAR, "month": NAMES},
        {"fishing_year": FISHING_YEAR, "month": MONTH},
        {"fishing_year": FISHING_YEAR, "month": FISHING_MONTH, "date": STARTS},
        {"Season": ["1989/90"] * 12 + ["1990-91"] * 12, "Month": NAMES},
        {"FY": ["1989/90", *[""] * 11, "1990/91", *[""] * 11], "Month": NAMES},
        {"date": STARTS},
        {"date": [(day - date(1899, 12, 30)).days for day in STARTS]},
        {"month": pd.period_range("1989-07", periods=24, freq="M")},
        {"Period": written("%Y-%m")},
        *({"Month": written(form)} for form in ("%b-%y", "%B %Y", "%m/%Y", "%Y%m")),
        *(
            {"Date": written(form)}
            for form in ("%d/%m/%Y", "%m/%d/%Y", "28.%m.%y", "%d-%b-%y", "%Y-%m-%d 00:00")
        ),
    ],
)
def test_months_written_many_ways(columns):
    periods = place(columns)
    assert (periods.first.tolist(), periods.length, periods.parts) == (STEPS, 1, 1)


def test_dates_in_a_workbook(tmp_path):
    book = openpyxl.Workbook()
    for row in [("Month", "Catch"), *((day, 1) for day in STARTS)]:
        book.worksheets[0].append(row)
    book.save(tmp_path / "catch.xlsx")
    assert locate(read_table(tmp_path / "catch.xlsx", name="catch"), JULY).first.tolist() == STEPS


@pytest.mark.parametrize(
    ("columns", "time"),
    [
        ({"a": FISHING_YEAR, "b": FISHING_MONTH}, {"fishing_year": "a", "fishing_month": "b"}),
        ({"a": YEAR, "b": MONTH}, {"year": "a", "month": "b"}),
        ({"landed": STARTS}, {"date": "Landed"}),
        ({"landed": written("%Y-%m")}, {"month": "landed"}),
    ],
)
def test_stated_columns(columns, time):
    assert place(columns, time=time).first.tolist() == STEPS


@pytest.mark.parametrize(
    ("columns", "step", "first", "length", "parts"),
    [
        ({"year": [1990, 1991]}, "month", [1990 * 12, 1991 * 12], 12, 1),
        ({"date": ["1990-06-30", "1991-06-30"]}, "year", [1990, 1991], 1, 1),
        ({"year": YEAR, "month": MONTH}, "year", FISHING_YEAR, 1, 12),
        ({"year": 1989, "quarter": ["Q3", "Q4"]}, "month", STEPS[:6:3], 3, 1),
        ({"date": STARTS[::3]}, "month", STEPS[::3], 3, 1),
        ({"fishing_year": 1990, "week": [13, 14]}, "quarter", [7960, 7961], 1, 13),
        (
            {"date": ["1989-07-30", "1989-07-31", "1989-08-01"]},
            "month",
            STEPS[:1] + STEPS[:2],
            1,
            1,
        ),
    ],
)
def test_rows_longer_or_shorter_than_a_step(columns, step, first, length, parts):
    periods = place(columns, Calendar(step, 7))
    assert (periods.first.tolist(), periods.length, periods.parts) == (first, length, parts)


@pytest.mark.realdata
@pytest.mark.parametrize(
    ("file", "calendar", "first_year", "years", "joined"),
    [
        ("monthly.csv", JULY, 1990, 21, 0),
        ("MBTigerCatchAndEffortByBiologicalYearAndMonth.csv", JULY, 1990, 21, 0),
        ("weekly_adjusted.csv", WEEKS, 1989, 22, 0),
        ("MBTigerCatchAndEffortByBiologicalYearAndWeek.csv", WEEKS, 1989, 22, 4),
    ],
)
def test_moreton_bay(real_data, file, calendar, first_year, years, joined):
    path = real_data / "moreton_bay" / file
    column = "Total.Tiger.Catch" if file.startswith("MB") else "catch_kg"
    table = read_table(path, name=file, columns=[column])
    np.testing.assert_allclose(table.numbers(column), pd.read_csv(path)[column])
    first, steps = locate(table, calendar).first, calendar.steps_per_year
    assert np.unique(first).tolist() == list(
        range(first_year * steps, (first_year + years) * steps)
    )
    assert len(first) == years * steps + joined
    assert (np.diff(first) >= 0).all()


# Edge cases


@pytest.mark.parametrize(("named_for", "year"), [("start", 1999), ("end", 2000)])
def test_year_takes_the_calendars_name(named_for, year):
    calendar = Calendar("year", 7, named_for)
    assert place({"year": ["1999/00"]}, calendar).first.tolist() == [year]
    assert place({"year": [2000], "month": [6]}, calendar).first.tolist() == [year]


def test_rows_in_any_order():
    for order in (np.arange(24)[::-1], np.argsort(NAMES)):
        columns = {"year": np.take(YEAR, order), "month": np.take(MONTH, order)}
        assert place(columns).first.tolist() == np.take(STEPS, order).tolist()


def test_week_53_joins_week_52():
    periods = place({"date": [date(1989, 7, 1) + timedelta(weeks=n) for n in range(54)]}, WEEKS)
    assert (periods.first - 1990 * 52).tolist() == [*range(52), 51, 52]
    assert periods.notes == ("catch.csv: week 53 is joined to week 52 in 1990.",)


@pytest.mark.parametrize(("day_first", "label"), [(True, "Feb 1990"), (False, "Jan 1990")])
def test_day_first(day_first, label):
    assert JULY.label(place({"date": ["01/02/1990"]}, day_first=day_first).first[0]) == label


# Messages


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"when": [1990]}, "no column of years or dates among when, catch.*time_columns = "),
        ({"year": [1990, 199]}, "row 2, column 'year': '199' is not a year. Give"),
        ({"year": [1990, None]}, "row 2.*a blank cell is not a year"),
        ({"year": [1990, 1990, "", ""], "month": [1, 2, 3, 4]}, "row 3.*blank cell is not a year"),
        ({"year": ["2000-01", date(2001, 2, 1)]}, "row 2.*Excel turns 2001-02 into a date"),
        ({"year": ["1989/90", 1991]}, "row 2.*Write every year one way"),
        ({"year": 1990, "month": [1, 13]}, "row 2.*'13' is not a month"),
        ({"year": 1990, "month": [1, 1]}, "rows 1 and 2 are for the same month"),
        ({"year": 1990, "month": 2, "day": [1, 30]}, "row 2.*past the end of February"),
        ({"year": FISHING_YEAR, "month": NAMES}, "start in July, not January.*fishing_year = "),
        ({"fishing_year": YEAR, "month": NAMES}, "start in January, not July.*{ year = "),
        ({"fishing_year": FISHING_YEAR, "month": FISHING_MONTH}, "in January or in July. Set"),
        ({"year": 1990, "week": [1, 2]}, "could be a calendar or a fishing year"),
        ({"calendar_year": [1990]}, "has calendar years"),
        ({"financial_year": [1990], "bio_year": [1991]}, "could be the fishing_year. Choose"),
        ({"fishing_year": 1990, "week": [1, 2]}, 'weeks do not fit.*step = "week"'),
        ({"date": ["01/02/1990"]}, "row 1.*01 February or 02 January. Set day_first"),
        ({"date": ["13/02/1990", "02/14/1990"]}, "row 2.*does not put the day first"),
        ({"date": ["1990-02-30"]}, "row 1.*is not a date. Write"),
        ({"date": [1990.1]}, "row 1.*is not a date"),
        ({"date": ["1990-02-01", "1990-03"]}, "row 2.*mixes days with whole months"),
    ],
)
def test_bad_time_columns(columns, message):
    with pytest.raises(InputError, match=f"^catch.csv.*{message}"):
        place(columns)


def test_a_year_that_starts_elsewhere_is_offered_and_an_override_is_noted():
    columns, november = {"Season": FISHING_YEAR, "Month": NAMES}, Calendar("month", 11)
    with pytest.raises(InputError, match='If so, set year_starts = "July"'):
        place(columns, november)
    found = place(columns, november, time={"fishing_year": "Season", "month": "Month"})
    assert "start in July, not November. They are read from November" in found.notes[0]


def test_financial_years_do_not_pass_for_january_years():
    with pytest.raises(InputError, match=r"start in July, not January.*give calendar years"):
        place({"Financial year": FISHING_YEAR, "Month": NAMES}, Calendar("month", 1))


@pytest.mark.parametrize(
    ("time", "message"),
    [
        ({"yeer": "year"}, "Did you mean 'year'"),
        ({"year": "yeer"}, "no column 'yeer'"),
        ({"month": "month"}, "cannot place rows by month"),
    ],
)
def test_bad_time_key(time, message):
    with pytest.raises(InputError, match=message):
        place({"year": YEAR, "month": MONTH}, time=time)


def test_years_and_months_in_exponents_are_read_unless_they_may_be_rounded():
    def table(year):
        return read_table(pd.DataFrame({"year": [year], "month": ["1.2E+01"]}), name="t")

    assert locate(table("2.011E+03"), Calendar()).first.tolist() == [2011 * 12 + 11]
    with pytest.raises(InputError, match="is not a year"):
        locate(table("2.01E+03"), Calendar())
