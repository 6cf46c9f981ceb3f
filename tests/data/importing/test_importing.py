"""Imports from small files that are written here, with answers worked out by hand."""

import json
import math
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import rdata
from scipy import stats

from penaeus import data

pytestmark = pytest.mark.filterwarnings("ignore::penaeus.data.InputWarning")
YEARS = np.arange(2001.0, 2007.0)
CATCH, RATES = np.array([10.0, 20, 30, 25, 20, 15]), np.array([9.0, 8, 6, 5, 5.5, 6])
SPICT = {"obsC": CATCH, "timeC": YEARS, "obsI": RATES, "timeI": YEARS}
PARAMETERS = {"Rinit": 15.0, "xi": math.log(3), "M": 2.4, "k": -2.0, "mu": math.pi / 2}
PARAMETERS |= {"q1": 0.0, "q2": 0.3, "lsigmaR_sq": math.log(0.09), "lsigmaI_sq": math.log(0.04)}


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def ddust_data(months=1, **changes):
    count = 36 // months
    return {
        "Number_months_per_timestep": months, "first_year_catch": 2001, "last_year_catch": 2003,
        "first_year_rec_devs": 2002, "rec_dev_type": "redundant",
        "month_sequence": np.roll(np.arange(1.0, 13), 6), "proportion_spawning": np.ones(12) / 12,
        "weight_at_recruitment": np.array([0.01, 0.02]), "weight_inf": 0.06, "calculate_rho": 1,
        "use_recruit_penalty": 0, "prior_mean_xi": 1.0, "prior_mean_mu": 0.0, "prior_mean_k": 2.0,
        "ctch": 1000.0 + np.arange(count), "cpue": 20.0 + np.arange(2 * count).reshape(2, -1),
        "cpue_sd": np.zeros((1, 99)),
    } | changes  # fmt: skip


def ddust(given, fixed=None, **options):
    objects = {"data": given, "parameters": PARAMETERS}
    if fixed:
        objects["map"] = {key: pd.Categorical([None], ["1"]) for key in fixed}
    for name, value in objects.items():
        rdata.write_rda(f"{name}.rda", {name: value})
    return data.import_stock("ddust", [f"{name}.rda" for name in objects], "out", **options)


def spict(unit=None, **changes):
    rdata.write_rds("inp.rds", {k: x for k, x in (SPICT | changes).items() if x is not None})
    return data.import_stock("spict", "inp.rds", "out", unit=unit)


def jabba_tables(names=("trawl", "survey")):
    gappy = np.where(YEARS > 2002, RATES, np.nan)
    tables = {
        "catch": pd.DataFrame({"Year": YEARS, "north": CATCH, "south": 2 * CATCH}),
        "cpue": pd.DataFrame({"Year": YEARS, names[0]: RATES, names[1]: gappy}),
        "se": pd.DataFrame({"Year": YEARS, names[0]: [0.5] * 5 + [np.nan], names[1]: 0.2}),
    }
    for name, table in tables.items():
        table.to_csv(f"{name}.csv", index=False)
    return tables


def account():
    lines = Path("out/stock.toml").read_text("utf-8").splitlines()
    return " ".join(" ".join(line[1:] for line in lines if line.startswith("#")).split())


def series(stock, place=0, end=""):
    """An index's values, or its CVs, by step."""
    found = stock.data[stock.indices()[place].variable + end]
    return dict(zip(found[found.dims[0]].values.tolist(), found.values.tolist(), strict=True))


def test_ddusts_fixed_parameters_are_converted():
    stock = ddust(ddust_data(), PARAMETERS)
    own, biology, index = (
        stock.settings.recruitment,
        stock.settings.biology,
        stock.settings.index[1],
    )
    assert stock.catch().ravel().tolist() == list(range(1000, 1036))
    assert stock.calendar.label(stock.steps[0]) == "Jul 2000"
    assert list(series(stock, 1).values()) == list(range(56, 92))
    assert (own.unfished, own.steepness, own.sigma) == pytest.approx((math.exp(15), 0.5, 0.3))
    # Three quarters of the way through a year from July is the start of April.
    assert (own.peak_month, own.concentration, own.deviation_years) == (3.5, 2, (2002, 2003))
    assert (index.q_amplitude, index.q_peak_month, index.extra_sd) == pytest.approx((0.3, 3, 0.2))
    growth = biology.growth_rho, biology.recruit_weight_g, biology.pre_recruit_weight_g
    assert growth == pytest.approx((0.8, 20, 10))
    assert (biology.catch_taken, own.timing) == ("middle", "integrated")


def test_ddusts_priors_are_matched_and_every_entry_is_accounted_for():
    given = ddust_data(surprise=1.0, rec_dev_type="barycentric", use_recruit_penalty=1)
    own = ddust(given).settings
    xi = stats.norm(1, 1)
    mean = xi.expect(lambda x: (1 + np.exp(x)) / (5 + np.exp(x)), lb=-9, ub=11)
    assert own.recruitment.steepness.mean == pytest.approx(mean, abs=1e-4)
    assert own.recruitment.peak_month.arguments == pytest.approx((0.5, 6 / math.pi), abs=1e-3)
    assert own.recruitment.sum_to_zero and own.biology.natural_mortality == 2.4
    assert [key for key in (*given, *PARAMETERS) if key not in account()] == []
    assert "kg is ASSUMED" in account()


@pytest.mark.parametrize("months", [2, 3, 4, 6, 12])
def test_any_of_ddusts_steps_keeps_the_catch_and_the_growth_curve(months):
    given = ddust_data(months, rec_dev_type="off")
    stock = ddust(given, unit="t")
    assert stock.catch().reshape(36 // months, -1).sum(1) == pytest.approx(1000 * given["ctch"])
    assert list(series(stock).values()) == given["cpue"][0].tolist()
    own = stock.settings.biology
    weight, gain = own.recruit_weight_g, own.recruit_weight_g
    gain -= own.growth_rho * own.pre_recruit_weight_g
    for _ in range(months * stock.calendar.steps_per_year // 12):
        weight = gain + own.growth_rho * weight
    assert weight == pytest.approx(1e6 * (0.06 - 0.8 * 0.04))


def test_ddusts_gaps_sds_biomass_and_harvest():
    rates, biomass = np.full((1, 36), 20.0), np.zeros(36)
    rates[0, :2], biomass[5] = (0, np.nan), 5e4
    given = ddust_data(
        cpue=rates, use_cpue_sd=1, cpue_sd=np.full((1, 36), 0.5), absolute_biomass=biomass,
        absolute_biomass_sd=np.full(36, 1e4), do_projections=1, projection_years=2,
        projection_harvest=np.repeat([500.0, 250.0], 12),
    )  # fmt: skip
    stock = ddust(given)
    assert list(series(stock, 0, "_cv").values()) == pytest.approx(
        [stats.lognorm(0.5).std() / stats.lognorm(0.5).mean()] * 34
    )
    assert series(stock, 1, "_cv") == pytest.approx({2001 * 12 + 5: 0.2})
    assert stock.settings.index[1].q == 1 and list(stock.settings.scenario[0].catch_t) == [6, 3]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"use_cpue_sd": 1}, "cpue_sd is 1 by 99, and cpue is 2 by 36"),
        ({"ctch": np.ones(35)}, "ctch has 35 values"),
        ({"ctch": np.full(36, np.nan)}, "ctch is NA or negative at"),
        ({"cpue": "text"}, "cpue is not a vector or a matrix of numbers"),
        ({"weight_at_recruitment": np.array([2.0, 1.0])}, "the weight before recruitment, then"),
        ({"Number_months_per_timestep": 5}, "is 5. Give 1, 2, 3, 4, 6 or 12"),
        ({"target_relative_biomass": 60.0}, "would not make a valid stock"),
    ],
)
def test_faults_in_ddusts_data_are_named_and_nothing_is_written(changes, message):
    with pytest.raises(data.InputError, match=message):
        ddust(ddust_data(**changes))
    assert not Path("out").exists()


def test_jabbas_tables_and_defaults(penaeus):
    jabba_tables()
    status, shown, _ = penaeus("import jabba catch.csv cpue.csv se.csv --out out")
    assert status == 0 and penaeus("check out")[0] == 0
    assert " ".join(shown.split("\n\n", 1)[1].split("This list")[0].split()) in account()
    stock = data.load_stock("out/stock.toml")
    assert stock.catch().ravel() == pytest.approx(3000 * CATCH)
    assert list(series(stock, 1)) == [2003, 2004, 2005, 2006]
    log_sds = np.sqrt(np.log1p(np.square(list(series(stock, 0, "_cv").values()))))
    assert log_sds == pytest.approx([0.5] * 5 + [0.09], abs=1e-5)
    own = stock.settings.production
    assert (own.r.arguments, own.k_t.median, own.shape) == ((0.2, 0.5), 720, 2)
    logs = -0.5 * np.log(stats.gamma(4, scale=100).rvs(100_000, random_state=1))
    assert own.process_sd.arguments == pytest.approx((np.exp(logs.mean()), logs.std()), rel=0.01)
    assert "You must supply production.r" in account() and "1 of trawl" in account()


def test_rs_row_names_and_a_column_of_remarks_are_not_series():
    tables = jabba_tables()
    for label in ("", "X"):
        tables["catch"].assign(Remarks="late").set_axis(range(1, 7)).to_csv(
            "r.csv", index_label=label
        )
        stock = data.import_stock("jabba", ["r.csv", "cpue.csv"], "out", force=True)
        assert stock.catch().ravel() == pytest.approx(3000 * CATCH) and "Remarks" in account()


def test_the_sensitivity_run_turns_the_allowances_back_on():
    jabba_tables(("LL", "LL.1"))
    stock = data.import_stock("jabba", ["catch.csv", "cpue.csv"], "out")
    (run,) = data.sensitivity_runs(stock).values()
    for own, other in zip(stock.settings.index, run.settings.index, strict=True):
        assert (own.standardised_for_creep, own.q_walk_sd, own.biomass_exponent) == (True, 0, 1)
        assert not other.standardised_for_creep
        assert {other.q_walk_sd, other.autocorrelation, other.biomass_exponent} == {None}
    assert (stock.settings.fishery.catch_response, run.settings.fishery.catch_response) == (0, None)


def test_the_result_of_build_jabba_brings_its_priors():
    jags = {"r.pr": np.array([0.9, 0.3]), "K.pr": np.array([2e5, 0.4]), "mu.m": 1.2, "m.CV": 0.2}
    jags |= {"psi.pr": np.array([8.0, 2.0]), "SE2": np.full((6, 2), 0.01), "stI": 3, "nTAC": 1}
    jags |= {"b.yr": np.eye(6)[4], "b.pr": np.array([0.4, 0.2, 2005, 0]), "sets.q": np.ones(2)}
    settings = {"model.id": 4, "psi.dist": "beta", "sigma.proc": 0.1, "sigma.est": False}
    settings |= {"assessment": "Tiger", "catch.metric": "(kg)"}
    rdata.write_rds("input.rds", {"data": jabba_tables(), "jagsdata": jags, "settings": settings})
    own = data.import_stock("jabba", "input.rds", "out").settings
    curve = own.production
    assert (curve.r.arguments, curve.k_t.median, curve.shape.median) == ((0.9, 0.3), 200, 1.2)
    assert (curve.process_sd, curve.process_years, own.name) == (0.1, (2003, 2006), "Tiger")
    assert own.start.depletion.beta_shapes() == pytest.approx((8, 2), rel=1e-2)
    assert own.known.depletion[2005].median == 0.4 and own.index[0].extra_sd == 0
    assert [key for key in (*jags, *settings) if key not in account()] == []


def test_users_text_stays_text():
    names = ('=HYPERLINK("x")\\ #é', "year 2\n[fit]")
    rdata.write_rda("all.RData", jabba_tables(names) | {"odd\n[fit]\nseed = 9": 1.0})
    stock = data.import_stock("jabba", "all.RData", "out", name='A "b"\n[fit]\x7f')
    assert [each.name for each in stock.settings.index] == [names[0], "year 2 [fit]"]
    assert (stock.name, stock.settings.fit.seed) == ('A "b" [fit]', 1)
    assert "=" not in Path("out/indices.csv").read_text("utf-8")


def test_spicts_quarters_fractional_times_and_several_indices():
    times = np.concatenate([[2001, 2002], 2003 + np.arange(8) / 4])
    stock = spict(
        obsC=np.array([40, 80, 1, 2, 3, 4, 5, np.nan, 7, 8]), timeC=times,
        dtc=np.array([1, 1] + [0.25] * 8), obsI=[RATES[:3], np.array([1.0, -1, 3])],
        timeI=[YEARS[:3] + 0.75, YEARS[:3] + 0.25],
    )  # fmt: skip
    assert stock.catch().ravel() / 1000 == pytest.approx(
        [10] * 4 + [20] * 4 + [1, 2, 3, 4, 5, 2, 7, 8]
    )
    assert series(stock, 0) == {2001 * 4 + 3: 9, 2002 * 4 + 3: 8, 2003 * 4 + 3: 6}
    assert series(stock, 1) == {2001 * 4 + 1: 1, 2003 * 4 + 1: 3}


def test_spicts_split_years_and_a_survey_in_one_month():
    stock = spict(timeC=YEARS + 0.5, timeI=YEARS + 0.83)
    assert stock.catch().reshape(6, 12).sum(1) == pytest.approx(1000 * CATCH)
    assert stock.calendar.label(stock.steps[0]) == "Jul 2001"
    assert stock.calendar.label(next(iter(series(stock)))) == "Nov 2001"


def test_spicts_effort_becomes_a_catch_rate():
    stock = spict(obsI=None, timeI=None, obsE=(CATCH / RATES)[1:], timeE=YEARS[1:])
    assert series(stock) == pytest.approx(dict(zip(range(2002, 2007), RATES[1:], strict=True)))


def test_spicts_priors_phases_and_weights():
    priors = {"logr": [math.log(0.6), 0.2], "logK": [math.log(200), 0.5, 1], "logsdb": [0, 1, 0]}
    priors |= {"logbkfrac": [math.log(0.8), 1e-3, 1], "logsdi": [math.log(0.1), 0.3, 1]}
    priors |= {"logq": [0, 0.1, 1], "logB": [5, 0.1, 1, 2003]}
    stock = spict(
        "kt", priors={key: np.array(x, float) for key, x in priors.items()}, dteuler=0.25,
        phases={"logn": -1}, ini={"logn": math.log(1.5)}, stdevfacI=np.array([1.0] * 5 + [3.0]),
    )  # fmt: skip
    own, index = stock.settings.production, stock.settings.index[0]
    assert (own.r.arguments, own.k_t.median, own.shape) == ((0.6, 0.2), 2e5, 1.5)
    assert (own.process_sd, stock.settings.start.depletion, index.q.median) == (None, 0.8, 1e-3)
    assert stock.catch().ravel() == pytest.approx(1e6 * CATCH)
    variances = np.log1p(np.square(list(series(stock, 0, "_cv").values()))) + 0.1**2
    assert np.sqrt(variances) == pytest.approx([0.1] * 5 + [0.3])
    assert "logB: these priors have no counterpart" in account() and "dteuler" in account()


def test_spict_from_a_table_or_a_fit():
    pd.DataFrame(SPICT).assign(obsI2=2 * RATES, remark="x").to_csv("inp.csv", sep=";", decimal=",")
    stock = data.import_stock("spict", "inp.csv", "out")
    assert list(series(stock, 1).values()) == list(2 * RATES) and "remark" in account()
    rdata.write_rds("fit.rds", {"inp": SPICT, "retro": [{"inp": SPICT}]})
    assert list(series(data.import_stock("spict", "fit.rds", "fit")).values()) == list(RATES)


def test_one_of_several_stocks_is_chosen(penaeus):
    rdata.write_rda("all.rda", {"all": {"tiger": SPICT, "king": SPICT | {"obsC": 2 * CATCH}}})
    status, _, errors = penaeus("import spict all.rda --out out")
    assert status == 2 and "2 stocks: tiger and king" in errors
    assert "Did you mean 'king'?" in penaeus("import spict all.rda --name kings --out out")[2]
    stock = data.import_stock("spict", "all.rda", "out", name="King")
    assert stock.name == "king" and stock.catch().sum() == 2000 * CATCH.sum()


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("jabba cpue.csv catch.csv", "wrong order"),
        ("jabba catch.csv se.csv cpue.csv", "wrong order"),
        ("jabba b.csv a.csv", "is no catch"),
        ("jabba a.csv c.csv b.csv", "too large for the standard error"),
        ("jabba catch.csv", "one of indices"),
        ("jabba catch.csv catch.csv", "given twice"),
        ("jabba inp.rds", "is not an input of JABBA"),
        ("ddust parameters.rda data.rda", "data, then its parameters"),
        ("ddust data.rda", "has no parameters"),
        ("ddust inp.rds", "is not an input of DDUST"),
        ("ddust catch.csv", "is not an .rda"),
        ("ddust list.json", "is not an input of DDUST"),
        ("spict data.rda", "is not an input of SPiCT"),
        ("spict catch.csv", "is not an input of SPiCT"),
        ("spict cut.rds", "is damaged"),
        ("spict script.rda", "is damaged"),
        ("spict absent.rds", "does not exist"),
        ("spict inp.rds --unit stone", "no unit 'stone'"),
        ("ss3 inp.rds", "cannot import from 'ss3'"),
    ],
)
def test_damaged_foreign_and_swapped_files_are_refused(penaeus, command, message):
    for name, table in zip("abc", jabba_tables().values(), strict=True):
        table.to_csv(f"{name}.csv", index=False)
    rdata.write_rda("data.rda", {"data": ddust_data()})
    rdata.write_rda("parameters.rda", {"parameters": PARAMETERS})
    rdata.write_rds("inp.rds", SPICT)
    Path("cut.rds").write_bytes(Path("inp.rds").read_bytes()[:-30])
    Path("script.rda").write_text("inp <- list(obsC = 1:3)")
    Path("list.json").write_text(json.dumps([1, "a", None]))
    status, _, errors = penaeus(f"import {command} --out out")
    assert status == 2 and message in errors and not Path("out").exists()


def test_nothing_is_overwritten_unasked_and_an_input_never(penaeus):
    jabba_tables()
    command, before = "import jabba catch.csv cpue.csv --out", Path("catch.csv").read_bytes()
    assert penaeus(f"{command} out")[0] == 0
    Path("out/stock.toml").write_text("mine")
    assert penaeus(f"{command} out")[0] == 2 and Path("out/stock.toml").read_text() == "mine"
    assert penaeus(f"{command} out --force")[0] == 0 and "JABBA" in account()
    assert "is an input" in penaeus(f"{command} . --force")[2]
    assert Path("catch.csv").read_bytes() == before


@pytest.mark.realdata
def test_the_real_inputs_of_spict_and_jabba(real_data):
    theirs = json.loads((real_data / "spict" / "albacore_results.json").read_text())["data"]
    stock = data.import_stock("spict", real_data / "spict/pol.rda", "a", name="albacore", unit="kt")
    assert stock.catch().ravel() / 1e6 == pytest.approx(theirs["obsC"])
    assert series(stock) == dict(zip(theirs["timeI"], theirs["obsI"], strict=True))
    files = [real_data / "jabba_swordfish" / f"{x}SWO_SA.csv" for x in ("Catch", "cpue", "se")]
    stock, rates = data.import_stock("jabba", files, "b"), pd.read_csv(files[1], index_col=0)
    for place, name in enumerate(rates):
        assert series(stock, place) == pytest.approx(rates[name].dropna().to_dict())
