"""A scenario's changes from its baseline, in figures and in words."""

from ...data.words import listed
from ...projection.comparison import Change, Contrast
from ..page.wording import MISSING, change, estimate, percent, sentence, with_aside

# The measures that are shown, each with its label and the years that it is of.
COMPARED = {
    "biomass_t": ("Biomass", "last year"),
    "spawner_ratio": ("Spawners", "yearly mean"),
    "catch_t": ("Catch", "yearly mean"),
    "value": ("Value", "yearly mean"),
}


def change_cell(each: Change) -> tuple[str, str, str]:
    """The median and interval, and the chance of being higher unless every draw is alike."""
    higher = "" if each.certain else f"higher: {percent(each.higher, len(each.difference))}"
    return (*_figures(each), higher)


def contrast_in_words(contrast: Contrast, species: str) -> str:
    shown = {"biomass_t": "biomass in the last year", "catch_t": "catch"}
    text = listed(f"{words} {_in_words(contrast.changes[key])}" for key, words in shown.items())
    return sentence(f"for {species}, {text}" if species else text)


def _figures(each: Change) -> tuple[str, str]:
    return estimate(each.percent, change) if each.difference.any() else ("same", "")


def _in_words(each: Change) -> str:
    if not each.difference.any():
        return "is the same"
    middle, spread = _figures(each)
    if middle == MISSING:
        return "is higher, from none"
    way = {"+": "higher", "-": "lower"}.get(middle[0])
    return with_aside(f"is {middle[1:]} {way}" if way else "is unchanged at the median", spread)
