"""What a workbook holds beyond plain values: errors, formulas, epochs, times and merged cells."""

import zipfile
from datetime import date, time, timedelta
from math import nan

import openpyxl
import pandas as pd
import pytest
from numpy.testing import assert_array_equal
from openpyxl.utils.datetime import CALENDAR_MAC_1904
from places import TESTS

from penaeus.data.analyses.tags import Tags, TagSettings
from penaeus.data.errors import InputError
from penaeus.data.tables.dates import read_dates
from penaeus.data.tables.shapes import by_period, selected
from penaeus.data.tables.table import read_table

MERGED = [
    ["Year", "Month", "Catch (kg)", None, None, "Days"],
    [None, None, "Banana", "Tiger", "Total", None],
    [2011, 1, 10, 20, 30, 246],
    [2011, 2, 11, 22, 33, 392],
]


@pytest.fixture
def book(tmp_path):
    def book(rows, columns=("catch",), *, merged=(), mac=False, style=None, swap=None, **options):
        made, path = openpyxl.Workbook(), tmp_path / "t.xlsx"
        if mac:
            made.epoch = CALENDAR_MAC_1904
        for row in rows:
            made.active.append(row)
        for cells in merged:
            made.active.merge_cells(cells)
        for cell in made.active["B"][1:] if style else ():
            cell.number_format = style
        made.save(path)
        if swap:
            with zipfile.ZipFile(path) as archive:
                parts = {name: archive.read(name).decode() for name in archive.namelist()}
            with zipfile.ZipFile(path, "w") as archive:
                for name, part in parts.items():
                    part = part.replace("<v />", "<v></v>").replace("<v/>", "<v></v>")
                    for old, new in swap.items():
                        part = part.replace(old, new)
                    archive.writestr(name, part)
        return read_table(path, name="t.xlsx", columns=columns, **options)

    return book


def yearly(*catches):
    return [["year", "catch"], *([1990 + i, catch] for i, catch in enumerate(catches))]


# Errors and formulas


@pytest.mark.parametrize("error", ["#REF!", "#VALUE!", "#NAME?", "#NUM!", "#NULL!"])
def test_an_error_cell_is_named_and_harms_no_other_column(book, error):
    table = book(yearly(1, 2, error))
    assert table.numbers("year").tolist() == [1990, 1991, 1992]
    with pytest.raises(InputError, match=r"t.xlsx, row 4, column 'catch': '#.* error. Mend"):
        table.numbers("catch")


def test_not_available_and_division_by_zero_are_missing(book):
    assert_array_equal(book(yearly("#N/A", "#DIV/0!", 3)).numbers("catch"), [nan, nan, 3])


def test_a_last_row_of_errors_is_no_footnote(book):
    with pytest.raises(InputError, match="row 3, column 'year': '#REF!'"):
        book([*yearly(1), ["#REF!", "#REF!"]]).numbers("year")


def test_an_error_among_labels_does_not_drop_its_row(book):
    table = book([["zone", "catch"], ["A", 1], ["#REF!", 2]])
    with pytest.raises(InputError, match="row 3, column 'zone': '#REF!'"):
        selected(table, {"zone": ["A"]})


@pytest.mark.parametrize("swap", [None, {"<v></v>": "<v>0</v>"}])
def test_a_formula_that_was_never_run_is_named(book, swap):
    with pytest.raises(InputError, match="row 3, column 'catch': '=B2-5' is a formula with no sav"):
        book(yearly(5, "=B2-5"), swap=swap).numbers("catch")


@pytest.mark.parametrize(
    ("saved", "value"),
    [({"<v></v>": "<v>0</v>"}, 0), ({'<c r="B3">': '<c r="B3" t="str">'}, nan)],
)
def test_a_formula_that_gave_zero_or_empty_text_is_read(book, saved, value):
    table = book(yearly(5, "=B2-5"), swap=saved | {'fullCalcOnLoad="1"': ""})
    assert_array_equal(table.numbers("catch"), [5, value])


def test_a_total_that_was_never_run_is_left_out(book):
    assert book([*yearly(1, 2), ["Total", "=SUM(B2:B3)"]]).numbers("catch").tolist() == [1, 2]


def test_an_excel_97_workbooks_errors_and_epoch():
    path = TESTS / "files" / "errors-1904.xls"
    table = read_table(path, name="t.xls", columns=["rate"])
    assert read_dates(table, "date", None).days == [date(2011, month, 1) for month in (1, 2, 3)]
    with pytest.raises(InputError, match=r"^t.xls, row 4, column 'rate': '#REF!'[^\n]*$"):
        table.numbers("rate")


def test_an_open_document_workbooks_errors(tmp_path):
    def row(*cells):
        return f"<table:table-row>{''.join(cells)}</table:table-row>"

    def cell(attributes, shown=""):
        return f"<table:table-cell {attributes}><text:p>{shown}</text:p></table:table-cell>"

    word, number = 'office:value-type="string"', 'office:value-type="float" office:value="1990"'
    error = f'{word} office:string-value="" calcext:value-type="error"'
    rows = row(cell(word, "year"), cell(word, "end"), cell(word, "catch"))
    rows += row(cell(f'{number} table:number-columns-repeated="2"'), cell(error, "#REF!"))
    spaces = " ".join(f'xmlns:{x}="urn:{x}"' for x in ("office", "table", "text", "calcext"))
    with zipfile.ZipFile(tmp_path / "t.ods", "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest/>")
        archive.writestr(
            "content.xml",
            f'<office:document-content {spaces}><table:table table:name="Data">{rows}'
            "</table:table></office:document-content>",
        )
    with pytest.raises(InputError, match="row 2, column 'catch': '#REF!'"):
        read_table(tmp_path / "t.ods", name="t.ods").numbers("catch")


# Dates and hours


@pytest.mark.parametrize(("mac", "serial"), [(False, 40544), (True, 39082)])
def test_serial_dates_count_from_the_workbooks_own_epoch(book, mac, serial):
    table = book([["date", "catch"], [serial, 1], [date(2011, 2, 1), 2]], mac=mac)
    assert read_dates(table, "date", None).days == [date(2011, 1, 1), date(2011, 2, 1)]


@pytest.mark.parametrize("mac", [False, True])
@pytest.mark.parametrize("style", ["[h]:mm", "[h]:mm:ss", "h:mm"])
def test_hours_and_minutes_are_hours(book, style, mac):
    hours = [7.5, 246.25, 0, 48]
    table = book(yearly(*(each / 24 for each in hours)), style=style, mac=mac)
    assert table.numbers("catch").tolist() == hours
    assert table.notes == ("t.xlsx: 'catch' is in hours and minutes, and is read as hours.",)


def test_hours_among_plain_numbers_are_refused(book):
    assert book(yearly(time(7, 30), 0, "0:45")).numbers("catch").tolist() == [7.5, 0, 0.75]
    with pytest.raises(InputError, match=r"row 4, column 'catch': '0\.5' is in a column that mix"):
        book(yearly(time(7, 30), timedelta(hours=30), 0.5)).numbers("catch")


def test_a_span_of_time_at_liberty_is_days():
    frame = pd.DataFrame({"days_at_liberty": pd.to_timedelta([35, 2.5], unit="D")})
    settings = TagSettings(name="tags", file="tags")
    tags = Tags.read(read_table(frame, name="tags"), settings, [], dated=False)
    assert tags.days.tolist() == pytest.approx([35, 2.5])


# Points that mark thousands


@pytest.mark.parametrize("other", [204, "204", "26.315"])
def test_text_with_a_point_before_three_digits_needs_decimal(book, other):
    with pytest.raises(InputError, match=r"row 2.*could be 45\.241 or 45241\. Set decimal"):
        book(yearly("45.241", other)).numbers("catch")
    assert book(yearly("45.241", other), decimal=",").numbers("catch")[0] == 45241


@pytest.mark.parametrize("cells", [(45.241, 204), ("45.241", "20.5"), ("45.241", "2040")])
def test_a_decimal_point_that_is_plain(book, cells):
    assert book(yearly(*cells)).numbers("catch")[0] == 45.241


# Merged cells


@pytest.mark.parametrize("merged", [(), ("C1:E1",), ("A1:A2", "B1:B2", "C1:E1", "F1:F2")])
def test_a_name_over_several_columns_is_refused_and_each_can_be_named(book, merged):
    table = book(MERGED, ["Catch (kg)", "Days"], merged=merged)
    with pytest.raises(InputError, match="heads 3 columns: 'Banana', 'Tiger' and 'Total'"):
        table.numbers("Catch (kg)")
    for name in ("Total", "Catch (kg) Total", "total catch kg"):
        assert book(MERGED, [name], merged=merged).numbers(name).tolist() == [30, 33]
    assert table.numbers("Days").tolist() == [246, 392]
    assert table.notes == ("t.xlsx: the header is rows 1 and 2 together.",)


@pytest.mark.parametrize("years", [("Year", None), (None, "Year")])
def test_names_that_repeat_under_each_species_are_joined_to_it(book, years):
    rows = [[years[0], "Banana", None, "Tiger"], [years[1], "Catch", "Days", "Catch", "Days"]]
    table = book([*rows, [2011, 1, 2, 3, 4], [2012, 5, 6, 7, 8]], ["Tiger catch"])
    assert table.headers == ("Year", "Banana Catch", "Banana Days", "Tiger Catch", "Tiger Days")
    assert table.numbers("tiger catch").tolist() == [3, 7]
    with pytest.raises(InputError, match="'Banana Catch' and 'Tiger Catch'"):
        table.numbers("Catch")


def test_the_lower_row_of_a_header_may_have_most_of_the_wanted_names(book):
    table = book([row[:5] for row in MERGED], ["Banana", "Tiger", "Total"])
    assert table.headers == ("Year", "Month", "Banana", "Tiger", "Total")


def test_a_name_over_two_units_is_refused(book):
    table = book([["year", "catch", None], [None, "kg", "t"], [1990, 2000, 2]])
    assert table.numbers("catch (t)").tolist() == [2]
    with pytest.raises(InputError, match="'catch' heads 2 columns"):
        table.numbers("catch")


def test_a_header_that_is_wrapped_over_two_rows(book):
    table = book([["Fishing", "Landed"], ["Year", "catch"], [1990, 5], [1991, 6]])
    assert table.headers == ("Fishing Year", "catch")


@pytest.mark.parametrize(
    ("side", "labels", "across"),
    [("Year", (2011, 2012), ("Jan", "Feb", "Mar")), ("Month", (1, 2), (2011, 2012, 2013))],
)
def test_a_grid_under_a_merged_name(book, side, labels, across):
    rows = [[side, "Catch"], [None, *across], [labels[0], 1, 2, 3], [labels[1], 4, 5, 6]]
    table = by_period(book(rows, merged=["B1:D1"]), ["catch"])
    assert sorted(table.numbers("catch")) == [1, 2, 3, 4, 5, 6]


def test_a_label_merged_down_its_rows_is_each_ones_but_a_number_is_not(book):
    rows = [["zone", "year", "catch"], ["A", 1990, 9], [None, 1991], ["B", 1990, 3]]
    table = selected(book(rows, merged=["A2:A3", "C2:C3"]), {"zone": ["A"]})
    assert_array_equal(table.numbers("catch"), [9, nan])
    (note,) = selected(book(rows), {"zone": ["A"]}).notes
    assert note == "t.xlsx: 1 row is left out with a blank in 'zone' (row 3)."
