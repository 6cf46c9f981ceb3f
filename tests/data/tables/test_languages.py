"""Tables and settings files in other languages, and in their code pages."""

from datetime import date

import pandas as pd
import pytest

from penaeus import data
from penaeus.data.calendar import Calendar
from penaeus.data.errors import InputError
from penaeus.data.settings.files import read_stock_file
from penaeus.data.settings.table_file import TableFile
from penaeus.data.tables.dates import read_dates
from penaeus.data.tables.periods import locate
from penaeus.data.tables.shapes import by_period, selected
from penaeus.data.tables.table import read_table

PLACES = [
    ("渤海湾", "gbk"),
    ("黄海北部", "gbk"),
    ("瀬戸内海", "shift-jis"),
    ("남해안", "cp949"),
    ("อ่าวไทย", "cp874"),
    ("台灣海峽", "big5"),
    ("Баренцево море", "cp1251"),
    ("Golfo de Cádiz", "cp1252"),
    ("Maranhão", "cp1252"),
    ("Bến Tre", "cp1258"),
    ("Sóc Trăng", "cp1258"),
]
MONTHS = {
    "enero febrero marzo abril mayo junio julio agosto setiembre octubre noviembre diciembre": 1252,
    "ENE FEB MAR ABR MAY JUN JUL AGO SEP OCT NOV DIC": 1252,
    "jan fev março abr maio jun jul ago set out nov dez": 1252,
    "janv. févr. mars avr. mai juin juil. aout sept. oct. nov. déc.": 1252,
    "Januari Pebruari Maret April Mei Juni Juli Agustus September Oktober Nopember Desember": 1252,
    "Jan Feb Mrz Apr Mai Jun Jul Aug Sep Okt Nov Dez": 1252,
    "Ocak Şubat Mart Nisan Mayıs Haziran Temmuz Ağustos Eylül Ekim Kasım Aralık": 1254,
    "ม.ค. ก.พ. มี.ค. เม.ย. พ.ค. มิ.ย. ก.ค. ส.ค. ก.ย. ต.ค. พ.ย. ธ.ค.": 874,
    "一月 二月 三月 四月 五月 六月 七月 八月 九月 十月 十一月 十二月": 936,
    " ".join(f"{month}月" for month in range(1, 13)): 932,
}
STOCK = """name = "{0}"
model = "delay-difference"
[time]
step = "year"
[catch]
file = "t.csv"
column = "catch"
unit = "kg"
where = {{ zone = "{0}" }}
[biology]
rates_per = "year"
natural_mortality = 1.0
growth_rho = 0.4
recruit_weight_g = 14
pre_recruit_weight_g = 8
"""


def save(path, text, encoding):
    # Vietnamese Windows writes a tone after its letter.
    text = text.replace("ế", "ê\u0301") if encoding == "cp1258" else text
    path.write_bytes(text.encode(encoding))
    return path


def zones(place):
    return f"year,zone,catch\n1990,{place},5\n1990,other,100\n1991,{place},7\n"


@pytest.mark.parametrize(("place", "encoding"), PLACES)
def test_a_label_that_no_setting_names_is_read_rightly(tmp_path, place, encoding):
    table = read_table(save(tmp_path / "t.csv", zones(place), encoding), name="t.csv")
    assert table.cells("zone") == (place, "other", place)
    assert [place in note for note in table.notes] == ([] if encoding == "cp1252" else [True])


@pytest.mark.parametrize(("place", "encoding"), PLACES)
@pytest.mark.parametrize("legacy", ["t.csv", "stock.toml"])
def test_a_stock_file_and_its_table_in_different_encodings(tmp_path, place, encoding, legacy):
    for name, text in {"t.csv": zones(place), "stock.toml": STOCK.format(place)}.items():
        save(tmp_path / name, text, encoding if name == legacy else "utf-8")
    stock = data.load_stock(tmp_path / "stock.toml")
    assert stock.name == place and stock.catch().ravel().tolist() == [5, 7]


def test_the_encoding_key_settles_doubt(tmp_path):
    save(tmp_path / "t.csv", zones("روبيان"), "cp1256")
    table = TableFile(file="t.csv", encoding="windows-1256").read(tmp_path, {}, ["catch"])
    assert table.cells("zone")[0] == "روبيان" and not table.notes
    with pytest.raises(InputError, match=r"t\.csv, line 2 is not text in utf-8\. Correct `enc"):
        TableFile(file="t.csv", encoding="utf-8").read(tmp_path, {}, ["catch"])


def test_a_stock_files_encoding_is_its_own_and_its_tables(tmp_path):
    path = save(tmp_path / "stock.toml", 'encoding = "cp1256"\n' + STOCK.format("روبيان"), "cp1256")
    keys = read_stock_file(path)
    assert keys["name"] == "روبيان" and keys["catch"]["encoding"] == "cp1256"
    # A table that is saved again as UTF-8 is still read, and the stock is the same one.
    prints = set()
    for encoding in ("cp1256", "utf-8"):
        save(tmp_path / "t.csv", zones("روبيان"), encoding)
        prints.add(data.load_stock(path).fingerprint())
    prints.add(data.load_stock(save(path, STOCK.format("روبيان"), "utf-8")).fingerprint())
    assert len(prints) == 1


def test_an_unknown_encoding_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"stock\.toml: encoding = 'thai9'.*no encoding\. Give"):
        read_stock_file(save(tmp_path / "stock.toml", 'encoding = "thai9"', "utf-8"))


def test_thai_labels_that_differ_only_in_a_vowel_are_apart():
    table = read_table(pd.DataFrame({"zone": ["ปู", "ปี"], "catch": [1, 2]}), name="t")
    assert selected(table, {"zone": ["ปู."]}).numbers("catch").tolist() == [1]


@pytest.mark.parametrize("grid", [False, True])
@pytest.mark.parametrize(("names", "page"), MONTHS.items(), ids=range(len(MONTHS)))
def test_months_by_name(tmp_path, names, page, grid):
    if grid:
        lines = [["year", *names.split()], ["2011", *map(str, range(1, 13))]]
    else:
        lines = [["year", "month", "catch"]]
        lines += [["2011", name, str(i)] for i, name in enumerate(names.split(), start=1)]
    path = save(tmp_path / "t.csv", "\n".join(map(",".join, lines)), f"cp{page}")
    table = by_period(read_table(path, name="t.csv", columns=["catch"]), ["catch"])
    assert (locate(table, Calendar()).first - 2011 * 12 + 1).tolist() == list(range(1, 13))
    assert table.numbers("catch").tolist() == list(range(1, 13))


@pytest.mark.parametrize("name", ["jui", "ma", "listopad", "temporada"])
def test_a_word_that_is_no_one_month_is_refused(name):
    table = read_table(pd.DataFrame({"Año": [2011], "Mes": [name]}), name="t")
    with pytest.raises(InputError, match=f"row 1, column 'Mes': '{name}' is not a month"):
        locate(table, Calendar())


@pytest.mark.parametrize(
    "written",
    [
        *("1 de agosto de 2011", "01-ago-11", "ago.-11", "1er août 2011", "1. August 2011"),
        *("Agustus 2011", "2011年8月1日", "2011년 8월", "1 ส.ค. 2011", "tháng 8 năm 2011"),
    ],
)
def test_dates_in_words(written):
    table = read_table(pd.DataFrame({"date": [written]}), name="t")
    assert read_dates(table, "date", None).days == [date(2011, 8, 1)]


def test_a_stock_file_copied_from_a_web_page(tmp_path):
    path = save(tmp_path / "stock.toml", 'name\xa0=\u3000"a\xa0b"\n', "utf-8")
    assert read_stock_file(path) == {"name": "a\xa0b"}
    with pytest.raises(InputError, match="Remove the lines of backticks"):
        read_stock_file(save(path, '```toml\nname = "a"\n```', "utf-8"))
