"""What is asked of a user's own file, and not of stored settings or of stocks made from others."""

from collections.abc import Iterable, Mapping

from .changes import touches
from .diagnostics import Sensitivity
from .errors import InputError
from .fishery import Fishery
from .idle import Idle
from .idle_advice import idle_in_advice
from .idle_model import idle_in_data, idle_in_model
from .schema import Settings
from .stock import Stock
from .unmet_needs import unmet_needs

# The sections that a sensitivity run does not take over, or does not use.
_NOT_IN_RUNS = ("sensitivity", "search", "diagnostics", "simulation")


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
    return [str(each) for each in idle]


def audit_run(run: Sensitivity, stock: Stock) -> None:
    """Only the run's own changes must have an effect. They may leave other keys with none."""
    idle = (*_in_settings(stock.settings), *idle_in_data(stock))
    if problems := refusals(each for each in idle if touches(run, each.key)):
        raise InputError(*problems)
