"""NUTS from a mode, repeated more carefully until it converges."""

import json
import warnings
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, Protocol

import xarray as xr

from ...data.progress import say
from ...models.random_streams import stream
from .compiled import Compiled
from .convergence import Convergence, assess
from .mode import Mode, find_mode
from .nuts import run_nuts

# The draws a chain, and the factor on the gap from target_accept to 1, in each try.
_TRIES = ((1000, 1), (2000, 0.3), (4000, 0.1))
# Thrifty tries after the first, where its only fault was divergences, or where it had none of them.
_MORE_CARE, _MORE_DRAWS = ((1000, 0.3), (2000, 0.1)), ((2000, 1), (4000, 0.3))
# A last try, in coordinates that are slower and diverge less.
_STEADIER = (1000, 0.05)
_STATISTICS = ("diverging", "energy", "logp", "n_steps", "depth", "step_size")


class Options(Protocol):
    """How to sample. With no ``draws``, a run that fails to converge is repeated, up to twice."""

    seed: int
    chains: int
    draws: int | None
    tune: int
    target_accept: float


class ConvergenceWarning(UserWarning):
    """The chains failed a test, so the fit should not be used for advice."""


def warn_of(faults: Sequence[str] | None, stacklevel: int) -> None:
    """Warn if there are any faults. ``stacklevel`` counts from the caller."""
    if faults:
        text = f"The fit has not converged: {'; '.join(faults)}."
        warnings.warn(text, ConvergenceWarning, stacklevel=stacklevel + 1)


class Sampled(NamedTuple):
    posterior: xr.Dataset
    statistics: xr.Dataset
    verdict: Convergence
    target_accept: float  # that of the last try

    def groups(self) -> dict[str, xr.Dataset]:
        """What a stored result keeps of the run, beside its posterior."""
        statistics = self.statistics[[key for key in _STATISTICS if key in self.statistics]]
        table = self.verdict.table.assign_attrs(faults=json.dumps(self.verdict.faults()))
        return {"sample_stats": statistics.drop_attrs(), "convergence": table}


def sample(
    mode: Mode,
    tested: Sequence[str],
    options: Options,
    progress: bool,
    tidy: Callable[[xr.Dataset], xr.Dataset] = lambda posterior: posterior,
    stacklevel: int = 2,
    thrifty: bool = False,
    steadier: Callable[[], Mode] | None = None,
) -> Sampled:
    """Sample until the ``tested`` variables converge, and warn if they never do.

    The warning's ``stacklevel`` counts from the caller. A first try that did not diverge is only
    made longer, and is kept if it nearly passed. A ``thrifty`` one with no fault but divergences is
    only made more careful. If divergences remain, the last try is from the ``steadier`` mode.
    """
    tries = list(_TRIES if options.draws is None else [(options.draws, 1)])
    seeds, kept = stream(options.seed, "sampler"), None
    while True:
        draws, care = tries.pop(0)
        draws -= kept[0].sizes["draw"] if kept else 0
        more = " more" if kept else ""
        say(f"Sampling {options.chains} chains of {draws}{more} draws", progress)
        accept = 1 - (1 - options.target_accept) * care
        posterior, statistics = run_nuts(
            mode,
            draws=draws,
            tune=options.tune,
            chains=options.chains,
            target_accept=accept,
            seed=int(seeds.integers(1, 2**31)),
            progress_bar=progress,
        )
        if kept:
            posterior, statistics = map(_joined, kept, (posterior, statistics))
        posterior, kept = tidy(posterior), None
        verdict = assess(posterior[list(tested)], statistics["diverging"])
        faults = verdict.faults()
        if faults and tries:
            say(f"Not converged yet: {faults[0]}", progress)
            if len(tries) == 2 and (not verdict.diverged or (thrifty and len(faults) == 1)):
                tries = list(_MORE_CARE if verdict.diverged else _MORE_DRAWS)
                kept = (posterior, statistics) if verdict.nearly else None
            elif steadier and len(tries) == 1 and verdict.diverged:
                mode, tries = steadier(), [_STEADIER]
            continue
        warn_of(faults, stacklevel + 1)
        return Sampled(posterior, statistics, verdict, accept)


def _joined(first: xr.Dataset, second: xr.Dataset) -> xr.Dataset:
    """Each chain's halves are then from two runs, which split R-hat compares."""
    both = xr.concat([first, second], "draw", data_vars="all")
    return both.assign_coords(draw=range(both.sizes["draw"]))


def sample_model(model: Any, options: Options, progress: bool = False) -> Sampled:
    """Sample any ``pymc.Model``. The posterior holds its free and deterministic variables."""
    compiled = Compiled(model, lambda text: say(text, progress))
    tested = [variable.name for variable in model.free_RVs]
    return sample(find_mode(compiled, options.seed), tested, options, progress)
