"""The first screen tells a manager the status, the trust and the options, and no more."""

import re
from functools import cache

import numpy as np
import pytest
import xarray as xr
from places import STORED
from report_cases import FORMULA, QUOTA, SCENARIOS, advised, imported_results, no_data
from reports import texts

from penaeus import data, projection
from penaeus.assessment.checks.diagnosing import checklist
from penaeus.assessment.checks.verdicts import Line
from penaeus.models.draws import fixed_fit
from penaeus.report.cautions import cautions, decisive_cautions, page_labels
from penaeus.report.files.catalogue import TABLE_TITLES
from penaeus.report.files.tables import TABLES
from penaeus.report.findings import Findings
from penaeus.report.first_screen.section import first_screen
from penaeus.report.first_screen.status import status_sentences
from penaeus.report.first_screen.trust import verdict
from penaeus.report.page.blocks import filled
from penaeus.report.page.contents import report_sections, with_files


def parts(findings):
    return {each.title: each.blocks for each in filled(first_screen(findings).sections)}


@cache
def stored():
    fit = data.open_fit(next(path for path in STORED if "second" in path.parent.name))
    fit.attrs["converged"] = "yes"
    return fit, projection.reference_points(fit)


def with_status(low=0.0, limit=0.0, over=0.0, **verdicts):
    """A stored fit with these shares of draws on the wrong side, and checks of these verdicts."""
    fit, points = stored()
    place = xr.ones_like(points["bmsy_t"]).copy(
        data=np.linspace(0.001, 0.999, points["bmsy_t"].size).reshape(points["bmsy_t"].shape)
    )
    every = xr.ones_like(points["b_over_bmsy"])
    points = points.assign(
        b_over_bmsy=every * xr.where(place < low, 0.8, 1.3),
        f_over_fmsy=every * xr.where(place < over, 1.3, 0.8),
        limit_t=points["limit_t"] * xr.where(place < limit, 1e6, 1e-6),
        msy_at_bound=points["msy_at_bound"] & False,
    )
    lines = [
        Line(key, word, "Found.") for key, word in ({"information": "pass"} | verdicts).items()
    ]
    groups = {"checklist": checklist(lines), "information": xr.Dataset(attrs={"help": "A survey."})}
    diagnosis = xr.DataTree.from_dict(groups)
    diagnosis.attrs = fit.attrs | {"verdict": "pass"}
    return Findings(fit, points, None, diagnosis)


@pytest.mark.parametrize(
    ("shares", "said"),
    [
        ({"low": 0.04}, r"very likely above BMSY, .* \(96% probability\)\.$"),
        ({"low": 0.2}, r"was likely above BMSY, .* \(80% probability\)\.$"),
        ({"low": 0.4}, r"may have been below BMSY, .* \(40% probability\)\.$"),
        ({"low": 0.8, "limit": 0.4}, r"may have been below its limit \(40% probability\)\.$"),
        ({"low": 1, "limit": 0.96}, r"very likely below its limit \(96% probability\)\.$"),
        ({"over": 0.8}, r"above BMSY, .*, but overfishing was likely under way \(80% prob"),
    ],
)
def test_status_leads_with_the_worst_that_is_plausible(shares, said):
    assert re.search(said, parts(with_status(**shares))["Stock status"][0].text)


def test_data_that_cannot_give_status_give_no_reassuring_figure():
    findings = with_status(information="fail")
    shown = parts(findings)
    said = " ".join(each.text for each in shown["Stock status"])
    assert "is not known" in said and "may be overfished" in said and "%" not in said
    assert shown["How far it can be trusted"][0].text == "Not fit for advice."
    label = "THESE DATA CANNOT GIVE STATUS"
    assert decisive_cautions(findings)[0].tag == label and label in page_labels(findings)
    drawn = " ".join(texts(shown["Status, year by year"][0].draw()))
    assert label in drawn and "NOT RELIABLE" in drawn and "%" not in drawn
    (bad,) = with_status(low=1, limit=0.8, information="fail").stocks
    assert "below its limit (80%" in status_sentences(bad)[1]


def test_a_failed_check_qualifies_the_status_and_an_untested_fit_says_so():
    findings = with_status(retrospective="fail")
    assert "fails 1 check" in status_sentences(findings.stocks[0])[0]
    assert verdict(findings) == "Use with caution: the fit fails 1 check."
    assert "no retrospective bias" in decisive_cautions(findings)[0].text
    assert verdict(with_status()) == "No check that was run fails."
    assert "doubt remains" in verdict(with_status(sensitivity="warn"))
    untested = parts(with_status(information="not run", runs="pass"))["How far it can be trusted"]
    assert "doubt remains" in untested[0].text and "has not been tested" in untested[-1].text


@pytest.mark.parametrize(("scale", "first"), [(1, True), (1e-3, False)])
def test_only_a_shortfall_that_matters_is_on_the_first_screen(scale, first):
    fit, points, future = imported_results()
    findings = Findings(fit, points, future.assign(shortfall_t=scale * future["shortfall_t"]))
    tags = [each.tag for each in parts(findings)["How far it can be trusted"][1].cautions]
    assert tags[:2] == ["IMPORTED DRAWS", "SIMULATED DATA"] and ("Shortfall" in tags) == first
    assert "Shortfall" in [each.tag for each in cautions(findings)]


def test_the_options_are_one_table_that_tells_of_an_earlier_risk():
    fit, points, future = imported_results()
    risk = future["risk_below_limit"].copy(data=np.zeros(future["risk_below_limit"].shape))
    risk.loc[{"scenario": QUOTA, "year": 2008}] = 0.6
    (table,) = parts(Findings(fit, points, future.assign(risk_below_limit=risk)))["Options"]
    assert [row[0] for row in table.rows] == [each["name"] for each in SCENARIOS]
    row = dict(zip((x if x == "Option" else x[0] for x in table.head), table.rows[1], strict=True))
    last = future["b_over_bmsy"].sel(scenario=FORMULA).values[..., -1]
    assert row["B/BMSY"] == f"{np.median(last):.2f}"
    assert row["Risk below BMSY"] == f"{np.mean(last < 1):.0%}"
    assert f"reaches 60% in 2008 under '{QUOTA}'" in table.note


def test_a_stock_with_no_data_has_options_but_no_status():
    shown = parts(Findings(*advised(fixed_fit(data.build_stock(no_data())))))
    assert list(shown) == ["Stock status", "How far it can be trusted", "Options"]
    assert "not known, as it has no data" in shown["Stock status"][0].text


def test_the_rest_is_under_four_headings_and_says_what_each_file_is():
    findings = Findings(*imported_results())
    sections = with_files(report_sections(findings), findings, ["history", "estimates"])
    inner = {each.title: [x.title for x in each.sections] for each in sections}
    assert list(inner)[1:] == ["Advice in detail", "The fit", "Checks", "Methods and inputs"]
    assert inner["Advice in detail"][:4] == ["Status", "Scenarios", "Comparison", "Outlook"]
    assert inner["The fit"][0] == "History" and inner["Checks"][0] == "Cautions"
    named = {row[0] for row in sections[-1].sections[-1].blocks[0].rows}
    assert {"history.csv", "fit.nc", "projection.nc", "summary.json"} <= named
    assert not {"search.nc", "projection.csv"} & named
    assert set(TABLE_TITLES) == set(TABLES)
