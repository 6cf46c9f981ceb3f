"""Status in a sentence. It leads with the worst that is plausible, and never calls it safe."""

import numpy as np

from ..cautions import failed_lines, stock_cautions
from ..findings import Findings, StockFindings
from ..page.blocks import Block, Paragraph
from ..page.wording import counted, estimate, percent, ratio, with_aside
from ..quantities import Status

# The IPCC's bounds for "likely" and "very likely".
_LIKELY, _VERY_LIKELY = 0.66, 0.9
_RISKS = ("risk_below_limit", "risk_below_bmsy", "risk_above_fmsy")
_BMSY = "BMSY, the level that gives the maximum sustainable yield"


def status_blocks(findings: Findings) -> list[Block]:
    blocks: list[Block] = []
    for place, part in enumerate(findings.stocks):
        headline, figures = status_sentences(part, "BMSY" if place else _BMSY)
        blocks += [Paragraph(headline, lead=True), *([Paragraph(figures)] if figures else [])]
    return blocks


def status_sentences(part: StockFindings, bmsy: str = _BMSY) -> tuple[str, str]:
    """The headline, and the figures behind it."""
    subject = f"the {part.name} stock" if part.name else "the stock"
    if part.points is None:
        return f"The status of {subject} needs reference points, and none were given.", ""
    if (now := part.status) is None:
        why = "no whole year of data" if part.stock.steps.size else "no data"
        return f"The status of {subject} is not known, as it has {why}.", _yield(part)
    claim = (
        _probable(now, subject, bmsy) if now.probabilities else _single(now, part, subject, bmsy)
    )
    if any(each.grave for each in stock_cautions(part)):
        why = "these data cannot give it"
        if part.fit.attrs["converged"] == "no":
            why = "the fit has not converged"
        # Bad news is still worth having, but a reassuring figure would be remembered.
        beneath = "It may be overfished, whatever the figures in this report show."
        if any(now.probabilities.get(risk, 0) > 1 - _LIKELY for risk in _RISKS):
            beneath = f"Taken at face value, the fit is a warning. {claim}"
        return f"The status of {subject} in {now.year} is not known: {why}.", beneath
    if failed := failed_lines(part):
        claim += f" This rests on a fit that fails {counted(len(failed), 'check')}."
    return claim, _figures(now)


def _probable(now: Status, subject: str, bmsy: str) -> str:
    def chance(share: float) -> str:
        return f"({percent(share, now.draws)} probability)"

    def was(share: float) -> str:
        if share < _LIKELY:
            return "may have been"
        return "was very likely" if share >= _VERY_LIKELY else "was likely"

    limit, low, over = (now.probabilities[risk] for risk in _RISKS)
    bad = True
    if limit > 1 - _LIKELY:
        state = f"{was(limit)} below its limit {chance(limit)}"
    elif low > 1 - _LIKELY:
        state = f"{was(low)} below {bmsy} {chance(low)}"
    else:
        state, bad = f"{was(1 - low)} above {bmsy} {chance(1 - low)}", False
    if over > 1 - _LIKELY:
        state += f", {'and' if bad else 'but'} overfishing {was(over)} under way {chance(over)}"
    return f"In {now.year} {subject} {state}."


def _single(now: Status, part: StockFindings, subject: str, bmsy: str) -> str:
    value = {name: float(each.values[0]) for name, each in now.quantities.items()}
    state = f"{'below' if value['b_over_bmsy'] < 1 else 'above'} {bmsy}"
    if value["biomass_t"] < part.reference_values["limit_t"].values[0]:
        state = "below its limit"
    if value["f_over_fmsy"] > 1:
        state += ", with overfishing under way"
    source = "A quick look" if part.fit.attrs["method"] == "mode" else "One set of parameters"
    return f"{source} puts {subject} in {now.year} {state}."


def _figures(now: Status) -> str:
    def times(name: str) -> str:
        middle, spread = estimate(now.quantities[name].values, ratio)
        spread = f"90% interval {spread}" if spread and name == "b_over_bmsy" else spread
        return with_aside(f"{middle} times {name.rpartition('_')[2].upper()}", spread)

    text = f"Biomass was {times('b_over_bmsy')}, and fishing mortality {times('f_over_fmsy')}."
    if not now.probabilities:
        return f"{text} There is no probability."
    chance = {name: percent(share, now.draws) for name, share in now.probabilities.items()}
    return (
        f"{text} The risk that biomass was below its limit is {chance['risk_below_limit']}, "
        f"and of overfishing (F above FMSY) {chance['risk_above_fmsy']}."
    )


def _yield(part: StockFindings) -> str:
    msy = part.reference_values["msy_t"]
    if not np.isfinite(msy.values).any():
        return ""
    middle, spread = estimate(msy.values)
    return f"Its maximum sustainable yield (MSY) is {with_aside(f'{middle} {msy.unit}', spread)}."
