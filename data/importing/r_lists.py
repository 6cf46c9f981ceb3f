"""Finding a program's inputs among R's objects, and reading them so that none is overlooked."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import InputError, suggest
from ..words import listed
from .r_files import read_objects

_DEEPEST = 4


class RList:
    """A named list, which knows the entries that have not been read.

    ``route`` is the names that lead to it in its ``file``, and ``parent`` the list that holds it.
    """

    def __init__(
        self,
        values: Mapping[str, Any],
        file: str,
        route: tuple[str, ...] = (),
        parent: "RList | None" = None,
    ) -> None:
        self.values, self.file, self.route, self.parent = values, file, route, parent
        self._read: set[str] = set()
        self._parts: dict[str, RList] = {}

    @classmethod
    def of_file(cls, path: Path) -> "RList":
        return cls(read_objects(path), path.name)

    def __contains__(self, key: str) -> bool:
        return self.values.get(key) is not None

    def fault(self, key: str, text: str) -> InputError:
        return InputError(f"{self.file}: {'$'.join((*self.route, key))} {text}")

    def take(self, *keys: str) -> list[str]:
        """Count entries as read, and return the names of those that are there."""
        self._read.update(keys)
        return [key for key in keys if key in self.values]

    def part(self, key: str) -> "RList":
        """A list within this one. It is empty if there is none."""
        if key not in self._parts:
            value = self.values.get(key)
            if isinstance(value, list):
                value = {f"[[{place}]]": each for place, each in enumerate(value, start=1)}
            values = value if isinstance(value, dict) else {}
            self._parts[key] = RList(values, self.file, (*self.route, key), self)
        return self._parts[key]

    def array(self, key: str, default: Any = None) -> np.ndarray:
        """Numbers of any shape, with NaN for NA."""
        self.take(key)
        if key not in self and default is None:
            raise self.fault(key, "is missing. Add it in R, and save the file again.")
        return self._numbers(key, self.values[key] if key in self else default)

    def vector(self, key: str, length: int | None = None, default: Any = None) -> np.ndarray:
        found = self.array(key, default)
        if found.size != max(found.shape) or found.size != (length or found.size):
            shape = " by ".join(map(str, found.shape))
            raise self.fault(key, f"has {shape} values. Give a vector of {length or 'numbers'}.")
        return found.ravel()

    def vectors(self, key: str) -> list[np.ndarray]:
        """A list of vectors, which may be given as its only one."""
        self.take(key)
        value = self.values.get(key)
        if isinstance(value, dict | list):
            parts = value.values() if isinstance(value, dict) else value
            return [self._numbers(key, [] if each is None else each).ravel() for each in parts]
        return [] if value is None else [self.vector(key)]

    def number(self, key: str, default: float | None = None, above: float = -np.inf) -> float:
        found = float(self.vector(key, 1, default)[0])
        if not found > above:
            least = f" above {above:g}" if above > -np.inf else ""
            raise self.fault(key, f"is {'NA' if np.isnan(found) else found}. Give a number{least}.")
        return found

    def logged(self, key: str, power: float = 1.0) -> float:
        """A value from its log, or with a ``power`` of ½, an sd from the log of a variance."""
        return self.unlogged(key, self.number(key) * power)

    def unlogged(self, key: str, log: float) -> float:
        if not abs(log) < 100:
            raise self.fault(key, f"has {log:g} where a logarithm belongs. Give the value's log.")
        return float(np.exp(log))

    def whole(self, key: str, default: int | None = None) -> int:
        if (found := self.number(key, default)) % 1:
            raise self.fault(key, f"is {found:g}. Give a whole number.")
        return int(found)

    def text(self, key: str, default: str = "") -> str:
        self.take(key)
        value = self.values.get(key)
        return str(value.flat[0]) if isinstance(value, np.ndarray) and value.size else default

    def _numbers(self, key: str, value: Any) -> np.ndarray:
        try:
            found = np.atleast_1d(np.array(value, float))
        except (TypeError, ValueError):
            raise self.fault(key, "is not a vector or a matrix of numbers. Give one.") from None
        if np.isinf(found).any():
            raise self.fault(key, "has an infinite value. Give a number, or NA.")
        return found

    def find(self, wanted: Callable[["RList"], bool]) -> Iterator["RList"]:
        """This list if it is ``wanted``, or else those within it that are."""
        if wanted(self):
            yield self
        elif len(self.route) < _DEEPEST:
            for key, value in self.values.items():
                if isinstance(value, dict | list):
                    yield from self.part(key).find(wanted)

    @property
    def touched(self) -> bool:
        return bool(self._read) or any(part.touched for part in self._parts.values())

    def unread(self) -> Iterator[str]:
        """The names of all that has not been read, at any depth."""
        for key in (key for key in self.values if key not in self._read):
            if key in self._parts and self._parts[key].touched:
                yield from self._parts[key].unread()
            else:
                yield "$".join((*self.route[-1:], key))


def foreign(file: RList, program: str, needs: str) -> InputError:
    inner = [key for name in file.values for key in file.part(name).values]
    names = listed(inner if len(file.values) == 1 and inner else file.values, most=6)
    return InputError(
        f"{file.file} is not an input of {program}, which has {needs}. It holds "
        f"{names or 'nothing'}. Check the file, and the program's name."
    )


def choose(stocks: Sequence[RList], name: str | None) -> tuple[RList, str | None]:
    """The one stock, or the one that is named, with its name if it has one."""
    if len(stocks) == 1:
        return stocks[0], name
    routes = [each.route or (each.file,) for each in stocks]
    shared = set(routes[0]).intersection(*routes)
    labels = ["$".join(x for x in route if x not in shared) or route[-1] for route in routes]
    if len(set(labels)) < len(labels):
        labels = [f"{each.file}${'$'.join(each.route)}" for each in stocks]
    if name is None:
        raise InputError(
            f"{stocks[0].file} holds {len(stocks)} stocks: {listed(labels)}. Choose one, as in "
            f'--name "{labels[0]}".'
        )
    for same in (str, str.casefold):
        for stock, label in zip(stocks, labels, strict=True):
            if same(label) == same(name):
                return stock, label
    raise InputError(f"{stocks[0].file} has no stock '{name}'. {suggest(name, labels)}")
