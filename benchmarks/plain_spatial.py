"""Courtney et al. (2014), Table 22-3, in plain NumPy with dense matrices.

It shares no code with the toolkit. Its inputs are Table 22-4's, and the movement that the
`king-prawn-spatial` example assumes. Months run from November, as the source's do.
"""

import numpy as np

LENGTHS = np.arange(1.0, 76)
LATITUDES = np.array([32.0, 29.5, 28.5, 26.5, 26.5, 23])
REGIONS = [
    "nsw_south",
    "nsw_central",
    "nsw_north",
    "qld_inshore",
    "qld_deep_south",
    "qld_deep_north",
]
# Chapter 23, equations 18 and 17: L∞, k, and the latitude, cosine and sine terms; then σ.
GROWTH = [(61.1, 1.46, -0.0556, 0.679, 0.362, 2.277), (46.7, 1.43, -0.0236, 1.11, 0.499, 2.069)]
WEIGHT = np.array([0.0021 * LENGTHS**2.6333, 0.0017 * LENGTHS**2.7005]) / 1000
ROUTES = {(0, 1): 0.12, (1, 2): 0.25, (2, 3): 0.1, (2, 4): 0.2, (3, 4): 0.15, (4, 5): 0.1}
MOVING = np.array([0.7, 0.9, 1.1, 1.3, 1.4, 1.4, 1.3, 1.1, 0.9, 0.7, 0.6, 0.6])
UNFISHED_YEARS = 12


def growth_matrices():
    """Ξ[month, region, sex, to, from]."""
    matrices = np.zeros((12, 6, 2, 75, 75))
    for month, region, sex in np.ndindex(12, 6, 2):
        linf, k, by_latitude, by_cos, by_sin, sd = GROWTH[sex]
        t1, t2 = 2 * np.pi * (month + 10) / 12, 2 * np.pi * (month + 11) / 12
        z = (k + by_latitude * (LATITUDES[region] - 25)) / 12
        z += (by_cos * (np.sin(t2) - np.sin(t1)) - by_sin * (np.cos(t2) - np.cos(t1))) / (2 * np.pi)
        mean = LENGTHS + (linf - LENGTHS) * (1 - np.exp(-max(z, 0)))
        density = np.exp(-0.5 * ((LENGTHS[:, None] - mean) / sd) ** 2)
        matrices[month, region, sex] = density / density.sum(axis=0)
    return matrices


class PlainSpatial:
    def __init__(self):
        self.growth = growth_matrices()
        l50 = np.array([40, 40, 38, 40, 38, 38])[:, None]
        mature = 1 / (1 + np.exp(-np.log(19) * (LENGTHS - l50) / (45 - l50)))
        spawning = np.array([0.15, 0.33, 0.6, 0.6, 0.6, 0.75])[:, None]
        self.eggs = mature * 10 ** (0.0199 * LENGTHS + 4.7528) * spawning
        density = np.exp(-0.5 * (np.log(LENGTHS / 22) / 0.253) ** 2) / LENGTHS
        self.recruit_lengths = density / density.sum()

    def set(self, p):
        """Take parameters under their names in the posterior."""
        self.m, self.h = p["natural_mortality"], p["steepness"]
        self.r0 = np.array([p.get(f"unfished_recruitment_{r}", 0.0) for r in REGIONS])
        mu = np.array([p.get(f"recruitment_peak_month_{r}", 0.0) - 10 for r in REGIONS])
        kappa = np.repeat([p[f"recruitment_concentration_{s}"] for s in ("nsw", "qld")], 3)
        phi = np.exp(kappa * np.cos(2 * np.pi * (np.arange(1, 13)[:, None] - mu) / 12))
        self.phi = phi / phi.sum(axis=0)
        groups = ["nsw_south", "shallow", "shallow", "shallow", "deep", "deep"]
        l50 = np.array([p[f"selectivity_l50_mm_{group}"] for group in groups])[:, None]
        self.v = 1 / (1 + np.exp(np.log(19) / p["selectivity_width_mm"] * (l50 - LENGTHS)))
        self.exploitable = WEIGHT * self.v[:, None] * np.exp(-self.m / 2)
        self.movement = np.zeros((12, 6, 6))  # T[month, to, from]
        for (origin, to), share in ROUTES.items():
            self.movement[:, to, origin] = share * MOVING
        self.movement[:, 5, 3] = (
            self.movement[:, 4, 3] * p["movement_qld_inshore_to_qld_deep_north"]
        )
        self.movement += np.eye(6) * (1 - self.movement.sum(axis=1))[:, None]
        return self

    def year(self, n, recruits, catch=None, rates=None):
        """Return the next state, and by month: N, B¹, u and eggs."""
        months = []
        for month in range(12):
            n = n + 0.5 * np.outer(recruits * self.phi[month], self.recruit_lengths)[:, None]
            biomass = np.einsum("rsl,rsl->r", n, self.exploitable)
            u = rates[month] if catch is None else catch[month] / biomass
            months.append((n, biomass, u, np.vdot(n[:, 0], self.eggs)))
            n = n * (1 - self.v * u[:, None])[:, None]
            n = self.growth[month] @ n[..., None]
            n = np.exp(-self.m) * (self.movement[month] @ n.reshape(6, -1)).reshape(6, 2, 75)
        return n, months

    def unfished(self):
        n = np.zeros((6, 2, 75))
        for _ in range(UNFISHED_YEARS):
            n, months = self.year(n, self.r0, rates=np.zeros((12, 6)))
        return n, sum(month[3] for month in months)

    def recruits(self, eggs, unfished_eggs):
        """Equation 2, with α and β multiplied through by R0, which is zero in deep water."""
        alpha, beta = unfished_eggs * (1 - self.h) / (4 * self.h), (5 * self.h - 1) / (4 * self.h)
        return self.r0 * eggs / (alpha + beta * eggs)

    def forward(self, catch, deviations):
        """N, B¹, u and eggs in each month, under ``catch[month, region]``."""
        n, unfished_eggs = self.unfished()
        eggs, history = unfished_eggs, []
        for year, deviation in enumerate(deviations):
            recruits = self.recruits(eggs, unfished_eggs) * np.exp(deviation)
            n, months = self.year(n, recruits, catch[12 * year : 12 * year + 12])
            eggs = sum(month[3] for month in months)
            history += months
        return history
