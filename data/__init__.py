"""Stock files, tables, stored results and the bundled examples."""

from .ensembles import ensemble_fits
from .errors import InputError, InputWarning
from .fishery import Fishery
from .fits import species_fits, stock_of, update_settings
from .loading import build_fishery, build_stock, load_example, load_stock, sensitivity_runs
from .management import Scenario
from .stock import Stock
from .storage import open_fit, open_result, save

__all__ = [
    "Fishery",
    "InputError",
    "InputWarning",
    "Scenario",
    "Stock",
    "build_fishery",
    "build_stock",
    "ensemble_fits",
    "load_example",
    "load_stock",
    "open_fit",
    "open_result",
    "save",
    "sensitivity_runs",
    "species_fits",
    "stock_of",
    "update_settings",
]
