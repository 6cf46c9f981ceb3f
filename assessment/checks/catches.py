"""Whether the fitted stock is large enough to give the recorded catches."""

from .check import Check, Context, Needs, Requirement
from .verdicts import Checked, share_of_draws

# A catch that falls short by less than this, on the log scale, is as good as taken.
_SHORT = 0.01


def _run(context: Context) -> Checked:
    short = (context.fit["posterior"].to_dataset()["catch_excess"] > _SHORT).any("year")
    return Checked([share_of_draws("catches", short, "The stock falls short of a recorded catch")])


CHECK = Check(
    _run,
    Needs.SAMPLED_FIT,
    {
        "catches": Requirement(
            "The stock can give its catches",
            "Check the catches and their unit, and whether a prior or fixed value keeps the stock "
            "small.",
        ),
    },
)
