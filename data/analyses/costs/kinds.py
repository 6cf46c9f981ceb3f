"""What a survey's column may be counted as.

The keys follow Courtney et al. (2014), Tables 17-10, 17-19 and 17-20, and the accounts follow
their chapter 16.
"""

from typing import NamedTuple


class Kind(NamedTuple):
    """
    Attributes
    ----------
    key
        The key of ``[economics]`` that it adds to, if any.
    base
        What it is divided by: ``days``, ``catch``, ``revenue``, ``capital`` or ``vessel``.
    account
        Its line in a vessel's accounts. Only money has one.
    """

    key: str
    base: str
    account: str = ""


LABELS = ("vessel", "year", "region")
KINDS = {
    "revenue": Kind("price_per_kg", "catch", "income"),
    "crew": Kind("crew_share", "revenue", "labour"),
    "packaging": Kind("packaging_per_kg", "catch", "variable"),
    "fuel": Kind("fuel_per_day", "days", "variable"),
    "repairs": Kind("repairs_per_day", "days", "variable"),
    "incidentals": Kind("incidentals_per_day", "days", "variable"),
    "by_product": Kind("by_product_per_day", "days", "income"),
    "vessel_cost": Kind("vessel_cost_per_year", "vessel", "fixed"),
    "shore_cost": Kind("vessel_cost_per_year", "vessel", "variable"),
    "vessel_capital": Kind("vessel_capital", "vessel", "capital"),
    "depreciation": Kind("depreciation_rate", "capital", "depreciation"),
    "share": Kind("fixed_cost_share", "vessel"),
    "days": Kind("days_per_vessel", "vessel"),
    "interest_rate": Kind("interest_rate", "vessel"),
    "opportunity_rate": Kind("opportunity_rate", "vessel"),
    "all_days": Kind("", "vessel"),
    "catch": Kind("", "vessel"),
    "finance": Kind("", "vessel", "fixed"),
    "purchases": Kind("", "vessel", "variable"),
    "excluded_capital": Kind("", "vessel", "capital"),
}
KEYS = tuple(dict.fromkeys(kind.key for kind in KINDS.values() if kind.key))
# A key's name stands for the first kind that adds to it.
BY_KEY = {key: next(name for name, kind in KINDS.items() if kind.key == key) for key in KEYS}
SHARES = ("share", "interest_rate", "opportunity_rate")
