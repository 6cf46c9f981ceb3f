from math import nan

import numpy as np
import openpyxl
import pandas as pd
import pytest
from numpy.testing import assert_array_equal
from places import TESTS

from penaeus.data.errors import InputError
from penaeus.data.tables.table import read_table

PLAIN = "year,catch\n1990,1234.5\n1991,20\n"
GRID = [["year", "catch"], [1990, 1234.5], [1991, 20]]


@pytest.fixture
def read(tmp_path):
    def read(content, columns=("catch",), **options):
        path = tmp_path / "catch.csv"
        if isinstance(content, dict):
            book = openpyxl.Workbook()
            for title, grid in content.items():
                sheet = book.create_sheet(title)
                sheet.sheet_state = "hidden" if title == "Hidden" else "visible"
                for row in grid:
                    sheet.append(row)
            book.save(path)
        else:
            path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_table(path, name="catch.csv", columns=columns, **options)

    return read


# Right answers


@pytest.mark.parametrize(
    "content",
    [
        PLAIN,
        *(PLAIN.encode(e) for e in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")),
        *(PLAIN.replace("\n", end) for end in ("\r\n", "\r", "\r\r\n", ",,\n", "\n\n,\n")),
        *(PLAIN.replace(",", gap) for gap in (";", "\t", "|", "   ", " , ")),
        PLAIN.replace("1234.5", "１２３４．５"),
        "sep=;\nyear;catch\n1990;1234,5\n1991;20\n",
        "year;catch\n1990;1.234,5\n1991;20\n",
        "year;catch\n1990;1\xa0234,5\n1991;20\n",
        'Year, CATCH \n1990,"1,234.5"\n1991,2E+01\n',
        "Catch by year, all zones\n\n" + PLAIN + "Total,1254.5\nSource: logbooks, 2020\n",
        "year,catch\n,(kg)\n1990,1234.5\n# checked\nyear,catch\n1991,20\nTable 1\n",
        '"year" "catch"\n"1" 1990 1234.5\n"2" 1991 20\n',
        'year,catch,remark\n1990,1234.5,"two\nlines"\n1991,20,total closure in May\n',
        "tag,year,catch\n#101,1990,1234.5\n# checked\n#102,1991,20\nTotal,,1254.5\n",
        "zone,year,catch\n*North,1990,1234.5\n#South,1990,7\nSouth,1991,20\n* revised, 2020\n",
        "remark,year,catch\nNote: a storm,1990,1234.5\n,1991,20\nSource: logbooks, 2020\n",
        "year,catch\nyyyy,kilograms\n1990,1234.5\n1991,20\n",
        "Tiger prawns,Printed on Monday\n" + PLAIN,
        "year catch\n1990 1234.5\n1991 20\n*revised in 2019 and 2020\n",
        {"Data": GRID},
        {"Data": [["Tiger prawns"], [], *([None, *row] for row in GRID), [None, "Total", 1254.5]]},
        {"Data": [["year", "catch"], ["1990", "1,234.5"], ["1991", " 20"]]},
        {"Notes": [["catch", "landed weight"], ["revised", 2020]], "Hidden": GRID, "Data": GRID},
    ],
)
def test_one_table_saved_many_ways(read, content):
    table = read(content)
    assert table.numbers("year").tolist() == [1990, 1991]
    assert table.numbers("catch").tolist() == [1234.5, 20]


@pytest.mark.parametrize(
    ("header", "encoding"),
    [("camarón", "cp1252"), ("camarón", "mac-roman"), ("улов", "cp1251"), ("漁獲量", "cp932")],
)
def test_code_page_is_the_one_that_spells_the_column(read, header, encoding):
    table = read(PLAIN.replace("catch", header).encode(encoding), columns=[header])
    assert table.numbers(header).tolist() == [1234.5, 20]


@pytest.mark.parametrize("sheet", [None, "yearly"])
def test_an_excel_97_workbook(read, sheet):
    table = read((TESTS / "files" / "catch.xls").read_bytes(), sheet=sheet)
    assert table.numbers("catch").tolist() == [1234.5, 20]


def test_a_missing_column_lists_a_long_tables_labels(read):
    rows = "".join(f"{year},{label},1\n" for year in (1990, 1991) for label in ("landed", "cpue"))
    with pytest.raises(InputError, match="The labels in 'series' are cpue, landed"):
        read(f"year,series,value\n{rows}").numbers("catch")


def test_a_missing_column_lists_the_headers_and_no_labels_that_are_beside_the_point(read):
    rows = "".join(f"{year},{port},1\n" for year in (1990, 1991) for port in ("Cairns", "Weipa"))
    with pytest.raises(InputError, match=r"no column 'catch'\. Choose from: year, port, kg\.$"):
        read(f"year,port,kg\n{rows}").numbers("catch")


@pytest.mark.parametrize("saved", ["Catch.xlsx", "catch.csv.txt"])
def test_a_file_that_differs_only_in_its_hidden_ending_is_suggested(tmp_path, saved):
    for name in ("catch.toml", saved):
        (tmp_path / name).touch()
    with pytest.raises(InputError, match=f"Did you mean '{saved}'"):
        read_table(tmp_path / "catch.csv", name="catch.csv")


def test_rows_are_numbered_as_in_excel_and_omissions_are_noted(read):
    table = read("Tiger prawns\n\nyear,catch\n1990,1\n\n1991,2\nTotal,3\n")
    assert table.rows.tolist() == [4, 6]
    assert table.notes == (
        "catch.csv: the header is row 3; the rows above it are left out.",
        "catch.csv: row 7 ('Total') is left out as a total.",
    )


def test_many_totals_share_one_note(read):
    table = read("year,catch\n" + "".join(f"{year},1\nTotal,1\n" for year in range(1990, 1996)))
    assert table.notes == (
        "catch.csv: rows 3 ('Total'), 5 ('Total'), 7 ('Total') and 3 more are left out as totals.",
    )


def test_data_frame_keeps_its_named_index_and_missing_values():
    catch = pd.array([np.int64(5), None], dtype="Int64")
    frame = pd.DataFrame({"catch": catch}, index=pd.Index([1990, 1991], name="year"))
    table = read_table(frame, name="catch")
    assert table.numbers("year").tolist() == [1990, 1991]
    assert_array_equal(table.numbers("catch"), [5, nan])


def test_sheet_is_chosen_by_name(read):
    book = {"Old": [["year", "catch"], [1990, 1]], "New data": GRID}
    assert read(book, sheet="new data").numbers("catch").tolist() == [1234.5, 20]


# Edge cases


@pytest.mark.parametrize(
    "blank", ["", "NA", "n/a", "NaN", "#N/A", "#DIV/0!", "#¡DIV/0!", "#N/D", "-"]
)
def test_missing_values(read, blank):
    assert_array_equal(read(f"year,catch\n1990,0\n1991,{blank}\n").numbers("catch"), [0, nan])


@pytest.mark.parametrize(
    ("content", "decimal", "catch"),
    [
        ("year,catch\n1990,1.234\n", None, 1.234),
        ("year,catch,cpue\n1990,1.234,2.5\n", None, 1.234),
        ("year;catch;cpue\n1990;1.234;2,5\n", None, 1234),
        ('year,catch,cpue\n1990,"1,234",2.5\n', None, 1234),
        ("year;catch\n1990;1,234\n", ",", 1.234),
        ("year;catch\n1990;1,234\n", ".", 1234),
    ],
)
def test_decimal_mark(read, content, decimal, catch):
    assert read(content, decimal=decimal).numbers("catch").tolist() == [catch]


def test_numbered_headers_are_not_dates(read):
    table = read("Year;Zone 1;Zone 2\n1990;1,5;2,5\n1991;3,5;4,5\n", columns=["zone 2"])
    assert table.numbers("zone 2").tolist() == [2.5, 4.5]


# Messages


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty. Give a header"),
        ("year,catch\n", "no rows of data"),
        ("1990,1\n1991,2\n", "no header row. Add"),
        ("1990,Jan,North,Trawl,1\n1990,Feb,North,Trawl,2\n", "no header row"),
        ("2011,1,14815,246\n2011,2,26315,392\n", "no header row"),
        ("year,catch\n1990,45.241\n1991,204\n", "row 2.*could be 45.241 or 45241"),
        (PLAIN + "1992,#¡REF!\n", "row 4.*spreadsheet's error"),
        (PLAIN + "1992,=B2*2\n", "row 4.*formula"),
        ("year,cacth\n1990,1\n", "no column 'catch'. Did you mean 'cacth'"),
        ("year,catch,catch\n1990,1,2\n", "2 columns called 'catch'. Rename"),
        (PLAIN + "1992,<5\n", "row 4, column 'catch': '<5' is not a finite number. Give"),
        (PLAIN + "1992,1e999\n", "row 4.*not a finite number"),
        (PLAIN + "1992,Total closure\n", "row 4.*not a finite number"),
        (PLAIN + "1992,x\n" * 9, "9 cells in all"),
        (PLAIN + "1992,1,234\n", "row 4: there are 3 cells.*Put quotes"),
        ('year,catch\n1990,"1\n1991,2\n', "row 2: a quote mark"),
        ("year;catch\n1990;1,5\n1991;2,5\n1992;3.5\n", "row 4.*does not fit the decimal comma"),
        ("year;catch\n1990;1,234\n", "row 2.*could be 1234 or 1.234. Set decimal"),
        ("month;catch\n07.1990;1.234\n", "could be 1.234 or 1234"),
        ('year,catch,cpue\n1990,1.234,"2,5"\n', "could be 1.234 or 1234"),
        (b"PK\x03\x04 cut short", "damaged.*save a copy"),
        (b"\x89PNG\x01\x02", "not a table. Save"),
        ("<html><table></table></html>", "web page.*save it as .xlsx"),
        ({"A": GRID, "B": GRID}, 'several sheets.*sheet = "A"'),
    ],
)
def test_bad_table(read, content, message):
    with pytest.raises(InputError, match=f"^catch.csv(?s:.*){message}"):
        read(content).numbers("catch")


@pytest.mark.parametrize(
    ("content", "message"), [(PLAIN, "Remove `sheet`"), ({"data": GRID}, "Did you mean 'data'")]
)
def test_bad_sheet(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content, sheet="dta")


@pytest.mark.parametrize(("path", "message"), [("none.csv", "there is no file"), ("", "a folder")])
def test_bad_path(tmp_path, path, message):
    with pytest.raises(InputError, match=message):
        read_table(tmp_path / path, name="catch")


@pytest.mark.parametrize("label", ["Total", ""])
def test_a_last_row_that_sums_the_rest_is_left_out(read, label):
    rows = "".join(f"F,{length},{length / 2}\n" for length in range(20, 25))
    table = read(f"sex,length,weight\n{rows}{label},110,55\n")
    assert table.numbers("length").tolist() == [20, 21, 22, 23, 24]
    assert "row 7" in table.notes[0]


def test_a_number_that_is_a_sum_by_chance_is_kept(read):
    assert read("catch\n10\n20\n30\n60\n").numbers("catch").tolist() == [10, 20, 30, 60]
