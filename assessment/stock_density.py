"""What the engine must be told of a stock's model: its variances, and where to start."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from ..models.biology.recruitment import UNFISHED
from ..models.dynamics.production import K
from .cohort_graph import SOLVED
from .engine.compat import pm
from .engine.compiled import Compiled
from .engine.mode import Mode, find_mode, jittered
from .model import CATCH_DENSITY
from .production_graph import SPARE
from .recruitment_coordinates import BALANCED, INNOVATION

# Series that a fit works out afterwards, and that need not come from the model.
_UNSTORED = ("recruitment", "step_biomass_t")
# Potentials that the search for the mode leaves out. With them it could end at a stock that can
# barely give its catches, far from most of the posterior's mass.
_VOLUMES = (CATCH_DENSITY, SOLVED)


def compile_stock(
    built: Any,
    say: Callable[[str], None] = lambda text: None,
    own: Any = None,
    trusted: bool = False,
) -> Compiled:
    """If ``built`` extends the stock's ``own`` model, each positive addition may be a variance."""
    # A parameter with a beta prior is sampled on another scale, under another name.
    variances = [name + end for name in (own or built).variances for end in ("", "_scaled")]
    for variable in built.free_RVs if own else ():
        positive = isinstance(
            built.rvs_to_transforms[variable], type(pm.distributions.transforms.log)
        )
        if positive and variable.ndim == 0 and variable.name not in own.named_vars:
            variances.append(variable.name)
    return Compiled(built, say, variances, _UNSTORED, _VOLUMES, trusted)


def stock_mode(
    compiled: Compiled, seed: int, like: Mapping[str, np.ndarray] | None = None
) -> Mode[Compiled]:
    return find_mode(compiled, seed, None if like is None else compiled.carried(like), scattered)


def scattered(compiled: Compiled, rng: np.random.Generator, count: int) -> tuple[np.ndarray, int]:
    """Starting points, and which of them has the largest stock."""
    starts = jittered(compiled, rng, count)[0]
    # A start is smooth, and most are of a large stock, from which every catch can be taken.
    size = rng.uniform(-0.5, 1.5, (count, 1))
    starts[:, compiled.place(INNOVATION)] = size
    starts[:, compiled.place(BALANCED)] = 0
    starts[:, compiled.place(SPARE)] = 0
    for place in (*compiled.places(UNFISHED), *compiled.places(K)):
        starts[:, place] += size
    return starts, int(size.argmax())
