"""DDUST's lists, and the series and settings in its ``data``."""

from collections.abc import Callable
from pathlib import Path

import numpy as np

from ..calendar import MONTHS, STEPS_PER_YEAR, Step
from ..errors import InputError
from .ddust_parameters import PARAMETERS, Parameters
from .draft import CARRIED, CHANGED, CONFIRM, DROPPED, INDEX_FILE, Draft, Noted, time_table
from .r_files import holds_objects
from .r_lists import RList, choose, foreign

_STEPS: dict[int, Step] = {1: "month", 2: "month", 3: "quarter", 4: "month", 6: "month", 12: "year"}
_ORDER = "Give DDUST's data, then its parameters, then any map."


def from_ddust(paths: list[Path], name: str | None, unit: str | None) -> Draft:
    for path in (path for path in paths if not holds_objects(path)):
        raise InputError(f"{path.name} is not an .rda, .RData, .rds or .json file. {_ORDER}")
    files = [RList.of_file(path) for path in paths]
    data, values, fixed, name = _lists(files, name)
    draft = Draft("DDUST", "delay-difference", name)
    draft.settle_unit(unit, "kg", " and the weights")
    series = _Series(draft, data)
    series.read_catch()
    series.read_catch_rates()
    parameters = Parameters(draft, data, values, fixed, series.months, series.first_month)
    parameters.read_all(series.largest_catch)
    series.read_biomass()
    _advice(draft, data, 12 // series.months)
    unused = data.take("num_years_warmup", "F_initial", "cfg", "CoordBasis")
    draft.say(DROPPED, unused, "DDUST's own working. The unfished state is solved exactly here.")
    draft.say(DROPPED, [key for file in files for key in file.unread()], "not used here.")
    return draft


def _is_data(given: RList) -> bool:
    return "ctch" in given


def _is_map(given: RList) -> bool:
    """A map's entries are factors, which are read as text, or are all NA."""
    own = [value for key, value in given.values.items() if key in PARAMETERS]
    return bool(own) and all(
        isinstance(x, np.ndarray) and (x.dtype == object or np.isnan(x).all()) for x in own
    )


def _is_parameters(given: RList) -> bool:
    return "Rinit" in given and not _is_map(given)


def _lists(
    files: list[RList], name: str | None
) -> tuple[RList, RList, set[str] | None, str | None]:
    """The data, the parameters, the names of those that are fixed if known, and the name."""
    kinds = (_is_data, _is_parameters, _is_map)
    for file in files:
        if not any(any(file.find(kind)) for kind in kinds):
            raise foreign(file, "DDUST", "a list of data with ctch, or of parameters with Rinit")
    if not (stocks := list(files[0].find(_is_data))):
        raise InputError(f"{files[0].file} does not hold DDUST's data, with ctch. {_ORDER}")
    data, name = choose(stocks, name)
    beside = data.parent or data

    def only(kind: Callable[[RList], bool], usual: str) -> RList | None:
        found = [x for file in files[1:] for x in file.find(kind)] or list(beside.find(kind))
        found = [x for x in found if x.route[-1:] == (usual,)] or found
        if len(found) > 1:
            names = ", ".join(f"{'$'.join(x.route)} in {x.file}" for x in found)
            raise InputError(f"More than one list could be DDUST's {usual}: {names}. Give one.")
        return found[0] if found else None

    if not (values := only(_is_parameters, "parameters")):
        raise InputError(f"{data.file} has no parameters, with Rinit and M. {_ORDER}")
    fixed = None
    if held := only(_is_map, "map"):
        entries = {key: held.values[key].ravel() for key in held.take(*PARAMETERS)}
        fixed = {key for key, x in entries.items() if all(not isinstance(y, str) for y in x)}
    elif "fixed" in beside:
        fixed = set(map(str, beside.values[beside.take("fixed")[0]]))
        for key in sorted(fixed - set(PARAMETERS)):
            raise beside.fault("fixed", f"has '{key}', which is no parameter of DDUST. Remove it.")
    return data, values, fixed, name


class _Series:
    """DDUST has ``count`` steps of some ``months``. Each is ``split`` into one or more here."""

    def __init__(self, draft: Draft, data: RList) -> None:
        self.draft, self.data = draft, data
        self.months = data.whole(key := "Number_months_per_timestep", 1)
        if self.months not in _STEPS:
            raise data.fault(key, f"is {self.months}. Give 1, 2, 3, 4, 6 or 12.")
        self.step: Step = _STEPS[self.months]
        self.split = self.months * STEPS_PER_YEAR[self.step] // 12
        self.first, last = data.whole("first_year_catch"), data.whole("last_year_catch")
        if last < self.first:
            raise data.fault("last_year_catch", "is before first_year_catch. Swap them.")
        self.count = (last - self.first + 1) * 12 // self.months
        self.catch = data.vector("ctch", self.count)
        self.largest_catch = float(self.catch.reshape(-1, 12 // self.months).sum(axis=1).max())
        draft.set("time", step=self.step)
        if self.split == 1:
            draft.say(CARRIED, key, f'step = "{self.step}".')
        else:
            draft.say(
                CHANGED,
                key,
                f"there is no step of {self.months} months, so the model is monthly. Each catch is "
                "spread evenly over its months, each index is put in a middle one, and growth is "
                "converted. Biomass will differ. Use monthly data if you have them.",
            )
        draft.say(CARRIED, "first_year_catch, last_year_catch", f"{self.first} to {last}.")
        self.first_month = self._read_months()
        draft.set("time", biomass_counted=Noted("start", "as in DDUST"))

    def _read_months(self) -> int:
        given = self.data.vector("month_sequence", 12, range(1, 13))
        first = next((m for m in range(1, 13) if (given == np.roll(range(1, 13), 1 - m)).all()), 0)
        if not first:
            raise self.data.fault("month_sequence", "is not 12 months in turn, as in c(7:12, 1:6).")
        self.draft.set("time", year_starts=MONTHS[first - 1])
        text = f"taken as calendar months, so the year starts in {MONTHS[first - 1]}."
        if first > 1:
            self.draft.set("time", year_named_for="end")
            text += ' It is ASSUMED to be named for its end; if not, set year_named_for = "start".'
        self.draft.say(CONFIRM if first > 1 else CARRIED, "month_sequence", text)
        return first

    def _placed(self, values: np.ndarray) -> np.ndarray:
        rows = np.full((self.count, self.split), np.nan)
        rows[:, (self.split - 1) // 2] = values
        return rows.ravel()

    def read_catch(self) -> None:
        for place in np.flatnonzero(~(self.catch >= 0)):
            raise self.data.fault("ctch", f"is NA or negative at [{place + 1}]. Give 0 for none.")
        first = self.first * STEPS_PER_YEAR[self.step]
        table = time_table(self.step, first, self.count * self.split)
        self.draft.add_catch(table, np.repeat(self.catch / self.split, self.split))
        self.draft.tables[INDEX_FILE] = table
        self.draft.say(CARRIED, "ctch", "the catch.")

    def read_catch_rates(self) -> None:
        data, draft = self.data, self.draft
        rates = np.atleast_2d(data.array("cpue"))
        if rates.shape[1:] != (self.count,):
            wanted = f"a row for each fleet, and {self.count} columns"
            raise data.fault("cpue", f"is {_shape(rates)}. Give it {wanted}.")
        seen = rates > 0
        sds = self._sds(seen)
        for row in range(len(rates)):
            if not seen[row].any():
                draft.say(DROPPED, f"cpue[{row + 1}, ]", "it has no value above zero.")
                continue
            values = self._placed(np.where(seen[row], rates[row], np.nan))
            name = f"cpue {row + 1}" if len(rates) > 1 else "cpue"
            draft.add_index(name, values, None if sds is None else self._placed(sds[row]))
        gaps = f" {(~seen).sum()} values of zero or less, or NA, are gaps." if (~seen).any() else ""
        draft.say(CARRIED, "cpue", f"an [[index]] for each row.{gaps}")

    def _sds(self, seen: np.ndarray) -> np.ndarray | None:
        data, draft = self.data, self.draft
        if not data.whole("use_cpue_sd", 0):
            text = "DDUST does not use cpue_sd when use_cpue_sd is 0."
            if (
                "cpue_sd" in data
                and (sds := np.atleast_2d(data.array("cpue_sd"))).shape != seen.shape
            ):
                text += f" It is also {_shape(sds)}, where cpue is {_shape(seen)}."
            draft.say(DROPPED, data.take("use_cpue_sd", "cpue_sd"), text)
            return None
        if (sds := np.atleast_2d(data.array("cpue_sd"))).shape != seen.shape:
            raise data.fault(
                "cpue_sd",
                f"is {_shape(sds)}, and cpue is {_shape(seen)}. Give each catch rate its sd, or "
                "set use_cpue_sd to 0.",
            )
        for row, column in np.argwhere(seen & ~((sds > 0) & (sds < 1.5))):
            where = f"is {sds[row, column]:g} at [{row + 1}, {column + 1}]"
            raise data.fault("cpue_sd", f"{where}. Give the sd of the log, between 0 and 1.5.")
        draft.say(CARRIED, "use_cpue_sd, cpue_sd", "as CVs, sqrt(exp(sd^2) - 1), with no extra_sd.")
        return np.where(seen, sds, np.nan)

    def read_biomass(self) -> None:
        data, keys = self.data, ("absolute_biomass", "absolute_biomass_sd")
        if not (data.array(keys[0], 0) > 1).any():
            self.draft.say(DROPPED, data.take(*keys), "there is no observation in them.")
            return
        biomass = data.vector(keys[0], self.count)
        biomass = np.where(biomass > 1, biomass, np.nan)
        cv = data.vector(keys[1], self.count, np.ones(self.count)) / biomass
        index = self.draft.add_index(
            "absolute biomass",
            self._placed(biomass * self.draft.multiple),
            self._placed(np.sqrt(np.log1p(cv**2))),
        )
        index |= {"kind": "biomass", "q": 1, "extra_sd": 0}
        text = "a survey with q = 1. Its error is lognormal with the same CV, and not normal."
        self.draft.say(CHANGED, keys, text)


def _shape(values: np.ndarray) -> str:
    return " by ".join(map(str, values.shape))


def _advice(draft: Draft, data: RList, seasons: int) -> None:
    target = data.number(key := "target_relative_biomass", 0.6, above=0)
    draft.set("reference_points", relative_to="b0", target=target)
    if target <= 0.2:
        draft.set("reference_points", limit=target / 2)
    limit = 0.2 if target > 0.2 else target / 2
    draft.say(CARRIED, key, f"a target of {target:g} B0. The limit, {limit:g} B0, is ours.")
    keys = data.take("do_projections", "projection_years", "projection_harvest")
    if data.whole("do_projections", 0) and data.array("projection_harvest", 0).any():
        years = data.whole("projection_years", 50)
        catch = data.vector("projection_harvest", years * seasons).reshape(years, seasons)
        draft.set("projection", years=years)
        catch_t = (catch.sum(axis=1) * draft.tonnes).tolist()
        draft.set("scenario", name="DDUST's harvest", catch_t=catch_t)
        draft.say(CHANGED, keys, "a scenario of yearly catches, in the recent seasonal pattern.")
    else:
        text = "no catches are projected. `penaeus run` finds MSY, and has scenarios of its own."
        draft.say(DROPPED, keys, text)
    text = "costs need effort, which DDUST's files lack. For MEY, add catch.effort and [economics]."
    draft.say(DROPPED, data.take("economic_data"), text)
