"""A new check takes one object that computes it, and one that shows it."""

import json
from types import ModuleType

import numpy as np
import pytest
import stocks
import xarray as xr
from reports import publish, table, words

from penaeus import assessment, projection, report
from penaeus.assessment.checks import registry as computed
from penaeus.assessment.checks.check import Check, Needs, Requirement
from penaeus.assessment.checks.verdicts import Checked, Line
from penaeus.report.checks import registry as shown
from penaeus.report.checks.display import Display
from penaeus.report.labels import Caution
from penaeus.report.page import canvas
from penaeus.report.page.blocks import Picture


def measure_size(context):
    millions = xr.Dataset({"millions": ("sample", context.draws.unfished() / 1e6)})
    return Checked([Line("size", "fail", "R0 is only guessed.")], {"sizes": millions})


def plot_size(diagnosis):
    figure, (ax,) = canvas.panels(1, 1, 2)
    ax.plot(diagnosis["sizes"]["millions"].values)
    return canvas.finish(figure, diagnosis.attrs, {})


CHECK = Check(measure_size, Needs.ANY_FIT, {"size": Requirement("R0 is known", "Run a survey.")})
DISPLAY = Display(
    group="sizes",
    section="The stock's size",
    blocks=lambda diagnosis: [Picture(lambda: plot_size(diagnosis), "R0 by draw", "It varies.")],
    plots={"size": plot_size},
    tables={"sizes": lambda diagnosis: diagnosis["sizes"].to_dataset().to_dataframe()},
    summary=lambda diagnosis: {"largest": float(diagnosis["sizes"]["millions"].max())},
    cautions=lambda fit, diagnosis: [Caution("SIZE UNKNOWN", "Do not trust it.", grave=True)],
    announces_failure=True,
)


@pytest.fixture(scope="module")
def fit():
    stock = stocks.stock(stocks.table(6), recruitment={"unfished": None})
    return projection.import_draws(stock, {"unfished_recruitment": [3e8, 4e8, 5e8]})


def test_a_made_up_check_reaches_every_output(fit, monkeypatch, tmp_path):
    monkeypatch.setattr(computed, "CHECKS", (CHECK, *computed.CHECKS))
    monkeypatch.setattr(shown, "DISPLAYS", (DISPLAY, *shown.DISPLAYS))
    diagnosis = assessment.diagnose(fit, projection.reference_points, refits=False, progress=False)
    publish(tmp_path, fit, None, None, diagnosis)

    first = table(tmp_path, "checklist").iloc[0, :5].tolist()
    assert first == ["size", "R0 is known", "fail", "R0 is only guessed.", "Run a survey."]
    assert table(tmp_path, "sizes")["millions"].tolist() == [300, 400, 500]
    drawn = report.plot_check(diagnosis, "size").axes[0].lines[0]
    np.testing.assert_allclose(drawn.get_ydata(), [300, 400, 500])

    page = words(tmp_path)
    assert "Requirement not met: “R0 is known” R0 is only guessed. Next: Run a survey." in page
    assert page.rindex("The stock's size") < page.index("R0 by draw") < page.index("It varies.")
    for text in (page, report.brief(fit, diagnosis=diagnosis)):
        assert text.index("SIZE UNKNOWN") < text.index("IMPORTED DRAWS")

    summary = json.loads((tmp_path / "summary.json").read_text(encoding="utf-8"))
    assert (summary["diagnostics"]["verdict"], summary["diagnostics"]["largest"]) == ("fail", 500)
    assert summary["diagnostics"]["checklist"]["size"]["verdict"] == "fail"
    assert summary["warnings"][0] == "SIZE UNKNOWN: Do not trust it."
    assert not any("FAILED CHECK" in each for each in summary["warnings"])


def test_a_check_is_not_run_without_what_it_needs(fit, monkeypatch):
    needy = Check(measure_size, Needs.SAMPLED_FIT, CHECK.requirements)
    monkeypatch.setattr(computed, "CHECKS", (*computed.CHECKS, needy))
    diagnosis = assessment.diagnose(fit, projection.reference_points, progress=False)
    assert list(diagnosis.children) == ["checklist"]
    assert diagnosis["checklist"]["check"].values.tolist() == ["convergence", "sensitivity"]


def listed(registry, name, every):
    """The name of the module that each listed object is from."""
    modules = {k: v for k, v in vars(registry).items() if isinstance(v, ModuleType)}
    return [key for each in every for key, one in modules.items() if getattr(one, name, 0) is each]


def test_both_lists_have_the_same_modules_and_keys_in_the_same_order():
    modules = listed(computed, "CHECK", computed.CHECKS)
    assert modules == listed(shown, "DISPLAY", shown.DISPLAYS)
    keys = [list(each.requirements) for each in computed.CHECKS]
    assert keys == [each.keys for each in shown.DISPLAYS]
    assert len(set(modules)) == len(keys)
