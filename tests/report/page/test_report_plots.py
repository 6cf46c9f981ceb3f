"""A single stock's plots: their values, their labels and their errors."""

import numpy as np
import pytest
from report_cases import DRAWS, HIDDEN, NAME, imported_results, unconverged_results
from reports import texts

from penaeus import data, models, report
from penaeus.models.fitted.series import fitted_series


@pytest.fixture(scope="module")
def results():
    return imported_results()


@pytest.fixture
def unconverged():
    return unconverged_results()


def test_residuals_and_bands_match_numpy(results):
    fit = results[0]
    survey = fitted_series(fit)[1]
    biomass = models.replay(fit)["biomass_t"].values[0, :, 24:36].mean(axis=1) * 1000
    log = np.log(biomass * fit["posterior"]["q_survey"].values[0])
    assert survey.residual == pytest.approx([np.median((np.log(50) - log) / 0.2)])
    assert survey.expected == pytest.approx([np.exp(np.median(log))])
    noisy = np.exp(log + 0.2 * np.random.default_rng(3).standard_normal((500, DRAWS)))
    assert survey.predicted[[0, -1], 0] == pytest.approx(np.percentile(noisy, [5, 95]), rel=0.08)
    assert survey.times == [2003]


def test_plots_show_names_as_typed_and_the_right_values(results):
    fit, points, future = results
    for plot in (report.plot_risk, report.plot_closures, report.plot_projection):
        shown = texts(plot(future))
        assert HIDDEN in shown and any(NAME in text for text in shown)
    path = [line for line in report.plot_kobe(points).axes[0].lines if len(line.get_xdata()) == 5]
    assert path[0].get_ydata() == pytest.approx(np.median(points["f_over_fmsy"].values[0], axis=0))
    past, ahead = report.plot_projection(future, fit, points).axes[1].lines[:2]
    assert list(past.get_xdata()) == [2001, 2002, 2003, 2004, 2005]
    assert ahead.get_ydata() == pytest.approx(np.median(future["b_over_bmsy"].values[1, 0], axis=0))


def test_a_projection_joins_a_history_that_ends_in_a_whole_year(unconverged):
    fit, points, future = unconverged
    past, ahead = report.plot_projection(future, fit, points).axes[0].lines[:2]
    assert ahead.get_xydata()[0] == pytest.approx(past.get_xydata()[-1])


def test_plots_name_their_axes_and_show_in_a_notebook(results):
    fit, _, future = results
    for figure in (report.plot_priors(fit), report.plot_performance(future)):
        assert all(ax.get_xlabel() for ax in figure.axes)
    figure = report.plot_fit(fit, "survey")
    assert figure.axes[0].get_ylabel() == "Biomass index (b)"
    assert figure._repr_png_().startswith(b"\x89PNG")


def test_plots_say_what_they_cannot_draw(results):
    fit, _, future = results
    with pytest.raises(data.InputError, match="survey"):
        report.plot_fit(fit, "survy")
    with pytest.raises(data.InputError, match="catch_t"):
        report.plot_projection(future, quantity="catch")
    with pytest.raises(data.InputError, match="not sampled"):
        report.plot_convergence(fit)
