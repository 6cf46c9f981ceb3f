"""Stock files, tables, stored results and the bundled examples."""

from .errors import InputError
from .management import Closure, Scenario
from .stock import Stock, build_stock, load_example, load_stock
from .storage import open_fit, open_result, save, stock_of, update_settings

__all__ = [
    "Closure",
    "InputError",
    "Scenario",
    "Stock",
    "build_stock",
    "load_example",
    "load_stock",
    "open_fit",
    "open_result",
    "save",
    "stock_of",
    "update_settings",
]
