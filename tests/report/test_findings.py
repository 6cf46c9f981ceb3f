"""One object carries the results to every output, and works out what they share once."""

from unittest import mock

from report_cases import imported_results

from penaeus.data.results.stage import staged
from penaeus.report import findings
from penaeus.report.files.tables import stage_tables
from penaeus.report.page.contents import report_sections
from penaeus.report.terminal import terminal_text


def test_the_outputs_share_one_check_and_one_working_of_each_number(tmp_path, monkeypatch):
    shared = ("check_together", "status", "parameters", "outcomes", "contrasts", "fitted_series")
    for name in shared:
        monkeypatch.setattr(findings, name, mock.Mock(wraps=getattr(findings, name)))
    found = findings.Findings(*imported_results())
    with staged(tmp_path) as stage:
        stage_tables(stage, found)
    report_sections(found)
    terminal_text(found)
    assert {name: getattr(findings, name).call_count for name in shared} == dict.fromkeys(shared, 1)
