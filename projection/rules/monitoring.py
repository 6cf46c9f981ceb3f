"""The observations of a closed loop. Only what passes through here reaches a procedure."""

from collections import deque
from collections.abc import Callable

import numpy as np

from ...data.settings.procedures import Errors
from ...models.arrays import NUMPY
from ...models.kernel.system import AVERAGE, BIOMASS, CATCH
from ...models.observations.managers_data import Observations
from ...models.observations.prediction import PredictedSeries
from ..simulator.known_history import Past

# Standard normal numbers of a shape, for a purpose.
Noise = Callable[[str, tuple[int, ...]], np.ndarray]


class Monitor:
    """One species' data, to which each year adds. Its draws are ``rows`` of the past's."""

    def __init__(
        self, name: str, past: Past, rows: np.ndarray, years: int, errors: Errors, noise: Noise
    ) -> None:
        self.name, self._past, self._errors, self._noise = name, past, errors, noise
        self._gain, self._scale = past.gain[rows], past.survey_scale[rows]
        draws = past.outlook.draws
        unrecorded = draws.model.unrecorded(draws.values) * np.ones(draws.count)
        self._unrecorded = unrecorded[rows]
        self._before, self._first = len(past.years), past.first_year - len(past.years)

        def with_room(known: np.ndarray) -> np.ndarray:
            table = np.full((len(rows), len(known) + years, *known.shape[1:]), np.nan)
            table[:, : len(known)] = known
            return table

        self._step_rate, self._step_catch = with_room(past.catch_rate), with_room(past.catch_kg)
        self.rate = with_room(past.yearly_rate(past.catch_rate))
        self._catch = with_room(past.catch_kg.sum(axis=1) / 1000)
        self._effort, self._survey = with_room(past.effort), with_room(past.status)
        self._true = np.zeros((3, len(rows), past.catch_kg.shape[1]))
        carried = past.catch_rate_errors
        self._log_errors = deque([np.full(len(rows), carried.last)] * carried.lag, carried.lag)

    def step(self, season: int, trace: np.ndarray, unseen: np.ndarray, effort: np.ndarray) -> None:
        """``unseen[draw, region]`` is the change in catchability that standardising leaves."""
        rate = (trace[..., AVERAGE] * self._gain * unseen).sum(axis=1)
        self._true[0, :, season] = np.where(effort > 0, rate, np.nan)
        self._true[1, :, season] = trace[..., CATCH].sum(axis=1) / self._unrecorded
        self._true[2, :, season] = trace[..., BIOMASS].sum(axis=1)

    def end_year(self, year: int, effort: np.ndarray) -> None:
        (rate, catch, kg), errors, past = self._true, self._errors, self._past
        place, each = self._before + year, (len(effort), 1)

        def error(purpose: str, sd: float | None, shape: tuple[int, ...]) -> np.ndarray:
            """Observed ÷ true."""
            noise = self._noise(f"{purpose} {self.name} {year}", shape)
            return PredictedSeries(NUMPY, 0.0, sd or 0.0).at(noise)

        sd = past.catch_rate_sd if errors.catch_rate_sd is None else errors.catch_rate_sd
        rate = rate * self._carried(error("catch rate", sd, rate.shape), bool(sd))
        self._step_rate[:, place] = rate * error("year", errors.catch_rate_year_sd, each)
        self.rate[:, place] = past.yearly_rate(self._step_rate[:, place])
        self._step_catch[:, place] = catch * error("catch", errors.catch_sd, each)
        self._catch[:, place] = self._step_catch[:, place].sum(axis=1) / 1000
        self._effort[:, place] = effort if past.linked else np.nan
        tonnes = past.outlook.draws.model.annual_biomass(kg) / 1000
        self._survey[:, place] = (
            tonnes * self._scale * error("survey", errors.survey_sd, each)[:, 0]
        )

    def _carried(self, errors: np.ndarray, any_error: bool) -> np.ndarray:
        """A year's independent ``errors[draw, season]``, made as autocorrelated as the fit's."""
        if not (any_error and (rho := self._past.catch_rate_errors.rho)):
            return errors
        logs = np.sqrt(1 - rho**2) * np.log(errors)
        for step in logs.T:
            step += rho * self._log_errors[0]
            self._log_errors.append(step)
        return np.exp(logs)

    def seen(self, year: int, lag: int, full: float, last: np.ndarray) -> Observations:
        """The data at the start of a projected year, with the survey's estimate of status."""
        end = max(self._before + year - lag, 0)
        series = (self.rate, self._catch, self._effort, self._step_rate, self._step_catch)
        rate, catch, effort, step_rate, step_catch = (_fixed(each[:, :end]) for each in series)
        status = self._survey[:, end - 1] if end else np.full(len(last), np.nan)
        return Observations(
            year=self._past.first_year + year, full_level=full, last_level=_fixed(last),
            years=self._first + np.arange(end), catch_rate_kg=rate, catch_t=catch, effort=effort,
            step_catch_rate_kg=step_rate, step_catch_kg=step_catch, b_over_bmsy=_fixed(status),
            species=self.name, bmsy_over_b0=self._past.bmsy_over_b0,
        )  # fmt: skip


def _fixed(array: np.ndarray) -> np.ndarray:
    view = array.view()
    view.flags.writeable = False
    return view
