"""Stock files, tables, stored results and the bundled examples."""

from .errors import InputError, InputWarning
from .fishery import Fishery
from .importing.programs import import_stock
from .loading.fisheries import build_fishery
from .loading.sensitivity import sensitivity_runs
from .loading.stock_files import load_example, load_stock
from .loading.stocks import build_stock
from .results.ensembles import ensemble_fits
from .results.fits import species_fits, stock_of
from .results.reuse import update_settings
from .results.storage import open_fit, open_result, save
from .settings.management import Scenario
from .stock import Stock

__all__ = [
    "Fishery",
    "InputError",
    "InputWarning",
    "Scenario",
    "Stock",
    "build_fishery",
    "build_stock",
    "ensemble_fits",
    "import_stock",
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
