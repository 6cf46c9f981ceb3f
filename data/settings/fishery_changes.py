"""Which of a sensitivity run's changes are to a fishery, and which to its species' own stocks."""

from typing import Any

from ..errors import InputError, suggest
from .biology import Recruitment
from .diagnostics import Sensitivity
from .fishery import FisherySettings, Species
from .schema import Settings
from .sections import parse
from .sensitivity_changes import merged

# The sections that only a stock's file has, and the keys of a run that act on one.
_OF_STOCKS = {*Settings.model_fields, "scale"} - FisherySettings.model_fields.keys()
# Those of a stock's file that a fishery does not use.
_UNUSED = ("economics", "projection", "uptake", "closure", "scenario", "search", "forecast")
_UNUSED += ("advice",)


def split_by_species(
    run: Sensitivity, settings: FisherySettings
) -> tuple[Sensitivity, dict[str, Sensitivity]]:
    """A stock's key changes one species if it is under ``species.NAME``, and else every one."""
    keys, names = dict(run.model_extra or {}), settings.species_names
    shared: dict[str, Any] = {key: keys.pop(key) for key in list(keys) if key in _OF_STOCKS}
    shared |= {"scale": run.scale} if run.scale else {}
    own, removed = {name: dict(shared) for name in names}, []
    if isinstance(listed := keys.get("species"), dict):
        keys["species"] = {}
        for name, changes in listed.items():
            if name not in names or not isinstance(changes, dict):
                raise InputError(f"there is no species '{name}' to change. {suggest(name, names)}")
            of_stock = {k: x for k, x in changes.items() if _is_of_stock(k, x, settings)}
            for key in (key for key in of_stock if key in _UNUSED):
                raise InputError(f"a fishery does not use the {key} of '{name}'. Change its own.")
            own[name] = merged(own[name], of_stock)
            keys["species"][name] = {k: x for k, x in changes.items() if k not in of_stock}
    for path in run.remove:
        whose = [name for name in names if path.startswith(f"species.{name}.")]
        within = path.removeprefix(f"species.{whose[0]}.") if whose else path
        key, _, rest = within.partition(".")
        if not (_is_of_stock(key, {rest: None}, settings) if whose else key in _OF_STOCKS):
            removed.append(path)
            continue
        for name in whose or names:
            own[name]["remove"] = [*own[name].get("remove", ()), within]
    whole = Sensitivity.model_construct(name=run.name, remove=tuple(removed), **keys)
    each = {
        n: parse(Sensitivity, x | {"name": run.name}, f"species '{n}'") for n, x in own.items() if x
    }
    return whole, each


def _is_of_stock(key: str, value: Any, settings: FisherySettings) -> bool:
    """A species' ``recruitment`` is by region, and its stock's is the section of that name."""
    if key == "recruitment" and isinstance(value, dict):
        return bool(value.keys() & Recruitment.model_fields.keys() - set(settings.region_names))
    return key not in Species.model_fields or (key == "fit" and isinstance(value, dict))
