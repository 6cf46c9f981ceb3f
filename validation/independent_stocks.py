"""Made-up prawn fisheries whose catch rates misbehave, with the truth about each.

Nothing here comes from penaeus. A stock is a table of numbers at age, four steps a month. Fishing
and natural deaths compete all through a step (Baranov), each age has its von Bertalanffy weight,
and recruits arrive on a wrapped normal curve. MSY comes from following one year's recruits to their
deaths. It shares with the delay-difference model only what a user would assume of the animal: every
recruited prawn can be caught, and spawning follows the number of them alive.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import optimize, signal, stats

KINDS = ("contrast", "flat", "clean")
# What sets the catch, and where the noise in catch rates comes from.
REGIMES = ("effort", "misreported effort", "quota")
# The defaults were chosen on numbers under this. Results are reported from those that follow.
HELD_OUT = 2000
FEMALE = {"linf_mm": 45, "k": 0.2, "weight_a": 0.0026, "weight_b": 2.67}
MALE = {"linf_mm": 35, "k": 0.25, "weight_a": 0.0024, "weight_b": 2.72}
RECRUIT_AGE = 4  # months
PARTS, AGES = 4, 4 * 60  # steps a month, and steps in a life
STEPS = 12 * PARTS
BURN_IN = 6  # years
COLLAPSED = 0.2  # B/BMSY


def _kg():
    """The mean weight of the two sexes at each age, halfway through its step."""
    months = RECRUIT_AGE + (np.arange(AGES) + 0.5) / PARTS
    lengths = [(sex, sex["linf_mm"] * -np.expm1(-sex["k"] * months)) for sex in (FEMALE, MALE)]
    return sum(sex["weight_a"] * length ** sex["weight_b"] for sex, length in lengths) / 2000


KG = _kg()


@dataclass(frozen=True)
class Animal:
    mortality: float  # a month
    steepness: float
    arriving: np.ndarray  # [step] shares of a year's recruits
    fishing: np.ndarray  # [month] shares of a year's F

    def per_recruit(self, f):
        """A year's catch, mean biomass and mean numbers, for one recruit a year."""
        when = (np.arange(STEPS)[:, None] + np.arange(AGES)) % STEPS
        fished = (f * np.repeat(self.fishing, PARTS) / PARTS)[when]
        z = fished + self.mortality / PARTS
        alive = self.arriving[:, None] * np.exp(z - z.cumsum(axis=1)) * -np.expm1(-z) / z
        return (alive * fished * KG).sum(), (alive * KG).sum() / STEPS, alive.sum() / STEPS

    def recruits(self, spawners):
        """Beverton and Holt's S / (a + b S), with both as shares of their unfished values."""
        a = (1 - self.steepness) / (4 * self.steepness)
        return spawners / (a + (1 - a) * spawners)

    def equilibrium(self, f):
        """Catch, biomass and recruits, where one recruit a year is the unfished number."""
        catch, biomass, spawners = self.per_recruit(f)
        a = (1 - self.steepness) / (4 * self.steepness)
        recruits = (1 - a * self.per_recruit(0)[2] / spawners) / (1 - a)
        return catch * recruits, biomass * recruits, recruits

    def fmsy(self):
        return optimize.minimize_scalar(
            lambda f: -self.equilibrium(f)[0], bounds=(0.01, 20), method="bounded"
        ).x


@dataclass(frozen=True)
class Faults:
    """How catchability behaves. Its noise is AR(1) by month, and its walk is by year."""

    season: float = 0.0
    noise_sd: float = 0.2
    noise_rho: float = 0.0
    walk_sd: float = 0.0
    creep: float = 0.0
    exponent: float = 1.0

    @classmethod
    def drawn(cls, rng):
        exponent = rng.uniform(0.7, 1) if rng.random() < 0.5 else 1.0
        season, rho, creep = rng.uniform([0, 0.4, 0], [0.3, 0.7, 0.03])
        return cls(season, 0.2, rho, 0.04, creep, exponent)


@dataclass(frozen=True)
class MadeUp:
    """``table`` is all that an assessment may see, with M and whether fishing had begun."""

    table: pd.DataFrame
    mortality: float
    fished_start: bool
    regime: str
    faults: Faults
    truth: dict[str, float]

    @property
    def by_year(self):
        return "month" not in self.table


def autoregressive(rng, count, sd, rho):
    shocks = rng.normal(0, sd * np.sqrt(1 - rho**2), count)
    shocks[0] /= np.sqrt(1 - rho**2)
    return signal.lfilter([1], [1, -rho], shocks)


def _animal(rng):
    peak, width = rng.uniform(1, 4), rng.uniform(1.2, 2.5)
    months = (np.arange(STEPS) + 0.5) / PARTS
    arriving = sum(stats.norm.pdf(months + shift, peak, width) for shift in (-12, 0, 12))
    busiest = peak + rng.uniform(0, 3)
    fishing = 1 + rng.uniform(0.2, 0.7) * np.cos((np.arange(12) + 0.5 - busiest) * np.pi / 6)
    mortality, steepness = rng.uniform([0.15, 0.35], [0.25, 0.75])
    return Animal(round(mortality, 3), steepness, arriving / arriving.sum(), fishing / 12)


def _intended(rng, kind, creep):
    """F/FMSY in each year, were there no noise, and before the first."""
    if kind == "flat":
        # Effort is steady, so that it is creep alone that raises F.
        path = np.exp(rng.uniform(np.log(0.3), np.log(1.8))) * (1 + creep) ** np.arange(-14.0, 1)
        return path, path[0]
    before = rng.uniform(0.2, 0.6) if rng.random() < 1 / 3 else 0.0
    peak, top = rng.integers(10, 17), rng.uniform(1.2, 2.2)
    levels = [before or 0.1, top, top, rng.uniform(0.4, 1.5)]
    return np.interp(np.arange(25), [0, peak, peak + 3, 24], levels), before


class _Population:
    def __init__(self, animal, unfished, f):
        """Settled under a yearly F."""
        self.animal, self.numbers = animal, np.zeros(AGES)
        self.recruits = unfished * animal.equilibrium(f)[2]
        for _ in range(BURN_IN):
            self.lived = [self.month(m, f * animal.fishing[m]) for m in range(12)]

    def month(self, month, f):
        """Live through a month, and return its mean biomass and numbers. The catch is F × B."""
        z, means = (self.animal.mortality + f) / PARTS, np.zeros(2)
        for step in range(month * PARTS, (month + 1) * PARTS):
            self.numbers[0] = self.recruits * self.animal.arriving[step]
            means += np.array([self.numbers @ KG, self.numbers.sum()]) * -np.expm1(-z) / z / PARTS
            self.numbers[1:] = self.numbers[:-1] * np.exp(-z)
        return means

    def foreseen(self, month, f):
        """The month's mean biomass, were it fished at this F."""
        kept = self.numbers.copy()
        kg = self.month(month, f)[0]
        self.numbers = kept
        return kg


def made_up(kind, number, forcing=0.0):
    """One fishery. Its regime follows from its number, and every fourth is recorded by year.

    "contrast" has 25 years in which fishing rises past FMSY and mostly falls again. "flat" has 15
    years of steady effort, on a stock that was already fished. "clean" is as "contrast", but its
    catch rates have only independent noise. A collapse needs no model, so such a stock lives its
    years again with less fishing. Drawing another would keep only the lucky ones.
    ``forcing[year]`` is added to the log of recruitment.
    """
    easing = 1.0
    while (made := _fishery(kind, number, easing, forcing)).truth["lowest_b_over_bmsy"] < COLLAPSED:
        easing *= 0.9
    return made


def _fishery(kind, number, easing, forcing):
    rng = np.random.default_rng([KINDS.index(kind), number])
    animal, regime = _animal(rng), REGIMES[number % 3]
    faults = Faults() if kind == "clean" else Faults.drawn(rng)
    fmsy, unfished = animal.fmsy(), 1e8 * rng.lognormal(0, 0.5)
    path, before = (easing * each for each in _intended(rng, kind, faults.creep))
    years = len(path)
    deviations = forcing + autoregressive(
        rng, years, rng.uniform(0.15, 0.35), 0 if kind == "clean" else rng.uniform(0, 0.5)
    )
    noise = autoregressive(rng, 12 * years, faults.noise_sd, faults.noise_rho).reshape(years, 12)
    season = np.exp(faults.season * np.cos((np.arange(12) - rng.uniform(0, 12)) * np.pi / 6))
    crept = (1 + faults.creep) ** np.arange(years)
    q = 4e-5 * np.outer(crept * np.exp(rng.normal(0, faults.walk_sd, years).cumsum()), season)
    planned = np.outer(path * fmsy / crept / 4e-5, animal.fishing / season)
    planned *= rng.lognormal(0, 0.07, (years, 1)) * rng.lognormal(0, 0.1, (years, 12))
    misreported = regime == "misreported effort"

    stock = _Population(animal, unfished, before * fmsy)
    usual_kg = unfished * animal.equilibrium(fmsy)[1]
    settled = np.array(stock.lived)[:, 0]
    rates = [q[0] * settled * (settled / usual_kg) ** (faults.exponent - 1)] * 2
    rows = []
    for year in range(years):
        spawners = np.mean(stock.lived, axis=0)[1] / unfished / animal.per_recruit(0)[2]
        stock.recruits, stock.lived = unfished * animal.recruits(spawners), []
        stock.recruits *= np.exp(deviations[year])
        # A quota is the effort intended, at the last two years' catch rates.
        quota = (planned[year] * np.mean(rates[-2:], axis=0)).sum() * rng.lognormal(0, 0.05)
        shares = planned[year] * np.mean(rates[-5:], axis=0)
        for m in range(12):
            guess = q[year, m] * planned[year, m]
            per_day = q[year, m] * (stock.foreseen(m, guess) / usual_kg) ** (faults.exponent - 1)
            per_day *= 1 if misreported else np.exp(noise[year, m])
            f = per_day * planned[year, m]
            if regime == "quota":
                f = _taking(stock, m, quota * shares[m] / shares.sum(), 2 * f)
            stock.lived.append(stock.month(m, f))
            kg, days = stock.lived[-1][0], f / per_day * np.exp(-noise[year, m] * misreported)
            rows.append((2001 + year, m + 1, f * kg, days, f, kg))
        rates.append([catch / days for _, _, catch, days, _, _ in rows[-12:]])

    every = pd.DataFrame(rows, columns=["year", "month", "catch_kg", "days", "f", "kg"])
    table = every[["year", "month", "catch_kg", "days"]]
    if number % 4 == 3:
        table = table.drop(columns="month").groupby("year", as_index=False).sum()
    truth = {
        "b_over_bmsy": every["kg"].tail(12).mean() / usual_kg,
        "f_over_fmsy": every["f"].tail(12).sum() / fmsy,
        "msy_t": unfished * animal.equilibrium(fmsy)[0] / 1000,
        "lowest_b_over_bmsy": every.groupby("year")["kg"].mean().min() / usual_kg,
        "steepness": animal.steepness,
    }
    return MadeUp(table, animal.mortality, before > 0, regime, faults, truth)


def _taking(stock, month, catch, most):
    """The F that takes a catch, if the fleet can muster it."""

    def short(f):
        return catch - f * stock.foreseen(month, f)

    return most if short(most) > 0 else optimize.brentq(short, 0, most, rtol=1e-6)
