"""Users' names and units, as they appear in variables and in sentences."""

import re
import unicodedata
from collections.abc import Iterable
from hashlib import sha256

_SIGNS = {"+": "plus", "<": "below", ">": "above", "×": "times", "÷": "over"}
_DEVICES = re.compile(r"con|prn|aux|nul|(com|lpt)\d")
# Windows allows a whole path 260 characters.
_LONGEST_FOLDER = 100


def slug(name: str, among: Iterable[str] = ()) -> str:
    """A user's name for something, as it appears in the names of variables.

    Only if another name ``among`` its fellows would come out the same are its signs spelt out, or
    a digest added. Names that differ only in case stay alike.
    """
    others = [other for other in among if other.casefold() != name.casefold()]
    plain = _plain(name)
    if plain not in map(_plain, others):
        return plain
    if (spelt := _spelt(name)) != plain and spelt not in map(_spelt, others):
        return spelt
    return f"{plain}_{_digest(name.casefold())}"


def folder_name(stem: str) -> str:
    """A slug that Windows allows as a folder's name."""
    if len(stem) > _LONGEST_FOLDER:
        return f"{stem[:40].rstrip('_')}_{_digest(stem)}"
    return f"{stem}_" if _DEVICES.fullmatch(stem) else stem


def _plain(name: str) -> str:
    letters = unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode().lower()
    return re.sub(r"[^a-z0-9]+", "_", letters).strip("_") or _digest(name)


def _spelt(name: str) -> str:
    name = re.sub(r"[-−–](?= ?[\d.])", " minus ", name)
    return _plain("".join(f" {_SIGNS[x]} " if x in _SIGNS else x for x in name))


def _digest(text: str) -> str:
    return sha256(text.encode()).hexdigest()[:6]


def listed(words: Iterable[str], most: int | None = None) -> str:
    """Such as "a, b and c", or "a, b and 7 more"."""
    words = list(words)
    if most and len(words) > most:
        words[most - 1 :] = [f"{len(words) - most + 1} more"]
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def catch_rate_unit(effort_unit: str) -> str:
    return f"kg {per_effort(effort_unit)}"


def per_effort(effort_unit: str) -> str:
    """Such as "per boat-day", from "boat-days". A unit that is no plain plural is not named."""
    plural = re.fullmatch(r"([a-z]+[ -])?[a-z]*([^esu]|[^hisx]e)s", effort_unit, re.IGNORECASE)
    return f"per {effort_unit[:-1] if plural else 'unit of effort'}"


def figure(value: float) -> str:
    """At least four significant figures, for sums that are checked by hand."""
    return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.4g}"
