"""The parameters' correlations, on simulated draws."""

import numpy as np
import pandas as pd
import pytest
import stocks
from reports import texts

from penaeus import projection
from penaeus.models.draws import Draws
from penaeus.report.files.tables import table_frames
from penaeus.report.findings import Findings
from penaeus.report.fit.correlations import Correlations

ATTRS = {"stock": "test", "data": "simulated", "method": "nuts", "converged": "yes"}


def fit(count):
    z = np.random.default_rng(1).standard_normal((3, count))
    stock = stocks.stock(recruitment=dict.fromkeys(("unfished", "steepness", "peak_month")))
    drawn = {
        "unfished_recruitment": 1e8 * np.exp(z[0]),
        "steepness": 0.6 + 0.1 * np.tanh(z[1]),
        "recruitment_peak_month": 12.5 - 0.5 * z[0] + 0.1 * z[2],
    }
    wrapped = (drawn["recruitment_peak_month"] - 0.5) % 12 + 0.5
    return drawn, projection.import_draws(stock, drawn | {"recruitment_peak_month": wrapped})


def test_a_peak_that_spans_the_new_year_keeps_its_correlation():
    drawn, wrapped = fit(300)
    table, wanted = table_frames(Findings(wrapped))["correlations"], pd.DataFrame(drawn)
    assert len(table) == 3
    for one, other, value in table.itertuples(index=False):
        assert value == pytest.approx(wanted[one].corr(wanted[other], "spearman"))
    picture = Correlations.of(Draws.of(wrapped)).picture(wrapped.attrs)
    shown = f"{table.correlation[0]:.2f}"
    assert f"is “Unfished recruitment” with “Peak of recruitment” ({shown})" in picture.caption
    assert shown in texts(picture.draw())


def test_a_few_draws_give_none():
    assert Correlations.of(Draws.of(fit(5)[1])) is None


def test_of_many_parameters_those_in_the_strongest_pairs_are_drawn():
    z = np.random.default_rng(1).standard_normal((50, 400))
    z[49] += 2 * z[30]
    names = [f"p{place}" for place in range(50)]
    many = Correlations(names, names, np.corrcoef(z))
    shown = {text.split()[0] for text in texts(many.draw(ATTRS)) if text.startswith("p")}
    assert len(shown) == 20
    assert {"p30", "p49"} <= shown
    assert len(many.table()) == 50 * 49 // 2
