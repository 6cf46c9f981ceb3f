"""Named variables, laid end to end in one vector."""

from collections.abc import Mapping

import numpy as np


class NamedVector:
    """Where each variable lies, given their sizes in order."""

    def __init__(self, sizes: Mapping[str, int]) -> None:
        self._ends = np.cumsum([0, *sizes.values()]).tolist()
        self._places = {name: slice(*self._ends[i : i + 2]) for i, name in enumerate(sizes)}

    @property
    def size(self) -> int:
        return self._ends[-1]

    def place(self, name: str) -> slice:
        """Where a variable lies. The slice is empty if there is none."""
        return self._places.get(name, slice(0))

    def places(self, prefix: str) -> list[slice]:
        """The places of the variables whose names start so."""
        return [place for name, place in self._places.items() if name.startswith(prefix)]

    def by_name(self, point: np.ndarray) -> dict[str, np.ndarray]:
        return {name: point[place] for name, place in self._places.items()}

    def overlaid(self, point: np.ndarray, other: Mapping[str, np.ndarray]) -> np.ndarray:
        """The point, with as much of each variable as both have taken from ``other``."""
        point = point.copy()
        for name, own in self.by_name(point).items():
            given = other.get(name, own[:0])[: len(own)]
            own[: len(given)] = given
        return point
