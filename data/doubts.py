"""Inputs that are allowed but look like mistakes, and the user's word that they are right."""

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from .errors import nearest
from .stock import WARNING

# Beyond this many, doubts are only named.
_MOST = 8


class Doubt(NamedTuple):
    """``label`` is what the user lists in ``confirmed`` to say that the input is right."""

    label: str
    text: str


def _plain(label: str) -> str:
    return " ".join(label.casefold().split())


def as_notes(doubts: Iterable[Doubt], confirmed: Sequence[str]) -> Iterator[str]:
    """A warning for each label that is not confirmed, and one note of those that are."""
    known, first = set(map(_plain, confirmed)), dict[str, str]()
    for label, text in doubts:
        first.setdefault(label, text)
    open_ = [label for label in first if _plain(label) not in known]
    for label in open_[:_MOST]:
        yield (
            f'{WARNING}{first[label]} If all is as you meant, put "{label}" in the list '
            "`confirmed`, at the top of the stock file."
        )
    if rest := open_[_MOST:]:
        yield f"{WARNING}These look unusual too: {'; '.join(rest)}."
    if quieted := [label for label in first if _plain(label) in known]:
        yield f"These look unusual, and the stock file confirms them: {'; '.join(quieted)}."


def needless(doubts: Iterable[Doubt], confirmed: Sequence[str]) -> Iterator[str]:
    """A note on each confirmation that quiets nothing. New data may have ended its warning."""
    labels = [doubt.label for doubt in doubts]
    for entry in confirmed:
        if _plain(entry) not in map(_plain, labels):
            near = nearest(entry, [label for label in labels if label not in confirmed])
            remedy = f"Did you mean '{near}'?" if near else "Remove it."
            yield f"`confirmed` lists '{entry}', which draws no warning. {remedy}"
