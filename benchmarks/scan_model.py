"""The king prawn model as it would be written with ``pytensor.scan``, as a baseline.

It swaps only the history. Priors, likelihoods and coordinates are those of ``build_model``.
"""

from unittest import mock

import numpy as np

from penaeus import assessment
from penaeus.assessment.engine.compat import pt, pytensor
from penaeus.models.kernel.steps import HARVEST_CAP, HARVEST_KNEE
from penaeus.models.kernel.system import AVERAGE, BIOMASS, COLUMNS, EXCESS


def scan_history(system, drivers, form, schedule, shapes):
    """One scan over the months of a catch-driven Beverton-Holt stock that starts unfished."""
    seasons, catch = form.seasons, np.ravel(drivers.fishing)
    years = len(catch) // seasons
    m, timing = system.mortality[0], system.recruit_share[:, 0]
    recruit_kg, rho, gain = system.entry[1], system.growth[0, 0, 0, 1], system.growth[0, 0, 1, 0]
    theta, survival = system.fecundity[0, 0, 0], pt.exp(-m)
    r0, h = pt.exp(drivers.scalars[0]), drivers.scalars[1]

    # The unfished state in closed form: each season's recruits, 1 to 12 months on, in every year.
    age = seasons - np.arange(seasons)
    alive, young = (s**age / (1 - s**seasons) for s in (survival, survival * rho))
    heaviest = gain / (1 - rho)
    numbers = r0 * (timing * alive).sum()
    biomass = heaviest * numbers - r0 * (heaviest - recruit_kg) * (timing * young).sum()
    unfished = theta * r0 / m

    def harvest(caught, b):
        asked, bend = caught / b, HARVEST_CAP - HARVEST_KNEE
        bent = HARVEST_KNEE + bend * pt.tanh((asked - HARVEST_KNEE) / bend)
        return pt.switch(asked > HARVEST_KNEE, bent, asked)

    def expected(spawners, r0, h, unfished):
        s = spawners / unfished
        return r0 * 4 * h * s / (1 - h + (5 * h - 1) * s)

    # The loop holds only what must be sequential. All else is worked out on whole series.
    def month(first, share, caught, factor, feedback, n, b, spawners, recruits, *fixed):
        survival, *curve = fixed
        recruits = pt.switch(first, factor * expected(spawners, *curve) ** feedback, recruits)
        n, b = n + recruits * share, b + recruits * share * recruit_kg
        left = survival * (1 - harvest(caught, b))
        spawners = (1 - first) * spawners - theta * n * (1 - left) / pt.log(left)
        return left * n, left * (rho * b + gain * n), spawners, recruits

    shares = pt.tile(timing, years)
    _, grown, spawners, recruits = pytensor.scan(
        month,
        sequences=[
            pt.as_tensor(1.0 * (np.arange(len(catch)) % seasons == 0)),
            shares,
            pt.as_tensor(catch),
            pt.repeat(pt.exp(drivers.innovation), seasons),
            pt.as_tensor(np.repeat(schedule.feedback, seasons)),
        ],
        outputs_info=[numbers, biomass, unfished, r0],
        non_sequences=[survival, r0, h, unfished],
        return_updates=False,
    )
    b = pt.concatenate([[biomass], grown[:-1]]) + recruits * shares * recruit_kg
    u = harvest(catch, b)
    columns = {BIOMASS: b, AVERAGE: -b * u / pt.log1p(-u), EXCESS: pt.log(catch / b / u)}
    trace = pt.zeros(len(catch) * COLUMNS)
    for column, values in columns.items():
        trace = trace[column::COLUMNS].set(values)
    parents = pt.concatenate([[unfished], spawners[seasons - 1 : -1 : seasons]])
    return (
        trace,
        pt.log(pt.stack([recruits[::seasons], expected(parents, r0, h, unfished)], axis=1)),
        None,
    )


def build_scan_model(stock, generative=False):
    with mock.patch("penaeus.assessment.cohort_graph.history", scan_history):
        return assessment.build_model(stock, generative=generative)
