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


class InputWarning(UserWarning):
    """Something that the user supplied is allowed, but looks like a mistake."""


@contextmanager
def gathering(problems: list[str]) -> Iterator[None]:
    """Add an error's problems to a list, and go on, so that all can be raised at once."""
    try:
        yield
    except InputError as error:
        problems.extend(error.problems)


def suggest(word: str, choices: Iterable[str]) -> str:
    """Return a sentence that names the nearest choice, or lists them all if none is near."""
    options = list(choices)
    lowered = {option.lower(): option for option in options}
    if nearest := get_close_matches(word.lower(), lowered, n=1, cutoff=0.6):
        return f"Did you mean '{lowered[nearest[0]]}'?"
    return f"Choose from: {', '.join(options)}."
