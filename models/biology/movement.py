"""Movement between regions: a given matrix, and routes whose shares may be estimated."""

from dataclasses import dataclass

import numpy as np

from ...data.calendar import Calendar
from ...data.errors import InputError
from ...data.settings.movement import Movement, Route
from ...data.settings.regions import Regions
from ...data.words import slug
from ..arrays import NUMPY, Array, Namespace, Values
from ..parameters import Parameter


def _name(route: Route, regions: Regions) -> str:
    return f"movement_{slug(route.origin, regions.keys)}_to_{slug(route.to, regions.keys)}"


@dataclass(frozen=True)
class Migration:
    settings: Movement
    regions: Regions
    calendar: Calendar

    def parameters(self) -> list[Parameter]:
        listed = [
            Parameter(
                _name(route, self.regions), f"Movement from {route.origin} to {route.to}",
                route.share,
                f"× that to {route.relative_to}" if route.relative_to else "a month",
            )
            for route in self.settings.routes
        ]  # fmt: skip
        most = self._leaving({each.name: each.centre for each in listed}).sum(-1).max(axis=0)
        if most.max() > 1 + 1e-9:
            raise InputError(
                f"The routes out of '{self.regions.names[most.argmax()]}' take {most.max():.3g} "
                "of its animals in one month. Lower their shares or patterns to a total of 1."
            )
        return listed

    def matrices(self, xp: Namespace, values: Values) -> Array:
        """[season|1, from, to]. Routes that would take more than all are scaled down to all."""
        leaving = self._leaving(values)
        xp = NUMPY if isinstance(leaving, np.ndarray) else xp
        total = leaving.sum(-1)[..., None]
        return leaving / xp.maximum(total, 1) + np.eye(len(self.regions)) * xp.maximum(1 - total, 0)

    def _leaving(self, values: Values) -> Array:
        names, same = self.regions.names, np.eye(len(self.regions))
        given = np.array(self.settings.matrices or [same])
        leaving: Array = given / given.sum(axis=-1, keepdims=True) * (1 - same)
        for route in sorted(self.settings.routes, key=lambda route: bool(route.relative_to)):
            origin = names.index(route.origin)
            share = values[_name(route, self.regions)][..., None]
            if route.pattern:
                share = share * self.calendar.by_season(route.pattern)
            if route.relative_to:
                share = share * leaving[..., origin, names.index(route.relative_to)]
            cell = np.outer(same[origin], same[names.index(route.to)])
            leaving = leaving * (1 - cell) + share[..., None, None] * cell
        return leaving
