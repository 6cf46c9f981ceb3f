"""Numbers and units in another program's tables, which come with no stock file to explain them."""

import re
from dataclasses import replace

import numpy as np

from ..errors import InputError
from ..tables.table import Table

_UNITS = {"kg": "kgs?|kilograms?", "t": "m?t|tonnes?", "lb": "lbs?|pounds"}
_UNITS["kt"] = "kt|kilotonnes?|(1?000|thousands?(of)?)(m?t|tonnes?)"


def numbers(table: Table, column: str, signed: bool = True) -> np.ndarray:
    """With commas between cells, the decimal mark is a point, as it is for R's read.csv()."""
    table = replace(table, decimal=".") if table.separator == "," else table
    try:
        return table.numbers(column) if signed else table.amounts(column)
    except InputError as error:
        remedy = "Save the table with commas between its cells, and with decimal points."
        problems = (re.sub(r"Set decimal = .*", remedy, each) for each in error.problems)
        raise InputError(*(x.replace("`decimal` asks for", "R reads") for x in problems)) from None


def unit_named(label: str) -> str | None:
    """The unit that a label such as "'000 t" stands for, if any."""
    plain = re.sub(r"\W", "", label.lower())
    return next((unit for unit, words in _UNITS.items() if re.fullmatch(words, plain)), None)
