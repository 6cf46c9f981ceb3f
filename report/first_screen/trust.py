"""How far the results can be trusted: a verdict, and the cautions that could change the advice."""

import re

from ...data.results.ensembles import is_ensemble
from ...data.words import listed
from ..cautions import cautions, decisive_cautions
from ..checks.checklist import Line, lines
from ..findings import Findings
from ..labels import Caution
from ..page.blocks import Block, Notices, Paragraph
from ..page.wording import counted

# A caution keeps the sentences that fit in this many letters. All of it is under Checks.
_BRIEF = 170
# A warning from one of these is about status itself, and not about a detail of the fit.
_OF_STATUS = ("retrospective", "sensitivity", "leave_out", "jitter", "self_test")
_OF_STATUS += ("prior_sensitivity", "prior_conflict", "msy", "catches")


def trust_blocks(findings: Findings) -> list[Block]:
    shown = decisive_cautions(findings)
    blocks: list[Block] = [Paragraph(verdict(findings), lead=True)]
    if shown:
        blocks.append(Notices([_in_brief(each) for each in shown]))
    said = _checks_in_words(findings)
    if lesser := sum(each.minor for each in cautions(findings)):
        said.append(f"See Checks for {counted(lesser, 'lesser caution')}.")
    return [*blocks, Paragraph(" ".join(said))] if said else blocks


def verdict(findings: Findings) -> str:
    shown, attrs = decisive_cautions(findings), findings.fit.attrs
    found = [each.verdict for each in _lines(findings)]
    if any(each.grave for each in shown):
        return "Not fit for advice."
    if "mode" in attrs["method"]:
        return "A first look only, and not yet advice."
    if failed := found.count("fail"):
        return f"Use with caution: the fit fails {counted(failed, 'check')}."
    if not set(found) - {"not run"}:
        return "These results have not been checked."
    if any(not (each.minor or each.tag.isupper()) for each in cautions(findings)):
        return "No check fails, but heed the cautions."
    if _doubted(findings) or _untested(findings):
        return "No check fails, but some doubt remains."
    return "No check that was run fails."


def _lines(findings: Findings) -> list[Line]:
    return [line for own in findings.diagnoses.values() for line in lines(own)]


def _doubted(findings: Findings) -> list[str]:
    warned = (x for x in _lines(findings) if x.verdict == "warn" and x.check in _OF_STATUS)
    return list(dict.fromkeys(f"“{each.title}”" for each in warned))


def _untested(findings: Findings) -> bool:
    """Whether some stock has a status that might be only its priors'."""
    return any(
        part.diagnosis is None
        or not any(
            x.check == "information" and x.verdict != "not run" for x in lines(part.diagnosis)
        )
        for part in findings.stocks
        if part.status and part.fit.attrs["method"] != "fixed"
    )


def _checks_in_words(findings: Findings) -> list[str]:
    if is_ensemble(findings.fit):
        return ["Each run has its own checks. See first that its data can give status."]
    said, found = [], [each.verdict for each in _lines(findings)]
    words = {"pass": "passed", "warn": "in doubt", "fail": "failed", "not run": "not run"}
    if counts := [f"{found.count(key)} {word}" for key, word in words.items() if key in found]:
        said.append(f"Checks: {listed(counts)}.")
    if doubted := _doubted(findings):
        said.append(f"Not shown to hold: {listed(doubted, 3)}.")
    if _untested(findings):
        said.append("Whether the data can give status at all has not been tested.")
    return said


def _in_brief(caution: Caution) -> Caution:
    text, *rest = re.split(r"(?<=\.) (?=[A-Z])", caution.text)
    for sentence in rest:
        if len(text) + len(sentence) > _BRIEF:
            break
        text += f" {sentence}"
    return caution._replace(text=text)
