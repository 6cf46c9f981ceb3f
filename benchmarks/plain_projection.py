"""Tanimoto et al. (2009), Table 1, in plain NumPy on the full draw × region × sex × age × length
array. It takes its biology from the stock files, and shares only the random numbers, the planned
effort and the catchabilities with the simulator.
"""

import numpy as np


class PlainSpecies:
    def __init__(self, biology, grades=()):
        lengths = np.arange(biology.lengths_mm[0], biology.lengths_mm[1] + 1)
        self.ages = biology.oldest_age_months - biology.recruit_age_months + 1
        self.survival = np.exp(-biology.natural_mortality)
        sexes = biology.female, biology.male

        def normal(mean, sd):
            density = np.exp(-0.5 * ((lengths - np.array(mean)[..., None]) / sd) ** 2)
            return density / density.sum(axis=-1, keepdims=True)

        grown = [lengths + (s.linf_mm - lengths) * (1 - np.exp(-s.k)) for s in sexes]
        self.growth = normal(grown, biology.growth_sd_mm)
        first = [s.linf_mm * (1 - np.exp(-s.k * biology.recruit_age_months)) for s in sexes]
        self.recruit = normal(first, biology.recruit_length_sd_mm) / 2
        self.kg = np.array([s.weight_a * lengths**s.weight_b / 1000 for s in sexes])
        price = np.zeros(len(lengths))
        for grade in grades:
            price[lengths >= grade.from_mm] = grade.price_per_kg
        self.value = self.kg * price
        logit = biology.maturity.intercept + np.outer(biology.maturity.slope, lengths)
        eggs = np.maximum(biology.fecundity.intercept + biology.fecundity.slope * lengths, 0)
        window = np.isin(np.arange(1, 13), biology.spawning_months)[:, None]
        self.eggs = window * eggs / (1 + np.exp(-logit))
        self.selectivity = 1.0
        if curve := biology.selectivity:
            self.selectivity = 1 / (1 + 19 ** ((curve.l50_mm - lengths) / curve.width_mm))

    def with_lengths(self, by_age):
        """Numbers by age, spread over sex and length as recruits would have grown."""
        shares = [self.recruit]
        for _ in range(self.ages - 1):
            shares.append(np.einsum("sl,slm->sm", shares[-1], self.growth))
        return by_age[..., None, :, None] * np.stack(shares, axis=1)

    def step(self, n, recruits, month, u, movement):
        """Return the next state, and this month's biomass, eggs, catch and value by region."""
        n[..., 0, :] += recruits[..., None, None] * self.recruit
        by_length = n.sum(axis=3)
        biomass, eggs = np.tensordot(by_length, self.kg), by_length[:, :, 0] @ self.eggs[month]
        harvest = u[..., None, None] * self.selectivity
        caught = by_length * harvest
        left = n[..., :-1, :] * (self.survival * (1 - harvest))[..., None, :]
        after = np.zeros_like(n)
        for sex in range(2):
            after[:, :, sex, 1:] = (
                left[:, :, sex].reshape(-1, n.shape[-1]) @ self.growth[sex]
            ).reshape(left[:, :, sex].shape)
        after = (movement.T @ after.reshape(*n.shape[:2], -1)).reshape(n.shape)
        return after, biomass, eggs, np.tensordot(caught, self.kg), np.tensordot(caught, self.value)


def _shares(weights):
    total = weights.sum(axis=-1, keepdims=True)
    return np.divide(weights, total, out=np.zeros_like(weights), where=total > 0)


def _month_of_effort(planned, wish, open_, so_far, triggers):
    """Fish up to each trigger in turn, and then spread what is left over what is still open."""
    effort, left = 0, np.ones(len(so_far))
    for level, regions in triggers:
        rate = planned[..., None] * _shares(wish * open_[:, None])
        speed = rate.sum(axis=(1, 2))
        with np.errstate(divide="ignore", invalid="ignore"):
            time = np.where(speed > 0, ((level - so_far) / speed).clip(0, left), 0)
        effort, so_far, left = (
            effort + rate * time[:, None, None],
            so_far + speed * time,
            left - time,
        )
        open_ = open_ & ~np.outer(so_far >= level * (1 - 1e-12), regions)
    return effort + planned[..., None] * _shares(wish * open_[:, None]) * left[:, None, None]


def plain_projection(fishery, setup, scenario):
    """Each species' yearly catch (t) and median monthly biomass (t), as [species, draw, year]."""
    settings, plan = fishery.settings, setup.planner.plan(scenario)
    names, populations = settings.region_names, setup.populations
    species = [
        PlainSpecies(fishery.stocks[s.name].settings.biology, s.grades) for s in settings.species
    ]
    movement = np.array(settings.fishery.movement)
    history = _shares(
        np.array([[f.effort_by_region.get(name, 0.0) for name in names] for f in settings.fleet])
    )
    theta = np.array([fleet.history_weight for fleet in settings.fleet])[:, None]
    triggers = sorted(
        (c.after_effort, np.isin(names, c.regions or names).tolist()) for c in scenario.closure
    )
    states = [each.with_lengths(p.n) for each, p in zip(species, populations, strict=True)]
    eggs = np.array([p.spawners for p in populations])
    count, years, deviations = eggs.shape[1], len(setup.years), setup.deviations()
    catch, biomass = np.zeros((2, len(species), count, years, 12))
    value, fished = np.zeros((2, count, len(names)))
    for year in range(years):
        recruits = []
        for k, p in enumerate(populations):
            alpha = (
                p.unfished_spawners
                * (1 - p.stocks.steepness)
                / (4 * p.stocks.steepness * p.stocks.unfished_recruitment)
            )
            beta = (5 * p.stocks.steepness - 1) / (
                4 * p.stocks.steepness * p.stocks.unfished_recruitment
            )
            recruits.append(eggs[k] / (alpha + beta * eggs[k]) * np.exp(deviations[k, year]))
        eggs, so_far = np.zeros_like(eggs), np.zeros(count)
        for month in range(12):
            open_ = np.ones((count, len(names)), dtype=bool)
            for closure in settings.closure:
                open_ &= ~(np.isin(names, closure.regions or names) & (month + 1 in closure.months))
            seen = (fished > 0)[:, None] & (history > 0)
            rate = np.divide(value, fished, out=np.zeros_like(value), where=fished > 0)
            drawn = _shares(seen * rate[:, None]) * (seen * history).sum(axis=-1, keepdims=True)
            wish = np.where(seen, theta * history + (1 - theta) * drawn, history)
            effort = _month_of_effort(plan.effort[year, :, :, month], wish, open_, so_far, triggers)
            fished, value = effort.sum(axis=1), np.zeros_like(value)
            so_far = so_far + fished.sum(axis=1)
            for k, p in enumerate(populations):
                f = (effort * p.catchability[:, :, month]).sum(axis=1) * plan.power[
                    k, year, :, None
                ]
                arriving = recruits[k][:, None] * p.stocks_in(year).arriving[:, month]
                states[k], kg, laid, caught, worth = species[k].step(
                    states[k], arriving, month, 1 - np.exp(-f), movement
                )
                biomass[k, :, year, month], catch[k, :, year, month] = kg.sum(1), caught.sum(1)
                eggs[k] += laid.sum(axis=1)
                value += worth
    return catch.sum(axis=-1) / 1000, np.median(biomass, axis=-1) / 1000
