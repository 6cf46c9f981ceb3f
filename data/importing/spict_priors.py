"""SPiCT's priors, and the parameters that its phases fix. All are on the log scale."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from .draft import CARRIED, CHANGED, CONFIRM, DROPPED, Draft, lognormal, prior
from .r_lists import RList

# A prior this narrow is how SPiCT's users fix a parameter.
_FIXING_SD = 0.01
_OF_F_AND_CATCH = ("logbeta", "logsdf", "logsdc")


def _is_on(values: np.ndarray) -> bool:
    """The third of a mean, an sd and a flag may be left out."""
    return len(values) == 2 or (len(values) > 2 and values[2] != 0)


class Priors:
    def __init__(self, draft: Draft, given: RList) -> None:
        self.draft, self.given = draft, given
        self.priors, self.phases, self.starts = map(given.part, ("priors", "phases", "ini"))

    def quantity(self, key: str, multiple: float = 1.0, place: int = 0) -> Any:
        """A number, a prior or None. ``place`` is an index's, where each may have its own."""
        listed = self.priors.vectors(key)
        if key in self.phases and (self.phases.array(key) < 0).all():
            if not (logs := self.starts.vector(key, None, np.log(2) if key == "logn" else [])).size:
                raise self.phases.fault(key, f"fixes it. Give its value in ini${key}.")
            return multiple * self.starts.unlogged(key, logs[min(place, len(logs) - 1)])
        own = listed[0] if len(listed) == 1 else listed[place] if place < len(listed) else None
        if own is None or not _is_on(own):
            return None
        if not own[1] > 0:
            raise self.priors.fault(key, "needs an sd above zero, as in c(log(2), 0.5, 1).")
        median = multiple * self.priors.unlogged(key, own[0])
        return median if own[1] <= _FIXING_SD else lognormal(median, own[1])

    def _carry(self, theirs: str, ours: str, value: Any, otherwise: str) -> None:
        if value is None:
            self.draft.say(CHANGED, theirs, f"SPiCT has no prior on it. {otherwise}")
        else:
            how = "with the same prior" if isinstance(value, Mapping) else "fixed"
            self.draft.say(CARRIED, theirs, f"{ours}, {how}.")

    def add_index(self, place: int, name: str, values: np.ndarray, factors: np.ndarray) -> None:
        """SPiCT's sd is sdi × a factor. Here the least is extra_sd, and a CV makes up the rest."""
        draft, least = self.draft, float(np.nanmin(factors))
        groups = {key: self.given.vector(key, None, []) for key in ("mapsdi", "mapq")}
        own = dict.fromkeys(groups, place)
        own |= {
            key: int(x[place]) - 1 for key, x in groups.items() if len(x) > place and x[place] > 0
        }
        sd, rest = self.quantity("logsdi", least, own["mapsdi"]), None
        if np.nanmax(factors) > least:
            usual = sd["median"] if isinstance(sd, Mapping) else sd
            usual = usual or 0.2 / float(np.nanmean(factors)) * least
            rest = usual * np.sqrt((factors / least) ** 2 - 1)
            draft.say(
                CONFIRM,
                f"stdevfacI of {name}",
                "SPiCT multiplies an estimated sd by these. Here they are fixed CVs on top of "
                f"extra_sd, which give the same weights if that is near {usual:.2g}.",
            )
        index = draft.add_index(name, values, rest)
        index["extra_sd"] = lognormal(0.15, 0.5) if sd is None else sd
        self._carry(f"logsdi of {name}", "extra_sd", sd, "Here extra_sd has one about 0.15.")
        if (q := self.quantity("logq", 1 / draft.multiple, own["mapq"])) is not None:
            index["q"] = q
        self._carry(f"logq of {name}", "q", q, "Here q has the default, which is vague.")
        flags = self.given.vector("robflagi", None, 0)
        if flags.size and flags[min(place, len(flags) - 1)]:
            index["error"] = "student-t"
            draft.say(CHANGED, f"robflagi of {name}", "Student-t errors, for SPiCT's mixture.")

    def read_all(self, largest_catch: float) -> None:
        draft = self.draft
        self._production(largest_catch * draft.tonnes)
        start = self.quantity("logbkfrac")
        self._carry("logbkfrac", "start.depletion, up to 1", start, "Here B/K starts from 0 to 1.")
        if isinstance(start, Mapping):
            start = lognormal(min(start["median"], 1), start["log_sd"])
        else:
            start = prior("uniform", lower=0, upper=1) if start is None else min(start, 1)
        draft.set("start", state="fished", depletion=start)
        for key in self.given.take("mapsdi", "mapq"):
            if len(set(groups := self.given.vector(key))) < len(groups):
                draft.say(CONFIRM, key, "indices share a value in SPiCT. Here each has its own.")
            else:
                draft.say(CARRIED, key, "each index has its own.")
        if "robflagi" in self.given and not self.given.array("robflagi").any():
            draft.say(CARRIED, "robflagi", "lognormal errors.")
        self.priors.take("logalpha", *_OF_F_AND_CATCH)
        draft.say(DROPPED, "logalpha", "the index's sd and the process sd have separate priors.")
        draft.say(DROPPED, _OF_F_AND_CATCH, "F is worked out from the catch, and has no process.")
        others = [name.rpartition("$")[2] for name in self.priors.unread()]
        used = [key for key in others if any(map(_is_on, self.priors.vectors(key)))]
        text = "these priors have no counterpart, and are dropped. See [known] for one on B/K."
        draft.say(CONFIRM, used, text)
        draft.say(DROPPED, [key for key in others if key not in used], "these priors are off.")
        for key in ("timevaryinggrowth", "logmcovariate", "MSYregime"):
            value = self.given.values.get(key)
            if isinstance(value, np.ndarray) and (
                len(set(value.flat)) > 1 or value.tolist() == [1.0]
            ):
                draft.say(CONFIRM, self.given.take(key), "dropped: productivity is constant here.")

    def _production(self, largest_t: float) -> None:
        draft = self.draft
        r, size = self.quantity("logr"), self.quantity("logK", draft.tonnes)
        shape, sd = self.quantity("logn"), self.quantity("logsdb")
        self._carry("logK", "k_t", size, "Here k_t has a vague one, scaled by the catch.")
        self._carry("logsdb", "process_sd", sd, "Here process_sd has the default prior.")
        if r is None:
            draft.say(
                CONFIRM,
                "logr",
                "SPiCT has no prior on r, and a Bayesian fit needs one. The default is wide, about "
                "0.8 a year. Supply production.r if you know better.",
            )
        else:
            self._carry("logr", "r", r, "")
        if shape is None or shape == lognormal(2, 2):
            shape = None
            text = "SPiCT's default prior reaches shapes of 100. Here shape has the default prior."
            draft.say(CHANGED, "logn", text)
        else:
            self._carry("logn", "shape", shape, "")
        size = lognormal(8 * largest_t, 1.5) if size is None else size
        keys = {"r": r, "k_t": size, "shape": shape, "process_sd": sd}
        draft.set("production", **{key: x for key, x in keys.items() if x is not None})
