"""The names of months, in the languages that tables are kept in."""

import re
import unicodedata
from contextlib import suppress
from functools import cache, lru_cache

from ..calendar import month_number

# Croatian, Czech and Polish are absent: they give one name, such as listopad, to different months.
_LANGUAGES = (
    "es es_PE pt fr it de nl da no sv fi is el tr ru uk ar fa sw hi bn ta my th km vi id ms fil "
    "zh ja ko"
)
# In common use in Indonesian and German, though not in the Unicode locale data.
_OTHERS = {"pebruari": 2, "mrz": 3, "agt": 8, "ags": 8, "agst": 8, "nopember": 11}


@lru_cache(maxsize=1024)
def month_of_name(written: str) -> int | None:
    """1 to 12 for a month's number, its name, or three or more letters that begin only its name."""
    with suppress(ValueError):
        return month_number(written)
    word, names = _plain(written), _names()
    if word in names or len(word) < 3 or not word.isalpha():
        return names.get(word)
    months = {number for name, number in names.items() if name.startswith(word)}
    return months.pop() if len(months) == 1 else None


def month_headers(headers: tuple[str, ...]) -> list[int]:
    """The places of the headers that name months, if there are enough of them for a grid."""
    months = {
        place: month
        for place, header in enumerate(headers)
        if not header.isdecimal() and (month := _names().get(_plain(header)))
    }
    return list(months) if len(set(months.values())) > 2 else []


def _plain(name: str) -> str:
    """Without its case, accents, spaces, points or leading zero."""
    name = unicodedata.normalize("NFKD", name.casefold()).replace("ı", "i")
    return re.sub(r"[\u0300-\u036f\s.॰]|(?<!\d)0", "", name)


@cache
def _names() -> dict[str, int]:
    from babel.dates import get_month_names

    return _OTHERS | {
        _plain(name): number
        for language in (*_LANGUAGES.split(), "en")
        for context in ("format", "stand-alone")
        for width in ("wide", "abbreviated")
        for number, name in get_month_names(width, context, language).items()
    }
