"""A Gaussian process as a sum of modes, each of which the sites measure apart from the others.

It starts as PyMC's Hilbert-space form of a Matérn 3/2 process: sine waves in a box, each with the
variance that the spectral density gives it. Many sums of those waves cancel at the sites, which
makes them slow to sample. So they are turned into modes that are orthogonal over the sites. At the
usual length scale that changes nothing. At another, each mode has the variance that its waves then
give it, and the slight correlations between modes are left out.
"""

from typing import Any, NamedTuple

import numpy as np

from ....models.arrays import Array
from ...engine.compat import pm, pt, uncompiled

# The middle of the prior on a length scale. The unit is half the ground's length.
USUAL_LENGTH = 0.3
# How far the box reaches past the ground, and how many waves there are for each mode.
_MARGIN, _WAVES_A_MODE, _FEWEST_WAVES = 0.6, 4, 600
# So many more modes stand for what lies between the sites.
_BETWEEN = 100
# The frequencies at which the spectral density is worked out, to be interpolated.
_BANDS = 12


class Waves:
    """In a box that lies along the ground's longest axis. Their weights are standard normal."""

    def __init__(self, ground: np.ndarray, count: int) -> None:
        self._turn = np.linalg.eigh(np.cov(ground.T))[1]
        turned = ground @ self._turn
        self._middle, half = (turned.min(0) + turned.max(0)) / 2, np.ptp(turned, axis=0) / 2
        self.unit_km = float(half.max())
        self.box = half / self.unit_km + _MARGIN
        self.each = np.ceil(self.box * np.sqrt(count / self.box.prod())).astype(int)
        self.frequencies = np.sqrt(pm.gp.hsgp_approx.calc_eigenvalues(self.box, self.each))
        self._sizes = value(spectrum(self.frequencies, USUAL_LENGTH))

    def in_box(self, places: np.ndarray) -> np.ndarray:
        return (places @ self._turn - self._middle) / self.unit_km

    def at(self, places: np.ndarray) -> np.ndarray:
        """[place, wave]. PyMC's own sines would need compiling."""
        own = (self.in_box(places) + self.box).T
        across, along = (
            np.sin(np.outer(*each)) for each in zip(own, self.frequencies.T, strict=True)
        )
        return across * along * self._sizes / np.sqrt(self.box.prod())


def spectrum(frequencies: np.ndarray, length: Array) -> Array:
    """The sd of a wave's weight, where the process has an sd of 1."""
    process = pm.gp.cov.Matern32(2, ls=length * np.ones(2))
    return pt.sqrt(process.power_spectral_density(frequencies))


def value(constant: Any) -> np.ndarray:
    with uncompiled():
        return constant.eval()


class Modes(NamedTuple):
    """Those that the sites see come first, from the largest. Each has a mean of zero over them."""

    waves: Waves
    offset: np.ndarray  # [wave]
    turn: np.ndarray  # [wave, mode]
    at_sites: np.ndarray  # [site, seen mode] orthonormal
    sizes: np.ndarray  # [seen mode] the length of each at the sites, for a weight of 1
    frequencies: np.ndarray  # [band]
    bands: np.ndarray  # [mode, band] the share of its variance at each, at the usual length

    @classmethod
    def of(cls, sites: np.ndarray, ground: np.ndarray, most: int) -> "Modes":
        count = min(len(sites) - 1, most)
        waves = Waves(np.vstack([ground, sites]), max(_WAVES_A_MODE * count, _FEWEST_WAVES))
        offset = (seen := waves.at(sites)).mean(axis=0)
        at_sites, sizes, turn = np.linalg.svd(seen - offset, full_matrices=False)
        turn = turn[:count].T
        if count == len(sites) - 1:
            rest = waves.at(ground[:: max(len(ground) // (5 * _BETWEEN), 1)]) - offset
            more = np.linalg.svd(rest - rest @ turn @ turn.T, full_matrices=False)[2]
            turn = np.hstack([turn, more[:_BETWEEN].T])
        log = np.log(np.hypot(*waves.frequencies.T))
        middles = np.linspace(log.min(), log.max(), _BANDS)
        bands = turn.T**2 @ np.transpose([np.interp(log, middles, x) for x in np.eye(_BANDS)])
        sizes = sizes[:count].clip(min=1e-6)
        return cls(waves, offset, turn, at_sites[:, :count], sizes, np.exp(middles), bands)

    def at(self, places: np.ndarray) -> np.ndarray:
        """[place, mode]"""
        return (self.waves.at(places) - self.offset) @ self.turn

    def variances(self, length: Array, count: int | None = None) -> Array:
        """[..., mode] those of the weights, where the process has an sd of 1.

        A wave's is its spectral density over that at the usual length. For Matérn 3/2 in a plane,
        the density goes as l² (3 + l² ω²)^(−5/2).
        """
        squares, length = self.frequencies**2, length[..., None]
        bend = (3 + USUAL_LENGTH**2 * squares) / (3 + length**2 * squares)
        return ((length / USUAL_LENGTH) ** 2 * bend**2.5) @ self.bands[:count].T
