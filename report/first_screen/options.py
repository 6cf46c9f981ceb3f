"""The scenarios in one table, a line each."""

from collections.abc import Callable, Sequence

import numpy as np

from ..advice.outcome_columns import column_table, when
from ..cautions import cautions
from ..findings import Findings, StockFindings
from ..page.blocks import Block, Cell
from ..page.wording import MISSING, estimate, number, percent, ratio
from ..quantities import Outcome

_MOST_ROWS, _MOST_SPECIES = 12, 2
_RISKS = {"risk_below_bmsy": "BMSY", "risk_below_limit": "limit"}
# The last year's risk hides an earlier one that is higher by more than this.
_HIDDEN = 0.05


def option_blocks(findings: Findings) -> list[Block]:
    if (future := findings.future) is None:
        return []
    stocks, (span, last) = findings.stocks, when(future)
    every = findings.whole_outcomes if stocks[0].name else stocks[0].outcomes
    columns: dict[Cell, list[Cell]] = {"Option": [each.name for each in every]}
    for key in ("catch_t", "effort", "profit"):
        columns |= _medians(every, key)
    if len(stocks) == 1:
        columns["B/BMSY", last] = _cells(stocks[0].outcomes, "b_over_bmsy", ratio)
    for key, level in _RISKS.items():
        if len(stocks) > _MOST_SPECIES:
            columns[f"Risk below {level}", "worst species"] = _worst(stocks, key)
            continue
        for part in stocks:
            chances: list[Cell] = [each.chance(key) for each in part.outcomes]
            columns[f"Risk below {level}", part.name or last] = chances
    whose = " of all species" if len(stocks) > 1 else ""
    note = f"Amounts are medians of the yearly mean{whose}. Risks are of biomass {last}."
    if all(each.certain for each in every):
        note += " Nothing here is random, so each is a yes or a no."
    note += _earlier_risk(stocks)
    more = "intervals, and what each option is"
    if len(every) > _MOST_ROWS:
        more = f"all {len(every)} options, of which these are the first {_MOST_ROWS}"
    shown = {head: cells[:_MOST_ROWS] for head, cells in columns.items()}
    title = f"What each option gives, {span}"
    if any(each.grave for each in cautions(findings)):
        title += ": not to be relied on"
    return [column_table(title, shown, f"{note} See Scenarios for {more}.")]


def _medians(every: Sequence[Outcome], key: str) -> dict[Cell, list[Cell]]:
    first = next((each.quantities[key] for each in every if key in each.quantities), None)
    return {(first.label, first.unit): _cells(every, key, number)} if first else {}


def _cells(every: Sequence[Outcome], key: str, show: Callable[[float], str]) -> list[Cell]:
    found = (each.quantities.get(key) for each in every)
    return [estimate(each.values, show)[0] if each else MISSING for each in found]


def _worst(stocks: Sequence[StockFindings], key: str) -> list[Cell]:
    by_scenario = zip(*(part.outcomes for part in stocks), strict=True)
    return [max(own, key=lambda each: each.probabilities[key]).chance(key) for own in by_scenario]


def _earlier_risk(stocks: Sequence[StockFindings]) -> str:
    """A sentence on the highest risk of being below the limit that the last year does not show."""
    peaks = []
    for part in stocks:
        if (future := part.future) is None:
            continue
        risks = future["risk_below_limit"].transpose("scenario", "year").values
        for outcome, own in zip(part.outcomes, risks, strict=True):
            if own.max() - own[-1] > _HIDDEN:
                year = future["year"].values[np.argmax(own)]
                whose = f" for {part.name}" if part.name else ""
                where = f"{percent(own.max(), outcome.draws)}{whose} in {year}"
                peaks.append((own.max(), f"{where} under '{outcome.name}'"))
    return f" Before then, the risk below the limit reaches {max(peaks)[1]}." if peaks else ""
