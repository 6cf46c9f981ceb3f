"""Stock files, tables, stored results and the bundled examples."""

from .errors import InputError
from .fishery import Fishery
from .loading import build_fishery, build_stock, load_example, load_stock
from .management import Closure, Scenario
from .stock import Stock
from .storage import open_fit, open_result, save, species_fits, stock_of, update_settings

__all__ = [
    "Closure",
    "Fishery",
    "InputError",
    "Scenario",
    "Stock",
    "build_fishery",
    "build_stock",
    "load_example",
    "load_stock",
    "open_fit",
    "open_result",
    "save",
    "species_fits",
    "stock_of",
    "update_settings",
]
