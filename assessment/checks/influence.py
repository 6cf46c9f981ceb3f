"""Whether single observations decide the fit, by their Pareto k in cross-validation."""

import numpy as np
import xarray as xr

from ..engine.compat import loo_parts
from .check import Check, Context, Needs, Requirement
from .cross_validation import HIGH_K, loo_of, totals
from .verdicts import PASS, WARN, Checked, Line

# Above this Pareto k, the weights have no mean, and one such observation is too many.
_VERY_HIGH_K = 1.0
_FEW = 0.05


def _run(context: Context) -> Checked:
    model = context.draws.model
    sources = {each.name: (each.label, each) for each in model.series}
    sources |= {each.name: (each.source.name, each) for each in model.compositions}
    ordered = [sources[name] for name in sorted(sources)]
    labels = [label for label, each in ordered for _ in each.steps]
    steps = np.concatenate([each.steps for _, each in ordered])
    times = np.concatenate([model.calendar.time(each.steps, each.length) for _, each in ordered])
    elpd, k, effective = loo_parts(loo_of(context.fit))
    columns = {"of": labels, "time": times, "elpd": elpd, "pareto_k": k}
    found = xr.Dataset({key: ("observation", value) for key, value in columns.items()})
    found.attrs = totals(elpd) | {"effective_parameters": effective, "high_k": HIGH_K}
    high, most = int((k > HIGH_K).sum()), int(np.nan_to_num(k).argmax())
    text = (
        f"{high} of {len(k):,} observations {'has' if high == 1 else 'have'} a Pareto k above "
        f"{HIGH_K}. The highest, {k[most]:.2f}, is of '{labels[most]}' in "
        f"{model.calendar.label(steps[most])}."
    )
    verdict = WARN if high > _FEW * len(k) or k[most] > _VERY_HIGH_K else PASS
    return Checked([Line("influence", verdict, text)], {"loo": found})


CHECK = Check(
    _run,
    Needs.ENOUGH_DRAWS,
    {
        "influence": Requirement(
            "Few observations decide the fit alone",
            "Check those observations. Comparisons by LOO, and stacking weights, are rough here.",
        ),
    },
)
