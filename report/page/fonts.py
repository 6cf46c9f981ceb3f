"""Fonts for names in scripts that Matplotlib's own lacks, such as Chinese and Thai."""

import re
import unicodedata
import warnings
from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import cache

from matplotlib import font_manager
from matplotlib.ft2font import FT2Font
from matplotlib.text import Text

from ...data.progress import say

# Those of Windows, macOS and Linux that suit a plot. Any other that has the letters will do.
_PREFERRED = (
    "Microsoft YaHei", "Microsoft JhengHei", "Yu Gothic", "Malgun Gothic", "Leelawadee UI",
    "Nirmala UI", "PingFang", "Hiragino Sans", "Apple SD Gothic Neo", "Thonburi", "Noto Sans",
)  # fmt: skip
# These have a box for every letter, or pictures that Matplotlib cannot draw.
_UNSUITABLE = re.compile(r"last ?resort|emoji|blank", re.IGNORECASE)
_reported: set[str] = set()


def fit_fonts(texts: Iterable[Text]) -> None:
    """Let each text fall back on fonts that have its letters, or else say what to install."""
    for text in (text for text in texts if not text.get_text().isascii()):
        own = _letters(str(font_manager.findfont(text.get_fontproperties())))
        wanted = frozenset(x for x in text.get_text() if x.isprintable() and ord(x) not in own)
        if wanted:
            families, missing = _families(wanted)
            text.set_fontfamily([*text.get_fontfamily(), *families])
            # Few such fonts have a bold face, and Matplotlib would remark on each that has none.
            text.set_fontweight("normal")
            if missing:
                _report(missing)


@cache
def _letters(path: str) -> frozenset[int]:
    try:
        return frozenset(FT2Font(path).get_charmap())
    except (OSError, RuntimeError):
        return frozenset()


@cache
def _families(wanted: frozenset[str]) -> tuple[tuple[str, ...], frozenset[str]]:
    """Families that have the letters between them, and the letters that none has."""
    families = []
    for family, path in _installed():
        if found := {letter for letter in wanted if ord(letter) in _letters(path)}:
            families.append(family)
            if not (wanted := wanted - found):
                break
    return tuple(families), wanted


def _installed() -> Iterator[tuple[str, str]]:
    """Each family's name and its plain face's file, the best first."""
    _add_new_fonts()
    plain = [
        font
        for font in font_manager.fontManager.ttflist
        if font.style == "normal" and not _UNSUITABLE.search(font.name)
    ]
    plain.sort(key=lambda font: (font.weight not in (400, "normal"), font.fname))
    files = {font.name: font.fname for font in reversed(plain)}

    def rank(name: str) -> tuple[list[bool], str]:
        return [not name.startswith(start) for start in _PREFERRED], name

    return ((name, files[name]) for name in sorted(files, key=rank))


@cache
def _add_new_fonts() -> None:
    """Matplotlib lists the machine's fonts once, and would never see one installed since."""
    known = {font.fname for font in font_manager.fontManager.ttflist}
    for path in sorted(set(font_manager.findSystemFonts()) - known):
        with suppress(OSError, RuntimeError, ValueError):
            font_manager.fontManager.addfont(path)


def _report(missing: frozenset[str]) -> None:
    """One line for each script, in place of Matplotlib's warning for each letter of each plot."""
    codes = "|".join(str(ord(letter)) for letter in sorted(missing))
    warnings.filterwarnings("ignore", rf"Glyph ({codes}) ")
    warnings.filterwarnings("ignore", "Matplotlib currently does not support")
    for script in sorted(set(map(_script, missing)) - _reported):
        _reported.add(script)
        say(
            f"Note: no font here has the {script} letters of a name, so plots show boxes. Install "
            f"one, such as Noto Sans {script}, and write the report again."
        )


def _script(letter: str) -> str:
    first = unicodedata.name(letter, "Symbols").split()[0].split("-")[0]
    if first in ("CJK", "HIRAGANA", "KATAKANA", "HANGUL", "IDEOGRAPHIC", "FULLWIDTH", "HALFWIDTH"):
        return "CJK"
    return first.capitalize() if unicodedata.category(letter)[0] in "LM" else "Symbols"
