"""MSY and MEY of a fishery's species together, and each species' status at those efforts."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd

from ...data.words import listed
from ..files.frames import along, estimate_table, stack
from ..findings import Findings
from ..page.blocks import Block, Cards, Cell, Paragraph, Picture, Section, Table
from ..page.wording import estimate, percent, ratio
from ..quantities import HEADLINES, Quantity
from ..species import together
from .economic_plots import draw_joint_yield
from .economics import power_blocks
from .optima import nothing_pays_in_words
from .procedure_words import OPTIMA

_PROFIT = "equilibrium_profit"


def risks_at_optima(own: dict[str, Quantity]) -> dict[str, float]:
    """That one species settles below its BMSY, and below its limit."""
    return {
        f"risk_below_{level}_at_{kind}": float(np.mean(own[name].values < 1))
        for kind in OPTIMA
        for level in ("bmsy", "limit")
        if (name := f"b_over_{level}_at_{kind}") in own
    }


def overfished_in_words(findings: Findings) -> str:
    """Which species would pay for the others' yield. It is empty if none is likely to."""
    said = []
    for kind in ("msy", "mey") if len(findings.stocks) > 1 else ():
        for level, words in (("limit", "its limit"), ("bmsy", "its own BMSY")):
            risk = f"risk_below_{level}_at_{kind}"
            low = [x.name for x in findings.stocks if risks_at_optima(x.joint).get(risk, 0) > 0.5]
            if low:
                said.append(
                    f"At the whole fishery's effort at {OPTIMA[kind]}, {listed(low)} would "
                    f"probably settle below {words}."
                )
                break
    return " ".join(said)


def _status_rows(findings: Findings) -> Iterator[list[Cell]]:
    for kind in (kind for kind in OPTIMA if f"{kind}_t" in findings.whole_values):
        for place, part in enumerate(findings.stocks):
            own, risks = part.joint, risks_at_optima(part.joint)
            catch = own[f"catch_t_at_{kind}"].values
            chances = (risks[f"risk_below_{x}_at_{kind}"] for x in ("bmsy", "limit"))
            yield [
                "" if place else OPTIMA[kind],
                part.name,
                estimate(catch),
                *(estimate(own[f"b_over_{x}_at_{kind}"].values, ratio) for x in ("bmsy", "b0")),
                *(
                    percent(x, len(catch)) if len(catch) > 1 else ("no", "yes")[int(x)]
                    for x in chances
                ),
            ]


def joint_section(findings: Findings) -> Section:
    if (whole := findings.whole) is None:
        return Section("All species together", [])
    values = findings.whole_values
    shown = [values[name] for name in HEADLINES if name in values]
    blocks: list[Block] = [Cards([(x.label, *estimate(x.values), x.unit) for x in shown])]
    if text := f"{overfished_in_words(findings)} {nothing_pays_in_words(values)}".strip():
        blocks.append(Paragraph(text, lead=True))
    caption = (
        "Where the species would settle if each effort were kept up, spread over fleets, seasons "
        "and regions as usual, with the standing closures. Bands are 50% and 90% intervals."
    )
    blocks.append(Picture(partial(draw_joint_yield, findings.points), "Joint yield", caption))
    head = ["Effort at", "Species", ("Catch", "t a year"), "B/BMSY", "B/B0"]
    head += ["Risk below BMSY", "Risk below limit"]
    note = "Each is at the median effort, since managers set one effort whichever draw is true."
    blocks.append(Table("Each species at those efforts", head, [*_status_rows(findings)], note, 2))
    rows = [[each.label, each.unit, *estimate(each.values)] for each in values.values()]
    head = ["Quantity", "Unit", "Median", "90% interval"]
    blocks.append(Table("The whole fishery's optima", head, rows, words=2))
    return Section("All species together", [*blocks, *power_blocks(whole)])


def whole_tables(findings: Findings) -> dict[str, pd.DataFrame]:
    """A row with no species is of them all."""
    outcomes = (estimate_table(x.quantities, scenario=x.name) for x in findings.whole_outcomes)
    found = {"fishery_outcomes": stack(outcomes)}
    if (whole := findings.whole) is None:
        return found
    own = (estimate_table(part.joint, species=part.name) for part in findings.stocks)
    found["fishery_estimates"] = stack([estimate_table(findings.whole_values, species=""), *own])
    every = together(findings.points).items()
    curves = [along(x.drop_vars(_PROFIT, errors="ignore"), "level", species=k) for k, x in every]
    curves += [along(whole[[_PROFIT]], "level", species="")] if _PROFIT in whole else []
    found["fishery_yield_curve"] = stack(curves).rename(columns={"level": "effort"})
    if "fishing_power" in whole.dims:
        found["mey_by_fishing_power"] = along(whole, "fishing_power")
    return found
