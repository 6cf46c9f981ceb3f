"""The short summary that the commands print."""

import textwrap

import numpy as np
import xarray as xr

from .advice.best_path import paths
from .advice.economics import losses_in_words
from .advice.joint_optima import overfished_in_words
from .advice.next_year import NextYear
from .advice.optima import Case, cases, nothing_pays_in_words
from .advice.search_results import Searched
from .cautions import cautions
from .checks.checklist import lines as checklist_lines
from .checks.checklist import tally
from .files.summarising import limits_in_words, status_in_words
from .findings import Findings, StockFindings
from .page.wording import estimate, number, ratio, with_unit
from .quantities import (
    HEADLINES,
    Outcome,
    Quantity,
    convergence,
)

WIDTH = 79


def terminal_text(findings: Findings) -> str:
    lines = [wrapped(findings.subject.name)]
    if (checks := convergence(findings.fit))["converged"]:
        ess = min(checks["min_ess_bulk"], checks["min_ess_tail"])
        lines[-1] += "\n" + wrapped(
            f"Converged: R-hat at most {checks['max_rhat']:.3f}, ESS at least {ess:,.0f}, "
            f"divergences {checks['divergences']}."
        )
    lines += [wrapped(str(caution)) for caution in cautions(findings)]
    lines += [_checklist(name, own) for name, own in findings.diagnoses.items()]
    for part in findings.stocks:
        lines += _advice(part)
    if values := findings.whole_values:
        text = f"All species together. {overfished_in_words(findings)} "
        lines.append(
            f"{wrapped(text + nothing_pays_in_words(values))}\n{_reference_points(values)}"
        )
    if findings.future is not None:
        said = [losses_in_words(findings.future, findings.whole_outcomes)]
        said += [f"Scenario '{each.name}'. {each.in_words()}" for each in paths(findings.future)]
        lines += map(wrapped, filter(None, said))
    if findings.search is not None:
        found = Searched(findings.search)
        lines += map(wrapped, (found.question, " ".join(found.answer(findings.effort_unit))))
    if own := NextYear.of(findings):
        steps = (textwrap.fill(f"- {x}", WIDTH, subsequent_indent="  ") for x in own.working)
        lines.append("\n".join([wrapped(own.headline()), *steps, wrapped(own.in_brief())]))
    return printable("\n\n".join(lines))


def printable(text: str) -> str:
    """A user's name for something must not steer the terminal."""
    return "".join(letter for letter in text if letter.isprintable() or letter == "\n")


def _checklist(species: str, diagnosis: xr.DataTree) -> str:
    """The checks that do not pass, with what they found."""
    whose = f" of '{species}'" if species else ""
    text = [wrapped(f"Checks{whose}: {tally(diagnosis)}.")]
    for verdict in ("fail", "warn"):
        for each in (each for each in checklist_lines(diagnosis) if each.verdict == verdict):
            line = f"{verdict.upper()}  {each.check}: {each.finding}"
            text.append(textwrap.fill(line, WIDTH, subsequent_indent=" " * 6))
    if any("penaeus diagnose" in each.finding for each in checklist_lines(diagnosis)):
        text.append("`penaeus diagnose` runs those that need refits.")
    return "\n".join(text)


def _advice(part: StockFindings) -> list[str]:
    """To stay short, a fishery's species show reference points only if there are no scenarios."""
    name, points, future = part.name, part.points, part.future
    if points is None and future is None:
        return []
    lines = [wrapped(f"Species '{name}'")] if name else []
    if now := part.status:
        lines = [
            "\n".join([*lines, wrapped(f"{status_in_words(now)} {limits_in_words(part.stock)}")])
        ]
    if points is not None and not (name and future is not None):
        lines.append(_reference_points(part.reference_values))
        if idle := nothing_pays_in_words(part.reference_values):
            lines[-1] += f"\n{wrapped(idle)}"
        if every := cases(points):
            lines.append(_cases(every))
    if future is not None:
        lines.append(_scenarios(part.outcomes, future["year"].values))
    return lines


def wrapped(text: str) -> str:
    return textwrap.fill(text, WIDTH, break_on_hyphens=False)


def _reference_points(values: dict[str, Quantity]) -> str:
    rows = [["Reference point", "median", "90% interval"]]
    for each in (values[name] for name in HEADLINES if name in values):
        rows.append([with_unit(each.label, each.unit), *estimate(each.values)])
    if not any(row[2] for row in rows[1:]):
        rows = [["Reference point", "value"], *(row[:2] for row in rows[1:])]
    return plain_table(rows)


def _cases(every: list[Case]) -> str:
    shown = {"msy_t": "MSY t", "effort_msy": "effort", "mey_t": "MEY t", "effort_mey": "effort"}
    shown = {key: head for key, head in shown.items() if key in every[0].quantities}
    rows = [[e.name, *(estimate(e.quantities[key].values)[0] for key in shown)] for e in every]
    return plain_table([["Case (medians)", *shown.values()], *rows])


def _scenarios(every: list[Outcome], years: np.ndarray) -> str:
    shown = {"catch_t": "catch t", "effort": "effort", "b_over_bmsy": "B/BMSY"}
    shown = {key: head for key, head in shown.items() if key in every[0].quantities}
    rows = [["Scenario", *shown.values(), "P(<BMSY)", "P(<limit)"]]
    for each in every:
        row = [each.name]
        for key in shown:
            show = ratio if key == "b_over_bmsy" else number
            row.append(estimate(each.quantities[key].values, show)[0])
        rows.append([*row, each.chance("risk_below_bmsy"), each.chance("risk_below_limit")])
    about = (
        f"Scenarios, years {years[0]} to {years[-1]}. Catch and effort are yearly means; "
        "B/BMSY and risks are for the last year."
    )
    if any(each.triggered for each in every):
        closures = ["closure", *(each.closure("-") for each in every)]
        rows = [[*row, cell] for row, cell in zip(rows, closures, strict=True)]
        about += " 'closure' is the chance a year that a trigger fires."
    return f"{wrapped(about)}\n{plain_table(rows)}"


def plain_table(rows: list[list[str]]) -> str:
    """Columns of figures, after a first column that wraps to fit."""
    first, *widths = (max(map(len, column)) for column in zip(*rows, strict=True))
    first = min(first, max(WIDTH - sum(widths) - 2 * len(widths), 12))
    lines = []
    for name, *cells in rows:
        top, *rest = textwrap.wrap(name, first, subsequent_indent="  ") or [""]
        figures = (cell.rjust(width) for cell, width in zip(cells, widths, strict=True))
        lines += ["  ".join([top.ljust(first), *figures]).rstrip(), *rest]
    return "\n".join(lines)
