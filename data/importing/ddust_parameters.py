"""DDUST's parameters, priors and penalty, as the keys of a delay-difference model."""

import math
from dataclasses import dataclass

import numpy as np

from .draft import CARRIED, CHANGED, CONFIRM, DROPPED, Draft, Noted, lognormal, prior
from .r_lists import RList

PARAMETERS = ("Rinit", "xi", "M", "k", "mu", "q1", "q2", "lsigmaR_sq", "lsigmaI_sq")
PARAMETERS += ("zeta", "log_R_star")
_NO_PRIOR = "estimated. DDUST has no prior on it"


def _steepness(xi: float | np.ndarray) -> np.ndarray:
    return 1 - 4 / (5 + np.exp(np.minimum(xi, 100)))


def _in_year(month: float) -> float:
    return (month - 0.5) % 12 + 0.5


@dataclass
class Parameters:
    """``fixed`` is None if there is no map. ``months`` is the length of DDUST's step."""

    draft: Draft
    data: RList
    values: RList
    fixed: set[str] | None
    months: int
    first_month: int

    def is_fixed(self, key: str) -> bool:
        self.values.take(key)
        return key in ({"M"} if self.fixed is None else self.fixed)

    def read_all(self, largest_catch: float) -> None:
        if self.fixed is None:
            self.draft.say(
                CONFIRM,
                "map",
                "none was given, so M is ASSUMED to be fixed, and the rest estimated. Give the map "
                "as a third file, or put a number in place of each prior that you held fixed.",
            )
        else:
            held = ", ".join(sorted(self.fixed)) or "nothing"
            self.draft.say(CARRIED, "map", f"it holds {held} fixed.")
        grams = self._biology()
        self._curve(4 * largest_catch * self.draft.tonnes * 1e6 / grams)
        self._deviations()
        self._timing()
        self._catch_rates()
        self._penalty()
        text = "the values of estimated parameters are only where DDUST starts its search."
        self.draft.say(DROPPED, "Starting values", text)

    def _biology(self) -> float:
        """Returns the weight, in grams, at which an unfished stock's animals die."""
        data, draft = self.data, self.draft
        m = self.values.number("M", above=0)
        given = m if self.is_fixed("M") else lognormal(m, 0.4)
        draft.set("biology", rates_per="year", natural_mortality=given)
        if self.is_fixed("M"):
            draft.say(CARRIED, "M", f"natural_mortality, fixed at {m:g} a year.")
        else:
            draft.say(CONFIRM, "M", f"{_NO_PRIOR}. One about its starting value is ASSUMED.")
        before, at = data.vector(key := "weight_at_recruitment", 2).tolist()
        if not 0 <= before <= at > 0:
            raise data.fault(key, "must be the weight before recruitment, then that at it.")
        if data.whole("calculate_rho", 0):
            largest = data.number("weight_inf", above=at)
            rho, used, unused = (largest - at) / (largest - before), "weight_inf", "rho_input"
        else:
            rho, used, unused = data.number("rho_input"), "rho_input", "weight_inf"
        if not 0 <= rho <= 1:
            raise data.fault(used, f"is {rho:g}. Give a value from 0 to 1.")
        draft.say(CARRIED, f"{key}, calculate_rho, {used}", "growth, with the weights in grams.")
        draft.say(DROPPED, data.take(unused), f"DDUST uses {used} in its place.")
        per_unit, kept = draft.tonnes * 1e6, rho * math.exp(-m * self.months / 12)
        grams = per_unit * (at - kept * before) / (1 - kept)
        step = draft.sections["time"]["step"]
        if step == "month" and self.months > 1 and rho:
            # The same curve: a month's gain is this share of a step's, w_r − ρ w_{r−1}.
            monthly = rho ** (1 / self.months)
            gain = (at - rho * before) / sum(monthly**age for age in range(self.months))
            rho, before = monthly, (at - gain) / monthly
        draft.set(
            "biology", growth_per=step, growth_rho=rho,
            recruit_weight_g=at * per_unit, pre_recruit_weight_g=before * per_unit,
            catch_taken=Noted("middle", "as in DDUST, after half of a step's natural deaths"),
        )  # fmt: skip
        if step == "year":
            draft.say(DROPPED, data.take("proportion_spawning"), "a yearly step has no seasons.")
        else:
            draft.set("biology", spawning_pattern=data.vector("proportion_spawning", 12).tolist())
            draft.say(CARRIED, "proportion_spawning", "spawning_pattern.")
        return grams

    def _normal(self, key: str) -> tuple[float, float]:
        return self.data.number(f"prior_mean_{key}"), self.data.number(f"prior_sd_{key}", 1, 0)

    def _with_prior(self, key: str) -> list[str]:
        return self.values.take(key) + self.data.take(f"prior_mean_{key}", f"prior_sd_{key}")

    def _curve(self, usual_recruits: float) -> None:
        draft = self.draft
        if self.is_fixed("Rinit"):
            draft.set("recruitment", unfished=self.values.logged("Rinit"))
            draft.say(CARRIED, "Rinit", "unfished recruitment, fixed at exp(Rinit).")
        else:
            draft.set("recruitment", unfished=lognormal(usual_recruits or 1, 2))
            draft.say(CHANGED, "Rinit", f"{_NO_PRIOR}; here it has a vague one, scaled by catch.")
        if self.is_fixed("xi"):
            draft.set("recruitment", steepness=float(_steepness(self.values.number("xi"))))
            draft.say(CARRIED, self._with_prior("xi"), "steepness, fixed, so with no prior.")
            return
        (mean, sd), (nodes, weights) = self._normal("xi"), np.polynomial.hermite_e.hermegauss(60)
        each = _steepness(mean + sd * nodes)
        centre = float(np.average(each, weights=weights))
        spread = math.sqrt(np.average((each - centre) ** 2, weights=weights))
        draft.set("recruitment", steepness=prior("beta", mean=centre, sd=spread))
        text = "a beta prior on steepness, with the mean and sd that DDUST's prior gives it."
        draft.say(CHANGED, self._with_prior("xi"), text)

    def _deviations(self) -> None:
        data, draft = self.data, self.draft
        kind = data.text("rec_dev_type", "off")
        if kind not in ("off", "redundant", "barycentric"):
            raise data.fault("rec_dev_type", f"is '{kind}'. Give off, redundant or barycentric.")
        vectors = self.values.take("zeta", "log_R_star")
        if kind == "off":
            draft.set("recruitment", sigma=0)
            draft.say(CARRIED, "rec_dev_type", "off, so sigma = 0.")
            unused = data.take("first_year_rec_devs") + self.values.take("lsigmaR_sq") + vectors
            draft.say(DROPPED, unused, "there are no deviations.")
            return
        first, last = data.whole("first_year_rec_devs"), data.whole("last_year_catch")
        if first != data.whole("first_year_catch"):
            draft.set("recruitment", deviation_years=[first, last])
        balanced = kind == "barycentric"
        if balanced:
            draft.set("recruitment", sum_to_zero=True)
        text = f"deviations from {first}{', which sum to zero' if balanced else ''}."
        draft.say(CARRIED, "rec_dev_type, first_year_rec_devs", text)
        draft.say(DROPPED, vectors, "the deviations are estimated afresh.")
        if self.is_fixed(own := "zeta" if balanced else "log_R_star"):
            draft.say(CONFIRM, own, "the map fixes it, which penaeus cannot. For none, sigma = 0.")
        if self.is_fixed("lsigmaR_sq"):
            draft.set("recruitment", sigma=self.values.logged("lsigmaR_sq", 0.5))
            draft.say(CARRIED, "lsigmaR_sq", "sigma, fixed at exp(lsigmaR_sq / 2).")
        else:
            draft.say(CHANGED, "lsigmaR_sq", f"{_NO_PRIOR}; here sigma has the default prior.")

    def _timing(self) -> None:
        draft, names = self.draft, self._with_prior("k") + self._with_prior("mu")
        if self.months == 12:
            draft.say(DROPPED, names, "a yearly step has no timing of recruits.")
            return

        def month(mu: float) -> float:
            return _in_year(self.first_month + 5.5 + 6 * mu / math.pi)

        if self.is_fixed("k"):
            draft.set("recruitment", concentration=abs(self.values.number("k")))
        else:
            mean, sd = self._normal("k")
            draft.set("recruitment", concentration=prior("normal", mean=abs(mean), sd=sd))
        if self.is_fixed("mu"):
            draft.set("recruitment", peak_month=month(self.values.number("mu")))
        else:
            mean, sd = self._normal("mu")
            peak = prior("normal", mean=month(mean), sd=6 * sd / math.pi)
            draft.set("recruitment", peak_month=peak)
        draft.set("recruitment", timing=Noted("integrated", "as in DDUST, over each step"))
        draft.say(CARRIED, names, "concentration, and peak_month as a calendar month.")

    def _catch_rates(self) -> None:
        draft, values, keys = self.draft, self.values, {}
        shared = " Each index has its own, where DDUST's share." if len(draft.indices) > 1 else ""
        if self.data.whole("use_cpue_sd", 0):
            keys["extra_sd"] = 0
            draft.say(DROPPED, values.take("lsigmaI_sq"), "DDUST uses cpue_sd in its place.")
        elif self.is_fixed("lsigmaI_sq"):
            keys["extra_sd"] = values.logged("lsigmaI_sq", 0.5)
            draft.say(CARRIED, "lsigmaI_sq", "extra_sd, fixed at exp(lsigmaI_sq / 2).")
        else:
            text = f"{_NO_PRIOR}; here extra_sd has the default prior.{shared}"
            draft.say(CHANGED, "lsigmaI_sq", text)
        held = [self.is_fixed("q1"), self.is_fixed("q2")]
        if self.months == 12:
            draft.say(DROPPED, "q1, q2", "a yearly step has no seasonal catchability.")
        elif all(held):
            cos, sin = values.number("q1"), values.number("q2")
            keys["catchability"] = "seasonal" if cos or sin else "constant"
            if cos or sin:
                keys["q_amplitude"] = math.hypot(cos, sin)
                keys["q_peak_month"] = _in_year(6 * math.atan2(sin, cos) / math.pi)
            draft.say(CARRIED, "q1, q2", f"{keys['catchability']} catchability, fixed.")
        else:
            keys["catchability"] = "seasonal"
            both = " The map fixes one, but both are estimated." if any(held) else ""
            text = f"estimated as q_amplitude and q_peak_month, with default priors.{both}{shared}"
            draft.say(CHANGED, "q1, q2", text)
        for index in draft.indices:
            index |= keys

    def _penalty(self) -> None:
        data, draft = self.data, self.draft
        names = data.take(
            "use_recruit_penalty", "minimum_annual_harvest",
            "recruit_penalty_strength", "recruit_penalty_exponent",
        )  # fmt: skip
        if not data.whole("use_recruit_penalty", 0):
            draft.say(DROPPED, names, "the penalty is off.")
            return
        draft.set(
            "fishery",
            min_harvest_fraction=data.number("minimum_annual_harvest", 0.05),
            min_harvest_fraction_sd=math.sqrt(data.number("recruit_penalty_strength", 1e-3, 0) / 2),
        )
        draft.say(
            CONFIRM,
            names,
            "min_harvest_fraction, which is far weaker: it looks only at the most fished year, by "
            "number, with an exponent of 2. DDUST's penalty can set the stock's size, so R0 may "
            "differ severalfold. If you know how hard the stock is fished, say so in [known].",
        )
