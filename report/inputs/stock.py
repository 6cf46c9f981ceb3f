"""The inputs that read better as tables of their own: regions, routes, grades, prices and costs."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ...data.settings.economics import Costs
from ...data.settings.schema import Settings
from ...data.stock import Stock, regional
from ..page.blocks import Cell, Table
from ..page.wording import exact, in_brief, number

# By section, the keys that these tables show. True stands for the whole section.
TABLED: dict[str, Any] = {
    "region": True,
    "movement": True,
    "economics": True,
    "composition": ("grades",),
    "fishery": ("effort_movement",),
}


def stock_input_tables(stock: Stock) -> Iterator[Table]:
    settings = stock.settings
    if settings.region:
        yield _regions(stock)
    yield from _movement(settings)
    for each in settings.composition:
        if each.grades:
            grades = sorted(each.grades.items(), key=lambda grade: grade[1])
            rows = [[name, exact(edge)] for name, edge in grades]
            yield Table(f"Grades of composition '{each.name}'", ["Grade", ("From", "mm")], rows)
    if settings.economics:
        yield cost_table("Prices and costs", settings.economics, settings.currency)


def cost_table(title: str, costs: Costs, currency: str) -> Table:
    note = (
        f"Money is in {currency}, and a day is one unit of effort. A prior is drawn from, and is "
        "not updated by the data. A pattern starts with the fishing year."
    )
    return Table(title, ["Item", "Where", "Value"], list(_economics(costs)), note, words=3)


def matrix_table(title: str, regions: tuple[str, ...], matrix: Any, note: str) -> Table:
    rows = [[name, *map(exact, row)] for name, row in zip(regions, matrix, strict=True)]
    return Table(title, ["From", *regions], rows, note)


def _regions(stock: Stock) -> Table:
    head: list[Cell] = ["Region", "Groups", "Latitude"]
    rows = [
        [each.name, ", ".join(each.groups), "" if each.latitude is None else exact(each.latitude)]
        for each in stock.settings.region
    ]
    if stock.steps.size:
        totals = regional(stock)
        head += [name[0].upper() + name[1:] for name in totals.columns]
        for row, values in zip(rows, totals.to_numpy(dtype=float), strict=True):
            row += [number(value) if np.isfinite(value) else "" for value in values]
    note = "Catch and effort are totals over all the years." if stock.steps.size else ""
    return Table("Regions", head, rows, note, words=2)


def _movement(settings: Settings) -> Iterator[Table]:
    names, given, calendar = settings.region_names, settings.movement, settings.time.calendar
    months = [f" in {name}" for name in calendar.season_names()] if given.matrices[1:] else [""]
    for when, matrix in zip(months, given.matrices, strict=False):
        note = "The share of a row's animals that is in each column a month later."
        if given.routes:
            note += " Routes take the place of their entries."
        yield matrix_table(
            f"Movement given{when}", names, matrix, note if when == months[-1] else ""
        )
    if given.routes:
        rows = [
            [
                route.origin,
                route.to,
                f"{in_brief(route.share)} × that to {route.relative_to}"
                if route.relative_to
                else in_brief(route.share),
                ", ".join(map(exact, route.pattern or ())),
            ]
            for route in given.routes
        ]
        head = ["From", "To", "Share a month", "Times, through the fishing year"]
        yield Table("Routes", head, rows, words=4)
    if matrix := settings.fishery.effort_movement:
        note = (
            "The share of a closed row's effort that goes to each column. The rest is not fished."
        )
        yield matrix_table("Where displaced effort goes", names, matrix, note)


def _economics(economics: Costs) -> Iterator[list[str]]:
    items: list[tuple[str, Any]] = []
    for grade in sorted(economics.grades, key=lambda grade: grade.from_mm):
        items += [(f"{k} from {exact(grade.from_mm)} mm", v) for k, v in grade if k != "from_mm"]
    items += [(key, value) for key, value in economics if key not in ("grades", "currency")]
    for key, value in items:
        parts = value if isinstance(value, dict) else {} if value is None else {"all": value}
        for place, (where, each) in enumerate(parts.items()):
            yield [key if place == 0 else "", where, in_brief(each)]
