"""The results that a report is written from, and the numbers that its outputs share.

The page, the summary, the tables and the terminal all read one ``Findings``. It is checked when it
is made, and works out each shared number when that is first wanted.
"""

import json
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Annotated, Any, NamedTuple, get_args

import numpy as np
import xarray as xr

from ..data.errors import InputError
from ..data.fishery import Fishery
from ..data.results.ensembles import is_ensemble
from ..data.results.fits import is_fishery, single_stock, stock_of
from ..data.stock import Stock
from ..models.draws import Draws
from ..models.fitted.compositions import FittedComposition, fitted_compositions
from ..models.fitted.regions import regional_history
from ..models.fitted.series import Fitted, fitted_series
from ..models.fitted.surveys import Compared, against_history
from ..projection.comparison import Contrast, contrasts
from ..projection.simulator.surveys import against_usual_fishing
from .advice.comparison_words import COMPARED
from .fit.curves_afterwards import Afterwards
from .quantities import (
    Outcome,
    Quantity,
    Status,
    measured,
    outcomes,
    parameters,
    performance_measures,
    reference_values,
    status,
)
from .species import all_species, beside, each_species, pick, species_in, together

_VERDICT = ("method", "converged")


@dataclass(frozen=True, eq=False)
class StockFindings:
    """The results of one species of a fishery, or of a single stock, whose name is empty."""

    name: str
    fit: xr.DataTree
    points: xr.Dataset | None
    future: xr.Dataset | None
    diagnosis: xr.DataTree | None
    # A species' catch and status at the whole fishery's optima
    joint: dict[str, Quantity] = field(default_factory=dict)

    @cached_property
    def stock(self) -> Stock:
        return single_stock(self.fit)

    @cached_property
    def draws(self) -> Draws:
        return Draws.of(self.fit)

    @cached_property
    def status(self) -> Status | None:
        return status(self.fit, self.points)

    @cached_property
    def reference_values(self) -> dict[str, Quantity]:
        return {} if self.points is None else reference_values(self.points)

    @cached_property
    def estimates(self) -> dict[str, Quantity]:
        """Parameters, reference points and status, under their names in the summary."""
        now = self.status.quantities if self.status else {}
        return parameters(self.fit) | self.reference_values | now

    @cached_property
    def performance(self) -> dict[str, Quantity]:
        return {} if self.future is None else performance_measures(self.future)

    @cached_property
    def outcomes(self) -> list[Outcome]:
        return [] if self.future is None else outcomes(self.future, self.performance)

    @cached_property
    def contrasts(self) -> list[Contrast]:
        return [] if self.future is None else contrasts(self.future, COMPARED)

    @cached_property
    def series(self) -> list[Fitted]:
        return fitted_series(self.fit)

    @cached_property
    def compositions(self) -> list[FittedComposition]:
        return fitted_compositions(self.draws, int(self.fit.attrs["seed"]))

    @cached_property
    def afterwards(self) -> Afterwards | None:
        """It is None unless the stock-recruit curve was fitted afterwards."""
        return Afterwards.of(self.fit, self.draws, self.estimates)

    @cached_property
    def regional_history(self) -> dict[str, np.ndarray]:
        """It is empty unless there are several regions, and a whole year of data."""
        model = self.draws.model
        return regional_history(self.draws) if len(model.regions) > 1 and model.ended_years else {}


class _Kind(NamedTuple):
    words: str
    holds: str  # a variable or a group by which such a result is known


@dataclass(frozen=True, eq=False)
class Findings:
    """A fit, and the results that were made from it. A new kind of result is one more field."""

    fit: Annotated[xr.DataTree, _Kind("a fit", "posterior")]
    points: Annotated[Any, _Kind("reference points", "bmsy_over_b0")] = None
    future: Annotated[xr.Dataset | None, _Kind("a projection", "risk_below_bmsy")] = None
    diagnosis: Annotated[xr.DataTree | None, _Kind("a diagnosis", "checklist")] = None
    search: Annotated[xr.DataTree | None, _Kind("a search", "candidates")] = None
    advice: Annotated[xr.Dataset | None, _Kind("advice", "advised")] = None

    def __post_init__(self) -> None:
        names = list(self.subject.stocks) if isinstance(self.subject, Fishery) else []
        check_together(**{name: getattr(self, name) for name in _KINDS})
        for what, result in (("reference points", self.points), ("projection", self.future)):
            if result is not None and species_in(result) != names:
                raise InputError(
                    f"The fit and the {what} differ in their species. Make them again."
                )
        if self.diagnosis is not None and (
            "verdict" not in self.diagnosis.attrs or species_in(self.diagnosis) != names
        ):
            raise InputError("This is not the fit's diagnosis. Make one with assessment.diagnose.")

    @cached_property
    def subject(self) -> Stock | Fishery:
        return stock_of(self.fit)

    @property
    def effort_unit(self) -> str:
        return self.subject.settings.fishery.effort_unit

    @cached_property
    def stocks(self) -> list[StockFindings]:
        """One for each species of a fishery, or one for a single stock."""
        futures = {} if self.future is None else each_species(self.future)
        return [
            StockFindings(
                name,
                pick(self.fit, name),
                beside(self.points, name),
                futures.get(name),
                beside(self.diagnosis, name),
                {k: x for k, x in self._joint.get(name, {}).items() if "_at_" in k},
            )
            for name in species_in(self.fit)
        ] or [StockFindings("", self.fit, self.points, self.future, self.diagnosis)]

    @cached_property
    def _joint(self) -> dict[str, dict[str, Quantity]]:
        return {name: reference_values(own) for name, own in together(self.points).items()}

    @cached_property
    def whole(self) -> xr.Dataset | None:
        """The optima of a fishery's species together."""
        return next(iter(together(self.points).values()), None)

    @cached_property
    def whole_values(self) -> dict[str, Quantity]:
        first = next(iter(self._joint.values()), {})
        return {name: each for name, each in first.items() if "_at_" not in name}

    @cached_property
    def whole_outcomes(self) -> list[Outcome]:
        """Each scenario's effort and money, with the catch of all species."""
        if self.future is None:
            return []
        whole = all_species(self.future)
        return [
            replace(each, quantities=measured(whole.isel(scenario=i)))
            for i, each in enumerate(self.stocks[0].outcomes)
        ]

    @cached_property
    def surveys(self) -> list[Compared]:
        """The stock file's, beside the model. An ensemble's runs each have their own."""
        if not self.subject.settings.survey or is_ensemble(self.fit):
            return []
        if isinstance(self.subject, Fishery):
            return against_usual_fishing(self.fit, self.subject)
        return against_history(self.stocks[0].draws)

    @property
    def diagnoses(self) -> dict[str, xr.DataTree]:
        """By the name of the species. It is empty if there is no diagnosis."""
        return {each.name: each.diagnosis for each in self.stocks if each.diagnosis is not None}


_KINDS = {name: get_args(hint)[1] for name, hint in Findings.__annotations__.items()}


def check_together(**given: Any) -> None:
    """Refuse results, named as in ``Findings``, that are out of order or not of one fit."""
    (lead, first), *_ = given.items()
    for name, result in given.items():
        if result is None and name != lead:
            continue
        if (kind := _kind(result)) != name:
            found = f", not {_KINDS[kind].words}" if kind else ""
            raise InputError(
                f"`{name}` must be {_KINDS[name].words}{found}. The order is {', '.join(given)}."
            )
        # A diagnosis still holds for a stock that has been renamed.
        if not _of_one_fit(first, result, named=name != "diagnosis"):
            raise InputError(
                f"`{lead}` is of {_origin(first)}, but `{name}` is of {_origin(result)}. Make "
                "them from the same fit, after any update_settings."
            )


def _kind(result: Any) -> str | None:
    if not isinstance(result, xr.Dataset | xr.DataTree):
        return None
    nodes = [result, *result.children.values()] if isinstance(result, xr.DataTree) else [result]
    held = [name for name, kind in _KINDS.items() if any(kind.holds in node for node in nodes)]
    # A result may repeat the names of those that come before it, as a search does a projection's.
    return held[-1] if held else None


def _of_one_fit(*pair: Any, named: bool) -> bool:
    one, whole = sorted(pair, key=is_fishery)
    if is_fishery(whole) and not is_fishery(one):
        # A species' own result has its own name, and only its verdict is the fishery's to know.
        verdicts = json.loads(whole.attrs["verdicts"]).values()
        return {key: one.attrs.get(key) for key in _VERDICT} in verdicts
    keys = ["ensemble", *_VERDICT, "stock"] if named else ["ensemble", *_VERDICT]
    return all(one.attrs.get(key) == whole.attrs.get(key) for key in keys)


def _origin(result: Any) -> str:
    stock, method, converged = (result.attrs.get(key) for key in ("stock", *_VERDICT))
    pooled = f"ensemble {result.attrs['ensemble']}; " if "ensemble" in result.attrs else ""
    return f"'{stock}' ({pooled}method: {method}; converged: {converged})"
