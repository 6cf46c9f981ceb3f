"""Length-spatial stocks for tests: the example at full size, and a small one."""

from functools import cache

import numpy as np

from penaeus import data, models, projection
from penaeus.data.settings.schema import Settings

NAMES = ["south", "middle", "north"]
SEX = {"k": 1.5, "k_cos": 0.5, "growth_sd_mm": 2.5, "weight_a": 0.002, "weight_b": 2.65}
PRIOR = {"prior": "lognormal", "median": 27, "log_sd": 0.3}
SHARE = {"prior": "beta", "mean": 0.2, "sd": 0.1, "upper": 1}
SMALL = {
    "name": "small",
    "model": "length-spatial",
    "simulated": True,
    "region": [
        {"name": "south", "groups": ["inshore"], "latitude": -30},
        {"name": "middle", "groups": ["inshore"], "latitude": -27},
        {"name": "north", "latitude": -24},
    ],
    "catch": {"file": "monthly.csv", "column": "catch", "unit": "kg", "effort": "effort"},
    "index": [{"name": "logbook", "file": "monthly.csv", "column": "rate"}],
    "composition": [
        {"name": "lengths", "file": "lengths.csv", "length_column": "mm", "column": "count"},
        {
            "name": "grades",
            "file": "grades.csv",
            "region": "north",
            "grades": {"small": 0, "medium": 35, "large": 45},
        },
    ],
    "biology": {
        "rates_per": "month",
        "natural_mortality": {"prior": "normal", "mean": 0.2, "sd": 0.02},
        "growth_per": "year",
        "reference_latitude": -25,
        "lengths_mm": [9, 66],
        "length_step_mm": 3,
        "recruit_length_mm": 22,
        "recruit_length_log_sd": 0.25,
        "female": SEX | {"linf_mm": 58, "k_per_degree": -0.05},
        "male": SEX | {"linf_mm": 46},
        "maturity": {"l50_mm": 39, "width_mm": 6},
        "selectivity": {"l50_mm": {"inshore": PRIOR, "north": PRIOR}, "width_mm": 5},
    },
    "recruitment": {"unfished": {"inshore": "estimate"}, "steepness": 0.6, "sigma": 0.2},
    "movement": {
        "routes": [
            {"origin": "south", "to": "middle", "share": 0.1},
            {"origin": "middle", "to": "north", "share": SHARE},
        ]
    },
    "simulation": {
        "effort": {2001: 3000, 2006: 18000, 2010: 9000},
        "effort_cv": 0.2,
        "composition": [
            {"name": "lengths", "years": [[2005, 2005]], "months": [1, 4, 7, 10]},
            {"name": "grades", "years": [[2008, 2009]]},
        ],
        "truth": {
            "unfished_recruitment_south": 1e8,
            "unfished_recruitment_middle": 2e8,
            "natural_mortality": 0.19,
            "recruitment_peak_month": 2.0,
            "recruitment_concentration": 1.5,
            "selectivity_l50_mm_inshore": 25,
            "selectivity_l50_mm_north": 34,
            "movement_middle_to_north": 0.15,
            **{f"q_logbook_{name}": 3e-4 for name in NAMES},
            **{f"extra_sd_logbook_{name}": 0.15 for name in NAMES},
            "theta_lengths": 0.3,
            "theta_grades": 0.3,
        },
    },
}  # fmt: skip


def merged(given, changes):
    """A change is merged into its section, and None removes a key."""
    given = dict(given)
    for section, change in changes.items():
        if isinstance(change, dict):
            change = {k: v for k, v in (given.get(section, {}) | change).items() if v is not None}
        given[section] = change
    return given


@cache
def _simulated():
    return models.simulate(Settings.model_validate(SMALL))


def tables():
    return {name: frame.copy() for name, frame in _simulated()[0].items()}


def truth():
    return _simulated()[1]


def small(frames=None, **changes):
    return data.build_stock(merged(SMALL, changes), tables() | (frames or {}))


def small_fit(count=1, **changes):
    """The small stock at its true parameters, repeated."""
    return at(small(**changes), {k: v.values[0, 0] for k, v in truth().items()}, count)


def at(stock, values, count=1):
    known = {*models.stock_model.StockModel(stock).parameters, "recruitment_deviation"}
    return projection.import_draws(stock, {k: [v] * count for k, v in values.items() if k in known})


@cache
def example():
    return data.load_example("king-prawn-spatial")


def example_values():
    deviations = np.random.default_rng(0).normal(0.05, 0.05, 53)
    return example().settings.simulation.truth | {"recruitment_deviation": deviations}


def example_fit(count=1, **changes):
    """The example at its true parameters, with no cases or scenarios but those given."""
    given = example().settings.model_dump(exclude_none=True)
    given = merged(given, {"reference_points": {"case": []}, "scenario": []} | changes)
    return at(data.Stock(Settings.model_validate(given), example().data), example_values(), count)
