"""Dynamics with no recruits, M or steepness get reference points and projections all the same."""

from dataclasses import dataclass, replace

import numpy as np
import pytest
import stocks

from penaeus import projection
from penaeus.models import stock_model
from penaeus.models.dynamics.interface import Typical
from penaeus.models.kernel import system as columns
from penaeus.models.kernel.batch import Histories
from penaeus.models.parameters import Parameter
from penaeus.models.processes.recruitment_deviations import RecruitmentDeviations

R, K = 0.8, 5e6
FORM = columns.make_form(
    seasons=1, regions=1, classes=1, bands=1, first_band=0, counted=0, harvest_time=0,
    mean_spawners=False, curve=0,
)  # fmt: skip


def trace_of(kg, f):
    u, trace = -np.expm1(-f), np.zeros((*f.shape, columns.COLUMNS))
    for column in (columns.BIOMASS, columns.EXPLOITABLE, columns.AVERAGE, columns.SPAWNERS):
        trace[..., column] = kg
    trace[..., columns.CATCH], trace[..., columns.HARVEST_RATE] = kg * u, u
    trace[..., columns.FISHING_MORTALITY] = f
    return trace


@dataclass(frozen=True)
class SchaeferStocks:
    """B[y + 1] = B + r B (1 − B / K) − u B. The unit of an equilibrium is 1 kg."""

    count: int
    form = FORM
    weight, arriving = np.ones((1, 1)), np.ones((1, 1, 1))

    @property
    def turnover(self):
        return np.full(self.count, R / 2)

    def take(self, rows):
        return replace(self, count=len(rows))

    def recruits(self, spawner_ratio):
        return np.ones(self.count)

    def exploitable(self, n, recruits, season):
        return n[..., 0].copy()

    def step(self, n, recruits, season, f, worth):
        kg = n[..., 0].copy()
        trace = trace_of(kg, f)
        n[..., 0] = kg + R * kg * (1 - kg / K) - trace[..., columns.CATCH]
        return trace, np.zeros((*f.shape, 0))

    def cycles(self, rows, f, worth):
        trace = trace_of(1.0, f)
        trace[..., columns.SPAWNERS] = 1 - trace[..., columns.HARVEST_RATE] / R
        return trace, np.zeros((*f.shape, 0))

    def units(self, spawner_ratio, rows):
        return K * spawner_ratio


class Schaefer:
    form, spawner_unit = FORM, "kg"

    def __init__(self, settings, years, observed, largest_catch_kg):
        self.deviations = RecruitmentDeviations(settings, years, observed)

    def parameters(self):
        return [Parameter("r", "r", R), Parameter("k", "K", K), *self.deviations.parameters()]

    def typical(self):
        return Typical(K, 1.0, R)

    def derived(self, values):
        return []

    def arriving(self, xp, values):
        return np.ones((1, 1))

    def stocks(self, values, count):
        return SchaeferStocks(count)

    def history(self, values, count, deviations, fishing, schedule):
        n, trace = np.full((count, 1, 1), K), np.zeros((count, len(fishing), 1, columns.COLUMNS))
        for year, catch in enumerate(fishing):
            f = -np.log1p(-catch / n[..., 0])
            trace[:, year] = SchaeferStocks(count).step(n, None, 0, f, None)[0]
        annual, zero = np.zeros((count, len(fishing), 4)), np.zeros(count)
        return Histories(trace, annual, np.zeros((count, 0, 1)), n, zero, zero + np.log(K))


@pytest.mark.filterwarnings("ignore::penaeus.data.InputWarning")
def test_a_schaefer_model_gets_its_closed_form_msy_and_its_own_projection(monkeypatch):
    monkeypatch.setattr(stock_model, "Cohorts", Schaefer)
    frame = stocks.table(8)
    stock = stocks.stock(
        frame, time={"step": "year"}, recruitment={"peak_month": None, "concentration": None}
    )
    points = projection.reference_points(stock)
    assert points["msy_t"].item() == pytest.approx(R * K / 4000, rel=1e-5)
    assert points["bmsy_t"].item() == pytest.approx(K / 2000, rel=1e-4)

    future = projection.project(stock, [{"name": "x", "catch_t": 900}], years=5, replicates=1)
    kg = [K]
    for catch in [*frame.groupby("year")["catch"].sum(), *[9e5] * 4]:
        kg.append(kg[-1] + R * kg[-1] * (1 - kg[-1] / K) - catch)
    np.testing.assert_allclose(future["biomass_t"].squeeze() * 1000, kg[-5:], rtol=1e-8)
