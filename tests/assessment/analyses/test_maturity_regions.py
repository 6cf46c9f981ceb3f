"""Maturity by region, on simulated females with the curves of Courtney's Table 22-4."""

import json

import numpy as np
import pandas as pd
import pytest
import spatial
import statsmodels.api as sm
import statsmodels.formula.api as smf
from scipy import stats
from scipy.special import expit

from penaeus import data
from penaeus.assessment.analyses.small_fits.maturity import fit_maturity
from penaeus.data.settings.files import read_toml
from penaeus.report import write_analysis
from penaeus.report.analyses.small_fits.maturity import write_up

CURVES = {"south": (38, 7), "middle": (40, 5), "north": (40, 5)}
RIPE = "ripe + I(examined - ripe) ~ "


def females(curves=CURVES, months=(3, 6, 9), by_month=0.0):
    levels = [list(curves), months, np.arange(28.0, 52, 2)]
    table = pd.MultiIndex.from_product(levels, names=["region", "month", "length"]).to_frame(False)
    l50, width = np.array([curves[name] for name in table.region]).T
    logit = np.log(19) * (table.length - l50) / width + by_month * (table.month - 6) * table.length
    return table.assign(examined=30, ripe=np.random.default_rng(3).binomial(30, expit(logit)))


def glm(terms, table):
    return smf.glm(RIPE + terms, table, family=sm.families.Binomial()).fit()


def test_curves_and_their_test_match_statsmodels_and_the_truth():
    table = females()
    found = fit_maturity(table)["regions"]
    for name, truth in CURVES.items():
        own = found.sel(region=name)
        line = glm("length", table[table.region == name]).params.to_numpy()
        assert [own["intercept"].item(), own["slope"].item()] == pytest.approx(line)
        assert [own["l50_mm"].item(), own["width_mm"].item()] == pytest.approx(truth, abs=1)
    null, full = (glm(f"length:C(month){x}", table) for x in ("", " + region + region:length"))
    gain = (null.deviance - full.deviance) / max(1, full.pearson_chi2 / full.df_resid)
    assert np.log(found["p_regions_alike"].item()) == pytest.approx(stats.chi2.logsf(gain, 4))


def test_a_season_is_not_taken_for_a_region():
    table = females(dict.fromkeys("ab", (40, 5)), by_month=0.008)
    table = table[table.month != table.region.map({"a": 3, "b": 9})]
    result = fit_maturity(table)
    assert result["regions/p_regions_alike"] > 0.05
    assert fit_maturity(table, by_month="none")["regions/p_regions_alike"] < 0.001
    assert "different months" in result.attrs["notes"]
    apart = fit_maturity(table[table.month != 6], by_month="both")
    assert "share no month" in write_up(apart).brief[-1]


def test_the_part_drops_into_a_stock_and_the_other_outputs_are_as_they_were(tmp_path):
    table = females()
    result = fit_maturity(table)
    assert "The 3 regions differ (p < 0.001)" in write_analysis(tmp_path, result)
    assert json.loads((tmp_path / "summary.json").read_text("utf-8"))["p_regions_alike"] < 0.001
    maturity = read_toml(tmp_path / "include/length-spatial-by-region.toml")["biology"]["maturity"]
    settings = spatial.small(biology={"maturity": maturity}).settings
    l50 = settings.regions.each(settings.biology.maturity.l50_mm)
    assert l50 == pytest.approx(result["regions/l50_mm"].values, rel=1e-5)
    plain = fit_maturity(table.drop(columns="region"))
    assert all(result[name].identical(plain[name]) for name in plain.children)
    assert write_up(result).includes["length-spatial"] == write_up(plain).includes["length-spatial"]


def test_single_females_give_what_counts_give_whatever_the_spelling():
    table = females(months=(3,))
    rows = [
        (row.region.upper() if each % 2 else row.region, row.length, int(each < row.ripe))
        for row in table.itertuples()
        for each in range(row.examined)
    ]
    one = fit_maturity(pd.DataFrame(rows, columns=["zone", "length", "ripe"]), region_column="zone")
    assert one["regions/l50_mm"].values == pytest.approx(
        fit_maturity(table)["regions/l50_mm"].values
    )


def test_what_a_region_lacks_is_noted_and_stops_nothing():
    table = females()
    barren = table.assign(ripe=table.ripe * (table.region != "north"))
    barren.loc[0, "region"] = None
    result = fit_maturity(barren)
    assert "no curve for north" in result.attrs["notes"]
    assert "no region (1)" in result.attrs["notes"]
    assert "length-spatial-by-region" not in write_up(result).includes
    for one in ("everywhere", "#REF!"):
        assert "regions" not in fit_maturity(table.assign(region=one))
    with pytest.raises(data.InputError, match="region_column"):
        fit_maturity(table, region_column="zone")
