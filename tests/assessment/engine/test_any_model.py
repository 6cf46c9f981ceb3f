"""The density that is sampled is ``model.logp()``, whatever a user adds to the model."""

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from scipy import optimize, stats
from stocks import INDEX, stock, table

from penaeus import assessment, data
from penaeus.assessment.engine import compiled as compiling
from penaeus.assessment.engine import evaluators, operations, tape
from penaeus.assessment.engine.compat import pm, pt, pytensor, uncompiled
from penaeus.assessment.engine.compiled import Compiled
from penaeus.assessment.engine.mode import find_mode
from penaeus.assessment.engine.recording import Routine

N = 4
Y = np.array([0.3, 1.1, 0.7, 1.9])
COUNTS = np.array([0, 2, 5, 1])
PLACES = np.array([2, 0, 2, 3])
KERNEL = np.abs(np.subtract.outer(np.arange(N), np.arange(N))).astype(float)
transforms = pm.distributions.transforms


def start():
    return pm.Normal.dist(0, 1)


def looped(x, s):
    steps = pytensor.scan(
        lambda e, before, rho: rho * before + e,
        sequences=[x],
        outputs_info=[pt.zeros((), "float64")],
        non_sequences=[s / (1 + s)],
        return_updates=False,
    )
    return pt.specify_shape(steps, N)


# Each makes a vector of N, given a positive scalar.
PRIORS = {
    "normal": lambda s: pm.Normal("x", 0.5, s, shape=N),
    "student": lambda s: pm.StudentT("x", nu=3 + s, mu=0, sigma=1, shape=N),
    "laplace": lambda s: pm.Laplace("x", 0, s, shape=N),
    "logistic": lambda s: pm.Logistic("x", 0, s, shape=N),
    "gumbel": lambda s: pm.Gumbel("x", 0, s, shape=N),
    "skew": lambda s: pm.SkewNormal("x", alpha=s, shape=N),
    "gamma": lambda s: pm.Gamma("x", 1 + s, 2, shape=N),
    "inverse gamma": lambda s: pm.InverseGamma("x", 3, s, shape=N),
    "weibull": lambda s: pm.Weibull("x", 1 + s, 2, shape=N),
    "beta": lambda s: pm.Beta("x", 1 + s, 2, shape=N),
    "uniform, moving bounds": lambda s: pm.Uniform("x", -s, 2 * s, shape=N),
    "triangular": lambda s: pm.Triangular("x", lower=-1, c=0.2, upper=1 + s, shape=N),
    "truncated normal": lambda s: pm.TruncatedNormal("x", s, 1, lower=0, upper=3, shape=N),
    "truncated": lambda s: pm.Truncated("x", pm.LogNormal.dist(0, s), upper=4, shape=N),
    "von mises": lambda s: pm.VonMises("x", 0, s, shape=N),
    "dirichlet": lambda s: pm.Dirichlet("x", s + np.ones(N)),
    "zero sum": lambda s: pm.ZeroSumNormal("x", s, shape=N),
    "ordered": lambda s: pm.Normal(
        "x", 0, s, shape=N, transform=transforms.ordered, initval=np.arange(N) / 2
    ),
    "untransformed": lambda s: pm.HalfNormal("x", 9 + s, shape=N, default_transform=None),
    "random walk": lambda s: pm.GaussianRandomWalk("x", 0.1, s, init_dist=start(), shape=N),
    "autoregressive": lambda s: pm.AR("x", [s / (1 + s)], 1, init_dist=start(), shape=N),
    "multivariate": lambda s: pm.MvNormal("x", np.zeros(N), pt.exp(-KERNEL / s)),
    "mixture": lambda s: pm.NormalMixture("x", [0.3, 0.7], [-1, 1], sigma=s, shape=N),
}
# Each makes a vector of N from another.
CHANGES = {
    "reversed": lambda x, s: x[::-1],
    "picked": lambda x, s: x[PLACES],
    "masked": lambda x, s: pt.concatenate([x[Y > 1], x[Y <= 1]]),
    "joined to integers": lambda x, s: pt.concatenate([np.array([1, 2]), x[:2]]),
    "stacked with integers": lambda x, s: pt.stack([x[0], 3, s, 1]),
    "set to an integer": lambda x, s: x[1].set(2),
    "set within integers": lambda x, s: pt.arange(N).astype("float64")[1:3].set(x[:2]),
    "added at repeats": lambda x, s: x[PLACES].inc(s * x),
    "added to a slice": lambda x, s: x[1:].inc(s),
    "added in two axes": lambda x, s: pt.ones((N, 2))[PLACES, [0, 1, 0, 1]].inc(x).sum(1),
    "transposed": lambda x, s: x.reshape((2, 2)).T.ravel(),
    "tiled": lambda x, s: pt.tile(x[:2], 2),
    "repeated": lambda x, s: pt.repeat(x[:2], 2),
    "rolled": lambda x, s: pt.roll(x, 1),
    "diagonal": lambda x, s: pt.diagonal(pt.outer(x, x[::-1])) / 4,
    "summed up": lambda x, s: pt.cumsum(x) / 2,
    "multiplied up": lambda x, s: pt.cumprod(pt.tanh(x)),
    "looped": looped,
    "times a matrix": lambda x, s: KERNEL @ x / 5,
    "correlated": lambda x, s: pt.linalg.cholesky(pt.exp(-KERNEL / s)) @ x,
    "centred": lambda x, s: (x - x.mean()) / (1 + x.std()),
    "less the greatest": lambda x, s: x - (x + Y).max(),
    "softmax": lambda x, s: pt.special.softmax(x, axis=0),
    "log-sum-exp": lambda x, s: x - pt.logsumexp(x * 1000) / 1000,
    "switched": lambda x, s: pt.switch((x > 0.2) & (s < 2) | (Y > 1.5), x**2, pt.sin(x)),
    "counted": lambda x, s: x + (x > 0).sum() * (x < 1).astype("int8"),
    "clipped": lambda x, s: pt.clip(x, -0.5, s + 0.01),
    "log gamma of a negative": lambda x, s: pt.gammaln(pt.sigmoid(x) - 2),
    "floored": lambda x, s: x - pt.floor(x + 0.01),
    "sorted": lambda x, s: pt.sort(x + Y),
    "bits": lambda x, s: x * ((x > 0).astype("int8") * 5 & 3),
}
# Each observes something, given a vector of N and a positive scalar.
LIKELIHOODS = {
    "normal": lambda m, s: pm.Normal("y", m, s, observed=Y),
    "lognormal": lambda m, s: pm.LogNormal("y", m, s, observed=Y),
    "cauchy": lambda m, s: pm.Cauchy("y", m, s, observed=Y),
    "wald": lambda m, s: pm.Wald("y", mu=pt.softplus(m), lam=s, observed=Y),
    "poisson": lambda m, s: pm.Poisson("y", pt.softplus(m), observed=COUNTS),
    "negative binomial": lambda m, s: pm.NegativeBinomial(
        "y", mu=pt.softplus(m), alpha=s, observed=COUNTS
    ),
    "binomial": lambda m, s: pm.Binomial("y", 6, logit_p=m, observed=COUNTS),
    "bernoulli": lambda m, s: pm.Bernoulli("y", logit_p=m, observed=COUNTS > 1),
    "categorical": lambda m, s: pm.Categorical("y", logit_p=m, observed=PLACES),
    "multinomial": lambda m, s: pm.Multinomial(
        "y", 8, pt.special.softmax(m, axis=0), observed=COUNTS
    ),
    "zero-inflated": lambda m, s: pm.ZeroInflatedPoisson(
        "y", s / (1 + s), pt.softplus(m), observed=COUNTS
    ),
    "hurdle": lambda m, s: pm.HurdleLogNormal("y", 0.7, m, s, observed=COUNTS * 1.0),
    "random walk": lambda m, s: pm.GaussianRandomWalk("y", m[0], s, init_dist=start(), observed=Y),
    "censored": lambda m, s: pm.Censored("y", pm.Normal.dist(m, s), 0.3, 1.9, observed=Y),
    "truncated": lambda m, s: pm.Truncated("y", pm.Normal.dist(m, s), lower=0, observed=Y),
    "derived": lambda m, s: pm.CustomDist(
        "y", m, s, dist=lambda m, s, size: pt.exp(pm.Normal.dist(m, s, size=size)), observed=Y
    ),
    "mixture": lambda m, s: pm.NormalMixture("y", [0.4, 0.6], m[:2], sigma=s / 50, observed=Y),
    "multivariate": lambda m, s: pm.MvNormal("y", m, pt.exp(-KERNEL / s), observed=[Y, Y / 2]),
    "with a gap": lambda m, s: pm.Normal("y", m, s, observed=np.ma.masked_equal(Y, 0.7)),
    "of shared data": lambda m, s: pm.Normal("y", m * pm.Data("d", Y), s, observed=Y),
    "potential": lambda m, s: pm.Potential("y", -((m - Y) ** 2) * s),
}
SCALES = [pm.HalfNormal, pm.Exponential, pm.HalfCauchy, lambda name, x: pm.LogNormal(name, 0, x)]
NOT_ON_TAPE = {"von mises", "floored", "sorted", "bits"}


@pytest.fixture(autouse=True)
def no_compiling(monkeypatch):
    """PyTensor's Python stands in for its Numba, which takes many seconds a model."""
    monkeypatch.setattr(compiling, "in_numba", evaluators.in_python)


def hold_equal(prior, changes, likelihood, scale=pm.HalfNormal, seed=0):
    with uncompiled(), pm.Model() as model:
        s = scale("s", 1.0)
        x = PRIORS[prior](s)
        for change in changes:
            x = CHANGES[change](x, s)
        LIKELIHOODS[likelihood](pm.Deterministic("m", x), s)
    said = []
    compiled = Compiled(model, said.append)
    assert not said or NOT_ON_TAPE & {prior, *changes}, said
    point = compiled.jittered(10 + seed)
    # The value is built afresh from the model. The slope is PyTensor's, of the graph it checks.
    parts = zip(model.free_RVs, compiled._graph.shapes, strict=True)
    named = {
        model.rvs_to_values[v].name: point[compiled.place(v.name)].reshape(n) for v, n in parts
    }
    with uncompiled(), np.errstate(all="ignore"):
        mode = pytensor.compile.Mode(linker="py", optimizer="merge")
        wanted = model.compile_fn(pm.pytensorf.rewrite_pregrad(model.logp()), mode=mode)(named)
    slope = compiled._standard.new_density()(point)[1]
    value, gradient = compiled.log_density(point)
    assert value == pytest.approx(wanted, rel=1e-8, abs=1e-6)
    if np.isfinite(wanted):
        known = np.isfinite(slope)
        np.testing.assert_allclose(gradient[known], slope[known], rtol=1e-6, atol=1e-5)


@pytest.mark.filterwarnings("ignore::pymc.exceptions.ImputationWarning")
@pytest.mark.parametrize("place", range(len(CHANGES)), ids=list(CHANGES))
def test_each_prior_change_and_likelihood_gives_pymcs_density(place):
    prior, change, likelihood = (list(x)[place % len(x)] for x in (PRIORS, CHANGES, LIKELIHOODS))
    hold_equal(prior, [change], likelihood)


@pytest.mark.filterwarnings("ignore::pymc.exceptions.ImputationWarning")
@settings(max_examples=15, derandomize=True, deadline=None, suppress_health_check=list(HealthCheck))
@given(
    st.sampled_from(list(PRIORS)),
    st.lists(st.sampled_from(list(CHANGES)), max_size=3),
    st.sampled_from(list(LIKELIHOODS)),
    st.sampled_from(SCALES),
    st.integers(0, 1000),
)
def test_any_mix_of_them_gives_pymcs_density(prior, changes, likelihood, scale, seed):
    hold_equal(prior, changes, likelihood, scale, seed)


def test_additions_to_a_stock_find_the_values_that_scipy_finds():
    own = stock(
        table(3), index=[INDEX | {"q": 1e-4, "extra_sd": 0.1}], recruitment={"unfished": None}
    )
    y = np.random.default_rng(1).normal(1.5, 0.5, 40)
    with assessment.build_model(own) as model:
        walk, cut, shifted, joined, mixed = (pm.Flat(name) for name in "abcde")
        pm.GaussianRandomWalk("A", walk, 0.5, init_dist=start(), observed=np.cumsum([0, *y]))
        pm.Censored("B", pm.Normal.dist(cut, 0.5), None, 2, observed=y.clip(max=2))
        pm.CustomDist("C", shifted, dist=lambda m, size: m + pm.Normal.dist(size=size), observed=y)
        pm.Normal("D", pt.concatenate([[1, 2], [joined]]).sum() - 3, 0.5, observed=y)
        pm.NormalMixture("E", [0.5, 0.5], pt.stack([mixed, 50]), sigma=0.5, observed=y)
    found = assessment.fit(own, model=model, method="mode", progress=False)["posterior"]
    for name in "acde":
        assert found[name].item() == pytest.approx(y.mean(), abs=1e-3)
    censored = optimize.minimize_scalar(
        lambda m: -np.where(y < 2, stats.norm.logpdf(y, m, 0.5), stats.norm.logsf(2, m, 0.5)).sum()
    )
    assert found["b"].item() == pytest.approx(censored.x, abs=1e-3)


def histories(graph):
    nodes = pytensor.graph.traversal.toposort([*graph.terms, *graph.stored])
    return sum(isinstance(node.op, Routine) for node in nodes)


def test_a_second_history_with_other_inputs_is_not_taken_for_the_first():
    own = stock(
        table(3), index=[INDEX | {"q": 1e-4, "extra_sd": 0.1}], recruitment={"unfished": None}
    )
    with assessment.build_model(own) as model:
        size, biomass = model["unfished_recruitment"], model["step_biomass_t"][-1]
        pm.Deterministic("now", biomass)
        pm.Deterministic(
            "doubled",
            pytensor.graph.graph_replace(biomass, {size: pt.constant(4e8, dtype="float64")}),
        )
        pm.Deterministic("halved", pytensor.graph.graph_replace(biomass, {size: size / 2}))
        pm.Deterministic("again", pytensor.graph.graph_replace(biomass, {size: size.clip(1, 1e20)}))
    said = []
    compiled = Compiled(model, said.append)
    assert histories(compiled._graph) > histories(evaluators.without_repeats(compiled._graph)) == 3
    found = compiled.expand(np.log([[[2e8], [4e8]]]))
    assert said and found["doubled"][0, 0] == pytest.approx(found["now"][0, 1])
    assert found["halved"][0, 1] == pytest.approx(found["now"][0, 0])


def sine_model():
    with pm.Model() as model:
        x = pm.Normal("x", 5, 10)
        pm.Normal("y", x, 0.1, observed=20.0)
        pm.Potential("beyond", pt.switch(x > 15, pt.sin(x), 0))
    return model


def sine_density(x):
    return stats.norm.logpdf(x, 5, 10) + stats.norm.logpdf(20, x, 0.1) + np.sin(x)


@pytest.mark.parametrize("wrong", ["Log", "Pow", "Mul"])
def test_a_tape_that_is_wrong_or_fails_is_not_used(monkeypatch, wrong):
    right = operations._elementwise

    def faulty(recorder, node, x):
        cells = right(recorder, node, x)
        if wrong == "Log":
            raise TypeError("no such thing")
        name = type(node.op.scalar_op).__name__
        return (
            recorder.emit(tape.MULTIPLY, cells, recorder.constant(1.001))
            if name == wrong
            else cells
        )

    monkeypatch.setattr(operations, "_elementwise", faulty)
    said = []
    value, _ = Compiled(sine_model(), said.append).log_density(np.array([19.0]))
    assert "Compiling with PyTensor" in said[0] and value == pytest.approx(sine_density(19.0))


def test_a_fault_that_shows_only_near_the_mode_is_found_there(monkeypatch):
    monkeypatch.setitem(operations._INSTRUCTIONS, "Sin", tape.COS)
    said = []
    compiled = Compiled(sine_model(), said.append)
    assert not said
    top = optimize.minimize_scalar(lambda x: -sine_density(x), (19, 21)).x
    assert find_mode(compiled, 1).point.item() == pytest.approx(top, abs=1e-4)
    assert "wrong for this model" in said[0]


def test_a_model_that_the_tape_lacks_is_compiled_by_pytensor(monkeypatch):
    monkeypatch.setattr(compiling, "in_numba", evaluators.in_numba)
    with pm.Model() as model:
        x = pm.Flat("x")
        pm.Potential("y", -((x - pm.Data("centre", 2.0)) ** 2) + pt.floor(x))
    said = []
    compiled = Compiled(model, said.append)
    assert len(said) == 1 and "Compiling with PyTensor" in said[0]
    value, gradient = compiled.log_density(np.array([3.5]))
    assert (value, *gradient) == pytest.approx((3 - 1.5**2, -3))
    assert compiled.expand(np.array([[[3.5], [1.0]]]))["x"].values.tolist() == [[3.5, 1.0]]


def test_a_model_that_nuts_cannot_sample_is_refused():
    with pm.Model() as model:
        pm.Poisson("count", 3)
    with pytest.raises(data.InputError, match="discrete variable count"):
        Compiled(model)


def test_variances_are_set_to_their_marginal_mode_which_has_a_closed_form():
    """Groups' means integrate out exactly, leaving the analysis of variance's estimates."""
    rng, groups, each = np.random.default_rng(3), 12, 3
    y = rng.normal(rng.normal(0, 1, (groups, 1)), 0.5, (groups, each))
    with pm.Model() as model:
        between, within, mean = (pm.Flat(name) for name in ("between", "within", "mean"))
        means = pm.Normal("means", mean, pt.exp(between), shape=groups)
        pm.Normal("y", means[:, None], pt.exp(within), observed=y)
    compiled = Compiled(model, variances=["between", "within"])
    found = compiled.by_name(find_mode(compiled, 1).point)
    inside = y.var(axis=1, ddof=1).mean()
    assert np.exp(2 * found["within"]) == pytest.approx(inside, rel=0.02)
    assert np.exp(2 * found["between"]) == pytest.approx(
        y.mean(1).var(ddof=1) - inside / each, rel=0.02
    )
