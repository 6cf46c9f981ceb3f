"""Whether the fit's chains converged."""

import json

from .check import Check, Context, Needs, Requirement
from .verdicts import FAIL, PASS, Checked, Line


def _run(context: Context) -> Checked:
    table = context.fit["convergence"].to_dataset()
    if faults := json.loads(table.attrs["faults"]):
        text = f"The fit has not converged: {'; '.join(faults)}."
        return Checked([Line("convergence", FAIL, text)])
    ess = min(table["ess_bulk"].values.min(), table["ess_tail"].values.min())
    diverging = context.fit["sample_stats"].to_dataset()["diverging"].values
    text = (
        f"R-hat is at most {table['rhat'].values.max():.3f}, the effective sample size is at "
        f"least {ess:,.0f}, and {diverging.sum()} of {diverging.size:,} draws diverged."
    )
    return Checked([Line("convergence", PASS, text)])


CHECK = Check(
    _run,
    Needs.SAMPLED_FIT,
    {
        "convergence": Requirement(
            "The chains converged",
            "Try more draws in [fit], firmer priors, or fixing what the data say little about.",
        ),
    },
)
