"""Bringing the answers of vessels that also work in other fisheries to this fishery's part.

Profit charges fixed costs × fixed_cost_share / days_per_vessel to each day. So fixed costs stay
whole, the days are this fishery's, and the share is taken only once.
"""

from dataclasses import replace

import numpy as np

from ...errors import InputError
from ...stock import WARNING
from ...tables.table import Table
from ...words import listed
from .columns import Column
from .kinds import KINDS
from .settings import CostsSettings
from .sheet import where


def for_this_fishery(
    columns: list[Column], table: Table, s: CostsSettings, notes: list[str]
) -> list[Column]:
    """The counted columns, with ``days`` and ``share`` worked out where others give them."""
    days, every, share = (_only(columns, kind, table) for kind in ("days", "all_days", "share"))
    columns = [x for x in columns if x.kind != "all_days"]
    whole: set[str] = set(s.whole_year or ())
    if every and s.whole_year is None:
        whole = {"catch", "income", "running_costs"}
    if s.days_per_vessel and days:
        raise InputError(f"{table.name} has days in '{days.header}'. Remove days_per_vessel.")
    if s.days_per_vessel:
        same = np.full(len(table.rows), s.days_per_vessel)
        columns.append(days := Column("days_per_vessel (a setting)", "days", values=same))
    if days and every:
        fault = f"is more than the days in all fisheries, in '{every.header}'. Correct one of them."
        table.refuse(
            days.numbers > every.numbers, (every if s.days_per_vessel else days).header, fault
        )
        whole.discard("days")
        if not share:
            part = days.numbers / np.where(every.numbers > 0, every.numbers, np.nan)
            columns.append(share := Column(f"{days.header} / {every.header}", "share", values=part))
    elif every:
        columns.append(replace(every, kind="days"))
        whole.add("days")
    if not share or np.isnan(share.numbers).all():
        if s.whole_year:
            raise InputError(
                f"whole_year needs each vessel's share of its fishing that is in this fishery. Add "
                f"a column 'share' to {table.name}, or its days in this fishery and in all."
            )
        return columns
    blank = np.isnan(share.numbers)
    if whole and blank.any():
        notes.append(
            f"{table.name}: with no share of its own, the others' mean is used to find this "
            f"fishery's part of {where(table, blank)}."
        )
    if (share.numbers < 1).any():
        notes.append(_said(whole, s.whole_year is None))
    part = np.where(blank, np.nanmean(share.numbers), share.numbers)
    return [replace(x, values=x.numbers * part) if _group(x) in whole else x for x in columns]


def _only(columns: list[Column], kind: str, table: Table) -> Column | None:
    if len(found := [x for x in columns if x.kind == kind]) > 1:
        raise InputError(
            f"{table.name}: {listed(repr(x.header) for x in found)} all count as {kind}. Keep one, "
            f'as with columns = {{ "{found[-1].header}" = "ignore" }}. Days in all fisheries are '
            '"all_days".'
        )
    return found[0] if found else None


def _group(column: Column) -> str:
    """Its word in ``whole_year``. Rates and fixed costs have none, and are never scaled."""
    kind = KINDS[column.kind]
    if column.kind in ("days", "catch"):
        return column.kind
    if column.is_rate or kind.base in ("vessel", "capital"):
        return ""
    return "income" if kind.account == "income" else "running_costs"


def _said(whole: set[str], assumed: bool) -> str:
    groups = ("days", "catch", "income", "running_costs")
    scaled = listed(x.replace("_", " ") for x in groups if x in whole)
    text = "Some vessels also work in other fisheries. Fixed costs are taken to be the whole year's"
    text += (
        f", and so are {scaled}, which are multiplied by each vessel's share."
        if whole
        else ", and days, catch, income and running costs to be this fishery's alone."
    )
    if not assumed:
        return text
    return (
        f"{WARNING}{text} To confirm or change that, list those that cover all fisheries, as in "
        'whole_year = ["running_costs"], or give whole_year = [] if none does.'
    )
