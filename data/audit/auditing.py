"""What is asked of a user's own file, and not of stored settings or of stocks made from others."""

import warnings
from collections.abc import Iterable, Iterator, Mapping

from ..doubts import as_notes
from ..errors import InputError, InputWarning
from ..fishery import Fishery
from ..settings.diagnostics import Sensitivity
from ..settings.schema import Settings
from ..settings.sensitivity_changes import touches
from ..stock import WARNING, Stock
from .plausibility import biology_doubts
from .two_stages import too_little_for_two_stages
from .unmet_needs import misfit_efforts, unmet_needs
from .unused_advice_keys import idle_in_advice
from .unused_key import Idle
from .unused_model_keys import idle_in_data, idle_in_model, idle_in_simulation

# The sections that a sensitivity run does not take over, or does not use.
_NOT_IN_RUNS = ("sensitivity", "search", "forecast", "advice", "diagnostics", "simulation")


def _in_settings(settings: Settings) -> list[Idle]:
    return [*idle_in_model(settings), *idle_in_advice(settings, settings.time.calendar)]


def idle_keys(settings: Settings, runs: Mapping[str, Settings]) -> list[Idle]:
    """A key is not idle if a sensitivity run, whose settings are in ``runs``, puts it to use."""
    idle = _in_settings(settings)
    for run in settings.sensitivity:
        if idle and run.name in runs and not run.stock:
            still = {each.key for each in _in_settings(runs[run.name])}
            idle = [
                each
                for each in idle
                if each.key in still or touches(run, each.key) or each.key.startswith(_NOT_IN_RUNS)
            ]
    return idle


def refusals(idle: Iterable[Idle]) -> list[str]:
    return list(dict.fromkeys(str(each) for each in idle if not each.noted))


def audit(subject: Stock | Fishery, idle: list[Idle], source: str) -> list[str]:
    """Refuse each key that can have no effect, or cannot be met. Return notes on the rest."""
    if isinstance(subject, Stock):
        named = {each.key for each in idle}
        idle = idle + [each for each in idle_in_data(subject) if each.key not in named]
    if problems := [*refusals(idle), *unmet_needs(subject)]:
        raise InputError(*(f"{source}: {problem}" for problem in dict.fromkeys(problems)))
    # A list of efforts goes out of date as the season's rows come in. That stops only a forecast.
    notes = [*map(str, idle), *misfit_efforts(subject, subject.settings.forecast)]
    return [*notes, *(_effort_units(subject) if isinstance(subject, Fishery) else ())]


def _effort_units(fishery: Fishery) -> Iterator[str]:
    """Two names may be one unit, as days and nights are, so this is no error."""
    unit = fishery.settings.fishery.effort_unit
    for name, stock in fishery.stocks.items():
        if (own := stock.settings.fishery.effort_unit) not in (unit, "days"):
            yield (
                f"The effort of '{name}' is in {own}, and is read as the fishery's {unit}. If the "
                "two differ, give every species' effort in the fishery's effort_unit."
            )


def audit_simulation(settings: Settings) -> None:
    """The tables are yet to be made, so only the biology and the plan for them are looked at."""
    if problems := refusals(idle_in_simulation(settings)):
        raise InputError(*problems)
    for note in as_notes(biology_doubts(settings), settings.confirmed):
        if note.startswith(WARNING):
            warnings.warn(note.removeprefix(WARNING), InputWarning, stacklevel=3)


def audit_run(run: Sensitivity, stock: Stock | Fishery) -> None:
    """Only the run's own changes must have an effect. They may leave other keys with none."""
    if isinstance(stock, Fishery):
        idle = idle_in_advice(stock.settings, stock.calendar)
    else:
        idle = (*_in_settings(stock.settings), *idle_in_data(stock))
    problems = refusals(each for each in idle if touches(run, each.key))
    if isinstance(stock, Stock):
        problems += too_little_for_two_stages(stock)
    if problems:
        raise InputError(*problems)
