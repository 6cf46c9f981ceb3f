"""An objective under limits: which candidates meet them, which is best, and the trade-off."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self

from ...data.errors import InputError, suggest
from ...data.settings.search import Search
from .criteria import Mean

Scores = Mapping[str, Mean]
# Finalists are the best that are at least so many standard errors inside every limit.
_MARGINS = (0, 1, 2, 3)
_NEEDS = {"profit": "[economics]", "npv": "[economics]", "value": "prices"}


class Limit(NamedTuple):
    measure: str
    bound: float
    sign: int  # 1 for at most, and −1 for at least

    def excess(self, scores: Scores, margin: float = 0) -> float:
        """How far it is broken, as a share of the bound."""
        value, error = scores[self.measure]
        return max(self.sign * (value - self.bound) + margin * error, 0) / (abs(self.bound) or 1)


@dataclass(frozen=True)
class Goal:
    objective: str
    sign: int  # 1 to maximise
    limits: tuple[Limit, ...]

    @classmethod
    def of(cls, search: Search, measures: Sequence[str]) -> Self:
        limits = [Limit(*each, 1) for each in search.at_most.items()]
        limits += [Limit(*each, -1) for each in search.at_least.items()]
        objective = search.maximise or search.minimise or measures[0]
        for name in (objective, *(limit.measure for limit in limits)):
            if name not in measures:
                remedy = f"It needs {_NEEDS[name]}." if name in _NEEDS else suggest(name, measures)
                raise InputError(f"search: this stock has no measure '{name}'. {remedy}")
        return cls(objective, -1 if search.minimise else 1, tuple(limits))

    def gain(self, scores: Scores) -> float:
        return self.sign * scores[self.objective].value

    def excess(self, scores: Scores, margin: float = 0) -> float:
        return sum(limit.excess(scores, margin) for limit in self.limits)

    def finalists(self, every: Sequence[Scores]) -> list[int]:
        """Best first. If none meets the limits, there is only the nearest.

        The best is often at a limit, and then as likely as not to fail on fresh numbers.
        """
        ranked = sorted(range(len(every)), key=lambda place: -self.gain(every[place]))
        found = [next((i for i in ranked if not self.excess(every[i], m)), None) for m in _MARGINS]
        found = [place for place in dict.fromkeys(found) if place is not None]
        return found or [min(ranked, key=lambda place: self.excess(every[place]))]

    def traded(self, every: Sequence[Scores]) -> Limit:
        """What the objective is traded against: the first limit that holds it back, if any does."""
        best = max(every, key=self.gain)
        limits = sorted(self.limits, key=lambda limit: not limit.excess(best))
        usual = Limit("risk_below_limit", 1, 1)
        usual = Limit("catch_t", 0, -1) if self.objective.startswith("risk") else usual
        return next((each for each in limits if each.measure != self.objective), usual)

    def frontier(self, every: Sequence[Scores]) -> list[int]:
        """Those that no other beats on both sides of the trade-off, and that meet other limits."""
        traded, found = self.traded(every), []
        others = [limit for limit in self.limits if limit.measure != traded.measure]
        places = [i for i, each in enumerate(every) if not any(x.excess(each) for x in others)]
        places.sort(
            key=lambda i: (traded.sign * every[i][traded.measure].value, -self.gain(every[i]))
        )
        for place in places:
            if not found or self.gain(every[place]) > self.gain(every[found[-1]]):
                found.append(place)
        return found
