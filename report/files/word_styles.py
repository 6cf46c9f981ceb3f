"""The Word document's paper, styles and fields. Looks are in styles, so a user can change them."""

from typing import Any

import docx
from docx.document import Document
from docx.enum.style import WD_STYLE_TYPE
from docx.enum.text import WD_ALIGN_PARAGRAPH, WD_TAB_ALIGNMENT
from docx.oxml import OxmlElement
from docx.oxml.ns import qn
from docx.shared import Mm, Pt, RGBColor
from docx.text.paragraph import Paragraph

from .office_text import legible

TEXT_WIDTH = Mm(170)
_INK, _SOFT, _BLUE, _ALARM = "1F2430", "565E6C", "005A8E", "A33D00"
# Points, bold, colour, and the points of space before and after.
_STYLES = {
    "Normal": (10, False, _INK, 0, 5),
    "Title": (22, True, _INK, 0, 2),
    "Subtitle": (9, False, _SOFT, 0, 2),
    "Heading 1": (16, True, _BLUE, 6, 2),
    "Heading 2": (12.5, True, _BLUE, 9, 2),
    "Heading 3": (11, True, _INK, 9, 2),
    "Caption": (9.5, True, _INK, 6, 3),
    "Header": (8.5, True, _ALARM, 0, 0),
    "Footer": (8.5, False, _SOFT, 0, 0),
    "Lead": (11.5, True, _INK, 0, 3),
    "Note": (8.5, False, _SOFT, 3, 6),
    "List Title": (10, True, _INK, 6, 2),
    "Picture": (10, False, _INK, 0, 0),
    "Caution": (9.5, False, _INK, 0, 3),
    "Grave Caution": (9.5, False, _INK, 0, 3),
    "Table Text": (8.5, False, _INK, 1, 1),
    "Table Figure": (8.5, False, _INK, 1, 1),
}
_BOXES = {"Caution": ("E69F00", "FFF7E3"), "Grave Caution": (_ALARM, "FDEBE1")}
TABLE_STYLE, DETAIL = "Report Table", "Table Detail"


def element(tag: str, *children: Any, **values: object) -> Any:
    """An element of WordprocessingML, for what python-docx has no call for."""
    made = OxmlElement(f"w:{tag}", {qn(f"w:{key}"): str(value) for key, value in values.items()})
    made.extend(children)
    return made


def add_field(paragraph: Paragraph, code: str, shown: object) -> None:
    """A number that Word keeps up to date, such as a page's or a figure's."""
    field = element("fldSimple", instr=code)
    paragraph._p.append(field)
    field.append(paragraph.add_run(str(shown))._r)


def new_document(title: str, labels: str) -> Document:
    """Empty A4 pages, with the labels at the head, and the title and page number at the foot."""
    document = docx.Document()
    _set_styles(document.styles)
    # Word would otherwise open it in compatibility mode.
    for setting in document.settings.element.xpath(
        "//w:compatSetting[@w:name='compatibilityMode']"
    ):
        setting.set(qn("w:val"), "15")
    about = document.core_properties
    about.title, about.author, about.comments = legible(title)[:255], "penaeus", ""
    about.last_modified_by = "penaeus"
    for date in about._element.xpath("dcterms:*"):
        about._element.remove(date)
    (page,) = document.sections
    page.page_width, page.page_height = Mm(210), Mm(297)
    page.left_margin = page.right_margin = Mm(20)
    page.top_margin = page.bottom_margin = Mm(18)
    page.header_distance = page.footer_distance = Mm(9)
    page.header.paragraphs[0].text = legible(labels)
    foot = page.footer.paragraphs[0]
    foot.add_run(f"{legible(title)}\tPage ")
    add_field(foot, "PAGE", 1)
    foot.add_run(" of ")
    add_field(foot, "NUMPAGES", 1)
    return document


def _set_styles(styles: Any) -> None:
    for name, (size, bold, colour, before, after) in _STYLES.items():
        if name not in styles:
            styles.add_style(name, WD_STYLE_TYPE.PARAGRAPH).base_style = styles["Normal"]
        style = styles[name]
        for old in style.element.xpath("w:rPr | w:pPr/w:pBdr | w:pPr/w:tabs"):
            old.getparent().remove(old)
        if name in _BOXES:
            edge, fill = _BOXES[name]
            border = element("pBdr", element("left", val="single", sz=24, space=6, color=edge))
            shade = element("shd", val="clear", color="auto", fill=fill)
            style.element.get_or_add_pPr().extend([border, shade])
            style.paragraph_format.left_indent = Pt(9)
        font, spacing = style.font, style.paragraph_format
        font.name, font.size, font.bold = "Calibri", Pt(size), bold
        font.color.rgb = RGBColor.from_string(colour)
        spacing.space_before, spacing.space_after, spacing.line_spacing = Pt(before), Pt(after), 1.0
    for name in ("Caption", "List Title"):
        styles[name].paragraph_format.keep_with_next = True
    styles["Table Figure"].paragraph_format.alignment = WD_ALIGN_PARAGRAPH.RIGHT
    styles["Picture"].paragraph_format.alignment = WD_ALIGN_PARAGRAPH.CENTER
    styles["Footer"].paragraph_format.tab_stops.add_tab_stop(TEXT_WIDTH, WD_TAB_ALIGNMENT.RIGHT)
    detail = styles.add_style(DETAIL, WD_STYLE_TYPE.CHARACTER).font
    detail.size, detail.color.rgb = Pt(7.5), RGBColor.from_string(_SOFT)
    rules = (element(x, val="single", sz=4, color="C5CAD3") for x in ("bottom", "insideH"))
    margins = (element(side, w=60, type="dxa") for side in ("left", "right"))
    table = element("tblPr", element("tblBorders", *rules), element("tblCellMar", *margins))
    head = element("tcPr", element("shd", val="clear", color="auto", fill="E6EEF4"))
    own = styles.add_style(TABLE_STYLE, WD_STYLE_TYPE.TABLE)
    own.element.extend([table, element("tblStylePr", head, type="firstRow")])
