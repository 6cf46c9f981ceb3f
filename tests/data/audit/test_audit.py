"""No key is ignored in silence, and what cannot be done is refused on reading."""

# ruff: noqa: E501

import re
from functools import cache

import pandas as pd
import pytest
import spatial
import stocks
from stocks import INDEX

from penaeus import data, models, projection
from penaeus.data.settings.schema import Settings
from penaeus.data.subsets import peeled

pytestmark = pytest.mark.filterwarnings("ignore::penaeus.data.InputWarning")
TABLE = stocks.table(3)
YEARLY = {"time": {"step": "year"}, "recruitment": {"peak_month": None, "concentration": None}}
BY_EFFORT = {"fishery": {"driven_by": "effort"}}
NO_DATA = {"frame": None, "fishery": {"q": 1e-4}}
UNLINKED = {"catch": {"effort": None}}
MONTHS = [1, 2, 3] * 4
PRICE = {"price_per_kg": 10}
UPTAKE = {"intercept": 1, "prawn_price": 10, "fuel_price": 1}
TRIGGER = {"below_catch_rate_kg": 50}
SIMULATION = {"effort": {2001: 100, 2003: 200}}
MIXING = [[0.5, 0.5], [0.5, 0.5]]
# The small spatial stock, with tables that need no simulation.
REGIONAL = pd.concat(TABLE.assign(region=name) for name in spatial.NAMES)
SEX = spatial.SEX | {"linf_mm": 50}


def stock(frame=TABLE, **changes):
    return stocks.stock(frame, **changes)


def regional(**changes):
    keys = spatial.merged(spatial.SMALL, {"composition": [], "simulation": None} | changes)
    lengths = pd.DataFrame({"year": [2001], "month": 1, "region": "north", "mm": 30, "count": 9})
    tables = {"monthly.csv": REGIONAL, "two": REGIONAL[:72], "lengths.csv": lengths}
    return data.build_stock(keys, tables)


@cache
def prawn(yearly=False, linked=True):
    return stock(**(YEARLY if yearly else {} if linked else UNLINKED))


def fishery(regions="ab", species=({},), own=(), **sections):
    given = {
        "name": "test",
        "species": [{"name": f"s{i}", **each} for i, each in enumerate(species)],
        "region": [{"name": name, "fished_area": 1} for name in regions],
    }
    return data.build_fishery(given | sections, {x["name"]: prawn(*own) for x in given["species"]})


def index(**keys):
    return {"index": [INDEX | keys]}


def scenario(**keys):
    level = {} if keys.keys() & {"effort", "catch_t", "fishing_mortality"} else {"effort": 100}
    return {"scenario": [{"name": "a", **level, **keys}]}


def rule(name, errors=None, **keys):
    return scenario(procedure={"rule": name, **keys}, errors=errors)


def case(**keys):
    return {"reference_points": {"case": [{"name": "c", **keys}]}}


def search(**keys):
    return {"search": {"vary": {"effort": [100, 200]}} | keys}


def design(**keys):
    return index() | {"simulation": SIMULATION | {"index": [{"name": "logbook", **keys}]}}


def yearly(**changes):
    recruitment = YEARLY["recruitment"] | changes.get("recruitment", {})
    return YEARLY | changes | {"recruitment": recruitment}


SPATIAL_INDEX = spatial.SMALL["index"][0]
LENGTHS = spatial.SMALL["composition"][0]
GRADE = {"from_mm": 20, "price_per_kg": 9}
# The key that is named, how the stock is made, and the keys that make it idle.
IDLE = [
    ("catch.region_column", stock, {"catch": {"region_column": "zone"}}),
    ("catch.degrees_of_freedom", stock, BY_EFFORT | {"catch": {"degrees_of_freedom": 5}}),
    ("catch.annual_pattern", stock, yearly(catch={"annual_pattern": MONTHS})),
    ("catch.annual.effort", stock, {"catch": {"effort": None, "annual": {"file": "table", "column": "catch", "effort": "effort"}}}),
    ("index.logbook.months", stock, yearly(**index(months=["December"]))),
    ("index.logbook.degrees_of_freedom", stock, index(degrees_of_freedom=4)),
    ("index.logbook.unit", stock, index(kind="recruitment", unit="t")),
    ("index.logbook.q_monthly_sd", stock, index(q_monthly_sd=0.2)),
    ("index.logbook.q.north", regional, {"index": [SPATIAL_INDEX | {"file": "two", "q": {"inshore": 1e-4, "north": 1e-4}}]}),
    ("composition.lengths.sample_size", regional, {"composition": [LENGTHS | {"error": "effective-sample-size", "sample_size": 50}]}),
    ("biology.spawning_pattern", stock, yearly(biology={"spawning_pattern": MONTHS})),
    ("recruitment.deviation_years", stock, {"recruitment": {"sigma": 0.3, "deviation_years": [1, 10]}}),
    ("recruitment.deviation_years", stock, {"recruitment": {"deviation_years": [2001, 2002]}}),
    ("recruitment.sum_to_zero", stock, NO_DATA | {"recruitment": {"sigma": 0.3, "sum_to_zero": True}}),
    ("recruitment.bias_correction", stock, {"recruitment": {"bias_correction": True}}),
    ("recruitment.peak_month.north", regional, {"recruitment": {"peak_month": {"inshore": 2, "north": 3}}}),
    ("recruitment.pattern", stock, yearly(recruitment={"pattern": MONTHS})),
    ("movement.matrix", regional, {"region": spatial.SMALL["region"][:1], "movement": {"matrix": [[1]], "routes": None}, "biology": {"selectivity": None}}),
    ("fishery.effort_pattern", stock, yearly(fishery={"effort_pattern": MONTHS})),
    ("fishery.recent_years", stock, {"frame": None, "fishery": {"recent_years": 3}}),
    ("fishery.min_harvest_fraction", stock, {"frame": None, "fishery": {"min_harvest_fraction": 0.1}}),
    ("fishery.min_harvest_fraction_sd", stock, {"fishery": {"min_harvest_fraction_sd": 0.1}}),
    ("fishery.min_harvest_fraction_years", stock, {"fishery": {"min_harvest_fraction": 0.1, "min_harvest_fraction_years": [1, 9]}}),
    ("economics.fixed_cost_share", stock, {"economics": PRICE | {"fixed_cost_share": 0.5}}),
    ("economics.depreciation_rate", stock, {"economics": PRICE | {"depreciation_rate": 0.1}}),
    ("economics.opportunity_rate", stock, {"economics": PRICE | {"opportunity_rate": 0.1}}),
    ("economics.price_pattern", regional, {"economics": {"grades": [GRADE | {"price_pattern": MONTHS}], "price_pattern": MONTHS}}),
    ("economics.grades[2]", regional, {"economics": {"grades": [GRADE, GRADE | {"from_mm": 200}]}}),
    ("reference_points.case.c.cost_growth", stock, {"economics": PRICE} | case(cost_growth=0.1)),
    ("reference_points.case.c.effort_pattern", stock, yearly(**case(effort_pattern=MONTHS))),
    ("projection.recruitment_sigma", stock, {"projection": {"recruitment": "none", "recruitment_sigma": 0.3}}),
    ("projection.cost_growth", stock, {"projection": {"cost_growth": 0.02}}),
    ("projection.effort_pattern_cv", stock, yearly(projection={"effort_pattern_cv": 0.1})),
    ("projection.stress.recruitment_autocorrelation", stock, {"projection": {"stress": {"recruitment_autocorrelation": 0.7}}}),
    ("uptake.reference_allowance", stock, {"uptake": UPTAKE | {"reference_allowance": 500}}),
    ("closure[1].effort_moved", stock, {"closure": [{"after_effort": 50, "effort_moved": 0.5}]}),
    ("scenario.a.closure[1]", stock, scenario(closure=[TRIGGER | {"watch_months": ["December"]}])),
    ("scenario.a.closure[1]", stock, scenario(closure=[TRIGGER | {"notice_steps": 12}])),
    ("scenario.a.effort_pattern", stock, scenario(effort=[MONTHS], effort_pattern=MONTHS)),
    ("scenario.a.effort_pattern", stock, yearly(**scenario(effort_pattern=MONTHS))),
    ("scenario.a.cost_growth", stock, {"economics": PRICE} | scenario(cost_growth=0.02)),
    ("scenario.a.uptake.fuel_price_growth", stock, {"uptake": UPTAKE} | scenario(uptake={"fuel_price_growth": 0.1})),
    ("scenario.a.stress.fishing_in_closures", stock, scenario(stress={"fishing_in_closures": 0.2})),
    ("scenario.a.stress.recruitment_multiple", stock, scenario(stress={"recruitment_multiple": [1] * 10 + [0.3]})),
    ("scenario.a.procedure.lag", stock, rule("constant", lag=1)),
    ("scenario.a.procedure.start", stock, rule("constant", start=50)),
    ("scenario.a.errors.survey_sd", stock, rule("slope", {"survey_sd": 0.3})),
    ("scenario.a.errors.catch_sd", stock, rule("hockey-stick", {"catch_sd": 0.3})),
    ("search.candidates", stock, search(candidates=50)),
    ("search.scenario.cost_growth", stock, search(scenario={"cost_growth": 0.1})),
    ("search.vary.cost_growth", stock, search(scenario={"effort": 9}, vary={"cost_growth": [0, 0.1]})),
    ("search.stress_tests.t.fishing_in_closures", stock, search(stress_tests={"t": {"fishing_in_closures": 0.2}})),
    ("diagnostics.draws", stock, {"diagnostics": {"refit_method": "laplace", "draws": 900}}),
    ("sensitivity.s.search", stock, {"sensitivity": [{"name": "s"} | search()]}),
    ("simulation.effort_pattern", stock, yearly(simulation=SIMULATION | {"effort_pattern": MONTHS})),
    ("simulation.index[1].years", stock, design(years=[[2001, 2002], [1990, 1995]])),
    ("simulation.index[1].months", stock, design(annual=True, months=[3])),
    ("species.s0.abundance_cv", fishery, {"regions": "a", "species": [{"abundance_cv": 0.2}]}),
    ("species.s0.recruitment_cv", fishery, {"regions": "a", "species": [{"recruitment_cv": 0.2}]}),
    ("fleet.f.history_weight", fishery, {"regions": "a", "species": [PRICE], "fleet": [{"name": "f", "history_weight": 0.5}]}),
    ("fleet.f.effort_share", fishery, {"fleet": [{"name": "f", "effort_share": 0.5}]}),
    ("fleet.f.effort_pattern", fishery, {"own": [True], "fleet": [{"name": "f", "effort_pattern": MONTHS}]}),
    ("fishery.effort_pattern", fishery, {"fleet": [{"name": "f", "effort_pattern": MONTHS}], "fishery": {"effort_pattern": MONTHS}}),
    ("fishery.movement", fishery, {"species": [{"movement": MIXING}], "fishery": {"movement": MIXING}}),
    ("fishery.movement_per", fishery, {"fishery": {"movement_per": "month"}}),
    ("fishery.effort_movement", fishery, {"regions": "a", "fishery": {"effort_movement": [[0]]}}),
    ("projection.fishing_power_growth", fishery, {"species": [{"fishing_power_growth": 0}], "projection": {"fishing_power_growth": 0.1}}),
    ("scenario.a.cost_growth", fishery, scenario(cost_growth=0.02)),
]  # fmt: skip
# These mislead nobody, or may yet act on scenarios that are passed from Python.
NOTED = [
    ("biology.reference_latitude", regional, {"biology": {"female": SEX}}),
    ("uptake", stock, {"uptake": UPTAKE}),
    ("projection.errors", stock, {"projection": {"errors": {"survey_sd": 0.3}}}),
    ("projection.baseline", stock, {"projection": {"baseline": "mine"}}),
    ("projection.effort_pattern_cv", stock, scenario(catch_t=9) | {"projection": {"effort_pattern_cv": 0.1}}),
    ("projection.stress.fishing_in_closures", stock, {"projection": {"stress": {"fishing_in_closures": 0.2}}}),
    ("fishery.effort_movement", fishery, {"fishery": {"effort_movement": [[0, 1], [1, 0]]}}),
]  # fmt: skip
UNMET = [
    ("at most 10,000,000 replicates", stock, {"projection": {"replicates": 20_000_000}}),
    ("search.replicates is 20,000,000", stock, search(replicates=20_000_000)),
    ("The projection has 10,000 draws", stock, {"scenario": [{"name": i, "effort": 1} for i in range(30)], "projection": {"years": 500, "replicates": 10_000}}),
    ("The fit has 4,002,000 draws", stock, index() | {"fit": {"draws": 1_000_000}}),
    ('"resampled" needs estimated deviations', stock, {"projection": {"recruitment": "resampled"}}),
    ("kobe_effort needs a link", stock, UNLINKED | {"projection": {"kobe_effort": [100]}}),
    ("[economics] needs a link", stock, UNLINKED | {"economics": PRICE}),
    ("'a': effort needs a link", stock, UNLINKED | scenario()),
    ("a trigger needs a link", stock, UNLINKED | scenario(catch_t=9, closure=[TRIGGER])),
    ("its procedure needs a link", stock, UNLINKED | scenario(catch_t=9, procedure={"rule": "slope"})),
    ('effort = "mey" needs [economics]', stock, scenario(effort="mey")),
    ("needs [economics] with fixed costs", stock, {"economics": PRICE} | rule("target", target="mey_variable")),
    ('"recent" needs catch data', stock, NO_DATA | scenario(effort="recent")),
    ("needs to be an effort", stock, scenario(catch_t="recent_max")),
    ("lists 11 years", stock, scenario(effort=[100] * 11)),
    ("or a list of 12", stock, scenario(effort=[[1, 2]])),
    ("no fleet 'beam'", stock, scenario(effort={"beam": 1})),
    ("uptake.fleets: there is no fleet", stock, {"uptake": UPTAKE | {"fleets": ["beam"]}}),
    ("needs a fitted catch-rate index", stock, scenario(closure=[TRIGGER | {"observation_sd": "fit"}])),
    ("this closure would do nothing", stock, yearly(closure=[{"months": [1]}])),
    ("Case 'c': with annual steps", stock, yearly(**case(closure=[{"months": [1]}]))),
    ("no measure 'profit'", stock, search(maximise="profit")),
    ("Did you mean 'catch_t'", stock, search(at_least={"catch": 1})),
    ("The search's scenario: target", stock, search(scenario={"procedure": {"rule": "target", "target": "mey"}})),
    ("fishing_mortality cannot be set", regional, scenario(fishing_mortality=1)),
    ("catch_t cannot be set", fishery, {"species": [{}, {}]} | scenario(catch_t=9)),
    ("needs [economics]", fishery, {"species": [{}, {}]} | scenario(effort="mey")),
    ("must be numbers", fishery, scenario(closure=[{"below_catch_rate_kg": "msy"}])),
    ("for fleet 'g' too", fishery, {"fleet": [{"name": "f"}, {"name": "g"}]} | scenario(effort={"f": 1})),
    ("Nothing links effort", fishery, {"own": [False, False]}),
]  # fmt: skip
# The nearest that do have an effect.
USED = [
    # Left out, the peak would be a parameter to estimate.
    (stock, {"recruitment": {"concentration": 0, "peak_month": 1}}),
    (stock, index(error="student-t", degrees_of_freedom=4, catchability="monthly", q_monthly_sd=1)),
    (stock, yearly(**index(months=list(range(1, 13))), closure=[{"months": [1], "effort_moved": 0}])),
    (stock, {"recruitment": {"sigma": 0.3, "deviation_years": [1990, 2001]}}),
    (stock, {"recruitment": {"bias_correction": True}, "projection": {"recruitment_sigma": 0.3}}),
    (stock, {"economics": PRICE | {"fuel_per_day": 9, "days_per_vessel": 50}} | scenario(effort="mey", cost_growth=0.1)),
    (stock, scenario(closure=[TRIGGER | {"watch_months": ["November"]}, {"months": [1], "effort_moved": 0.5}])),
    (stock, rule("constant", start=50, max_rise=0.1)),
    (stock, rule("hockey-stick", {"survey_sd": 0.3})),
    (stock, search(scenario={"effort": 9, "errors": {"survey_sd": 0.3}}, vary={"procedure.rule": ["slope", "hockey-stick", "target"]})),
    (regional, {"closure": [{"regions": ["north"], "after_effort": 50, "effort_moved": 0.5}]}),
    (fishery, {"species": [{"movement": MIXING}, {}], "fishery": {"movement": MIXING}} | search(at_most={"risk_below_limit_s1": 0.1})),
]  # fmt: skip


def table_of(rows):
    return pytest.mark.parametrize(("words", "make", "keys"), rows, ids=[row[0] for row in rows])


@table_of(IDLE)
def test_a_key_that_can_have_no_effect_is_refused_with_a_reason_and_a_remedy(words, make, keys):
    message = rf": {re.escape(words)} would have no effect, as .+\. [A-Z].+\."
    with pytest.raises(data.InputError, match=message):
        make(**keys)


@table_of(NOTED)
def test_a_harmless_key_with_no_effect_is_noted(words, make, keys):
    assert [note.split(" has no effect, as ")[0] for note in make(**keys).notes] == [words]


@table_of(UNMET)
def test_advice_that_cannot_be_given_is_refused_on_reading(words, make, keys):
    with pytest.raises(data.InputError, match=re.escape(words)):
        make(**keys)


@pytest.mark.parametrize(("make", "keys"), USED)
def test_a_key_that_has_an_effect_passes(make, keys):
    assert not [note for note in make(**keys).notes if "no effect" in note]


def test_a_full_dump_of_settings_is_no_slip():
    own = stock(**index())
    again = data.build_stock(own.settings.model_dump(), {"table": TABLE})
    assert again.fingerprint() == own.fingerprint()


def test_a_sensitivity_run_answers_only_for_its_own_keys():
    keys = {"recruitment": {"sigma": 0.3, "sum_to_zero": True}}
    steady = {"name": "steady", "recruitment": {"sigma": 0}}
    assert list(data.sensitivity_runs(stock(**keys, sensitivity=[steady]))) == ["steady"]
    early = {"name": "early", "recruitment": {"deviation_years": [1, 10]}}
    with pytest.raises(data.InputError, match=r"'early': recruitment\.deviation_years would"):
        data.sensitivity_runs(stock(**keys, sensitivity=[early]))


def test_a_key_that_only_a_sensitivity_run_uses_passes():
    run = {"name": "monthly", "index": {"logbook": {"catchability": "monthly"}}}
    runs = data.sensitivity_runs(stock(**index(q_monthly_sd=0.2), sensitivity=[run]))
    assert runs["monthly"].settings.index[0].q_monthly_sd == 0.2


def test_stored_and_derived_stocks_are_not_audited():
    own = stock(recruitment={"sigma": 0.3, "deviation_years": [2003, 2003]})
    early = peeled(own, 2002)
    fit = projection.import_draws(early, {"recruitment_deviation": [[0.0, 0.0]]})
    assert data.stock_of(fit).settings.recruitment.deviation_years == (2003, 2003)


def test_simulate_answers_only_for_its_own_section():
    keys = stocks.settings(catch=stocks.CATCH | {"file": "t.csv"}, projection={"cost_growth": 0.1})
    plan = SIMULATION | {"truth": {"q": 1e-4}}
    assert len(models.simulate(keys | {"simulation": plan})[0]["t.csv"]) == 36
    keys |= {
        "index": [INDEX],
        "simulation": plan | {"index": [{"name": "logbook", "years": [[1, 2]]}]},
    }
    with pytest.raises(data.InputError, match=r"index\[1\].years would have no effect"):
        models.simulate(Settings.model_validate(keys))


def test_a_species_with_another_unit_of_effort_is_noted():
    hours = stock(fishery={"effort_unit": "hours"})
    own = data.build_fishery({"name": "f", "species": [{"name": "a"}]}, {"a": hours})
    assert own.notes[0].startswith(
        "The effort of 'a' is in hours, and is read as the fishery's days"
    )
