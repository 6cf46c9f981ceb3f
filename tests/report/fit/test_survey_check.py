"""A regional model beside surveys."""

import numpy as np
import pytest
import spatial
from projected import fishery

from penaeus import data, models, report
from penaeus.models.draws import Draws, fixed_fit
from penaeus.report.findings import Findings
from penaeus.report.fit.surveys import survey_section, survey_table

EVEN = dict.fromkeys(spatial.NAMES, 1)


def table(fit):
    return survey_table(Findings(fit).surveys).set_index(["survey", "quantity", "region"])


def test_a_stocks_shares_are_those_of_its_history_in_that_month():
    surveys = [
        {"name": "then", "year": 2005, "month": "April", "stock": EVEN, "eggs": EVEN},
        {"name": "later", "year": 2030, "month": 4, "stock": {"inshore": 3, "north": 1}},
    ]
    found = table(fit := spatial.small_fit(survey=surveys)).sort_index()
    steps = models.replay(fit).squeeze()
    for kind, name in (("stock", "exploitable_t"), ("eggs", "spawners")):
        own = steps[name].sel(step=2005 * 12 + 3).to_series()
        wanted = (own / own.sum()).to_dict()
        assert found.model_median["then", kind].to_dict() == pytest.approx(wanted)
    recent = fit["posterior"]["year"].values[-spatial.small().settings.fishery.recent_years :]
    own = steps["exploitable_t"].sel(step=recent * 12 + 3).sum("step")
    assert found.model_median["later", "stock", "north"] == pytest.approx(own[2] / own.sum())
    assert found.observed["later", "stock", "inshore"] == 0.75
    assert spatial.small(survey=surveys).fingerprint() == spatial.small().fingerprint()


def test_mean_lengths_are_those_of_the_fitted_length_frequencies():
    survey = {"name": "s", "year": 2005, "month": 7, "length_mm": EVEN, "size_of": "female"}
    fit = spatial.small_fit(survey=[survey])
    draws = Draws.of(fit)
    own = draws.model.compositions[0]
    rows = (own.steps == 2005 * 12 + 6) & (own.sexes == 0)
    wanted = draws.expected_shares()[own.name][0, rows] @ draws.model.settings.biology.lengths
    assert table(fit).model_median.to_numpy() == pytest.approx(wanted, rel=1e-6)


def test_a_fisherys_shares_are_where_its_movement_leaves_them():
    """With no fishing in either region, numbers follow n = r + survival × n × movement."""
    moves = np.array([[0.7, 0.3, 0], [0.1, 0.9, 0], [0, 0, 1]])
    species = {"movement": moves.tolist(), "abundance": {"a": 1, "c": 1}}
    survey = {"name": "s", "stock": {"a": [0.1, 0.2, 0.3], "b": [0.7, 0.8, 0.9]}}
    surveys = [survey | {"stock_in": "numbers", "length_mm": {"a": 30}}]
    fit = fixed_fit(fishery(species, {"a": 0, "b": 0, "c": 1}, survey=surveys))
    numbers = np.linalg.inv(np.eye(2) - np.exp(-0.18) * moves[:2, :2])[0]
    assert table(fit).model_median.to_numpy() == pytest.approx(numbers / numbers.sum(), rel=1e-5)
    summary, found = report.summary(fit), Findings(fit)
    assert summary["survey_check"] == {"compared": 2, "differ": 2}
    assert any(
        "% in the model, and" in each and "differ from" in each for each in summary["warnings"]
    )
    section = survey_section(found.surveys, found.subject.settings.survey, fit.attrs)
    assert "nothing to set beside the length_mm of 's'" in section.blocks[1].text
    assert len(section.blocks[2].draw().axes) == 2


@pytest.mark.parametrize(
    ("survey", "message"),
    [
        ({}, "Give what it saw"),
        ({"stock": {"south": 1, "nort": 1}}, "no region 'nort'. Did you mean 'north'"),
        ({"stock": {"south": 1, "inshore": 1}}, "named twice"),
        ({"stock": {"south": [3, 2, 4], "north": 1}}, "lower end"),
        ({"stock": EVEN, "size_of": "male"}, "size_of describes length_mm"),
    ],
)
def test_a_survey_that_cannot_be_compared_is_refused(survey, message):
    with pytest.raises(data.InputError, match=message):
        spatial.small(survey=[{"name": "s"} | survey])
