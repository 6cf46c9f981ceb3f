"""JABBA's priors and options: those that build_jabba() returned, or else its defaults."""

import math
from typing import Any

import numpy as np

from .draft import CARRIED, CHANGED, CONFIRM, DROPPED, Draft, lognormal, prior
from .r_lists import RList


def _log_sd(cv: float) -> float:
    return math.sqrt(math.log1p(cv**2))


class Settings:
    """``built`` is the list that build_jabba() returned. It is empty if there are only tables."""

    def __init__(self, built: RList) -> None:
        self.given = bool(built.values)
        self._lists = built.part("jagsdata"), built.part("settings")
        self._asked: set[str] = set()

    def _list(self, key: str) -> RList:
        self._asked.add(key)
        return self._lists[key not in self._lists[0]]

    def number(self, key: str, default: float) -> float:
        return self._list(key).number(key, default)

    def text(self, key: str) -> str:
        return self._list(key).text(key)

    def pair(self, key: str, default: tuple[float, float]) -> list[float]:
        if not ((found := self._list(key).vector(key, 2, default)) > 0).all():
            raise self._list(key).fault(key, "must be two numbers above zero.")
        return found.tolist()

    def variances(self, shape: tuple[int, ...]) -> np.ndarray | None:
        if "SE2" not in (own := self._list("SE2")):
            return None
        if (found := own.array("SE2")).size != math.prod(shape) or (found < 0).any():
            raise own.fault("SE2", "does not match the indices. Run build_jabba() again.")
        return found.reshape(shape)

    def read_all(self, draft: Draft, largest_catch: float) -> None:
        self._production(draft, largest_catch)
        self._errors(draft)
        draft.say(
            CHANGED,
            "The model",
            "JABBA's biomass is that at the start of a year, and it grows before the catch is "
            "taken off. Here it is the average while the catch is taken, and what is left grows. "
            "F is a rate, and not catch over biomass. They differ most where r is high.",
        )
        text = "the catch is exact here. By default, JABBA gives it a CV of 0.1."
        names = self._lists[0].take("CV.C") + self._lists[1].take("add.catch.CV", "catch.cv")
        draft.say(DROPPED, names or "catch.cv", text)
        if (year := self._list("b.yr").array("b.yr", 0)).any():
            mean, sd, when, kind = self._list("b.pr").vector("b.pr", 4).tolist()
            if kind == 0 and year.sum() == 1:
                draft.set("known", depletion={f"{when:.0f}": lognormal(mean, sd)})
                draft.say(CARRIED, "b.pr, b.yr", f"a prior on B/K in {when:.0f}.")
            else:
                text = "a prior on B/BMSY or F/FMSY is dropped. Give one on B/K in [known]."
                draft.say(CONFIRM, "b.pr, b.yr", text)
        if self.number("Plim", 0):
            draft.say(CONFIRM, "Plim", "dropped: growth does not slow at low biomass here.")
        if self.number("Auxiliary", 0):
            draft.say(CONFIRM, "auxiliary", "these data are dropped. Effort can be catch.effort.")
        said = {
            name
            for lines in draft.account.values()
            for line in lines
            for name in line.partition(":")[0].split(", ")
        }
        rest = [key for own in self._lists for key in own.values if key in self._asked - said]
        draft.say(CARRIED, rest, "read, and need no key of their own.")

    def _production(self, draft: Draft, largest_catch: float) -> None:
        size, size_sd = self.pair("K.pr", (8 * largest_catch or 1, _log_sd(1)))
        shape: Any = self.number("mu.m", 2)
        if self.number("model.id", 1) == 4:
            shape = lognormal(shape, self.number("m.CV", 0.3))
        draft.set(
            "production",
            r=lognormal(*self.pair("r.pr", (0.2, 0.5))),
            k_t=lognormal(size * draft.tonnes, size_sd),
            shape="schaefer" if shape == 2 else "fox" if shape == 1.001 else shape,
        )
        first, second = self.pair("psi.pr", (0.9, _log_sd(0.25)))
        start = lognormal(min(first, 1), second)
        if self.text("psi.dist") == "beta":
            mean = first / (first + second)
            sd = math.sqrt(mean * (1 - mean) / (first + second + 1))
            start = prior("beta", mean=mean, sd=sd, lower=0, upper=1)
        draft.set("start", state="fished", depletion=start)
        if self.given:
            draft.say(CARRIED, "r.pr, K.pr, mu.m, m.CV, model.id", "r, k_t and shape.")
        else:
            draft.say(
                CONFIRM,
                "r.prior",
                "the tables hold no priors. You must supply production.r: it has JABBA's default, "
                "about 0.2 a year, which suits a long-lived fish and is far too low for a prawn.",
            )
            draft.say(
                CONFIRM,
                "K.prior, psi.prior, model.type, igamma",
                "JABBA's defaults are ASSUMED: K about 8 times the largest catch, a start near 0.9 "
                "K, Schaefer's shape, and a process sd near 0.05. Put in those that you used, or "
                "import the saved result of build_jabba().",
            )
        text = "start.depletion, which cannot pass 1 here."
        draft.say(CHANGED, "psi.pr, psi.dist" if self.given else "psi.prior", text)

    def _errors(self, draft: Draft) -> None:
        from scipy.special import digamma, polygamma

        shape, rate = self.pair("igamma", (4, 0.01))
        if self.number("sigma.proc", 1) == 1:
            median = math.exp((math.log(rate) - digamma(shape)) / 2)
            log_sd = math.sqrt(polygamma(1, shape)) / 2
            # A vague gamma has no useful moments. JABBA then bounds the sd at 0.2.
            usual = lognormal(median, log_sd) if shape >= 1 else lognormal(0.08, 0.6)
            draft.set("production", process_sd=usual)
            draft.say(
                CHANGED, "igamma", "a lognormal prior on process_sd, of much the same spread."
            )
        else:
            draft.set("production", process_sd=self.number("sigma.proc", 1))
            draft.say(CARRIED, "sigma.proc", "process_sd, fixed, so igamma is not used.")
        years = draft.tables[draft.sections["catch"]["file"]]["fishing_year"].tolist()
        if 1 < (first := int(self.number("stI", 1))) <= len(years) and self.number("sigma.proc", 1):
            draft.set("production", process_years=[years[first - 1], years[-1]])
            draft.say(CARRIED, "stI", "process_years.")
        estimated = self.number("sigma.est", 1)
        for index in draft.indices:
            index["extra_sd"] = lognormal(0.15, 0.8) if estimated else 0
        if estimated:
            text = "each index's extra_sd has a wide lognormal prior, for JABBA's vague gamma."
            draft.say(CHANGED, "sigma.est", text)
        else:
            draft.say(CARRIED, "sigma.est", "no error is estimated, so extra_sd = 0.")
        for key in ("sets.q", "sets.var"):
            if len(set(sets := self._list(key).vector(key, None, 0))) < len(sets):
                draft.say(CONFIRM, key, "indices share a value in JABBA. Here each has its own.")
