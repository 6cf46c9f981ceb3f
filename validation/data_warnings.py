"""How often the warnings on the data are false alarms, and how often they find a planted slip."""

from figures import Columns, Row
from ordinary_series import SEASONS, labels, planted, series

SOUND, WITH_SLIPS = 300, 100
SLIPS = {
    "stray catch": "a catch ten times too large",
    "unit effort": "effort ten times larger in the last three years",
    "unit catch": "catch in tonnes in the last three years",
    "unentered no": "the last half year, or year, entered as 0",
}


def _false_alarms(step):
    """Every third series is given without its effort."""
    warned = [labels(*series(seed, step), step, with_effort=seed % 3 > 0) for seed in range(SOUND)]
    return f"{sum(map(bool, warned)) / SOUND:.1%}"


def data_warnings():
    """Warnings on simulated series, with no slip and with one"""
    yield Columns("Share of series", computed=("Weekly", "Monthly", "Yearly"))
    yield Row(f"Any warning, of {SOUND} with no slip", "", tuple(map(_false_alarms, SEASONS)))
    found = [[planted(*series(seed, step), step) for seed in range(WITH_SLIPS)] for step in SEASONS]
    for slip, words in SLIPS.items():
        shares = (sum(each[slip] for each in sets) / WITH_SLIPS for sets in found)
        yield Row(f"Found, of {WITH_SLIPS}: {words}", "", tuple(f"{x:.0%}" for x in shares))
