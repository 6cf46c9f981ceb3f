"""What the analyses' pages share."""

import json
import math
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ..page.blocks import Cards, Paragraph
from ..page.canvas import BLUE, INK, RED
from ..page.wording import estimate, number
from ..quantities import Quantity

COLOURS = {"female": RED, "male": BLUE, "both": INK}
WHO = {"female": "females", "male": "males", "both": "both sexes"}
SAMPLING = Paragraph(
    "Intervals are 90% confidence intervals, from draws of the estimates' sampling distribution. "
    "The fit is not Bayesian, and has no priors."
)


def settings_of(result: xr.DataTree) -> dict[str, Any]:
    return json.loads(result.attrs["settings"])


def frame(dataset: xr.Dataset, dim: str) -> pd.DataFrame:
    """The variables that lie along one dimension, as a table."""
    names = [name for name, each in dataset.variables.items() if each.dims == (dim,)]
    names.sort(key=lambda name: name not in (dim, "sex", "month"))
    return pd.DataFrame({name: dataset[name].values for name in names})


def cards(quantities: Iterable[Quantity]) -> Cards:
    return Cards([(each.label, *estimate(each.values), each.unit) for each in quantities])


def with_interval(values: np.ndarray, unit: str = "", show: Callable[[float], str] = number) -> str:
    middle, span = estimate(values, show)
    text = f"{middle} {unit}".strip()
    return f"{text} (90% interval {span})" if span else text


def p_value(p: float) -> str:
    return "n/a" if math.isnan(p) else "< 0.001" if p < 0.001 else f"{p:.3f}"


def p_is(p: float) -> str:
    return f"p {p_value(p)}" if p < 0.001 else f"p = {p_value(p)}"


def by_sex(name: str, sex: str) -> str:
    """An estimate's key. That for all animals has no prefix."""
    return name if sex == "both" else f"{sex}_{name}"
