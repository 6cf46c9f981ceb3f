"""One species' share of a fishery's results, in the form that a single stock's have."""

import json
from typing import Any

import xarray as xr

from ..data.errors import InputError, suggest
from ..data.results.fits import is_fishery
from ..data.words import slug
from ..projection.reference.joint_points import JOINT

# What the fleets earn belongs to no one of several species.
_MONEY = ("profit", "npv", "vessels", "fleet_profit", "variable_profit")
_MONEY += ("step_profit", "step_variable_profit")


def species_in(result: Any) -> list[str]:
    """The species that a fit, reference points or a projection holds; none for a single stock."""
    if isinstance(result, xr.Dataset):
        return [str(name) for name in result["species"].values] if "species" in result.dims else []
    if not is_fishery(result):
        return []
    return [each["name"] for each in json.loads(result.attrs["settings"])["species"]]


def pick(result: Any, species: str | None) -> Any:
    """One species' fit or other result, with the fishery's labels."""
    if isinstance(result, xr.Dataset) and "species" in set(result.coords) - set(result.dims):
        result = result.expand_dims("species")
    names = species_in(result)
    if not names:
        if species is not None:
            raise InputError("These are the results of a single stock. Leave out `species`.")
        return result
    if species is None and len(names) > 1:
        choices = " or ".join(f'species="{name}"' for name in names)
        raise InputError(f"These are the results of a fishery. Give {choices}.")
    name = names[0] if species is None else species
    if name not in names:
        raise InputError(f"There is no species '{name}'. {suggest(name, names)}")
    shown = {"stock": f"{result.attrs['stock']}: {name}", "data": result.attrs["data"]}
    if isinstance(result, xr.Dataset):
        return result.sel(species=name, drop=True).assign_attrs(shown)
    own = result.children[slug(name, names)].copy()
    own.attrs = own.attrs | shown | {"verdicts": result.attrs["verdicts"]}
    return own if own.children else own.to_dataset()


def beside(result: Any, species: str | None) -> Any:
    """As ``pick``, for an optional result that may be one species' already."""
    return pick(result, species) if species_in(result) else result


def each_species(future: xr.Dataset, species: str | None = None) -> dict[str, xr.Dataset]:
    """The projection of one species by name, or of each. A single stock's name is empty."""
    names = species_in(future) if species is None else [species]
    if len(species_in(future)) > 1:
        future = future.drop_vars(_MONEY, errors="ignore")
    return {name: pick(future, name) for name in names} or {"": future}


def all_species(result: xr.Dataset) -> xr.Dataset:
    """What can be added over a fishery's species. A single stock's is the result itself."""
    if not species_in(result):
        return result
    summed = [name for name in result if str(name).endswith(("catch_t", "rate_kg", "value"))]
    summed = [name for name in summed if "species" in result[name].dims]
    totals = result[summed].sum("species", skipna=False, keep_attrs=True)
    return result.drop_dims("species").assign(totals.data_vars)


def together(points: Any) -> dict[str, xr.Dataset]:
    """By species: the whole fishery's optima and its own part in them, named as one stock's are."""
    found = {}
    for name in species_in(points):
        own = pick(points, name)
        if names := [key for key in own.data_vars if key.startswith(JOINT)]:
            own = own[names].reset_coords(drop=True).rename(replicate="draw").expand_dims("chain")
            own = own.rename({key: key.removeprefix(JOINT) for key in own.variables})
            found[name] = own.drop_attrs(deep=False).assign_attrs(points.attrs)
    return found
