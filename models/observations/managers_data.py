"""What a management procedure may know."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

import numpy as np


@dataclass(frozen=True, eq=False, kw_only=True)
class Observations:
    """One species' data, real and then simulated, when a year's level is to be set.

    The first axis of each array is the draw. Those by year end at the latest year with data, and
    hold NaN where nothing was observed. They are read-only.

    Attributes
    ----------
    year
        The fishing year whose level is to be set.
    full_level, last_level
        The scenario's own effort or catch (t) for that year, and the level now in force.
    years
        The fishing years of the data.
    catch_rate_kg
        [draw, year], standardised for season, region and the fishing power that is known of.
    catch_t, effort
        [draw, year].
    step_catch_rate_kg, step_catch_kg
        [draw, year, step of the year].
    b_over_bmsy
        [draw]: the procedure's estimate, for the latest year.
    bmsy_over_b0
        What turns that into ``b_over_b0``.
    species
        In a fishery, this species' name.
    others
        The other species' observations, by name.
    """

    year: int
    full_level: float
    last_level: np.ndarray
    years: np.ndarray
    catch_rate_kg: np.ndarray
    catch_t: np.ndarray
    effort: np.ndarray
    step_catch_rate_kg: np.ndarray
    step_catch_kg: np.ndarray
    b_over_bmsy: np.ndarray
    species: str = ""
    others: Mapping[str, "Observations"] = field(default_factory=dict)
    bmsy_over_b0: float = float("nan")

    @property
    def b_over_b0(self) -> np.ndarray:
        return self.b_over_bmsy * self.bmsy_over_b0


# Gives each draw's B/BMSY in the latest year, or NaN where it fails.
Estimator = Callable[[Observations], np.ndarray]
