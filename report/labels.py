"""The labels that go on every output, such as NOT CONVERGED."""

import json
from collections.abc import Mapping
from typing import Any, NamedTuple

from ..data.words import listed

UNINFORMED = "THESE DATA CANNOT GIVE STATUS"
_METHODS = {
    "mode": (
        "QUICK LOOK",
        "This is one draw, at the posterior's mode, with no parameter uncertainty. Intervals and "
        "risks in projections are too narrow. Run the full fit before giving advice.",
    ),
    "fixed": (
        "FIXED PARAMETERS",
        "The parameters were given, not estimated, so the results have no parameter uncertainty.",
    ),
    "imported": (
        "IMPORTED DRAWS",
        "The draws were made elsewhere, and their convergence has not been checked.",
    ),
}


class Caution(NamedTuple):
    """A ``grave`` one bars the results from advice. A ``minor`` one could not change the advice."""

    tag: str
    text: str
    grave: bool = False
    minor: bool = False

    def __str__(self) -> str:
        return f"{self.tag}: {self.text}"


def labels(attrs: Mapping[Any, Any], faults: str = "") -> list[Caution]:
    """The labels that go on every output, from the attributes that every result carries."""
    found = []
    if attrs.get("converged") == "no":
        text = (
            f"Do not use these results for advice. The fit has not converged{faults}. Try more "
            "draws in [fit], firmer priors, or fixing parameters that the data say little about."
        )
        found.append(Caution("NOT CONVERGED", text, grave=True))
    if runs := [f"'{name}'" for name in json.loads(attrs.get("uninformed", "[]"))]:
        text = f"Status rests on the priors in {listed(runs)}, so do not call the stock safe on it."
        found.append(Caution(UNINFORMED, text, grave=True))
    if attrs.get("data") == "simulated":
        found.append(Caution("SIMULATED DATA", "These results do not describe a real fishery."))
    if weights := json.loads(attrs.get("ensemble", "{}")):
        shares = ", ".join(f"'{name}' ({weight:.0%})" for name, weight in weights.items())
        found.append(Caution("ENSEMBLE", f"These results pool the runs {shares}."))
    methods = str(attrs.get("method")).split(" and ")
    return found + [Caution(*_METHODS[method]) for method in methods if method in _METHODS]


def tags(attrs: Mapping[Any, Any]) -> str:
    """The labels in brief. Where each species' or run's verdict is known, they name it."""
    if "verdicts" not in attrs:
        return "; ".join(label.tag for label in labels(attrs))
    whose: dict[str, list[str]] = {}
    for name, verdict in json.loads(attrs["verdicts"]).items():
        for label in labels(verdict):
            whose.setdefault(label.tag, []).append(name)
    found = [f"{tag} ({', '.join(names)})" for tag, names in whose.items()]
    shared = {key: attrs[key] for key in ("uninformed", "data", "ensemble") if key in attrs}
    return "; ".join(found + [label.tag for label in labels(shared)])
