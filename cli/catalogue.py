"""The analyses that have a command. Only the package of the one that is run is imported."""

from typing import NamedTuple


class Listing(NamedTuple):
    call: str
    table: str  # what its table holds, if it reads one
    summary: str


ANALYSES = {
    "standardise": Listing(
        "assessment.standardise", "logbook or survey records", "Standardise catch rates."
    ),
    "growth": Listing(
        "assessment.fit_growth", "tag returns", "Estimate growth, and its transition matrix."
    ),
    "length-weight": Listing(
        "assessment.fit_length_weight", "lengths and weights", "Fit weight at length."
    ),
    "maturity": Listing(
        "assessment.fit_maturity",
        "females' lengths and ripeness",
        "Fit maturity at length, by season.",
    ),
    "mortality": Listing(
        "assessment.fit_mortality", "tag returns", "Estimate total mortality from recaptures."
    ),
    "uptake": Listing(
        "assessment.fit_uptake",
        "effort and prices",
        "Fit the share of allowed effort that is fished.",
    ),
    "costs": Listing(
        "assessment.fit_costs", "vessels' accounts", "Estimate prices and costs from a survey."
    ),
    "movement": Listing(
        "assessment.fit_movement", "tag returns", "Estimate a matrix of movement between regions."
    ),
    "survey": Listing(
        "assessment.fit_survey", "tows", "Map a trawl survey, and share the stock among regions."
    ),
    "per-recruit": Listing("projection.per_recruit", "", "Find yield, value and eggs per recruit."),
}
