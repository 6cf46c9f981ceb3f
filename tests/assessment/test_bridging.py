"""The steps between two stocks, and the Monte Carlo error by which each is judged."""

import numpy as np
import pandas as pd
import pytest
import spatial
from scipy import signal
from stocks import INDEX, stock, table

from penaeus import assessment, data, projection, report
from penaeus.assessment.bridging.revisions import revisions
from penaeus.assessment.bridging.stages import stages
from penaeus.assessment.engine.convergence import error_of_median
from penaeus.models.draws import fixed_fit

pytestmark = pytest.mark.filterwarnings("ignore::penaeus.data.InputWarning")
FRAME = table(6)
OLD = stock(FRAME[12:48], index=[INDEX])
SEASONAL = INDEX | {"catchability": "seasonal", "q_amplitude": 0.2}
YEARLY = {"rates_per": "year", "natural_mortality": 2.16, "growth_rho": 0.2}


@pytest.mark.parametrize(
    ("rows", "changes", "names"),
    [
        (slice(12, 48), {"scenario": [{"name": "a", "effort": 1}], "name": "renamed"}, []),
        (slice(12, 63), {}, ["Data added for fishing year 2005", "for Jan 2006 to Mar 2006"]),
        (slice(48), {}, ["Data added back to Jan 2001"]),
        (slice(24, 48), {}, ["Data cut to Jan 2003 to Dec 2004"]),
        (
            slice(12, 60),
            {"index": [INDEX | {"name": "survey"}]},
            ["fishing year 2005", "Index 'survey' added", "Index 'logbook' removed"],
        ),
        (slice(12, 48), {"index": [SEASONAL]}, ["catchability was", "q_amplitude was not given"]),
        (slice(12, 48), {"index": [INDEX | {"cv": 0.2}]}, ["Old data revised (36 cells)"]),
        (slice(12, 48), {"biology": YEARLY}, ["rates_per was 'month' and is now 'year', with the"]),
        (slice(12, 60), {"fishery": {"driven_by": "effort"}}, ["year 2005", "fishery.driven_by"]),
        (slice(12, 48), {"fishery": {"recent_years": 2}}, ["fishery.recent_years was 5"]),
        (slice(44, 72), {}, ["Data cut to Sep 2004 to Dec 2004 and Data added", "year 2006"]),
        (slice(12, 48), {"edition": 2}, ["Edition 2"]),
        (
            slice(12, 60),
            {"time": {"year_starts": "July"}, "recruitment": {"steepness": 0.6}},
            [
                "steepness was 0.5",
                "by step; time.year_starts was January and is now July",
            ],
        ),
    ],
)
def test_each_change_is_a_step_of_its_own(rows, changes, names):
    new = stock(FRAME[rows], **{"index": [INDEX]} | changes)
    found = stages(OLD, new)
    assert len(found) == len(names), [each.name for each in found]
    for each, name in zip(found, names, strict=True):
        assert name in each.name
    if found:
        last = found[-1].stock
        assert last.model_settings() == new.model_settings() and not len(revisions(last, new))


def test_revised_cells_are_named_by_series_time_and_place():
    tables = spatial.tables()
    tables["monthly.csv"].loc[4, "catch"] *= 2
    tables["monthly.csv"].loc[5, "rate"] = np.nan
    row = tables["lengths.csv"]["count"].idxmax()
    tables["lengths.csv"].loc[row, "count"] += 1
    found = revisions(spatial.small(), spatial.small(tables))
    catch, index, lengths = found.itertuples()
    given = spatial.tables()["monthly.csv"]
    assert (catch.where, catch.old) == (given.region[4], pytest.approx(given.catch[4]))
    assert index.series == f"index logbook, {given.region[5]}" and np.isnan(index.new)
    assert lengths.new == lengths.old + 1 and tables["lengths.csv"].region[row] in lengths.where


def test_a_medians_error_is_its_spread_over_repeated_chains():
    chains = signal.lfilter([1], [1, -0.7], np.random.default_rng(1).normal(size=(300, 2, 500)))
    errors = [error_of_median(each) for each in chains[:40]]
    assert np.mean(errors) == pytest.approx(np.median(chains, axis=(1, 2)).std(), rel=0.15)


def test_each_species_of_a_fishery_has_its_own_bridge(tmp_path):
    def fishery(years, mortality):
        keys = {"name": "both", "species": [{"name": "a"}, {"name": "b"}]}
        frame = FRAME[: 12 * years]
        own = {"a": stock(frame), "b": stock(frame, biology={"natural_mortality": mortality})}
        return fixed_fit(data.build_fishery(keys, own))

    old, new = fishery(4, 0.18), fishery(5, 0.2)
    future = projection.project(old, [{"name": "x", "effort": 0}], years=1, replicates=2)
    options = {"project": projection.project, "future": future, "progress": False}
    report.write_analysis(
        tmp_path, assessment.bridge(old, new, projection.reference_points, **options)
    )
    steps = pd.read_csv(tmp_path / "bridge.csv")
    assert steps.species.tolist() == ["a", "a", "b", "b", "b"]
    between = projection.reference_points(stock(FRAME[:60]))["b_over_bmsy"].values[0, 0, -1]
    assert steps.b_over_bmsy_median[3] == pytest.approx(between, rel=1e-5)
    assert not steps.within_monte_carlo_error.any()


def test_a_series_that_loses_all_its_old_rows_has_them_revised():
    later = FRAME[12:60].assign(rate=FRAME.rate.where(FRAME.year == 2005))
    assert len(revisions(OLD, stock(later, index=[INDEX]))) == 36


def test_the_fishing_that_followed_is_not_closed_a_second_time():
    keys = {"closure": [{"after_effort": 100}], "projection": {"replicates": 2}}
    old, new = (fixed_fit(stock(FRAME[:rows], **keys)) for rows in (48, 60))
    options = {"project": projection.project, "progress": False}
    found = assessment.bridge(old, new, projection.reference_points, **options)["follow_up"]
    (effort,) = found["median"].values[found["quantity"].values == "effort"]
    assert effort == pytest.approx(FRAME.effort[48:60].sum())


def test_a_step_back_to_edition_1_is_one_step():
    assert [each.kind for each in stages(stock(FRAME[12:48], index=[INDEX], edition=2), OLD)] == [
        "edition"
    ]
