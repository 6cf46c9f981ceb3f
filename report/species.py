"""One species' share of a fishery's results, in the form that a single stock's have."""

import json
from typing import Any, NamedTuple

import xarray as xr

from ..data.errors import InputError, suggest
from ..data.results.fits import is_fishery, species_fits
from ..data.words import slug

# For each argument, what it is, and a name that only such a result holds.
_KINDS = {
    "fit": ("a fit", "posterior"),
    "diagnosis": ("a diagnosis", "checklist"),
    "search": ("a search", "candidates"),
    "points": ("reference points", "bmsy_over_b0"),
    "future": ("a projection", "risk_below_bmsy"),
}
_VERDICT = ("method", "converged")


class Part(NamedTuple):
    """The results of one species. A single stock is one part, whose name is empty."""

    name: str
    fit: xr.DataTree
    points: xr.Dataset | None
    future: xr.Dataset | None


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
    return {name: pick(future, name) for name in names} or {"": future}


def check_together(**given: Any) -> None:
    """Refuse results, named as in ``_KINDS``, that are out of order or not of one fit."""
    (lead, first), *_ = given.items()
    for name, result in given.items():
        if result is None and name != lead:
            continue
        if (kind := _kind(result)) != name:
            found = f", not {_KINDS[kind][0]}" if kind else ""
            raise InputError(
                f"`{name}` must be {_KINDS[name][0]}{found}. The order is {', '.join(given)}."
            )
        # A diagnosis still holds for a stock that has been renamed.
        if not _of_one_fit(first, result, named=name != "diagnosis"):
            raise InputError(
                f"`{lead}` is of {_origin(first)}, but `{name}` is of {_origin(result)}. Make "
                "them from the same fit, after any update_settings."
            )


def _kind(result: Any) -> str | None:
    if not isinstance(result, xr.Dataset | xr.DataTree):
        return None
    nodes = [result, *result.children.values()] if isinstance(result, xr.DataTree) else [result]
    return next((kind for kind, (_, key) in _KINDS.items() if any(key in n for n in nodes)), None)


def _of_one_fit(*pair: Any, named: bool) -> bool:
    one, whole = sorted(pair, key=is_fishery)
    if is_fishery(whole) and not is_fishery(one):
        # A species' own result has its own name, and only its verdict is the fishery's to know.
        verdicts = json.loads(whole.attrs["verdicts"]).values()
        return {key: one.attrs.get(key) for key in _VERDICT} in verdicts
    keys = ["ensemble", *_VERDICT, "stock"] if named else ["ensemble", *_VERDICT]
    return all(one.attrs.get(key) == whole.attrs.get(key) for key in keys)


def _origin(result: Any) -> str:
    stock, method, converged = (result.attrs.get(key) for key in ("stock", *_VERDICT))
    pooled = f"ensemble {result.attrs['ensemble']}; " if "ensemble" in result.attrs else ""
    return f"'{stock}' ({pooled}method: {method}; converged: {converged})"


def diagnoses(fit: xr.DataTree, diagnosis: xr.DataTree | None) -> dict[str, xr.DataTree]:
    """The diagnosis of each species by name. A single stock's name is empty."""
    if diagnosis is None:
        return {}
    if "verdict" not in diagnosis.attrs or species_in(diagnosis) != species_in(fit):
        raise InputError("This is not the fit's diagnosis. Make one with assessment.diagnose.")
    return {name: pick(diagnosis, name) for name in species_in(fit)} or {"": diagnosis}


def parts(fit: xr.DataTree, points: Any, future: xr.Dataset | None) -> list[Part]:
    names = list(species_fits(fit))
    for what, result in (("reference points", points), ("projection", future)):
        if result is not None and species_in(result) != names:
            raise InputError(f"The fit and the {what} differ in their species. Make them again.")
    every = [Part(n, pick(fit, n), beside(points, n), beside(future, n)) for n in names]
    return every or [Part("", fit, points, future)]
