"""The stock file as a whole, and the checks that span its sections."""

from collections.abc import Iterator
from typing import Annotated, Any, Literal, Self

from pydantic import Field, SerializeAsAny, Tag, ValidationInfo, field_validator, model_validator

from ..calendar import Calendar, Step
from ..errors import suggest
from ..limits import MOST_REGIONS, state_in_words
from ..words import slug
from .biology import AFTERWARDS, BIOLOGIES, Biology, LengthBiology, Recruitment, Selectivity, Start
from .covariates import MORTALITY, RECRUITMENT, Covariate
from .diagnostics import Diagnostics, Ensemble
from .economics import Costs, Economics
from .editions import EDITIONS, FIRST_EDITION, Defaults, Edition
from .known import Known
from .managed import Managed
from .management import ReferencePoints
from .movement import EffortMatrix, Movement, in_order_of_regions, is_square
from .observations import Catch, Catchable, Composition, Fleet, Index, Located
from .priors import PositiveQuantity, Prior
from .production import PRODUCTION, NoBiology, Production
from .regions import Regional, RegionalPattern, Regions, StockRegion, region_tables
from .sections import Month, Name, Positive, Section, Seed, Share, Whole, by_shape, refuse_repeats
from .simulation import Simulation


class Time(Section):
    step: Step = "month"
    year_starts: Month = 1
    year_named_for: Literal["start", "end"] = "end"

    @property
    def calendar(self) -> Calendar:
        return Calendar(self.step, self.year_starts, self.year_named_for)


class StockTime(Time):
    biomass_counted: Literal["start", "average"] | None = None


class Fishing(Section):
    driven_by: Literal["catch", "effort"] = "catch"
    effort_unit: Name = "days"
    effort_pattern: RegionalPattern | None = None
    effort_movement: EffortMatrix | None = None
    recent_years: Annotated[Whole, Field(ge=1)] = 5
    q: Regional[PositiveQuantity] | None = None
    catch_response: (
        Annotated[
            Annotated[Share, Tag("<number>")] | Annotated[Literal["measured"], Tag("<text>")],
            by_shape('"measured", or a number from 0 (a quota) to 1 (effort)'),
        ]
        | None
    ) = None
    min_harvest_fraction: Share | None = None
    min_harvest_fraction_sd: Positive = 0.0224
    min_harvest_fraction_years: tuple[int, int] | None = None


class Sampling(Section):
    seed: Seed = 1
    chains: Annotated[Whole, Field(ge=1)] = 4
    draws: Annotated[Whole, Field(ge=1)] | None = None
    tune: Annotated[Whole, Field(ge=10)] = 500
    target_accept: Annotated[float, Field(gt=0, lt=1)] = 0.95


class Settings(Managed):
    """A validated stock file."""

    model: Literal["delay-difference", "age-length", "length-spatial", "surplus-production"]
    edition: Edition = FIRST_EDITION
    confirmed: tuple[Name, ...] = ()
    time: StockTime = StockTime()
    region: tuple[StockRegion, ...] = ()
    catch: Catch | None = None
    index: tuple[Index, ...] = ()
    fleet: tuple[Fleet, ...] = ()
    composition: tuple[Composition, ...] = ()
    covariate: tuple[Covariate, ...] = ()
    biology: SerializeAsAny[Biology]
    recruitment: Recruitment = Recruitment()
    production: Production = Production()
    movement: Movement = Movement()
    start: Start = Start()
    known: Known = Known()
    fishery: Fishing = Fishing()
    fit: Sampling = Field(Sampling(), validate_default=True)
    reference_points: ReferencePoints = ReferencePoints()
    economics: Economics | None = None
    simulation: Simulation | None = None
    diagnostics: Diagnostics = Diagnostics()
    ensemble: Ensemble | None = None

    @property
    def regions(self) -> Regions:
        return Regions(self.region)

    @property
    def by_production(self) -> bool:
        return self.model == PRODUCTION

    @property
    def in_two_stages(self) -> bool:
        """Whether recruitment is estimated with no curve, and the curve is fitted afterwards."""
        return self.recruitment.curve_fitted == "afterwards" and not self.by_production

    @property
    def deviations(self) -> Recruitment:
        """The keys of what varies at random each year: recruitment, or process error."""
        return self.production.deviations if self.by_production else self.recruitment

    @property
    def recruiting(self) -> tuple[int, ...]:
        """The regions that recruits arrive in."""
        given = self.recruitment.unfished
        return self.regions.members(*(given if isinstance(given, dict) else ()))

    @property
    def fleet_costs(self) -> list[Costs]:
        return [self.economics] if self.economics else []

    @property
    def priced(self) -> bool:
        return bool(self.economics)

    @property
    def defaults(self) -> Defaults:
        return EDITIONS[self.edition]

    @property
    def f_over_m_prior(self) -> Prior | None:
        """The edition's gives way to any prior of the stock file's own on the stock's size."""
        sized = self.recruitment.unfished is not None or self.fishery.min_harvest_fraction
        sized = self.production.k_t is not None if self.by_production else sized
        return self.known.f_over_m if sized or self.known.of_fishing else self.defaults.f_over_m

    @property
    def mean_biomass(self) -> bool:
        """Whether a step's biomass is its average while the catch is taken."""
        long = self.time.step in ("quarter", "year")
        usual = self.defaults.biomass_in_long_steps if long else None
        return self.by_production or (self.time.biomass_counted or usual) == "average"

    @property
    def by_effort(self) -> bool:
        return self.fishery.driven_by == "effort"

    @property
    def catches(self) -> tuple[Catch, ...]:
        """Each fleet's, or the one of them all."""
        return (self.catch, *self.catch.others) if self.catch else ()

    @property
    def several_catches(self) -> bool:
        return len(self.catches) > 1

    @property
    def fleets(self) -> tuple[Fleet, ...]:
        """The fleets with an effort series. A catch's ``effort`` stands for one."""
        found = []
        for catch in (each for each in self.catches if each.effort):
            source = catch.model_dump(include={*Located.model_fields, "duplicates"})
            q: Any = self.fishery.q if self.by_effort else None
            found.append(
                Fleet(name=catch.name or "fleet", column=catch.effort or "", q=q, **source)
            )
        return tuple(found) or self.fleet

    @property
    def names_fleets(self) -> bool:
        return bool(self.fleet) or self.several_catches

    @property
    def projected_fleets(self) -> list[str]:
        """Those that a scenario can tell apart."""
        parts = self.fleets if self.by_effort else self.catches
        return [each.name or "fleet" for each in parts] or ["fleet"]

    @property
    def gears(self) -> dict[str, Selectivity | None]:
        """Each catch's own selectivity, and then each survey's. It is empty if none has one."""
        found = {each.name or "fleet": each.selectivity for each in self.catches}
        found |= {each.name: each.selectivity for each in self.index if each.selectivity}
        return found if any(found.values()) else {}

    def gear_of(self, name: str | None) -> int:
        """The place among the gears of a fleet or an index. By default it is the first fleet's."""
        name = next((x.fleet for x in self.index if x.name == name and not x.selectivity), name)
        return list(self.gears).index(name) if name in self.gears else 0

    @model_validator(mode="before")
    @classmethod
    def _biology_if_needed(cls, given: Any) -> Any:
        needless = isinstance(given, dict) and given.get("model") == PRODUCTION
        return {"biology": {}} | given if needless else given

    @field_validator("index", "fleet")
    @classmethod
    def _constant_by_default(cls, parts: tuple[Any, ...], info: ValidationInfo) -> tuple[Any, ...]:
        if EDITIONS[info.data.get("edition", FIRST_EDITION)].catchability:
            return parts
        return tuple(
            x.model_copy(update={"catchability": x.catchability or "constant"}) for x in parts
        )

    _by_name = field_validator("fishery", mode="before")(in_order_of_regions)

    @field_validator("fit")
    @classmethod
    def _for_edition(cls, given: Sampling, info: ValidationInfo) -> Sampling:
        # The length models' coordinates need the first edition's shorter steps.
        if info.data.get("model") != "delay-difference":
            return given
        usual = EDITIONS[info.data.get("edition", FIRST_EDITION)].as_keys()
        unset = (Sampling.model_fields.keys() & usual.keys()) - given.model_fields_set
        return given.model_copy(update={key: usual[key] for key in unset})

    @field_validator("biology", mode="before")
    @classmethod
    def _for_model(cls, given: Any, info: ValidationInfo) -> Any:
        if "model" not in info.data:
            return Biology(rates_per="month")  # the error in `model` is the one to report
        kind = BIOLOGIES.get(info.data["model"], NoBiology)
        return kind.model_validate(given, context=info.context)

    @model_validator(mode="after")
    def _check(self) -> Self:
        refuse_repeats([part.slug for part in (*self.index, *self.fleets)], "index or fleet")
        refuse_repeats([part.slug for part in self.composition], "composition")
        refuse_repeats([part.slug for part in self.covariate], "covariate")
        named = [part.slug for part in self.catches if part.name]
        refuse_repeats([*named, *(part.slug for part in self.index)], "catch or index")
        keys = (*self.region_names, *self._groups)
        refuse_repeats([slug(key, keys) for key in keys], "region or group")
        checks = (
            self._data_problems,
            self._fleet_problems,
            self._covariate_problems,
            self._season_problems,
            self._region_problems,
            self._run_problems,
            self._two_stage_problems,
        )
        if problems := [problem for check in checks for problem in check()]:
            raise ValueError(". ".join(problems))
        return self

    @property
    def _groups(self) -> set[str]:
        return {group for region in self.region for group in region.groups}

    def _run_problems(self) -> Iterator[str]:
        members = self.ensemble.members(self.run_names) if self.ensemble else []
        for name in (name for name in members if name not in self.run_names):
            nearest = suggest(name, self.run_names).removesuffix(".")
            yield f"[ensemble] names '{name}', but there is no such run. {nearest}"
        if len(members) == 1:
            yield "[ensemble] needs two runs or more. Add a [[sensitivity]], or list it in runs"
        most = max(self.diagnostics.profile.steepness or [0])
        if most > self.recruitment.steepest:
            yield "Give diagnostics.profile.steepness values of at most 1"

    def _two_stage_problems(self) -> Iterator[str]:
        if not self.in_two_stages:
            return
        own, each = self.recruitment, self.regions.each
        limits = {"sigma = 0": own.sigma == 0, "deviation_years": own.deviation_years}
        for key in (key for key, on in (limits | {"sum_to_zero": own.sum_to_zero}).items() if on):
            yield f"{AFTERWARDS} leaves every year's recruitment free. Remove it, or {key}"
        sizes = {"recruitment.unfished": own.unfished, "start.depletion": self.start.depletion}
        for index in self.index:
            usual = self.defaults.biomass_exponent if index.kind == "catch-rate" else None
            if (index.biomass_exponent or usual or 1) != 1:
                sizes[f"q of '{index.name}', which has a biomass_exponent,"] = index.q
        for key, given in sizes.items():
            if any(isinstance(value, float) for value in each(given)):
                yield f"With {AFTERWARDS}, B0 comes from the curve. Give {key} a prior"
        for covariate in (x for x in self.covariate if x.on == RECRUITMENT):
            yield f"{AFTERWARDS} takes no covariate on recruits. Remove it, or '{covariate.name}'"

    def _region_problems(self) -> Iterator[str]:
        regions, biology, size = self.regions, self.biology, len(self.region)
        if size > MOST_REGIONS:
            classes = 2 * len(biology.lengths) if isinstance(biology, LengthBiology) else 2
            yield (
                f"There are {size:,} regions, for which a fit would need about "
                f"{state_in_words(size, classes)} of memory. The limit is {MOST_REGIONS}. Join some"
            )
            return
        if self.region and not biology.takes_regions:
            yield '[[region]] needs model = "length-spatial", or a fishery file with [[species]]'
            return
        for key, table in region_tables(self):
            if key.startswith(("scenario", "closure", "search", "forecast", "advice")):
                continue
            needed = self.recruiting if key.startswith("recruitment") else regions.members()
            partial = key.startswith(("index", "fleet", "simulation", "catch.others"))
            partial = (partial and "selectivity" not in key) or "effort_pattern" in key
            yield from regions.problems(key, table, () if partial else needed)
        for part in (*self.index, *self.composition):
            yield from regions.unknown(f"region of '{part.name}'", *filter(None, [part.region]))
        for case in self.reference_points.case:
            named = (name for closure in case.closure for name in closure.regions)
            yield from regions.unknown(f"case '{case.name}'", *named)
        for matrix in (*self.movement.matrices, self.fishery.effort_movement):
            if matrix is not None and not is_square(matrix, size):
                yield f"A movement matrix needs {size} rows of {size}, in the order of [[region]]"
        yield from self.movement.problems(self.region_names)
        if size > 1 and isinstance(self.recruitment.unfished, float):
            yield "Give recruitment.unfished as a table by region. One left out has no recruits"
        unplaced = not self.region or any(region.latitude is None for region in self.region)
        if biology.by_latitude and unplaced:
            yield "k_per_degree needs a latitude in each [[region]]"

    def _fleet_problems(self) -> Iterator[str]:
        names = [each.name for each in self.catches if each.name]
        if self.several_catches and (self.by_effort or self.fleet or self.fishery.q is not None):
            yield (
                "With several [[catch]] tables the model is driven by catch, and each has its own "
                '`effort`. Remove [[fleet]], fishery.q and driven_by = "effort", or give one catch'
            )
        if self.by_effort and any(each.uncertain for each in self.catches):
            yield "A model driven by effort fits the catch. Give it a cv in place of `uncertain`"
        if self.gears and not isinstance(self.biology, LengthBiology):
            yield 'selectivity needs lengths: use model = "age-length" or "length-spatial"'
        for index in self.index:
            if index.selectivity and index.kind != "biomass":
                yield f"Only a biomass survey has its own selectivity. Give '{index.name}' a fleet"
            if index.fleet and (index.fleet not in names or index.kind != "catch-rate"):
                yield f"'{index.name}' has a fleet, so it must be a catch rate and name a [[catch]]"
        known = names + [each.name for each in self.index if each.selectivity]
        for each in (each for each in self.composition if each.of and each.of not in known):
            yield f"`of` in '{each.name}' must name a [[catch]], or a survey with a selectivity"

    def _covariate_problems(self) -> Iterator[str]:
        parts = (*self.index, *(self.fleets if self.by_effort else ()))
        known = [RECRUITMENT, MORTALITY, *(each.name for each in parts)]
        for each in self.covariate:
            if each.on not in known:
                nearest = suggest(each.on, known).removesuffix(".")
                yield f"Covariate '{each.name}' cannot act on '{each.on}'. {nearest}"
            elif each.on == MORTALITY and self.by_production:
                yield f"This model has no M. Put '{each.name}' on recruitment, its process error"

    def _data_problems(self) -> Iterator[str]:
        if (self.index or self.fleet or self.composition or self.covariate) and not self.catch:
            yield "[catch] is missing. An index, fleet, composition or covariate needs its series"
        graded = self.economics and self.economics.grades
        if (self.composition or graded) and not isinstance(self.biology, LengthBiology):
            what = "[[composition]]" if self.composition else "economics.grades"
            yield f'{what} needs lengths: use model = "age-length" or "length-spatial"'
        for index in (x for x in self.index if self.by_production and x.kind == "recruitment"):
            yield f"A {PRODUCTION} model has no recruits for '{index.name}' to follow. Remove it"
        for case in self.reference_points.case:
            days = (case.days_per_vessel, case.days_multiple) != (None, 1)
            if (days or case.cost_growth) and not self.economics:
                yield f"Case '{case.name}' changes costs, so it needs [economics]"
            elif self.economics and not self.economics.has_fixed_costs and days:
                yield f"Case '{case.name}' changes days a vessel, so it needs fixed costs"
            if case.effort_pattern == "best" and self.time.step == "year":
                yield f"Case '{case.name}' has no best pattern, as its steps are annual"
        if self.fleet and self.catch and self.catch.effort:
            yield "Give effort either in catch.effort or in [[fleet]] tables, not both"
        if self.by_effort and not self.fleets:
            yield 'driven_by = "effort" needs catch.effort, or [[fleet]] tables'
        if self.by_effort and self.fleet and self.fishery.q is not None:
            yield "Give q in each [[fleet]], not in [fishery]"
        if self.by_effort or not self.catch:
            return
        unused = {"cv", "extra_sd", "error", "degrees_of_freedom", "autocorrelation"}
        dumps = (each.model_dump(exclude_defaults=True) for each in self.catches)
        given = {f"catch.{key}" for keys in dumps for key in keys if key in unused}
        for fleet in self.fleet:
            keys = fleet.model_dump(exclude_defaults=True).keys() & Catchable.model_fields.keys()
            keys -= {"name", *(["catchability"] if fleet.catchability == "constant" else [])}
            given |= {f"fleet.{key}" for key in keys}
        if given:
            yield (
                f"{', '.join(sorted(given))} would have no effect, as the model takes the catch as "
                'exact. Remove it, or set driven_by = "effort" in [fishery]. For a catch that is '
                "in doubt, give `uncertain`"
            )

    def _season_problems(self) -> Iterator[str]:
        calendar, cases = self.time.calendar, self.reference_points.case
        grades = self.economics.grades if self.economics else ()
        patterns: dict[str, object] = {
            **{f"biology.{key}": pattern for key, pattern in self.biology.patterns().items()},
            "simulation.effort_pattern": self.simulation and self.simulation.effort_pattern,
            **{
                f"annual_pattern of '{each.name}'"
                if each.name
                else "catch.annual_pattern": each.annual_pattern
                for each in self.catches
            },
            "recruitment.pattern": self.recruitment.pattern,
            "fishery.effort_pattern": self.fishery.effort_pattern,
            "economics.price_pattern": self.economics and self.economics.price_pattern,
            **{f"price_pattern from {g.from_mm:g} mm": g.price_pattern for g in grades},
            **{f"pattern of the route to '{r.to}'": r.pattern for r in self.movement.routes},
            **{f"effort_pattern of case '{c.name}'": c.effort_pattern for c in cases},
            **{f"effort_pattern of scenario '{s.name}'": s.effort_pattern for s in self.scenario},
        }
        for place, closure in enumerate(
            (*self.closure, *(c for s in self.scenario for c in s.closure))
        ):
            patterns[f"below_catch_rate_kg of closure {place + 1}"] = closure.below_catch_rate_kg
        for key, pattern in patterns.items():
            if fault := calendar.misfit(pattern):
                yield f"{key} {fault}"
        if isinstance(self.biology, LengthBiology) and calendar.step != "month":
            yield f'The {self.model} model is monthly. Set step = "month" in [time]'
        if calendar.steps_per_year > 1:
            return
        for part in (*self.index, *self.fleet):
            if part.catchability not in (None, "constant"):
                yield f"With annual steps, '{part.name}' needs catchability = \"constant\""
        if (self.recruitment.peak_month, self.recruitment.concentration) != (None, None):
            yield "With annual steps recruitment has no timing. Remove peak_month and concentration"
