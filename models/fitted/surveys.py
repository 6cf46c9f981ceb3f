"""What a survey would see of a model's regions (Turnbull et al. 2009, section 4.2.6)."""

from copy import copy
from dataclasses import dataclass, replace

import numpy as np

from ...data.calendar import MONTHS, Calendar
from ...data.settings.biology import SEXES
from ...data.settings.regions import Regions
from ...data.settings.surveys import Survey
from ..arrays import NUMPY
from ..draws import Draws
from ..kernel.batch import with_draw_axis
from ..kernel.system import AXES, System
from ..structures.interface import LengthStructure

_DRAWS = 200


@dataclass(frozen=True, eq=False)
class Compared:
    """One survey's shares or mean lengths, beside the model's."""

    survey: Survey
    kind: str
    when: str  # the time in the model that stands for the survey's
    regions: list[str]
    observed: np.ndarray  # [(lower, estimate, upper), region]
    modelled: np.ndarray  # [draw, region]


def seasons_of(survey: Survey, calendar: Calendar) -> np.ndarray:
    """The steps of the year in which it may have been."""
    return np.flatnonzero(calendar.share_in([survey.month] if survey.month else range(1, 13)))


def compared(
    draws: Draws,
    survey: Survey,
    regions: Regions,
    states: np.ndarray,
    seasons: np.ndarray,
    when: str,
) -> list[Compared]:
    """From ``states[draw, step, region, class]``, before the harvest, in steps of these seasons.

    The survey's gear is taken to select as the first fleet's does. What the model has none of is
    left out: lengths in delay-difference, and eggs outside the spawning months.
    """
    model, values = draws.model, draws.values
    own = System(*map(with_draw_axis, model.cohorts.system(NUMPY, values), AXES))
    chosen = states.sum(axis=1) * own.selectivity[:, : model.form.regions]
    counted = np.arange(model.form.classes) < model.form.counted
    each = own.weight[:, None] if survey.stock_in == "weight" else counted
    fecundity = own.fecundity[:, seasons % own.fecundity.shape[1]]
    amounts = {"stock": (chosen * each).sum(axis=-1), "eggs": (states * fecundity).sum(axis=(1, 3))}
    numbers = amounts["stock"]
    if hasattr(model.cohorts.structure, "length_shares"):
        structure: LengthStructure = model.cohorts.structure  # pyright: ignore
        sexes = SEXES if survey.size_of == "both" else [survey.size_of]
        at_length = sum(chosen @ structure.length_shares(NUMPY, values, sex) for sex in sexes)
        amounts["length_mm"] = at_length @ structure.selection.biology.lengths
        numbers = np.sum(at_length, axis=-1)
    found = []
    for kind, table in ((k, x) for k, x in survey.seen.items() if k in amounts):
        groups = np.array([np.isin(range(len(regions)), regions.members(name)) for name in table]).T
        observed, modelled = np.array(list(table.values())).T, amounts[kind] @ groups
        whole = numbers @ groups if kind == "length_mm" else modelled.sum(axis=1, keepdims=True)
        observed = observed if kind == "length_mm" else observed / observed[1].sum()
        if whole.any():
            modelled = modelled / np.where(whole > 0, whole, np.nan)
            found.append(Compared(survey, kind, when, list(table), observed, modelled))
    return found


def against_history(draws: Draws) -> list[Compared]:
    """Each survey beside the model in its own month, or else in that month of the recent years."""
    few, model, found = draws.thinned(_DRAWS), draws.model, []
    form, calendar = model.form, model.calendar
    for survey in model.settings.survey:
        seasons, month = seasons_of(survey, calendar), MONTHS[(survey.month or 1) - 1]
        ended = model.years[: model.ended_years][-model.settings.fishery.recent_years :]
        years, when = ended, f"{month if survey.month else 'the whole'} of "
        if survey.year:
            later = survey.month is not None and survey.month < calendar.first_month
            year = survey.year + (calendar.name_shift - later if survey.month else 0)
            if 0 <= (year - model.years[0]) * form.seasons + seasons[-1] < model.places:
                years = np.array([year])
        first, last = years[[0, -1]]
        when += f"fishing year {first}" if first == last else f"fishing years {first} to {last}"
        places = np.add.outer((years - model.years[0]) * form.seasons, seasons).ravel()
        watched = copy(model)
        watched.sampled = np.add.outer(places * form.regions, range(form.regions)).ravel()
        states = replace(few, model=watched).from_histories(lambda _, past: {"": past.sampled})[""]
        states = states.reshape(few.count, len(places), form.regions, -1)
        found += compared(few, survey, model.regions, states, places % form.seasons, when)
    return found
