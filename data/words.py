"""Users' names and units, as they appear in variables and in sentences."""

import re
import unicodedata
from collections.abc import Iterable
from hashlib import sha256


def slug(name: str) -> str:
    """A user's name for something, as it appears in the names of variables."""
    plain = unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode().lower()
    return re.sub(r"[^a-z0-9]+", "_", plain).strip("_") or sha256(name.encode()).hexdigest()[:6]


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
