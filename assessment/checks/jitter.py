"""Searches for the mode from scattered starts, to see whether the fit missed a better one."""

import numpy as np
import xarray as xr
from threadpoolctl import threadpool_limits

from ...models.draws import Draws
from ...models.fitted.two_stages import second_stage
from ...models.parallel.threads import in_threads
from ...models.random_streams import stream
from ..engine.mode import summit
from ..stock_density import scattered
from .check import Check, Context, Needs, Requirement
from .run_estimates import ADVICE
from .verdicts import FAIL, PASS, WARN, Checked, Line, not_run

# Gaps in log density: within the first is the same height, and within the second is a rival.
_SAME, _RIVAL = 0.1, 3.0
# Advice within this share of the fit's is the same advice.
_ALIKE = 0.1


@threadpool_limits.wrap(limits=1)
def _run(context: Context) -> Checked:
    refitter = context.refitter
    if not (count := refitter.model.settings.diagnostics.jitters):
        return not_run("jitter", "The stock file asks for no jittered starts.")
    refitter.say(f"Searching from {count} jittered starts")
    compiled, own = refitter.mode.target, refitter.mode.point
    free = compiled.all_but_variances
    starts = np.where(free, scattered(compiled, stream(refitter.seed, "jitter"), count)[0], own)
    ends = in_threads(lambda start: summit(compiled.new_mode_density(), start, free), starts)
    points, heights = map(np.array, zip(*ends, strict=True))
    gap = np.where(heights > -1e29, heights - compiled.new_mode_density()(own)[0], np.nan)
    points = np.vstack([own, np.where(np.isnan(gap)[:, None], own, points)])
    modes = second_stage(refitter.model, compiled.expand(points[None]), refitter.seed, at_mode=True)
    draws = Draws.from_dataset(refitter.model, modes)
    advice = refitter.measure(draws)["estimate"].sel(quantity=list(ADVICE)).isel(chain=0, drop=True)
    found = xr.Dataset({"gap": ("start", gap), "at_mode": advice.isel(draw=0, drop=True)})
    ended = advice.isel(draw=slice(1, None)).rename(draw="start")
    found = found.assign(estimate=ended.where(found["gap"].notnull())).assign_attrs(same=_SAME)
    return Checked([_line(found)], {"jitter": found})


def _line(found: xr.Dataset) -> Line:
    gap = np.nan_to_num(found["gap"].values, nan=-np.inf)
    differs = (abs(found["estimate"] / found["at_mode"] - 1) > _ALIKE).any("quantity").values
    back = (np.abs(gap) < _SAME) & ~differs
    text = f"{back.sum()} of {len(gap)} starts came back to the fit's mode."
    if (rivals := differs & (gap > -_RIVAL)).any():
        best = np.where(rivals, gap, -np.inf).argmax()
        msy, status = found["estimate"].isel(start=best).values
        way = "higher" if gap[best] > 0 else "lower"
        text += (
            f" Another has a log density {abs(gap[best]):.1f} {way}, with an MSY of {msy:,.0f} t "
            f"and B/BMSY of {status:.2f}."
        )
        return Line("jitter", FAIL if gap[best] > 1 else WARN, text)
    if gap.max() > 1:
        text += f" Another has a log density {gap.max():.1f} higher, with much the same advice."
        return Line("jitter", WARN, text)
    text += "" if back.all() else " The rest ended far lower, or with the same advice."
    return Line("jitter", WARN if back.mean() < 0.25 else PASS, text)


CHECK = Check(
    _run,
    Needs.REFITS,
    {
        "jitter": Requirement(
            "Other starts find the same mode",
            "Fit again with another seed and compare. Firmer priors can rule out a mode that "
            "makes no sense.",
        ),
    },
)
