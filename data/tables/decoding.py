"""The text of a file, whichever encoding it was saved in."""

import codecs
import re
import unicodedata
from collections.abc import Iterable
from contextlib import suppress
from functools import partial
from itertools import pairwise
from typing import NamedTuple

from ..errors import InputError
from .cells import key
from .month_names import month_of_name

_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
_WESTERN = "áàâãäåæçéèêëíìîïñóòôõöøœúùûüßðþý"
# The letters that are usual in each of Windows' code pages, and in those of Excel's "CSV (MS-DOS)"
# and "CSV (Macintosh)". Of two that read a file equally well, the first is taken.
_LATIN = {
    "cp1252": _WESTERN,
    "cp1258": "áàâăéèêíóôơúùưđ\u0300\u0301\u0303\u0309\u0323",
    "cp1254": "âçğıİîöşûü",
    "cp1250": "áâăäąćčçďđéěęíîłľńňóôöőřśšşťţúůüűýźžż",
    "cp1257": "āäąčēėęģīįķļņõöšūüųž",
    "cp850": _WESTERN,
    "mac-roman": _WESTERN,
}
_ALPHABETS = {
    "cp874": "กขคฆง-ซญฎฏฐณ-ฤล-ฬอฮะ-ูเ-ไๆ-์",
    "cp1251": "а-яёіїє",
    "cp1253": "ά-ώ",
    "cp1256": "ء-يپچژکگ",
    "cp1255": "א-ת",
}
# Each standard puts the characters of everyday use in a block of their own. These are its codes.
_DOUBLE_BYTE = {
    "cp949": rb"[\xa1\xa3\xb0-\xc8][\xa1-\xfe]",
    "cp936": rb"[\xa1\xa3\xb0-\xd7][\xa1-\xfe]",
    "cp932": rb"[\x81-\x83\x88-\x98].",
    "cp950": rb"[\xa1\xa4-\xc6].",
}
# The spelling of these is so strict that text in another code page seldom passes for theirs.
_STRICT = ("cp1252", "cp1258", "cp949", "cp874")
_PAGES = list(dict.fromkeys([*_STRICT, *_DOUBLE_BYTE, *_ALPHABETS, *_LATIN]))
_SIGNS = "\xa0°ºª±µ²³½×·–—‘’“”«»…€£©®"
_SIGN_IN_WORD = r"[^\W\d_][°±µ²³×©®€£«»…][^\W\d_]|[a-z]—[a-z]"
_LATIN_SLIPS = rf"[^\x00-\x7f\xa0]{{3}}|{_SIGN_IN_WORD}"
_SLIPS = {
    "cp1252": _LATIN_SLIPS + r"|[aeiouyâêô][ìòÌÒÞþ]|\b[Ðð]|ã[cmnt]",
    "cp1258": r"(?i)(?<![aeiouyâăêôơư])[\u0300-\u0323]|[^\W\d_]{8}|[^\x00-\x7f]{5}|"
    + _SIGN_IN_WORD,
    # A Thai vowel sign or tone sits on a consonant, and a leading vowel comes before one.
    "cp874": r"(?<![ก-ฮัิ-ู])[ัิ-ู็-์]|[เ-ไ](?![ก-ฮ])|(?<![ก-๎])[ะาำ]|[ก-ฮ]{6}",
    "cp1251": r"(?i)\b[ьыъ]|[бвгджзклмнпрстфхцчшщ]{5}",
    "cp1253": r"ς\w|σ\b|[άέήίόύώ]\w*[άέήίόύώ]|\b[Α-Ω]?[α-ω]{4,}\b",
    "cp1256": r"[ةى]\w",
    "cp1255": r"[ךםןףץ]\w",
}
_MOST_WORDS = 300


class Decoded(NamedTuple):
    """A file's text, and a sentence on its encoding if that was a guess."""

    text: str
    doubt: str | None = None


def known_encoding(name: str) -> str:
    """Check the value of an ``encoding`` key."""
    # Python knows Thai Windows' code page by its other name only.
    name = re.sub(r"(?i)^windows-?(?=874|9\d\d)", "cp", name)
    try:
        "a".encode(name).decode(name)
    except (LookupError, ValueError):
        raise ValueError(
            'This is no encoding. Give one such as "cp1252", "gbk", "shift-jis" or "cp874"'
        ) from None
    return name


def decode(
    content: bytes, name: str, expected: Iterable[str] = (), encoding: str | None = None
) -> Decoded:
    """Read Unicode as it is marked, and other text in ``encoding`` or the likeliest code page.

    That is one that spells most of the ``expected`` words, and then the one that reads best.
    """
    for mark, marked in _BYTE_ORDER_MARKS.items():
        if content.startswith(mark):
            return Decoded(_strictly(content, name, marked))
    if content.count(0) > len(content) / 4:
        little = content[1::2].count(0) > content[::2].count(0)
        return Decoded(_strictly(content, name, "utf-16-le" if little else "utf-16-be"))
    if content.isascii():
        return Decoded(content.decode())

    # No code page has these separators as the second byte of a character.
    pieces = dict.fromkeys(re.split(rb'[\r\n\t,;"=]+', content))
    sample = b"\n".join(piece for piece in pieces if not piece.isascii())
    readings = {}
    for page in ["utf-8", *([encoding] if encoding else _PAGES)]:
        with suppress(UnicodeError):
            readings[page] = sample.decode(page)
    wanted = {key(word) for word in expected if not key(word).isascii()}
    spelt = {page: _count_in(text, wanted) for page, text in readings.items()}
    pages = [page for page in readings if spelt[page] == max(spelt.values())]
    if "utf-8" in pages:
        return Decoded(content.decode())
    if encoding:
        return Decoded(_strictly(content, name, encoding))
    page = _likeliest({page: readings[page] for page in pages})
    text = _strictly(content, name, page)
    # Icelandic's own letters are also how Turkish's look in this code page.
    western = page == "cp1252" and not re.search("(?i)[ðþý]", readings[page])
    if spelt[page] or (western and not _oddness(readings[page], page)):
        return Decoded(text)
    shown = unicodedata.normalize("NFC", readings[page].partition("\n")[0].strip()[:30])
    return Decoded(
        text,
        f"{name} is read in the code page {page}, which gives '{shown}'. If that is wrong, set "
        '`encoding`, or save it as "CSV UTF-8".',
    )


def _strictly(content: bytes, name: str, encoding: str) -> str:
    try:
        text = content.decode(encoding)
    except UnicodeDecodeError as error:
        line = error.object[: error.start].count(b"\n") + 1
        raise InputError(
            f"{name}, line {line} is not text in {encoding.removesuffix('-sig')}. Correct "
            "`encoding` if it is set, or save the file again as UTF-8."
        ) from None
    # Vietnamese Windows keeps tones apart from their letters, where a keyboard joins them.
    return unicodedata.normalize("NFC", text) if "1258" in encoding else text


def _count_in(text: str, wanted: set[str]) -> int:
    return sum(map(key(text).__contains__, wanted)) if wanted else 0


def _likeliest(readings: dict[str, str]) -> str:
    """Spelling goes first, as a table has too few words for the statistics of a language."""
    oddness = {page: (-_months(text), _oddness(text, page)) for page, text in readings.items()}
    pages = [page for page in readings if oddness[page] == min(oddness.values())]
    if len(pages) == 1 or pages[0] in _STRICT:
        return pages[0]
    from charset_normalizer import from_bytes

    content = readings[pages[0]].encode(pages[0])
    best = from_bytes(content, cp_isolation=pages, preemptive_behaviour=False).best()
    found = codecs.lookup(best.encoding).name if best and best.coherence else None
    return next((page for page in pages if codecs.lookup(page).name == found), pages[0])


def _months(text: str) -> int:
    """How many months are named, if enough that it is no chance."""
    months = {month_of_name(line) for line in text.split("\n")[:_MOST_WORDS]} - {None}
    return len(months) if len(months) > 1 else 0


def _oddness(text: str, page: str) -> int:
    """How many things in a text the languages of its code page would seldom write."""
    lines = text.split("\n")[:_MOST_WORDS]
    text = "\n".join(word for line in lines for word in line.split(" ") if not word.isascii())
    count = partial(_matches, text)
    if page in _DOUBLE_BYTE:
        codes = (letter.encode(page) for letter in text if not letter.isascii())
        rare = sum(not re.fullmatch(_DOUBLE_BYTE[page], code, re.DOTALL) for code in codes)
        rare += _odd_syllables(text)
        return rare + count(r"[a-zA-Z][^\x00-\x7f]{1,2}(?![^\x00-\x7f])|[^\x00-\x7f][a-z]")
    letters = _LATIN.get(page) or _ALPHABETS[page]
    rare = count(rf"(?i)[^\x00-\x7f{letters}{_SIGNS}]")
    capitals = sum(a.islower() and b.isupper() and not (a + b).isascii() for a, b in pairwise(text))
    mixed = 0 if page in _LATIN else count(r"[a-zA-Z][^\x00-\x7f]|[^\x00-\x7f][a-zA-Z]")
    return rare + capitals + mixed + count(_SLIPS.get(page, _LATIN_SLIPS))


def _odd_syllables(text: str) -> int:
    """Chinese can be read as Korean, but then has many syllables that Korean seldom uses.

    They open with a doubled consonant or k, or close with any but the six usual consonants.
    """
    syllables = [ord(letter) - ord("가") for letter in text if "가" <= letter <= "힣"]
    odd = sum(
        code // 588 in (1, 4, 8, 10, 13, 15) or code % 28 not in (0, 1, 4, 8, 16, 17, 21)
        for code in syllables
    )
    return odd if odd > len(syllables) / 4 else 0


def _matches(text: str, pattern: str) -> int:
    return len(re.findall(pattern, text))
