"""What the report and the summary say of MEY, the best path and a fishery's economics."""

import json

import pytest
import tomli_w
from command_line import summary
from projected import varied
from reports import table, texts, words
from stocks import ECONOMICS, settings, stock

from penaeus import projection, report
from penaeus.report.page.blocks import Picture


def said(*results):
    return " ".join(report.brief(*results).split())


@pytest.mark.parametrize(("price", "before_fixed_costs"), [(0.5, False), (5, True)])
def test_where_mey_is_to_stop_fishing_a_sentence_says_so(price, before_fixed_costs):
    fit = varied(economics=ECONOMICS | {"price_per_kg": price}, fishery={"q": 1e-4})
    plans = [{"name": "recent", "effort": "recent"}, {"name": "variable", "effort": "mey_variable"}]
    text = said(fit, projection.reference_points(fit), projection.project(fit, plans))
    assert "So MEY is to stop fishing." in text
    assert "Every scenario that fishes loses money" in text
    assert ("pays only before fixed costs" in text) == before_fixed_costs
    assert ("'variable' is at the MEY that holds only before" in text) == before_fixed_costs


def test_a_best_path_that_cannot_meet_its_limit_on_risk_says_so():
    economics = ECONOMICS | {"price_per_kg": 40, "fishing_power": [0.5, 2]}
    fit = varied(economics=economics, fishery={"q": 1e-4})
    path = {"min_level": 40000, "max_risk": 0.1, "replicates": 10}
    future = projection.project(fit, [{"name": "x", "effort": "best_npv", "path": path}], years=2)
    found = report.summary(fit, None, future)
    assert any(each.startswith("Risk limit not met") for each in found["warnings"])
    assert found["best_paths"]["x"]["effort"] == {"2013": 40000, "2014": 40000}
    assert found["best_paths"]["x"]["payback_year"] is None
    assert "Limit on risk" in texts(report.plot_best_path(future))
    points = projection.reference_points(fit)
    assert "Fishing power" in texts(report.plot_fishing_power(points))
    assert "At MEY" in texts(report.plot_past_catch_rates(points))


def test_a_fishery_reports_its_optima_profit_and_sensitivity(penaeus, tmp_path, monkeypatch):
    monkeypatch.setattr(Picture, "data_url", lambda _: "")
    weak = {"fishery": {"q": 2e-4}, "recruitment": {"steepness": 0.35, "unfished": 2e7}}
    files = {"hardy": settings(fishery={"q": 1e-4}), "weak": settings(**weak)}
    files["both"] = {
        "name": "Both",
        "species": [{"name": x, "stock": f"{x}.toml", "price_per_kg": 12} for x in files],
        "fleet": [{"name": "big"}, {"name": "small", "costs": {"fuel_per_day": 50}}],
        "economics": {"fuel_per_day": 200, "fishing_power": [2]},
        "projection": {"years": 2, "replicates": 1, "risk_curve_effort": []},
        "scenario": [{"name": x, "effort": x} for x in ("msy", "mey", "best_npv")],
        "sensitivity": [{"name": "dear fuel", "economics": {"fuel_per_day": 600}}],
    }
    for name, keys in files.items():
        (tmp_path / f"{name}.toml").write_text(tomli_w.dumps(keys))
    assert penaeus("diagnose both.toml --out out")[0] == 0
    found, page = summary(out := tmp_path / "out"), words(out)
    efforts = {key: found["estimates"][f"effort_{key}"]["median"] for key in ("msy", "mey")}
    assert efforts == pytest.approx({x: found["scenarios"][x]["effort"]["median"] for x in efforts})
    assert efforts["mey"] < efforts["msy"] and "best_npv" in found["best_paths"]
    each = [own["scenarios"]["mey"] for own in found["species"].values()]
    value = sum(own["value"]["median"] for own in each)
    profit = found["scenarios"]["mey"]["profit"]["median"]
    assert profit == pytest.approx(value - 125 * efforts["mey"], rel=1e-4)
    assert "profit" not in json.dumps(each)
    own = found["species"]["weak"]
    assert own["at_fishery_optima"]["risk_below_limit_at_msy"] == 1
    assert "weak would probably settle below its limit" in page
    runs = own["diagnostics"]["sensitivity_optima"]
    assert runs["dear fuel"]["effort_mey"]["median"] < runs["base"]["effort_mey"]["median"]
    assert set(table(out, "fishery_estimates").species.dropna()) >= {"hardy", "weak"}
    alone = projection.reference_points(stock(**weak)).effort_msy.item()
    assert own["estimates"]["effort_msy"]["median"] == pytest.approx(alone, rel=1e-4)
