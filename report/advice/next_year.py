"""Next year's limit: the number, its working, its risks, and what other runs would advise."""

import json
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import pandas as pd
import xarray as xr

from ...data.words import figure, listed
from ..cautions import decisive_cautions
from ..findings import Findings
from ..labels import UNINFORMED
from ..page.blocks import Block, Bullets, Cell, Notices, Paragraph, Section, Table
from ..page.wording import percent
from ..quantities import count
from ..species import each_species

_RISKS = {"risk_below_bmsy": "BMSY", "risk_below_limit": "its limit"}


@dataclass(frozen=True, eq=False)
class NextYear:
    findings: Findings
    advice: xr.Dataset

    @classmethod
    def of(cls, findings: Findings) -> "NextYear | None":
        return None if findings.advice is None else cls(findings, findings.advice)

    @property
    def level(self) -> float:
        return self.advice["advised"].item()

    @property
    def years(self) -> tuple[int, int]:
        return int(self.advice["year"][0]), int(self.advice["year"][-1])

    @property
    def working(self) -> list[str]:
        return json.loads(self.advice.attrs["working"])

    @cached_property
    def grave(self) -> list[Any]:
        return [each for each in decisive_cautions(self.findings) if each.grave]

    def _by(self, dim: str) -> dict[str, float]:
        if (name := f"advised_by_{dim}") not in self.advice:
            return {}
        labels = map(str, self.advice[dim].values)
        return dict(zip(labels, self.advice[name].values.tolist(), strict=True))

    @cached_property
    def _doubted(self) -> dict[str, str]:
        """The grave fault of each sensitivity run that has one."""
        found = {}
        for name in self._by("run"):
            if (own := self.advice.sel(run=name))["run_converged"] == "no":
                found[name] = "NOT CONVERGED"
            elif own["run_uninformed"]:
                found[name] = UNINFORMED
        return found

    @cached_property
    def risks(self) -> dict[str, dict[str, dict[str, float]]]:
        """By species and risk: in the first year, in the last, and in the worst."""
        found = {}
        for name, own in each_species(self.advice).items():
            each = {risk: own[risk].values.tolist() for risk in _RISKS}
            found[name] = {
                risk: {"first_year": x[0], "last_year": x[-1], "worst_year": max(x)}
                for risk, x in each.items()
            }
        return found

    def _amount(self, level: float) -> str:
        return f"{figure(level)} {self.advice['advised'].attrs['units']}"

    def _chance(self, share: float) -> str:
        return percent(share, int(self.advice.attrs.get("replicates", count(self.advice))))

    def headline(self) -> str:
        what = "a catch" if self.advice["advised"].attrs["of"] == "catch_t" else "an effort"
        text = f"For {self.years[0]}, the rule gives {what} of {self._amount(self.level)}"
        if fleets := self._by("fleet"):
            text += f": {listed([f'{figure(x)} for {name}' for name, x in fleets.items()])}"
        if self.grave:
            return f"NOT FIT FOR ADVICE ({'; '.join(x.tag for x in self.grave)}). {text}."
        return f"{text}."

    def in_brief(self) -> str:
        """The worst species' risk, and the range of the sensitivity runs."""
        name, own = max(self.risks.items(), key=lambda x: x[1]["risk_below_limit"]["worst_year"])
        risk = own["risk_below_limit"]
        text = (
            f"If the rule is followed, the risk that {name or 'the stock'} is below its limit is "
            f"{self._chance(risk['first_year'])} in {self.years[0]}, and at most "
            f"{self._chance(risk['worst_year'])} in any year to {self.years[1]}."
        )
        if runs := self._by("run"):
            low, high = figure(min(runs.values())), self._amount(max(runs.values()))
            span = high if high.startswith(f"{low} ") else f"from {low} to {high}"
            text += f" The sensitivity runs would advise {span}."
        return text + "".join(f" Run '{name}': {tag}." for name, tag in self._doubted.items())

    def section(self) -> Section:
        blocks: list[Block] = [Notices(self.grave)] if self.grave else []
        blocks += [Paragraph(self.headline(), lead=True), Bullets("The working", self.working)]
        rows = [
            [f"{name or 'The stock'} is below {level}", *map(self._chance, own[risk].values())]
            for name, own in self.risks.items()
            for risk, level in _RISKS.items()
        ]
        head: list[Cell] = ["Risk that", *(f"In {x}" for x in self.years), "In the worst year"]
        note = "A procedure is applied afresh each year. Any other rule holds its level."
        blocks.append(Table("The risks of following the rule", head, rows, note))
        if runs := self._by("run"):
            marks = {name: f" ({tag})" for name, tag in self._doubted.items()}
            rows = [["The base", self._amount(self.level)]]
            rows += [[name + marks.get(name, ""), self._amount(x)] for name, x in runs.items()]
            blocks.append(Table("What each run would advise", ["Run", "Advice"], rows))
        return Section("Next year's limit", blocks)

    def summary(self) -> dict[str, Any]:
        about = self.advice["advised"].attrs
        found = {"warnings": [str(each) for each in self.grave], "year": self.years[0]}
        found |= {about["of"]: self.level, "unit": about["units"], "working": self.working}
        found["risks"] = self.risks.get("", self.risks)
        more: dict[str, Any] = {"fleets": self._by("fleet"), "runs": self._by("run")}
        more["run_warnings"] = self._doubted
        return found | {key: value for key, value in more.items() if value}

    def table(self) -> pd.DataFrame:
        about, fleets, runs = self.advice["advised"].attrs, self._by("fleet"), self._by("run")
        rows = [("base", "", self.level), *(("base", *each) for each in fleets.items())]
        rows += [(name, "", level) for name, level in runs.items()]
        frame = pd.DataFrame(rows, columns=pd.Index(["run", "fleet", "advised"]))
        warned = "; ".join(each.tag for each in self.grave)
        notes = self._doubted | {"base": warned}
        frame["warning"] = [notes.get(name, "") for name in frame["run"]]
        return frame.assign(year=self.years[0], of=about["of"], unit=about["units"])


def next_year_section(findings: Findings) -> Section:
    return own.section() if (own := NextYear.of(findings)) else Section("Next year's limit", [])
