"""The moon's luminance."""

from datetime import date

import numpy as np

SYNODIC_DAYS = 29.530589
_J2000 = date(2000, 1, 1).toordinal()


def luminance(days: np.ndarray) -> np.ndarray:
    """The lit share of the moon's disc, from 0 at new moon to 1 at full moon.

    It is ``(1 − cos E) / 2``, where the elongation E is the mean elongation D with the six
    largest periodic terms in D and the anomalies of the sun (M) and the moon (M′).

    Parameters
    ----------
    days
        As from ``date.toordinal``. A whole number stands for 12:00 UTC, which is 22:00 in
        Queensland.
    """
    since = np.asarray(days, dtype=float) - _J2000
    mean = np.radians(297.8501921 + 12.19074911 * since)
    sun = np.radians(357.5291092 + 0.98560028 * since)
    moon = np.radians(134.9633964 + 13.06499295 * since)
    degrees = (
        6.289 * np.sin(moon)
        - 2.100 * np.sin(sun)
        + 1.274 * np.sin(2 * mean - moon)
        + 0.658 * np.sin(2 * mean)
        + 0.214 * np.sin(2 * moon)
        + 0.110 * np.sin(mean)
    )
    return (1 - np.cos(mean + np.radians(degrees))) / 2


def shifted_luminance(days: np.ndarray) -> np.ndarray:
    """The luminance a quarter of a cycle later, which tells a waxing moon from a waning one."""
    return luminance(np.asarray(days) + SYNODIC_DAYS / 4)
