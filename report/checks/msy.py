"""Whether MSY is well defined, which the page shows with the reference points."""

from .display import Display

DISPLAY = Display(plotted_by={"msy": "plot_yield"})
