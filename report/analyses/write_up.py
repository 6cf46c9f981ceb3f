"""What an analysis has to say, in the one form from which all of its outputs are written."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from ..page.blocks import Section
from ..quantities import Quantity


@dataclass(frozen=True, eq=False)
class WriteUp:
    """
    Attributes
    ----------
    about
        A line under the page's title, on the method and the data.
    brief
        The result in a few sentences, which lead the page and go to the terminal.
    estimates
        By draw. They become ``estimates.csv``, and the summary's ``estimates``.
    summary
        The summary's other keys.
    tables
        CSV files, by their names without the suffix.
    includes
        Parts of stock files, by their names without the suffix.
    """

    about: str
    brief: Sequence[str]
    sections: Sequence[Section]
    estimates: Mapping[str, Quantity] = field(default_factory=dict)
    summary: Mapping[str, Any] = field(default_factory=dict)
    tables: Mapping[str, pd.DataFrame] = field(default_factory=dict)
    includes: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)
