"""Long arrays, which a tape works a vector at a time, against PyTensor's own values and slopes."""

import numpy as np
import pytest

from penaeus.assessment.engine import tape
from penaeus.assessment.engine.compat import pt, uncompiled
from penaeus.assessment.engine.evaluators import Graph, in_python, on_tape

N = 43
DATA = np.random.default_rng(0).uniform(0.5, 2, N)
SPARSE = np.triu(np.random.default_rng(1).normal(size=(N, 9)), -12) * (np.arange(9) != 4)


def chained(x, lag):
    """Each element follows from one that is so many places before it."""
    parts = [x[:lag]]
    for start in range(lag, N - lag, lag):
        parts.append(parts[-1] * x[start : start + lag])
    return pt.concatenate(parts)


FORMS = {
    "two vectors": lambda x, y, s: (x + y) * (x - y) / y,
    "constants": lambda x, y, s: (DATA - x) * DATA + 2 / y - DATA / x + y / 3,
    "a scalar": lambda x, y, s: (x + s) * s - y / s + s / x - (s - y),
    "its own element": lambda x, y, s: x * x[20] + x / x[3],
    "overlapping": lambda x, y, s: x[1:] * x[:-1] + x[:-1] * x[:-1] - y[:-1] / y[1:],
    "a branch not taken": lambda x, y, s: pt.switch(x > 1, pt.sqrt(pt.abs(x - 1)) * y / s, y),
    "a running sum": lambda x, y, s: pt.cumsum(x * y),
    "a short lag": lambda x, y, s: chained(x * s, 3),
    "a long lag": lambda x, y, s: chained(x * s, 9),
    "a product of matrices": lambda x, y, s: pt.dot(pt.stack([x, y, x]), SPARSE * y[:, None]),
    "log gamma": lambda x, y, s: pt.gammaln(9 * x) + pt.gammaln(y / 1000),
}


@pytest.mark.parametrize("name", FORMS)
def test_value_and_gradient_are_pytensors(name):
    shapes = [(N,), (N,), ()]
    inputs = [pt.tensor(dtype="float64", shape=shape) for shape in shapes]
    found = FORMS[name](*inputs)
    graph = Graph(inputs, shapes, [pt.sin(found).sum()], [found])
    point = np.random.default_rng(2).uniform(0.5, 1.5, 2 * N + 1)
    with uncompiled():
        own, standard = on_tape(graph), in_python(graph)
    assert (own.taped.new_runner()._arguments[0].runs[:, 3] & tape.ALIGNED).any()
    for got, wanted in zip(own.new_density()(point), standard.new_density()(point), strict=True):
        np.testing.assert_allclose(got, wanted, rtol=1e-9, atol=1e-10)
    np.testing.assert_allclose(own.stored(point)[0], standard.stored(point)[0], atol=1e-12)


def test_a_branch_that_is_not_taken_spreads_no_nan():
    x = pt.tensor(dtype="float64", shape=(N,))
    graph = Graph([x], [(N,)], [pt.switch(x > 1, pt.log(x - 1) * x / (x + 1), x).sum()], [x])
    with np.errstate(invalid="ignore"):
        taken = DATA / (DATA**2 - 1) + np.log(DATA - 1) / (DATA + 1) ** 2
    np.testing.assert_allclose(on_tape(graph).new_density()(DATA)[1], np.where(DATA > 1, taken, 1))
