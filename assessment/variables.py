"""Parameters as PyMC variables."""

import math

from ..data.settings.priors import Prior
from ..models.arrays import Array, Values
from ..models.biology.recruitment import UNFISHED
from ..models.parameters import Parameter
from ..models.stock_model import StockModel
from .engine.compat import pm, pt

# A thinner ring needs shorter steps to go round, and a thicker one lets draws near its centre.
_RING_SD = 0.2


def _family(prior: Prior) -> tuple[Array, dict[str, float]]:
    first, second = prior.arguments[0], prior.arguments[-1]
    match prior.prior:
        case "lognormal":
            return pm.LogNormal, {"mu": math.log(first), "sigma": second}
        case "normal":
            return pm.Normal, {"mu": first, "sigma": second}
        case "half-normal":
            return pm.HalfNormal, {"sigma": first}
        case "gamma":
            return pm.Gamma, {"mu": first, "sigma": second}
        case "beta":
            return pm.Beta, dict(zip(("alpha", "beta"), prior.beta_shapes(), strict=True))
        case "uniform":
            return pm.Uniform, dict(zip(("lower", "upper"), prior.bounds, strict=True))


def log_prior(prior: Prior, value: Array) -> Array:
    """For a prior that is not cut."""
    family, arguments = _family(prior)
    return pm.logp(family.dist(**arguments), value)


class _Probit(pm.distributions.transforms.Transform):
    """From a standard normal to a uniform variable.

    Where the data leave a bound open, PyMC's logit has a long tail, in which chains linger.
    """

    name = "probit"

    def __init__(self, low: float, high: float) -> None:
        self._middle, self._half = (low + high) / 2, (high - low) / 2

    def forward(self, value: Array, *_: Array) -> Array:
        return math.sqrt(2) * pt.erfinv((value - self._middle) / self._half)

    def backward(self, value: Array, *_: Array) -> Array:
        return self._middle + self._half * pt.erf(value / math.sqrt(2))

    def log_jac_det(self, value: Array, *_: Array) -> Array:
        return math.log(self._half * math.sqrt(2 / math.pi)) - value**2 / 2


def variable(parameter: Parameter, probit: bool = False) -> Array:
    """The parameter as a constant, or as a random variable with its prior."""
    prior, name = parameter.prior, parameter.name
    if prior is None:
        return pt.constant(parameter.centre, dtype="float64")
    options = {"dims": parameter.dims or None, "shape": parameter.shape}
    if parameter.zero_sum:
        return pm.ZeroSumNormal(name, sigma=prior.sd, **options)
    family, arguments = _family(prior)
    arguments = {key: pt.constant(value, dtype="float64") for key, value in arguments.items()}
    low, high = prior.bounds
    if prior.prior == "beta":
        scaled = family(f"{name}_scaled", **arguments, **options)
        return pm.Deterministic(name, low + (high - low) * scaled, dims=options["dims"])
    if prior.prior == "uniform" and probit:
        return family(name, **arguments, **options, default_transform=_Probit(low, high))
    if prior.truncated:
        upper = high if math.isfinite(high) else None
        lower = low if math.isfinite(low) else None
        return pm.Truncated(name, family.dist(**arguments), lower=lower, upper=upper, **options)
    return family(name, **arguments, **options)


def shifted(parameter: Parameter, shift: Array) -> Array:
    """One with a lognormal prior, sampled as its log less ``shift``. That has a Jacobian of 1."""
    assert parameter.prior
    name, median = parameter.name, parameter.prior.arguments[0]
    log = pm.Flat(f"{name}_shifted", shape=parameter.shape) + math.log(median) + shift
    pm.Potential(f"{name}_prior", (log_prior(parameter.prior, pt.exp(log)) + log).sum())
    return pm.Deterministic(name, pt.exp(log), dims=parameter.dims or None)


def cycle(peak: Parameter, height: Parameter | None, centre: Array = 0.1) -> dict[str, Array]:
    """A peak that may fall in any month, sampled as a point in the plane so that it cannot wrap.

    The point's angle is the peak. Its radius is the cycle's height, unless that is fixed, shared
    or has a prior that does not vanish at zero; then the radius only keeps the point on a ring.

    The sampler moves its distance from ``centre``. The default keeps the starting point off the
    origin, where the angle has no gradient.
    """
    point = pm.Flat(f"{peak.name}_point", shape=2) + centre
    radius = pt.sqrt(point[0] ** 2 + point[1] ** 2)
    values = {peak.name: pm.Deterministic(peak.name, pt.arctan2(point[1], point[0]) * 6 / math.pi)}
    if height and height.prior and is_radius(height):
        values[height.name] = pm.Deterministic(height.name, radius)
        density = log_prior(height.prior, radius) - pt.log(2 * math.pi * radius)
    else:
        density = -0.5 * ((radius - 1) / _RING_SD) ** 2 - math.log((2 * math.pi) ** 1.5 * _RING_SD)
    pm.Potential(f"{peak.name}_prior", density)
    return values


def is_radius(height: Parameter) -> bool:
    """Whether a cycle's height has a prior that vanishes at zero, as that of a radius must."""
    if not (prior := height.prior) or prior.truncated:
        return False
    first, second = prior.arguments[0], prior.arguments[-1]
    return prior.prior == "lognormal" or (prior.prior == "gamma" and first / second > 1.4)


def holding(model: StockModel, values: Values, name: str, value: Array) -> dict[str, Array]:
    """The values, with one parameter's replaced. Regions keep their shares of R0."""
    if name != UNFISHED:
        return {**values, name: value}
    multiple = value / model.cohorts.arrival.unfished(values)
    sizes = model.cohorts.arrival.sizes().parameters
    return {**values, **{each.name: values[each.name] * multiple for each in sizes}}
