"""What the report needs to know to show a check."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from fnmatch import fnmatchcase
from typing import Any

import pandas as pd
import xarray as xr
from matplotlib.figure import Figure

from ..labels import Caution
from ..page.blocks import Block


@dataclass(frozen=True)
class Display:
    """How a check is shown. Its functions take the diagnosis of one stock or species.

    They are called only if that has the check's evidence. The check's lines of the checklist are
    stored in the diagnosis, and need nothing here.

    Attributes
    ----------
    group
        The diagnosis's group that holds the evidence. A ``*`` stands for any text.
    section, blocks
        The page's heading, which checks may share, and what this check puts under it.
    plots
        What ``plot_check`` draws, by the key in the checklist.
    plotted_by
        For a key with no plot of its own, the name of the report's function that shows it.
    tables
        The CSV tables by name. One with no rows is not written.
    summary
        The check's keys in the summary's ``diagnostics``.
    cautions
        What it puts on the page's first screen, the terminal and the summary's warnings, where a
        grave caution comes first. It takes the fit, and then the diagnosis.
    announces_failure
        Whether a caution tells of its failure, so that the warnings need not list it again.
    """

    group: str = ""
    section: str = ""
    blocks: Callable[[xr.DataTree], Iterable[Block]] = lambda _: ()
    plots: Mapping[str, Callable[[xr.DataTree], Figure]] = field(default_factory=dict)
    plotted_by: Mapping[str, str] = field(default_factory=dict)
    tables: Mapping[str, Callable[[xr.DataTree], pd.DataFrame]] = field(default_factory=dict)
    summary: Callable[[xr.DataTree], Mapping[str, Any]] = lambda _: {}
    cautions: Callable[[xr.DataTree, xr.DataTree], Iterable[Caution]] = lambda *_: ()
    announces_failure: bool = False

    @property
    def keys(self) -> list[str]:
        """Those of its lines in the checklist."""
        return [*self.plots, *self.plotted_by]

    def has_evidence(self, diagnosis: xr.DataTree) -> bool:
        return any(fnmatchcase(name, self.group) for name in diagnosis.children)
