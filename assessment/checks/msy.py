"""Whether the yield curve has a peak."""

from .check import Check, Context, Needs, Requirement
from .verdicts import Checked, share_of_draws


def _run(context: Context) -> Checked:
    rising = context.points["msy_at_bound"]
    return Checked([share_of_draws("msy", rising, "Yield still rises at the highest F searched")])


CHECK = Check(
    _run,
    Needs.SAMPLED_FIT,
    {
        "msy": Requirement(
            "MSY is well defined",
            "Give advice as shares of B0, and look again at steepness and the size at recruitment.",
        ),
    },
)
