"""A key that was given, and would have no effect."""

from collections.abc import Iterator
from typing import NamedTuple

from ..settings.sections import Section

YEARLY = 'each step is a whole year. Remove it, or set step = "month" in [time]'
ONE_REGION = "there is only one region. Remove it, or add [[region]] tables"


class Idle(NamedTuple):
    """``key`` is a path as a sensitivity run gives it, and ``why`` ends with the remedy.

    One is ``noted``, and not refused, if it may yet act on scenarios that are passed from Python,
    or is only the unit or origin of keys that are left out.
    """

    key: str
    why: str
    noted: bool = False

    def __str__(self) -> str:
        return f"{self.key} {'has' if self.noted else 'would have'} no effect, as {self.why}."


def given(section: Section | None, place: str, keys: str, why: str) -> Iterator[Idle]:
    """Those of some keys, with spaces between them, that are not at their defaults."""
    if section is None:
        return
    for key in keys.split():
        default = type(section).model_fields[key].get_default(call_default_factory=True)
        if getattr(section, key) != default:
            yield Idle(f"{place}.{key}", why)


def seasons_only(pattern: object, key: str) -> Iterator[Idle]:
    """For yearly steps. A pattern by region still shares out among the regions."""
    if isinstance(pattern, tuple):
        yield Idle(key, YEARLY)
