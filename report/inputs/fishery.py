"""What went into a fishery's projection: its regions, movement, fleets and prices."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from ...data.fishery import Fishery
from ...data.settings.fishery import Species
from ...data.words import listed
from ..findings import Findings
from ..page.blocks import Block, Bullets, Section, Table
from ..page.wording import counted, exact, in_brief
from .sections import input_section, run_table, settings_table
from .stock import cost_table, matrix_table


def fishery_subtitle(fishery: Fishery) -> str:
    settings = fishery.settings
    regions, fleets = counted(len(settings.region), "region"), counted(len(settings.fleet), "fleet")
    return (
        f"Species: {listed(settings.species_names)}. Each is assessed on its own, and projected by "
        f"{fishery.calendar.step} in {regions}, fished by {fleets}."
    )


def _shares(fishery: Fishery) -> Iterator[tuple[str, str, str, np.ndarray]]:
    """What is shared over the regions, its species or fleet, and the mean share over the year."""
    yield "fished area", "", "", fishery.area_shares()
    for each in fishery.settings.species:
        yield "abundance", each.name, "", fishery.by_region(each.abundance).mean(axis=0)
        if each.recruitment is not None:
            yield "recruitment", each.name, "", fishery.by_region(each.recruitment).mean(axis=0)
    for fleet in fishery.settings.fleet:
        yield "effort", "", fleet.name, fishery.by_region(fleet.effort_by_region).mean(axis=0)


def _movements(fishery: Fishery) -> dict[str, tuple[tuple[float, ...], ...]]:
    shared = fishery.settings.fishery.movement
    return {s.name: matrix for s in fishery.settings.species if (matrix := s.movement or shared)}


def input_tables(fishery: Fishery) -> dict[str, pd.DataFrame]:
    regions = fishery.settings.region_names
    shares = (
        {"species": species, "fleet": fleet, "quantity": what, "region": region, "share": share}
        for what, species, fleet, values in _shares(fishery)
        for region, share in zip(regions, values, strict=True)
    )
    moves = (
        {"species": name, "from_region": regions[i], "to_region": regions[j], "share": share}
        for name, matrix in _movements(fishery).items()
        for (i, j), share in np.ndenumerate(np.array(matrix))
    )
    return {"region_shares": pd.DataFrame(shares), "region_movement": pd.DataFrame(moves)}


def fishery_input_section(findings: Findings) -> Section:
    fishery = findings.subject
    assert isinstance(fishery, Fishery)
    settings = fishery.settings
    blocks: list[Block] = [Bullets("Assumed values", settings.assumed)] if settings.assumed else []
    if len(settings.region) > 1:
        blocks += _region_tables(fishery)
    rows = [
        [each.name, _prices(each), exact(each.abundance_cv), exact(each.recruitment_cv)]
        for each in settings.species
    ]
    head = ["Species", "Price a kg", "CV of abundance shares", "CV of recruitment shares"]
    blocks.append(Table("Species", head, rows, words=2))
    rows = [
        [
            each.name,
            in_brief(each.effort_pattern or settings.fishery.effort_pattern or "default"),
            "default" if each.effort_share is None else exact(each.effort_share),
            exact(each.history_weight),
        ]
        for each in settings.fleet
    ]
    note = (
        "The effort share divides an effort that is not given by fleet. The weight on history is "
        "the part of effort that keeps to the fleet's shares by region; the rest follows value."
    )
    head = ["Fleet", "Effort through the year", "Effort share", "Weight on history"]
    blocks.append(Table("Fleets", head, rows, note, words=2))
    for fleet, costs in zip(settings.fleet, settings.fleet_costs, strict=False):
        if fleet.costs or fleet is next(x for x in settings.fleet if not x.costs):
            alike = [fleet.name] if fleet.costs else [x.name for x in settings.fleet if not x.costs]
            blocks.append(cost_table(f"Costs of {listed(alike)}", costs, settings.currency))
    blocks += [
        settings_table(settings, {"economics": True}),
        run_table(findings.fit, findings.future),
    ]
    inner = [input_section(p.fit, p.points, None, f"Inputs for {p.name}") for p in findings.stocks]
    return Section("Inputs", blocks, inner)


def _region_tables(fishery: Fishery) -> Iterator[Table]:
    regions, shares = fishery.settings.region_names, list(_shares(fishery))
    head = ["Region", *((what.capitalize(), species + fleet) for what, species, fleet, _ in shares)]
    rows = [[name, *(f"{each[3][i]:.3f}" for each in shares)] for i, name in enumerate(regions)]
    yield Table("Shares by region", head, rows, "Shares that vary in the year are their means.")
    movers: dict[tuple[tuple[float, ...], ...], list[str]] = {}
    for name, matrix in _movements(fishery).items():
        movers.setdefault(matrix, []).append(name)
    for matrix, names in movers.items():
        note = (
            f"The share of a row's animals that is in each column a {fishery.calendar.step} later."
        )
        yield matrix_table(f"Movement of {listed(names)}", regions, matrix, note)


def _prices(species: Species) -> str:
    if species.price_per_kg is not None:
        return in_brief(species.price_per_kg)
    grades = (f"{exact(g.price_per_kg)} from {exact(g.from_mm)} mm" for g in species.grades)
    return "; ".join(grades) or "not given"
