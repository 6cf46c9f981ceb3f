"""Fits, fisheries and an age-length stock for tests to project."""

import numpy as np
from stocks import CATCH, INDEX, stock, table

from penaeus import data, projection

PRAWN = stock(fishery={"q": 1e-4})
AREAS = {"a": 0.5, "b": 0.3, "c": 0.2}
EXACT = dict.fromkeys(["catch_rate_sd", "catch_rate_year_sd", "survey_sd", "implementation_sd"], 0)
LOGBOOK = [INDEX | {"q": 1e-4, "extra_sd": 0.1}]
ENDEAVOUR = data.load_example("endeavour-prawn").settings
RECRUITMENT = {"unfished": 2.406e8, "steepness": 0.5, "peak_month": 0.816, "concentration": 2.519}


def varied(frame=None, count=40, **changes):
    """Draws that differ in steepness, size and recruitment."""
    frame = table() if frame is None else frame
    rng = np.random.default_rng(2)
    recruitment = {"steepness": None, "unfished": None, "sigma": 0.2}
    own = stock(frame, **changes | {"recruitment": recruitment | changes.get("recruitment", {})})
    draws = {
        "steepness": rng.uniform(0.5, 0.8, count),
        "unfished_recruitment": rng.uniform(1.3e8, 2e8, count),
        "recruitment_deviation": rng.normal(0, 0.2, (count, len(own.years))),
    }
    return projection.import_draws(own, draws)


def fishery(species=(), areas=AREAS, prawn=PRAWN, **sections):
    given = {
        "name": "test",
        "species": [{"name": "prawn", "price_per_kg": 10, **dict(species)}],
        "region": [{"name": name, "fished_area": area} for name, area in areas.items()],
        "projection": {"years": 2, "replicates": 1, "risk_curve_effort": []}
        | sections.pop("projection", {}),
    }
    return data.build_fishery(given | sections, {"prawn": prawn})


def endeavour(frame=None, biology=(), recruitment=(), **sections):
    given = ENDEAVOUR.model_dump(
        include={"name", "model", "biology", "fishery", "reference_points"}
    )
    given["biology"] |= dict(biology)
    given["recruitment"] = RECRUITMENT | {"sigma": 0} | dict(recruitment)
    if frame is not None:
        given["catch"] = CATCH
    return data.build_stock(given | sections, {} if frame is None else {"table": frame})
