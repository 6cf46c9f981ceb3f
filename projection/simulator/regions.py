"""The spreading of a fit that has no regions over a fishery's, after Tanimoto et al. (2009)."""

from dataclasses import replace

import numpy as np

from ...data.errors import InputError
from ...data.fishery import Fishery
from ...data.settings.fishery import Species
from ...models.draws import Draws
from ...models.kernel.batch import with_draw_axis
from ...models.random_streams import stream
from ..reference.effort import Effort, uncertain
from ..rules.closures import shared_out
from .population import Population


def jostle(
    amounts: np.ndarray, cv: float, rng: np.random.Generator, shape: tuple[int, ...]
) -> np.ndarray:
    """Multiply by lognormal noise of this shape, and keep the totals over the last axis."""
    noise = rng.lognormal(0, np.sqrt(np.log1p(cv**2)), shape)
    return shared_out(amounts.sum(axis=-1), amounts * noise)


def fishery_effort(fishery: Fishery, own: Effort) -> Effort:
    """The fishery's fleets, as they bear on a species whose own fleets are ``own``.

    A fleet takes what the fishery does not give from its namesake in the fit, or else from all
    of the fit's fleets together. A region's q is the stock's over its share of the fished area.
    """
    settings, calendar = fishery.settings, fishery.calendar
    names = tuple(fleet.name for fleet in settings.fleet)
    same = np.equal.outer(np.array(names), np.array(own.fleets))
    mix = np.where(same.any(axis=1, keepdims=True), same, own.split)
    matched = bool(same.any(axis=1).all())
    usual = same @ own.split if matched else np.ones(len(names))
    patterns, split = mix @ own.patterns, usual / usual.mean()
    for place, fleet in enumerate(settings.fleet):
        if given := fleet.effort_pattern or settings.fishery.effort_pattern:
            patterns[place] = calendar.by_season(given)
        if fleet.effort_share is not None:
            split[place] = fleet.effort_share
    split, recent = split / split.sum(), own.recent
    if recent is not None:
        recent = same @ recent if matched else recent.sum() * split
    area = fishery.area_shares()
    return replace(
        own,
        fleets=names,
        catchability=np.einsum("dfsr,gf->dgsr", own.catchability, mix)
        / np.where(area > 0, area, np.inf),
        split=split,
        patterns=patterns / patterns.sum(axis=1, keepdims=True),
        preference=np.array(
            [fishery.by_region(fleet.effort_by_region) for fleet in settings.fleet]
        ),
        recent=recent,
        catch_split=None,
    )


def spread(
    whole: Population,
    draws: Draws,
    effort: Effort,
    fishery: Fishery,
    species: Species,
    years: int,
    seed: int,
) -> Population:
    """Share a population and its recruits among regions."""
    count, regions = draws.count, len(fishery.settings.region)
    abundance = fishery.by_region(species.abundance)[0]
    rng = stream(seed, f"abundance {species.name}")
    shares = jostle(abundance, species.abundance_cv, rng, (count, regions))
    arriving = whole.stocks.arriving * fishery.by_region(species.recruitment or species.abundance)
    varying = None
    if species.recruitment_cv:
        rng = stream(seed, f"recruitment by region {species.name}")
        varying = jostle(arriving, species.recruitment_cv, rng, (years, count, *arriving.shape[1:]))
    movement = _movement(fishery, species, count, seed)
    price = 1.0 if species.grades else species.price_per_kg or 0.0
    prices = np.outer(
        uncertain(price, seed, f"price {species.name}", count),
        fishery.calendar.by_season(species.price_pattern or [1.0] * 12),
    )
    return replace(
        whole,
        stocks=whole.stocks.in_regions(arriving, movement / movement.sum(axis=-1, keepdims=True)),
        n=whole.n * shares[..., None],
        catchability=effort.catchability,
        worth=with_draw_axis(_worth(species, draws, whole), 1)[:, None],
        price=prices[..., None, None],
        recruit_shares=varying,
        by_gear=False,
    )


def _movement(fishery: Fishery, species: Species, count: int, seed: int) -> np.ndarray:
    """[draw|1, from, to]. Species that share the fishery's movement share its draws too."""
    own = bool(species.movement or species.movement_draws)
    given = species if own else fishery.settings.fishery
    if not given.movement_draws or (count == 1 and given.movement):
        return np.array([given.movement or np.eye(len(fishery.settings.region))])
    rng = stream(seed, f"movement {species.name if own else ''}")
    return np.array(given.movement_draws)[rng.integers(len(given.movement_draws), size=count)]


def _worth(species: Species, draws: Draws, whole: Population) -> np.ndarray:
    if not species.grades:
        return whole.stocks.weight.copy()
    try:
        return draws.model.cohorts.structure.worth(draws.values, species.price_at)
    except InputError as error:
        raise InputError(f"Species '{species.name}' has grades. {error}") from None
