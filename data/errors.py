"""The one exception for bad input, and the one warning for doubtful input."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches


class InputError(ValueError):
    """Something that the user supplied is wrong.

    Each of ``problems`` names the file, row or key at fault, and the remedy.
    """

    def __init__(self, *problems: str) -> None:
        super().__init__("\n".join(problems))
        self.problems = problems


class InUseError(InputError):
    """Another program holds a file or a folder. It is not to be taken as absent or damaged."""


class InputWarning(UserWarning):
    """Something that the user supplied is allowed, but looks like a mistake."""


@contextmanager
def gathering(problems: list[str]) -> Iterator[None]:
    """Add an error's problems to a list, and go on, so that all can be raised at once."""
    try:
        yield
    except InputError as error:
        problems.extend(error.problems)


def refuse(faults: Iterable[str]) -> None:
    """Raise the first of some faults, if there are any."""
    for fault in faults:
        raise InputError(fault)


def nearest(word: str, choices: Iterable[str]) -> str | None:
    """The choice that a mistyped word most likely stands for, if any is near."""
    lowered = {choice.lower(): choice for choice in choices}
    return next((lowered[near] for near in get_close_matches(word.lower(), lowered, n=1)), None)


def suggest(word: str, choices: Iterable[str]) -> str:
    """Return a sentence that names the nearest choice, or lists them all if none is near."""
    options = list(choices)
    if near := nearest(word, options):
        return f"Did you mean '{near}'?"
    return f"Choose from: {', '.join(options)}."
