"""What each term does to an index, and fishing power on its way into a stock."""

import numpy as np
import pandas as pd
import pytest
import tomli_w
from logbooks import CROSSED, YEARLY, few_records, notes, values, write_parts
from scipy import stats
from stocks import CATCH, INDEX, settings, stock, table

from penaeus import data, projection
from penaeus.assessment import build_model
from penaeus.assessment.analyses.standardisation.standardising import standardise
from penaeus.assessment.bridging.stages import stages
from penaeus.data.settings.files import read_toml
from penaeus.models.arrays import NUMPY
from penaeus.models.stock_model import StockModel
from penaeus.report.analyses.standardisation.carried_power import carried_plot
from penaeus.report.analyses.standardisation.write_up import write_up

POWER = np.array([0, 0.07, 0.08, 0.16, 0.17, 0.25, 0.32, 0.33])
SCHEDULE = {"years": [2001, 2012], "multiples": [0.5, 1], "log_errors": [-0.22, 0]}


def test_influence_is_the_yearly_mean_of_each_terms_centred_effect():
    frame = few_records()
    formula = "offset(log(hours)) + log(engine_hp) + nets + (1|vessel)"
    result = standardise(frame.drop(columns="region"), formula=formula, time=YEARLY)
    slope, quad = values(result, "coefficients", "estimate")
    skill = result["random_effects"].to_dataset().to_dataframe().set_index("level")["estimate"]
    effects = pd.DataFrame(
        {
            "log(engine_hp)": slope * np.log(frame["engine_hp"]),
            "nets": quad * (frame["nets"] == "quad"),
            "(1|vessel)": frame["vessel"].map(skill),
            "offset(log(hours))": np.log(frame["hours"]),
        }
    )
    year = frame["cell"].str[:4]
    logs = (effects - effects.mean()).groupby(year).mean()
    found = write_up(result)
    rows = found.tables["influence"].set_index("term")
    for term in logs:
        assert rows.loc[term, "influence"].values == pytest.approx(np.exp(logs[term].values))
        overall = np.expm1(logs[term].abs().mean())
        assert found.summary["influence"][term]["overall"] == pytest.approx(overall)
    error = values(result, "coefficients", "se")[0] * abs(logs["log(engine_hp)"].values / slope)
    own = rows.loc["log(engine_hp)"]
    assert np.log(own["influence_q95"] / own["influence"]).values == pytest.approx(1.6449 * error)
    # Together, the terms are all that lies between the geometric mean catch and the index.
    left = np.log(frame["catch_kg"]).groupby(year).mean() - np.log(values(result, "index", "index"))
    assert np.ptp(left - np.log(values(result, "influence", "influence")).sum(axis=1)) < 1e-9


def test_influence_does_not_depend_on_units_in_an_interaction_with_region():
    frame, keys = few_records(), {"formula": "log(engine_hp):region", "time": YEARLY}
    one, other = (
        values(standardise(x, **keys), "influence", "influence")
        for x in (frame, frame.assign(engine_hp=frame["engine_hp"] * 746))
    )
    assert one == pytest.approx(other) and np.ptp(one) > 0.01


def known_power(years=range(2005, 2013), **keys):
    """Fishing power is an offset here, so it has no sampling error."""
    frame = pd.DataFrame({"year": years, "power": np.exp(POWER[: len(years)])}).loc[
        np.arange(len(years)).repeat(6)
    ]
    frame["catch_kg"] = np.resize([50, 60, 70, 80, 90, 100], len(frame))
    return standardise(frame, formula="offset(log(power))", gear=["power"], fishing_power=keys)


def test_power_is_carried_with_the_error_of_a_random_walk_with_drift():
    result = known_power(from_year=1995, to_year=2015)
    carried = np.log(result["carried_power"]["total"])
    slope, sd = np.polyfit(range(8), POWER, 1)[0], np.diff(POWER).std(ddof=1)
    # The variance of a line's slope through n steps of a walk is 6 (n² + 1) / (5 n (n² − 1)).
    drift, t = 6 * 65 / (5 * 8 * 63), stats.t.ppf(0.95, 6)
    cases = [
        (carried.sel(fishing_year=1995), -0.33 - 10 * slope, 10 + 100 * drift),
        (carried.sel(fishing_year=2015), 3 * slope, 3 + 9 * drift),
        (np.log1p(result["carried_power"]["future_growth"]), slope, 0.1 + drift),
    ]
    for draws, centre, variance in cases:
        low, middle, high = np.quantile(draws, [0.05, 0.5, 0.95])
        assert middle == pytest.approx(centre, abs=0.12 * sd * variance**0.5)
        assert (high - low) / 2 == pytest.approx(t * sd * variance**0.5, rel=0.1)
    assert carried.values[0, 10:18] == pytest.approx(POWER - 0.33)
    assert carried_plot(result).axes[0].get_ylabel() == "Fishing power, relative to 2012"

    level = known_power(from_year=1995, before="level")
    first = np.log(values(level, "carried_power", "total")[:, 0])
    assert np.median(first) == pytest.approx(-0.33, abs=0.02) and first.std() > 0.1
    assert "held level for 10 years" in notes(level)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"from_year": 2007}, "from 1905 to 2005"),
        ({"to_year": 2011}, "from 2012 to 2112"),
        ({"before": "level"}, "Give from_year"),
        ({"index": "Standardised"}, "has fishing power taken out already"),
        ({"years": range(2005, 2009)}, "needs 5 years"),
    ],
)
def test_power_that_cannot_be_carried_is_refused(keys, words):
    with pytest.raises(data.InputError, match=words):
        known_power(**keys)


def test_power_needs_a_term_that_bears_on_it():
    with pytest.raises(data.InputError, match="needs a term"):
        standardise(few_records(), formula=CROSSED.split(" + ")[-1], fishing_power={})


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("power")
    write_parts(folder / "out", known_power(from_year=2001, index="logbook"))
    table(sigma=0).to_csv(folder / "table.csv", index=False)
    return folder


def load(folder, *parts, **keys):
    keys["catch"] = CATCH | {"file": "table.csv"} | keys.get("catch", {})
    given = settings(include=[f"out/include/{part}.toml" for part in parts], **keys)
    (folder / "stock.toml").write_text(tomli_w.dumps(given), encoding="utf-8")
    return data.load_stock(folder / "stock.toml")


def test_the_error_in_past_power_reaches_the_likelihood(folder):
    index = INDEX | {"file": "table.csv", "q": 1e-4, "extra_sd": 0.1}
    own = load(folder, "index-power", index=[index])
    assert any("2001 to 2004" in each for each in own.settings.assumed)
    model = build_model(own)
    assert [each.name for each in model.free_RVs] == ["q_logbook_power_error"]
    density = model.compile_logp(mode="FAST_COMPILE")
    carried = pd.read_csv(folder / "out" / "carried_fishing_power.csv")
    exact = table(sigma=0, noise=0)["rate"]
    misses = np.log(table(sigma=0)["rate"] / exact / carried["total"].values.repeat(12))
    errors = carried["log_error"].values.repeat(12)

    def by_hand(z):
        return stats.norm.logpdf(misses - z * errors, 0, 0.1).sum() + stats.norm.logpdf(z)

    ours = density({"q_logbook_power_error": 1.0}) - density({"q_logbook_power_error": -1.0})
    assert ours == pytest.approx(by_hand(1) - by_hand(-1), rel=1e-2) and abs(ours) > 100


def test_a_fleets_effort_takes_its_power_and_keeps_its_creep(folder):
    fleet = {"name": "fleet", "file": "table.csv", "column": "effort"}
    keys = {"catch": {"effort": None}, "fishery": {"driven_by": "effort"}, "edition": 2}
    (q,) = StockModel(load(folder, "fleet-power", fleet=[fleet], **keys)).catchabilities
    logs = q.log_scheduled({"q_fleet_power_error": np.zeros(1)}, np.arange(2005, 2013))
    assert logs[0] == pytest.approx(POWER - 0.33, abs=1e-5) and q.creep


def test_the_error_in_future_growth_reaches_a_projection(folder):
    keys = {"projection": {"years": 3, "replicates": 400}, "fishery": {"q": 1e-4}}
    own = load(folder, "future-power", scenario=[{"name": "a", "effort": 2000}], **keys)
    fit = projection.import_draws(own, {"recruitment_deviation": np.zeros((1, 12))})
    rates = projection.project(fit)["fishing_mortality"].sel(scenario="a").values.reshape(-1, 3)
    growth = rates[:, 2] / rates[:, 1] - 1
    prior = read_toml(folder / "out/include/future-power.toml")["projection"]
    prior = prior["fishing_power_growth"]
    assert growth.mean() == pytest.approx(prior["mean"], abs=0.004)
    assert growth.std() == pytest.approx(prior["sd"], rel=0.15) and prior["sd"] > 0.015


def test_power_is_never_counted_twice_nor_lost(folder):
    index = INDEX | {"file": "table.csv"}
    with pytest.raises(data.InputError, match=r"named 'logbook', and stock.toml has only stand"):
        load(folder, "index", "index-power")
    with pytest.raises(data.InputError, match="would count that twice"):
        load(folder, "index-power", index=[index | {"file": "out/index.csv", "column": "index"}])
    with pytest.raises(data.InputError, match="same growth twice"):
        load(folder, "index-power", index=[index | {"fishing_power_growth": 0.02}])
    with pytest.raises(data.InputError, match="set from_year = 2001"):
        stock(table(), index=[INDEX | {"fishing_power": SCHEDULE | {"years": [2003, 2012]}}])
    with pytest.warns(data.InputWarning, match="after 2009, where its fishing_power ends"):
        stock(table(), index=[INDEX | {"fishing_power": SCHEDULE | {"years": [2001, 2009]}}])


def test_a_schedule_is_the_same_as_a_column_and_is_a_step_of_a_bridge():
    frame = table()
    frame["power"] = 0.5 ** ((2012 - frame["year"]) / 11) * np.exp(-0.02 * (2012 - frame["year"]))
    old, new = (stock(frame, index=[INDEX | {"fishing_power": x}]) for x in ("power", SCHEDULE))
    one, other = (
        StockModel(x).catchabilities[0].log_change(NUMPY, {"q_logbook_power_error": np.ones(1)})
        for x in (old, new)
    )
    assert other[0] == pytest.approx(one)
    wider = stock(frame, index=[INDEX | {"fishing_power": SCHEDULE | {"log_errors": [-0.5, 0]}}])
    (step,) = stages(new, wider)
    assert step.kind == "setting" and step.stock.model_settings() == wider.model_settings()
