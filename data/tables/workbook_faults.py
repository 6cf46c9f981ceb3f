"""What calamine does not tell of a workbook: its error cells, unsaved formulas and epoch."""

import io
import posixpath
import re
import struct
import zipfile
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from xml.etree import ElementTree

# By row and column, counted from 0.
Cells = dict[tuple[int, int], str]

_XLS_ERRORS = {0: "#NULL!", 7: "#DIV/0!", 15: "#VALUE!", 23: "#REF!", 29: "#NAME?", 36: "#NUM!"}
_XLS_FORMULA, _XLS_END, _XLS_1904, _XLS_SHEET, _XLS_ERROR = 0x06, 0x0A, 0x22, 0x85, 0x205
_LAST_SECTOR = 0xFFFFFFFA


@dataclass(frozen=True)
class Faults:
    """Each sheet's cells that have no value, as Excel shows them: ``#REF!`` or ``=A1/B1``."""

    cells: dict[str, Cells] = field(default_factory=dict)
    from_1904: bool = False


def find_faults(content: bytes, titles: Sequence[str], wanted: Sequence[str]) -> Faults:
    """``titles`` are those of all the sheets, in order. Only the ``wanted`` are searched."""
    if not content.startswith(b"PK"):
        return _in_xls(_xls_stream(content), titles)
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        parts = {name.lower().replace("\\", "/"): name for name in archive.namelist()}
        if "content.xml" in parts:
            return _in_ods(archive.read(parts["content.xml"]))
        if "xl/workbook.xml" not in parts:
            return Faults()
        book, links = (
            ElementTree.fromstring(archive.read(parts[part]))
            for part in ("xl/workbook.xml", "xl/_rels/workbook.xml.rels")
        )
        targets = {link.get("Id"): link.get("Target", "").lower() for link in links}
        never_run = _is_set(book, "calcPr", "fullCalcOnLoad")
        cells = {}
        for sheet in map(_attributes, book.iterfind(".//{*}sheet")):
            part = posixpath.normpath(posixpath.join("xl", targets.get(sheet.get("id"), "")))
            if sheet["name"] in wanted and (stored := parts.get(part.lstrip("/"))):
                cells[sheet["name"]] = _in_xlsx(archive.read(stored), never_run)
        return Faults(cells, _is_set(book, "workbookPr", "date1904"))


def _attributes(element: ElementTree.Element) -> dict[str, str]:
    return {name.rpartition("}")[2]: value for name, value in element.items()}


def _is_set(book: ElementTree.Element, tag: str, attribute: str) -> bool:
    return any(each.get(attribute) in ("1", "true") for each in book.iterfind("{*}" + tag))


def _in_xlsx(sheet: bytes, never_run: bool) -> Cells:
    if not re.search(rb"""t=["']e["']|[<:]f[ >/]""", sheet):
        return {}
    found: Cells = {}
    zeros: Cells = {}
    row = -1
    for _, element in ElementTree.iterparse(io.BytesIO(sheet)):
        if element.tag.rpartition("}")[2] != "row":
            continue
        row, column, prefix = int(element.get("r", row + 2)) - 1, -1, element.tag[:-3]
        for cell in element:
            column = _column_number(cell.get("r", "")) if "r" in cell.attrib else column + 1
            value, formula = cell.findtext(prefix + "v"), cell.findtext(prefix + "f")
            if cell.get("t") == "e" and value:
                found[row, column] = value
            elif formula is not None:
                shown = f"={formula.lstrip('= ') or '(formula)'}"
                # A formula that gives "" has been run, and is saved as empty text.
                if not value and (cell.get("t") not in ("str", "inlineStr") or never_run):
                    found[row, column] = shown
                elif value == "0":
                    zeros[row, column] = shown
                else:
                    never_run = False
        element.clear()
    # Some programs save 0 for every formula, and ask Excel to work them all out on opening.
    return found | zeros if never_run else found


def _column_number(reference: str) -> int:
    number = 0
    for letter in reference.rstrip("0123456789").upper():
        number = 26 * number + ord(letter) - ord("A") + 1
    return number - 1


def _in_ods(content: bytes) -> Faults:
    from_1904 = bool(re.search(rb'null-date [^>]*date-value="1904', content))
    cells: dict[str, Cells] = {}
    if b'value-type="error"' not in content:
        return Faults(cells, from_1904)
    for table in ElementTree.fromstring(content).iterfind(".//{*}table"):
        found = cells.setdefault(_attributes(table).get("name", ""), {})
        row = 0
        for line in table.iterfind(".//{*}table-row"):
            column = 0
            for cell in line:
                if any(k.endswith("value-type") and v == "error" for k, v in cell.items()):
                    shown = "".join(cell.itertext()).strip()
                    found[row, column] = shown if shown.startswith("#") else "#VALUE!"
                column += int(_attributes(cell).get("number-columns-repeated", 1))
            row += int(_attributes(line).get("number-rows-repeated", 1))
    return Faults(cells, from_1904)


def _in_xls(stream: bytes, titles: Sequence[str]) -> Faults:
    opening = list(_records(stream, 0))
    starts = [struct.unpack_from("<I", body)[0] for kind, body in opening if kind == _XLS_SHEET]
    cells: dict[str, Cells] = {}
    for title, start in zip(titles, starts, strict=False):
        found = cells[title] = {}
        for kind, body in _records(stream, start):
            if kind == _XLS_ERROR and body[7]:
                code = body[6]
            elif kind == _XLS_FORMULA and body[6] == 2 and body[12:14] == b"\xff\xff":
                code = body[8]
            else:
                continue
            if code in _XLS_ERRORS:
                found[struct.unpack_from("<HH", body)] = _XLS_ERRORS[code]
    return Faults(cells, (_XLS_1904, b"\x01\x00") in opening)


def _records(stream: bytes, place: int) -> Iterator[tuple[int, bytes]]:
    """The kind and the body of each record, down to the end of a sheet."""
    while place + 4 <= len(stream):
        kind, size = struct.unpack_from("<HH", stream, place)
        if kind == _XLS_END:
            return
        yield kind, stream[place + 4 : place + 4 + size]
        place += 4 + size


def _xls_stream(content: bytes) -> bytes:
    """The workbook within an .xls file, which is a small file system of chained sectors."""
    size = 1 << content[30]

    def numbers(block: bytes) -> list[int]:
        return list(struct.unpack_from(f"<{len(block) // 4}I", block))

    def sector(number: int) -> bytes:
        return content[(number + 1) * size : (number + 2) * size]

    def chain(number: int, following: list[int]) -> Iterator[int]:
        for _ in following:
            if number >= len(following):
                return
            yield number
            number = following[number]

    def read(first: int) -> bytes:
        return b"".join(map(sector, chain(first, table)))

    directory, _, small, small_table, _, more, more_count, *places = numbers(content[48:512])
    for _ in range(min(more_count, len(content) // size)):
        *others, more = numbers(sector(more))
        places += others
    table = numbers(b"".join(sector(place) for place in places if place < _LAST_SECTOR))
    entries = read(directory)
    for at in range(0, len(entries), 128):
        name = entries[at : at + 64].decode("utf-16-le", "replace").partition("\0")[0]
        if name.lower() in ("workbook", "book"):
            first, length = numbers(entries[at + 116 : at + 124])
            if length >= small:
                return read(first)
            store, following = read(numbers(entries[116:120])[0]), numbers(read(small_table))
            return b"".join(store[64 * n : 64 * n + 64] for n in chain(first, following))
    return b""
