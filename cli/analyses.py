"""The commands for the analyses beside an assessment."""

import tomllib
import warnings
from importlib import import_module
from pathlib import Path
from typing import Any

from .. import data
from ..data.analyses.jobs import job_name
from ..data.results.stage import staged
from ..report.analyses.writing import commit_analysis
from .catalogue import ANALYSES
from .ownership import check_owner, claim


def _options(settings: list[str]) -> dict[str, Any]:
    """``KEY=VALUE`` pairs. A value is TOML, or else plain text; a key may have dots."""
    options: dict[str, Any] = {}
    for setting in settings:
        key, equals, text = (part.strip() for part in setting.partition("="))
        *tables, last = key.split(".")
        if not (equals and last):
            raise data.InputError(f"--set {setting} is not KEY=VALUE. Put an = after the key.")
        try:
            value = tomllib.loads(f"value = {text}")["value"]
        except tomllib.TOMLDecodeError:
            value = text
        place = options
        for table in tables:
            if not isinstance(place := place.setdefault(table, {}), dict):
                raise data.InputError(f"--set gives {table} both a value and keys. Keep one.")
        place[last] = value
    return options


def run(
    command: str, source: str, out: Path, settings: list[str], seed: int | None, force: bool
) -> bool:
    """Return False if the analysis has not converged."""
    options = _options(settings) | ({} if seed is None else {"seed": seed})
    if "source" in options:
        raise data.InputError("--set has no key 'source'. To name another table, set `file`.")
    stored = f"{command}.nc"
    with staged(out) as stage:
        claim(out, command, force)
        check_owner(out / stored, job_name(command, source, options), force)
        package, name = ANALYSES[command].call.split(".")
        function = getattr(import_module(f"..{package}", __package__), name)
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", message="The fit has not converged")
            warnings.filterwarnings("ignore", category=data.InputWarning)
            result = function(source, **options)
        stage.save(stored, result)
        brief = commit_analysis(stage, result, force)
    print(brief)
    print(f"\nReport: {(out / 'report.html').resolve()}")
    return result.attrs["converged"] != "no"
