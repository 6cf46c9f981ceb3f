"""The catch of one size grade by month and year, as overdispersed counts."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy.special import logsumexp, softmax

from ....data.analyses.standardisation.formulas import Formula, parse_formula
from ....data.analyses.standardisation.logbooks import Logbook
from ....data.errors import InputError
from .catch_rates import Rates
from .design import Design, held
from .quasi_likelihood import fit_quasi
from .reml import MixedFit

# No header starts with a space, so these are the names of no user's columns.
_OWN = {"season": " season", "period": " period"}
# With fewer catches than this, the terms can fit each one exactly, and run off to infinity.
_FEWEST_CATCHES = 30

# Each record's year, and its month from the start of the fishing year.
When = tuple[np.ndarray, np.ndarray]


@dataclass(frozen=True, eq=False)
class GradeFit:
    """``ln μ = year + month + u[year, month] + region + the formula's other terms``.

    u is random, so that a month's records do not count as evidence of every year's season. Months
    count from the start of the fishing year.

    Attributes
    ----------
    years, months
        Those in which some was caught. The rest have no logarithm, and are not fitted.
    month_columns, period_columns
        The place among the effects of each month, and of each [year, month], or −1 for none.
    level, slopes
        ln of the standard records' mean multiple from all other terms, and its gradient.
    """

    fit: MixedFit
    years: np.ndarray
    months: np.ndarray
    month_columns: np.ndarray
    period_columns: np.ndarray
    period_variance: float
    level: float
    slopes: np.ndarray

    def by_month(self) -> Rates:
        """The standard records' mean catch in each month, over all years."""
        fit, shares = self.fit, softmax(self.fit.cells)
        effects, root = self._at(self.month_columns)
        mean = logsumexp(fit.cells) - np.log(len(shares)) + self._log_mean_period()
        common = (self.slopes - shares @ fit.cell_means) @ fit.root
        of_years = np.full(len(effects), np.sqrt(shares**2 @ fit.cell_variance))
        shared = np.column_stack([root + common, of_years])
        return Rates(mean + self.level + effects, np.zeros(len(effects)), shared)

    def by_year(self) -> Rates:
        """Their mean catch over the months of each year. An unfished month takes its usual value.

        It is the area under that year's own season, so an early or late pulse counts in full.
        """
        fit, unseen = self.fit, self.period_columns < 0
        (usual, usual_root), (own, own_root) = map(
            self._at, (self.month_columns, self.period_columns)
        )
        logs = usual + own + unseen * self._log_mean_period()
        shares, scatter = softmax(logs, axis=1), np.expm1(min(self.period_variance, 50))
        shared = shares @ usual_root + (shares[..., None] * own_root).sum(axis=1)
        return Rates(
            fit.cells + logsumexp(logs, axis=1) - np.log(len(self.months)) + self.level,
            fit.cell_variance + (shares**2 * unseen).sum(axis=1) * scatter,
            shared + (self.slopes - fit.cell_means.toarray()) @ fit.root,
        )

    def _log_mean_period(self) -> float:
        """ln of the mean of exp(u), by expected catch. exp(σ²/2) runs wild if catches are few."""
        usual = self.fit.cells[:, None] + self._at(self.month_columns)[0]
        seen = self.period_columns >= 0
        own = self.fit.effects[self.period_columns[seen]]
        return float(np.log(softmax(usual[seen]) @ np.exp(own)))

    def _at(self, columns: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        present = columns >= 0
        return self.fit.effects[columns] * present, self.fit.root[columns] * present[..., None]


def fit_grade(
    book: Logbook, used: np.ndarray, when: When, amounts: np.ndarray, reference: int
) -> GradeFit:
    """The standard records are those of the year ``reference``, or the nearest that is fitted."""
    (year, month), caught = when, used & (amounts > 0)
    if caught.sum() < _FEWEST_CATCHES:
        raise InputError(
            f"only {caught.sum()} of the records have any, and a model needs {_FEWEST_CATCHES}."
        )
    years, months = np.unique(year[caught]), np.unique(month[caught])
    used = used & np.isin(year, years) & np.isin(month, months)
    cells, season = np.searchsorted(years, year[used]), np.searchsorted(months, month[used])
    period = cells * len(months) + season
    own = {_OWN["season"]: pd.Categorical(season), _OWN["period"]: pd.Categorical(period)}
    frame = book.frame.loc[used].assign(**own)
    design = Design(_formula(book), frame, set())
    random = [block.place for block in design.blocks if block.random]
    weights = book.weights[used] / book.weights[used].mean()
    fit = fit_quasi(
        "poisson", amounts[used], cells, design.matrix, random, weights, design.offset(frame)
    )
    places = np.arange(len(fit.effects))
    of_months, of_periods = places[design.blocks[0].place], places[design.blocks[-1].place]
    if not fit.kept[of_months].all():
        raise InputError("the years share too few months to tell the season from the year.")
    variance = float(np.nan_to_num(fit.variances[-2]))
    periods = np.full((len(years), len(months)), -1)
    periods.flat[np.unique(period)] = of_periods

    fleet = held(frame.loc[cells == np.abs(years - reference).argmin()], book.standard)
    rows, others = design.rows(fleet), ~np.isin(places, [*of_months, *of_periods])
    linear = rows @ (fit.effects * others) + design.offset(fleet)
    level = float(logsumexp(linear) - np.log(len(linear)))
    slopes = softmax(linear) @ rows * others
    return GradeFit(fit, years, months, np.append(-1, of_months), periods, variance, level, slopes)


def _formula(book: Logbook) -> Formula:
    """The month comes first and u last. They take the place of the user's own terms in time."""
    given, time = book.formula, {"year", "month"}
    main = "season + region" if "region" in book.frame else "season"
    own = parse_formula(f"{main} + (1|period)", lambda name: _OWN.get(name, name))
    fixed = [term for term in given.fixed if not any(time & set(x.columns) for x in term)]
    random = [group for group in given.random if not set(group) <= time]
    return replace(
        given, fixed=tuple(dict.fromkeys([*own.fixed, *fixed])), random=(*random, *own.random)
    )
