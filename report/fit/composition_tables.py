"""The table of each composition's samples, beside what the fit expects of them."""

import numpy as np
import pandas as pd

from ...data.settings.biology import SEX_GROUPS
from ...models.fitted.compositions import FittedComposition
from ..files.frames import stack


def composition_table(every: list[FittedComposition]) -> pd.DataFrame:
    return stack(map(_rows, every))


def _rows(each: FittedComposition) -> pd.DataFrame:
    data, (samples, bins) = each.data, each.observed.shape
    years, seasons = np.divmod(data.steps, each.model.calendar.steps_per_year)
    by_sample = {
        "region": each.regions,
        "sex": np.array(SEX_GROUPS)[data.sexes],
        "year": years,
        "season": np.array(each.model.calendar.season_names())[seasons],
        "sample_size": data.sizes,
        "effective_size": np.full(samples, np.nan) if each.effective is None else each.effective,
    }
    by_bin = {"from_mm": data.edges, "grade": each.grades or [""] * bins}
    residual = np.full((samples, bins), np.nan) if each.residual is None else each.residual
    return pd.DataFrame(
        {"composition": each.name}
        | {name: np.repeat(values, bins) for name, values in by_sample.items()}
        | {name: np.tile(values, samples) for name, values in by_bin.items()}
        | {
            "observed": each.observed.ravel(),
            "expected": np.median(each.expected, axis=0).ravel(),
            "residual": residual.ravel(),
        }
    )
