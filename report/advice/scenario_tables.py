"""The tables of a projection."""

import pandas as pd
import xarray as xr

from ...models.draws import flat
from ..files.frames import along, long, over_draws, stack
from ..findings import StockFindings
from ..page.wording import unit_of
from ..quantities import interval
from .kobe_matrix import kobe_table
from .performance import performance_table


def species_tables(part: StockFindings) -> dict[str, pd.DataFrame]:
    """What comes of each scenario for one species, or for a single stock."""
    if (future := part.future) is None:
        return {}
    rows, units = [], {name: unit_of(array.attrs) for name, array in future.data_vars.items()}
    for outcome in part.outcomes:
        first = {"scenario": outcome.name}
        for name, each in outcome.quantities.items():
            rows.append(first | {"quantity": name, "unit": each.unit} | interval(each.values))
            units[name] = each.unit
        for name, share in outcome.probabilities.items():
            rows.append(first | {"quantity": name, "unit": "", "probability": share})
    compared = (
        {"scenario": each.scenario, "baseline": each.baseline, "quantity": name}
        | {"unit": units[name]}
        | {f"percent_{key}": value for key, value in interval(change.percent).items()}
        | {f"difference_{key}": value for key, value in interval(change.difference).items()}
        | {"probability_higher": change.higher, "probability_lower": change.lower}
        for each in part.contrasts
        for name, change in each.changes.items()
    )
    risks = ("risk_below_bmsy", "risk_below_limit")
    by_region = pd.DataFrame()
    if "region_catch_t" in future:
        catch = future["region_catch_t"].transpose(..., "scenario", "region")
        axes = {dim: catch[dim].values for dim in ("scenario", "region")}
        by_region = over_draws(flat(catch), axes, unit=unit_of(catch.attrs))
    return {
        "performance": performance_table(future, part.performance),
        "catch_by_region": by_region,
        "kobe_matrix": kobe_table(future),
        "scenario_outcomes": pd.DataFrame(rows),
        "scenario_comparison": pd.DataFrame(compared),
        "projection": stack(
            along(future.isel(scenario=i), "year", scenario=str(name))
            for i, name in enumerate(future["scenario"].values)
        ),
        "risk_by_year": long(future, {name: name for name in risks}),
        "risk_by_effort": long(future, {f"curve_{name}": name for name in risks}),
        "spawners_by_region": long(future, {"step_spawner_ratio": "spawner_ratio"}),
    }


def fishing_tables(future: xr.Dataset) -> dict[str, pd.DataFrame]:
    """Effort and closures, which belong to no one species."""
    frames = {"trigger_by_season": long(future, {"trigger_probability": "trigger_probability"})}
    if "step_effort" in future:
        unit = unit_of(future["step_effort"].attrs)
        frames["effort_by_region"] = long(future, {"step_effort": "effort"}).assign(unit=unit)
    if future["closed_probability"].any():
        frames["closure_by_season"] = long(future, {"closed_probability": "closed_probability"})
    for name, table in (("fleet_effort", "effort_by_fleet"), ("fleet_catch_t", "catch_by_fleet")):
        if name in future:
            own = future[name].sum("species") if "species" in future[name].dims else future[name]
            frames[table] = stack(
                pd.DataFrame(
                    {"scenario": str(scenario), "fleet": str(fleet), "year": own["year"].values}
                    | {"unit": unit_of(future[name].attrs)}
                    | interval(flat(own.isel(scenario=i, fleet=j)))
                )
                for i, scenario in enumerate(own["scenario"].values)
                for j, fleet in enumerate(own["fleet"].values)
            )
    return frames
