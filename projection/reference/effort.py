"""What a unit of effort does to a stock, and how much has been fished lately."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from ...data.calendar import Calendar
from ...data.errors import InputError
from ...data.settings.priors import Prior
from ...data.settings.regions import Regions
from ...data.words import listed
from ...models.arrays import NUMPY
from ...models.draws import Draws
from ...models.kernel.batch import Histories
from ...models.kernel.history import LOG_UNFISHED_KG
from ...models.kernel.system import (
    AVERAGE,
    COLUMNS,
    EXPLOITABLE,
    FISHING_MORTALITY,
    FLEET_COLUMNS,
    FLEET_SHARE,
)
from ...models.observations.catchability import Catchability
from ...models.observations.series import Series
from ...models.parameters import centre, draw
from ...models.random_streams import stream
from .hyperstability import Hyperstability, multiple

_GIVEN = "the catchability given in the stock file"


@dataclass(frozen=True, eq=False)
class Effort:
    """The fleets, at the catchability of the last year, and the biomass of the recent ones.

    Where nothing relates effort to mortality, ``basis`` is None and a unit of effort is one of F.
    """

    fleets: tuple[str, ...]
    catchability: np.ndarray  # [draw, fleet, season, region] F for a unit of effort
    split: np.ndarray  # [fleet] shares of the total effort
    patterns: np.ndarray  # [fleet, season] shares of each fleet's year
    preference: np.ndarray  # [fleet, season, region] shares of each fleet's step
    recent: np.ndarray | None  # [fleet] effort a year
    recent_years: np.ndarray  # [year] all fleets' effort in each recent year that is fully known
    catch_shares: np.ndarray  # [season]
    recent_catch_kg: float | None
    basis: str | None
    unlinked: tuple[str, ...]  # the regions in which nothing does
    hyperstability: Hyperstability | None = None
    catch_split: np.ndarray | None = None  # [fleet, season] shares of the recent catch, if known

    @property
    def reach(self) -> np.ndarray:
        """[fleet, region] where effort catches anything."""
        return self.catchability.sum(axis=(0, 2)) > 0

    @property
    def shares(self) -> np.ndarray:
        """[fleet, season] shares of the total effort."""
        return self.split[:, None] * self.patterns

    @property
    def cells(self) -> np.ndarray:
        """[fleet, season, region] shares of the total effort."""
        return self.shares[..., None] * self.preference

    @cached_property
    def mortality(self) -> np.ndarray:
        """[draw, season, region] F from one unit of effort a year."""
        return (self.catchability * self.cells).sum(axis=1)

    @property
    def felt(self) -> np.ndarray:
        """[draw, season, fleet, region] in proportion to the fleets' usual F."""
        return (self.catchability * (self.cells + 1e-12 * self.split[:, None, None])).swapaxes(1, 2)

    @property
    def catch_by_fleet(self) -> np.ndarray:
        """[fleet] the usual shares of the catch, or else of F."""
        known = self.catch_split
        found = self.felt.sum(axis=(0, 1, 3)) if known is None else known.sum(axis=1)
        return found / found.sum()

    @property
    def of_all_fleets(self) -> np.ndarray:
        """[draw, season, region] catchability, as a mean over the fleets' usual effort."""
        weights = self.cells + 1e-12 * self.split[:, None, None]
        return (self.catchability * weights / weights.sum(axis=0)).sum(axis=1)

    @property
    def yearly_mortality(self) -> np.ndarray:
        return self.mortality.sum(axis=(1, 2))

    def take(self, rows: np.ndarray) -> Self:
        own = self.hyperstability and self.hyperstability.take(rows)
        return replace(self, catchability=self.catchability[rows], hyperstability=own)

    @cached_property
    def _whole_year(self) -> tuple[np.ndarray, np.ndarray]:
        assert self.hyperstability
        return self.hyperstability.whole_year(self.mortality)

    def at_equilibrium(self, kg: np.ndarray, rows: np.ndarray) -> np.ndarray:
        """The multiple of catchability where a year's catch over its F is ``kg[..., draw]``."""
        if not self.hyperstability:
            return np.ones(kg.shape)
        usual, exponent = self._whole_year
        return multiple(kg / usual[rows], exponent[rows])

    def spread_as(self, cells: np.ndarray) -> Self:
        """With effort in proportion to ``cells[fleet, season, region]``."""
        by_fleet = cells.sum(axis=(1, 2))
        cells = np.where(by_fleet[:, None, None] > 0, cells, cells.sum(axis=0))
        patterns = cells.sum(axis=2) / cells.sum(axis=(1, 2))[:, None]
        split, preference = by_fleet / by_fleet.sum(), regional_shares(cells)
        return replace(self, split=split, patterns=patterns, preference=preference)

    def with_pattern(self, given: Any, regions: Regions, calendar: Calendar) -> Self:
        """With a stock file's ``effort_pattern``, which sets regions' shares if it is a table."""
        if isinstance(given, dict):
            weights, fleets = regions.by_season(given, calendar), self.reach * self.split[:, None]
            for region in np.flatnonzero(weights.any(axis=0) & ~fleets.any(axis=0)):
                raise InputError(
                    f"effort_pattern puts effort in '{regions.names[region]}', where nothing "
                    "links it to fishing mortality. Leave it out, or give q in [fishery]."
                )
            fleets = fleets / np.maximum(fleets.sum(axis=0), 1e-300)
            return self.spread_as(fleets[:, None] * weights)
        pattern = calendar.by_season(given)
        return replace(self, patterns=np.tile(pattern / pattern.sum(), (len(self.split), 1)))


def regional_shares(cells: np.ndarray) -> np.ndarray:
    """Shares over the last axis of [..., season, region]. An idle season takes the year's."""
    for total in (cells.sum(axis=-2, keepdims=True), 1.0):
        cells = np.where(cells.any(axis=-1, keepdims=True), cells, total)
    return cells / cells.sum(axis=-1, keepdims=True)


def uncertain(value: float | Prior, seed: int, name: str, count: int) -> np.ndarray:
    """Draws of a quantity that no data inform. A single draw takes its median."""
    return draw(value, stream(seed, name), (count,)) if count > 1 else np.array([centre(value)])


def uncertain_by_region(
    value: Any, regions: Regions, seed: int, name: str, count: int
) -> np.ndarray:
    """The same as [draw, region]. Regions that share a prior share its draws."""
    drawn = np.zeros((count, len(regions)))
    for part, members, own in regions.parts(value):
        drawn[:, members] = uncertain(own, seed, f"{name} {part}".strip(), count)[:, None]
    return drawn


def describe_effort(draws: Draws, seed: int) -> Effort:
    """Of several catches, one with no link to effort takes the q of the first that has one."""
    settings = draws.model.settings
    each = [_of_catch(draws, seed, fleet) for fleet in range(len(settings.catches) or 1)]
    if len(each) == 1:
        return each[0]
    lead, names = next((own for own in each if own.basis), each[0]), settings.projected_fleets
    borrowed = [name for name, own in zip(names, each, strict=True) if lead.basis and not own.basis]
    each = [own if own.basis else _of_catch(draws, seed, i, lead) for i, own in enumerate(each)]
    recent = np.array([0 if own.recent is None else own.recent.sum() for own in each])
    kg = np.array([own.recent_catch_kg or 0 for own in each]) + 1e-9
    basis = lead.basis
    if borrowed:
        basis = f"{basis}. The catch of {listed(borrowed)} counts as the effort that would take it"
    whole = [own.recent_years for own in each]
    split = kg[:, None] / kg.sum() * [own.catch_shares for own in each]
    found = replace(
        lead, fleets=tuple(names), recent=recent, basis=basis, catch_split=split,
        catchability=np.concatenate([own.catchability for own in each], axis=1),
        recent_years=np.sum(whole, axis=0), recent_catch_kg=float(kg.sum()),
        catch_shares=split.sum(axis=0),
    )  # fmt: skip
    cells = np.concatenate([own.cells for own in each])
    return found.spread_as(cells * (recent + 1e-9 * (recent.sum() or 1))[:, None, None])


def _of_catch(draws: Draws, seed: int, fleet: int, like: Effort | None = None) -> Effort:
    """That of the fleets that take one ``[catch]``."""
    model, settings = draws.model, draws.model.settings
    recent, regions = _Recent(draws, fleet), range(model.form.regions)
    bunching = _hyperstability(draws, recent)
    links = [_link(draws, recent, region, seed, bunching) for region in regions]
    catchability = np.stack([q for q, _ in links], axis=-1)
    bases = [links[r][1] for r in regions if links[r][1] or recent.catch[recent.fished, r].any()]
    basis = " and ".join(dict.fromkeys(map(str, bases))) if bases and all(bases) else None
    unlinked = tuple(model.regions.names[r] for r in regions if not links[r][1])
    effort, unknown = recent.effort, ~recent.recorded
    if not basis:
        catchability, unknown = np.ones(catchability.shape), np.ones(unknown.shape, dtype=bool)
    if like and like.basis:
        anywhere = like.catchability.max(axis=-1, keepdims=True)
        catchability = np.where(like.catchability > 0, like.catchability, anywhere)
    if unknown[recent.last | recent.fished].any():
        q = catchability[:, 0, recent.season]
        if bunching and basis:
            q = q * bunching.over_steps(recent.history["average"], recent.season)
        implied = np.median(recent.mortality / np.where(q > 0, q, np.inf), axis=0)
        effort = np.where(unknown, implied, effort)

    cells, catch = (recent.by_season(each, recent.fished) for each in (effort, recent.catch))
    fleets = tuple(fleet.name for fleet in settings.fleets) if settings.by_effort else ("fleet",)
    any_data, nothing = bool(model.stock.steps.size), np.zeros(0)
    found = Effort(
        fleets, catchability, nothing, nothing, nothing,
        recent.by_season(effort, recent.last).sum(axis=(1, 2)) if any_data else None,
        recent.by_year(effort.sum(axis=0)), nothing,
        float(recent.by_season(recent.catch, recent.last).sum()) if any_data else None,
        basis, unlinked, bunching if basis else None,
    )  # fmt: skip
    found = found.spread_as(cells if cells.any() else np.ones(cells.shape) * found.reach[:, None])
    if given := settings.fishery.effort_pattern:
        found = found.with_pattern(given, model.regions, model.calendar)
    catch = catch.sum(axis=1) if catch.any() else found.shares.sum(axis=0)
    return replace(found, catch_shares=catch / catch.sum())


class _Recent:
    """Each season's latest steps: of all, of years with fishing, and of those with known effort.

    They are the masks ``last``, ``fished`` and ``measured``. Arrays are over the ``used`` steps,
    and then regions.
    """

    def __init__(self, draws: Draws, fleet: int) -> None:
        model, stock = draws.model, draws.model.stock
        self.seasons, count = model.form.seasons, stock.settings.fishery.recent_years
        years, season = np.divmod(stock.steps, self.seasons)
        catch, total, self.fleet = stock.catches()[fleet], stock.effort().sum(axis=0), fleet
        if stock.settings.several_catches:
            own = [x.name == stock.settings.catches[fleet].name for x in stock.settings.fleets]
            total = stock.effort()[np.array(own, dtype=bool)].sum(axis=0)
        recorded = (total > 0) | ((total == 0) & (catch == 0))

        def latest(among: np.ndarray) -> np.ndarray:
            chosen = np.zeros(len(among), dtype=bool)
            for each in range(self.seasons):
                chosen[np.flatnonzero(among & (season == each))[-count:]] = True
            return chosen

        last = latest(np.ones(len(years), dtype=bool))
        fished = latest(np.isin(years, years[((total > 0) | (catch > 0)).any(axis=1)]))
        measured = np.array([
            latest(known & np.isin(years, years[own > 0]))
            for known, own in zip(recorded.T, total.T, strict=True)
        ]).T  # fmt: skip
        self.used = used = np.flatnonzero(last | fished | measured.any(axis=1))
        self.last, self.fished, self.measured = last[used], fished[used], measured[used]
        self.season, self.years = season[used], years[used]
        self.catch, self.recorded = catch[used], recorded[used]
        effort = stock.effort() if stock.settings.by_effort else total[None]
        self.effort = np.nan_to_num(effort[:, used])
        self._draws = draws

    @cached_property
    def history(self) -> dict[str, np.ndarray]:
        """Each draw's F and exploitable kg in those steps. It takes a run of every history."""
        places = self.used + self._draws.model.lead
        columns = {"f": FISHING_MORTALITY, "exploitable": EXPLOITABLE, "average": AVERAGE}

        def extract(block: Draws, past: Histories) -> dict[str, np.ndarray]:
            found = {name: past.trace[..., c][:, places] for name, c in columns.items()}
            if block.model.settings.several_catches:
                found["f"] = found["f"] * self._share(block, past.trace[:, places])
            return found | {"unfished": np.exp(past.annual[:, :1, LOG_UNFISHED_KG])}

        return self._draws.from_histories(extract)

    def _share(self, block: Draws, trace: np.ndarray) -> np.ndarray:
        """The fleet's share of F."""
        if block.model.form.fleets > 1:
            return trace[..., COLUMNS + self.fleet * FLEET_COLUMNS + FLEET_SHARE]
        kg = [each[..., self.used, :] for each in block.model.removals(NUMPY, block.values)]
        return kg[self.fleet] / (sum(kg) + 1e-100)

    @property
    def mortality(self) -> np.ndarray:
        return self.history["f"]

    def by_season(self, values: np.ndarray, chosen: np.ndarray) -> np.ndarray:
        """The mean of ``values[..., step, region]`` in each season, over the chosen steps."""
        member = np.equal.outer(np.arange(self.seasons), self.season) & chosen
        return member / member.sum(axis=1, keepdims=True).clip(min=1) @ values

    def by_year(self, values: np.ndarray) -> np.ndarray:
        """The total in each of the last whole years."""
        years = [self.years == year for year in np.unique(self.years)]
        return np.array([values[y].sum() for y in years if self.last[y].sum() == self.seasons])


def catch_rates(draws: Draws, region: int, fleet: int | None = None) -> Series | None:
    """The first catch-rate index of this region alone, among those whose catchability is known."""
    for series in draws.model.series:
        own = series.kind == "catch-rate" and list(series.members) == [region]
        own = own and fleet in (None, series.fleet)
        if own and series.catchability and series.catchability.known(draws.values):
            return series
    return None


def linking(draws: Draws, region: int) -> dict[int, Catchability]:
    """By the fleet's place, the catchability whose changes are those of its effort in a region."""
    if draws.model.by_effort:
        fleets = enumerate(draws.model.fleet_catchabilities)
        return {place: q for place, own in fleets for q in own if q.place == region}
    every = (catch_rates(draws, region, x) for x in range(len(draws.model.settings.catches)))
    return {each.fleet: each.catchability for each in every if each and each.catchability}


def _hyperstability(draws: Draws, recent: _Recent) -> Hyperstability | None:
    """That of the catch rates, where they stand for the fleet."""
    model = draws.model
    exponent = np.ones((draws.count, model.form.regions))
    for region in range(0 if model.by_effort else model.form.regions):
        if (series := catch_rates(draws, region, recent.fleet)) and series.known(draws.values):
            exponent[:, region] = series.exponent(draws.values)
    if (exponent == 1).all():
        return None
    usual = [recent.by_season(recent.history[k], recent.last) for k in ("exploitable", "average")]
    # A season that the data never reach takes the mean of the others.
    seen = np.isin(np.arange(model.form.seasons), recent.season)[:, None]
    usual = [np.where(seen, x, x.sum(axis=1, keepdims=True) / seen.sum()) + 1e-100 for x in usual]
    return Hyperstability(exponent, *usual)


def _link(
    draws: Draws, recent: _Recent, region: int, seed: int, bunching: Hyperstability | None
) -> tuple[np.ndarray, str | None]:
    """One region's catchability as [draw, fleet, season], and where it came from."""
    model, settings, values = draws.model, draws.model.settings, draws.values
    ones = np.ones((draws.count, model.form.seasons))
    if model.by_effort:
        each = [
            sum(own.latest(NUMPY, values) for own in fleet if own.place == region) * ones
            for fleet in model.fleet_catchabilities
        ]
        return np.stack(each, axis=1), "each fleet's estimated catchability"
    series, fished = catch_rates(draws, region, recent.fleet), recent.measured[:, region]
    index: Catchability | None = series.catchability if series else None
    shape = np.exp(index.log_season(NUMPY, values)) * ones if index else ones
    level, now, then = np.ones((draws.count, 1)), ones, np.zeros(len(recent.used))
    if bunching:
        kg, exponent = recent.history, bunching.exponent[:, region, None]
        now = multiple(bunching.average[..., region] / kg["unfished"], exponent)
        then = np.log(multiple(kg["average"][..., region] / kg["unfished"], exponent))
        level = np.exp(np.log(now).mean(axis=1, keepdims=True))
    if settings.fishery.q is not None:
        q = uncertain_by_region(settings.fishery.q, model.regions, seed, "q", draws.count)
        return (q[:, region, None] * shape * now / level)[:, None], _GIVEN
    if fished.any() and recent.mortality[:, fished, region].any():
        steps, change = model.stock.steps[recent.used], np.zeros(len(recent.used))
        if index:
            power = np.interp(steps, index.steps, index.power) / index.power[-1]
            change = replace(index, steps=steps, power=power).log_change(NUMPY, values)
            change = change - index.log_unreported(NUMPY, values)[..., -1:]
        felt = (recent.effort[0, :, region] * np.exp(change + then))[..., fished].sum(axis=-1)
        q = recent.mortality[:, fished, region].sum(axis=-1) / felt
        return (q[:, None] * shape * now)[:, None], "the recent years' fishing mortality and effort"
    if index:
        basis = f"the catchability of index '{index.part.name}', read as catch for a unit of effort"
        return (index.latest(NUMPY, values) * now)[:, None], basis
    return 0 * ones[:, None], None
