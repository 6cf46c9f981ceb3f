"""A stock or a fishery, from its file or from the bundled examples."""

from os import PathLike
from pathlib import Path

from ..disk import user_path
from ..fishery import Fishery
from ..settings.files import example_file, read_one_species, read_stock_file
from ..settings.schema import Settings
from ..settings.sections import parse
from ..stock import Origin, Stock
from .fisheries import audited_fishery
from .stocks import audited_stock


def load_stock(path: str | PathLike[str]) -> Stock | Fishery:
    """Read a stock file and all that it names. One with ``[[species]]`` gives a Fishery."""
    path = user_path(path)
    given = read_stock_file(path)
    origin = Origin(given, path.absolute().parent, {})
    if "species" in given:
        return audited_fishery(origin, {}, path.name)
    return audited_stock(origin, path.name)


def load_example(name: str) -> Stock | Fishery:
    """Read a bundled example, such as ``"king-prawn"``."""
    return load_stock(example_file(name))


def load_settings(path: Path) -> Settings:
    return parse(Settings, read_one_species(path), path.name)
