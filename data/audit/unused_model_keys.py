"""The keys on data, biology and fitting that the rest of a stock file leaves with no effect."""

from collections.abc import Iterator

from ..settings.biology import Biology, DelayDifferenceBiology, LengthSpatialBiology, Recruitment
from ..settings.observations import Catch, Catchable, Index, Source
from ..settings.production import PRODUCTION, Production
from ..settings.regions import region_tables
from ..settings.schema import Settings
from ..settings.simulation import IndexDesign
from ..stock import Stock
from .unused_key import ONE_REGION, YEARLY, Idle, given, seasons_only

_NO_DATA = "there is no [catch]. Remove it"


def idle_in_model(settings: Settings) -> Iterator[Idle]:
    yield from _other_model(settings)
    for check in (_sources, _recruitment, _biology, _fishing, _known, _yearly, _diagnostics):
        yield from check(settings)
    yield from idle_in_simulation(settings)


def _other_model(settings: Settings) -> Iterator[Idle]:
    """The keys of models with recruits, and those of the one without."""
    profile, own = settings.diagnostics.profile, settings.production
    if not settings.by_production:
        why = f'the model is {settings.model}. Remove it, or set model = "{PRODUCTION}"'
        yield from given(own, "production", " ".join(Production.model_fields), why)
        yield from given(profile, "diagnostics.profile", "production_r production_k_t", why)
        return
    why = f"a {PRODUCTION} model has no growth, mortality or recruits. Remove it"
    yield from given(settings.biology, "biology", " ".join(Biology.model_fields), why)
    yield from (Idle(f"biology.{key}", why) for key in settings.biology.model_extra or ())
    yield from given(settings.recruitment, "recruitment", " ".join(Recruitment.model_fields), why)
    yield from given(settings.fishery, "fishery", "min_harvest_fraction", why)
    keys = "unfished_recruitment steepness natural_mortality"
    yield from given(profile, "diagnostics.profile", keys, why)
    if settings.time.biomass_counted == "start":
        yield Idle("time.biomass_counted", f"a {PRODUCTION} model's is the average. Remove it")
    if own.process_sd == 0 and not settings.projection.recruitment_sigma:
        why = "process_sd = 0 leaves no process error. Remove one of them"
        yield from given(own, "production", "autocorrelation process_years", why)


def _sources(settings: Settings) -> Iterator[Idle]:
    catch = settings.catch
    if catch is None:
        return
    places: dict[str, Source] = {}
    for each in settings.catches:
        place = f"catch.{each.name}" if settings.several_catches else "catch"
        places |= {place: each} | ({f"{place}.annual": each.annual} if each.annual else {})
    places |= {f"index.{each.name}": each for each in settings.index}
    places |= {f"fleet.{each.name}": each for each in settings.fleet}
    for place, source in places.items():
        columns = (source.column, getattr(source, "effort", None) or source.column)
        if not settings.region:
            yield from given(source, place, "region_column", ONE_REGION)
        elif all(isinstance(column, dict) for column in columns):
            why = "each region has a column of its own. Remove it"
            yield from given(source, place, "region_column", why)
        if isinstance(source, Catch | Index) and source.error != "student-t":
            # The default is the likeliest number to be typed by one who forgets `error`.
            typed = source.model_fields_set & {"error", "degrees_of_freedom"}
            if source.degrees_of_freedom != 4 or typed == {"degrees_of_freedom"}:
                why = f'the error is {source.error}. Remove it, or set error = "student-t"'
                yield Idle(f"{place}.degrees_of_freedom", why)
        if isinstance(source, Catchable):
            yield from _catchability(source, place)
        if isinstance(source, Index) and source.kind == "recruitment":
            why = "a recruitment survey follows numbers, and not weight. Remove it"
            yield from given(source, place, "unit biomass_exponent", why)
    if not catch.effort:
        why = "it adds early years to catch.effort, which is not given. Give that, or remove it"
        yield from given(catch.annual, "catch.annual", "effort", why)
    for each in settings.composition:
        place = f"composition.{each.name}"
        if not settings.region:
            yield from given(each, place, "region_column", ONE_REGION)
        if each.error == "effective-sample-size":
            why = "this error finds each sample's worth from its fit. Remove it, or change `error`"
            yield from given(each, place, "sample_size", why)


def _catchability(part: Catchable, place: str) -> Iterator[Idle]:
    if part.catchability != "monthly":
        why = 'catchability is not by month. Remove it, or set catchability = "monthly"'
        yield from given(part, place, "q_monthly_sd", why)


def _recruitment(settings: Settings) -> Iterator[Idle]:
    own, keys = settings.recruitment, "deviation_years sum_to_zero"
    if own.sigma == 0:
        keys += "" if settings.projection.recruitment_sigma else " bias_correction autocorrelation"
        why = "sigma = 0 leaves no deviations. Remove one of them"
        yield from given(own, "recruitment", keys, why)
    elif settings.catch is None:
        yield from given(own, "recruitment", keys, _NO_DATA)
    if not (settings.index or settings.composition or settings.by_effort):
        why = "there is nothing to fit. Remove it, or add an [[index]]"
        yield from given(own, "recruitment", "curve_fitted", why)
    if settings.in_two_stages:
        profile, why = (
            settings.diagnostics.profile,
            "a fit in two stages has no profiles. Remove it",
        )
        keys = "unfished_recruitment steepness natural_mortality"
        yield from given(profile, "diagnostics.profile", keys, why)
    if own.pattern:
        yield from given(own, "recruitment", "timing", "there is a pattern. Remove one of them")
    for key, table in region_tables(own, "recruitment"):
        for name in table:
            if set(settings.recruiting).isdisjoint(settings.regions.members(name)):
                why = "recruitment.unfished has no recruits there. Remove it, or add them"
                yield Idle(f"{key}.{name}", why)


def _biology(settings: Settings) -> Iterator[Idle]:
    biology = settings.biology
    if not isinstance(biology, LengthSpatialBiology):
        return
    if biology.reference_latitude is not None and not biology.by_latitude:
        why = "neither sex has a k_per_degree. Remove it, or give one"
        yield Idle("biology.reference_latitude", why, noted=True)
    matrices = biology.female.growth_matrix and biology.male.growth_matrix
    if matrices and biology.growth_per not in (None, "month"):
        why = "a growth_matrix is always for a month. Remove it"
        yield Idle("biology.growth_per", why, noted=True)


def _fishing(settings: Settings) -> Iterator[Idle]:
    own = settings.fishery
    if settings.catch is None:
        yield from given(own, "fishery", "recent_years min_harvest_fraction", _NO_DATA)
    if settings.by_effort:
        why = 'with driven_by = "effort" the catch is already an observation. Remove it'
        yield from given(own, "fishery", "catch_response", why)
    elif not any(index.kind == "catch-rate" for index in settings.index):
        why = "no [[index]] is of catch rates. Remove it"
        yield from given(own, "fishery", "catch_response", why)
    if own.min_harvest_fraction is None:
        why = "there is no min_harvest_fraction. Give that, or remove it"
        yield from given(own, "fishery", "min_harvest_fraction_sd min_harvest_fraction_years", why)
    if len(settings.regions) == 1 and settings.movement.matrix:
        yield Idle("movement.matrix", ONE_REGION)


def _known(settings: Settings) -> Iterator[Idle]:
    if settings.catch is None:
        yield from given(settings.known, "known", "f_over_m harvest_rate depletion", _NO_DATA)


def _yearly(settings: Settings) -> Iterator[Idle]:
    if settings.time.step != "year":
        return
    for index in settings.index:
        if 0 < len(set(index.months)) < 12:
            spread = "add annual_pattern to [catch], with twelve monthly shares"
            why = f"{YEARLY}. With a row of catch a year, then also {spread}"
            yield Idle(f"index.{index.name}.months", why)
    yield from given(settings.catch, "catch", "annual_pattern", YEARLY)
    yield from given(settings.recruitment, "recruitment", "pattern timing", YEARLY)
    yield from seasons_only(settings.fishery.effort_pattern, "fishery.effort_pattern")
    if isinstance(settings.biology, DelayDifferenceBiology):
        yield from given(settings.biology, "biology", "spawning_pattern", YEARLY)


def _diagnostics(settings: Settings) -> Iterator[Idle]:
    if settings.diagnostics.refit_method == "laplace":
        why = 'only refit_method = "nuts" uses it. Remove one of them'
        yield from given(settings.diagnostics, "diagnostics", "draws", why)
    for run in settings.sensitivity:
        if "search" in (run.model_extra or ()):
            why = "a search is of the stock itself, or of its ensemble. Put it in [search]"
            yield Idle(f"sensitivity.{run.name}.search", why)


def idle_in_simulation(settings: Settings) -> Iterator[Idle]:
    if not (plan := settings.simulation):
        return
    yearly, first, last = settings.time.step == "year", min(plan.effort), max(plan.effort)
    if yearly:
        yield from seasons_only(plan.effort_pattern, "simulation.effort_pattern")
    for kind in ("index", "composition"):
        regions = {source.name: source.region for source in getattr(settings, kind)}
        for number, design in enumerate(getattr(plan, kind), start=1):
            place = f"simulation.{kind}[{number}]"
            if yearly:
                yield from given(design, place, "months", YEARLY)
            elif isinstance(design, IndexDesign) and design.annual:
                why = "its rows are annual. Give the months in the [[index]] itself"
                yield from given(design, place, "months", why)
            if regions.get(design.name):
                why = f"'{design.name}' has a `region` of its own. Remove one of them"
                yield from given(design, place, "regions", why)
            if any(max(start, first) > min(end, last) for start, end in design.years):
                why = f"a span of them has none of the years simulated, {first} to {last}"
                yield Idle(f"{place}.years", f"{why}. Give each as [first, last], within those")


def idle_in_data(stock: Stock) -> Iterator[Idle]:
    """The keys that name years or regions which the tables turn out not to have."""
    settings, years = stock.settings, stock.years
    if not years.size:
        return
    unfinished = (stock.steps[-1] + 1) % stock.calendar.steps_per_year > 0
    spans = {
        "recruitment.deviation_years": (settings.recruitment.deviation_years, years[-1]),
        "fishery.min_harvest_fraction_years": (
            settings.fishery.min_harvest_fraction_years,
            years[-1] - unfinished,
        ),
    }
    spans["production.process_years"] = settings.production.process_years, years[-1]
    for catch in settings.catches:
        for number, period in enumerate(catch.uncertain, start=1):
            place = f"catch.{catch.name}" if settings.several_catches else "catch"
            spans[f"{place}.uncertain[{number}].years"] = period.years, years[-1]
    spans["known.fishing_years"] = settings.known.fishing_years, years[-1]
    for year in (year for year in settings.known.depletion if year not in years):
        why = f"the data's fishing years are {years[0]} to {years[-1]}. Give one of those"
        yield Idle(f"known.depletion.{year}", why)
    for key, (span, last) in spans.items():
        if span and max(span[0], years[0]) > min(span[1], last):
            why = f"it holds none of the data's fishing years, {years[0]} to {last}"
            yield Idle(key, f"{why}. Give two of those, as in [{years[0]}, {last}]")
    seen = {f"index.{each.name}": (each, set[int]()) for each in settings.index}
    for series in stock.indices():
        seen[f"index.{series.source.name}"][1].update(series.regions)
    for place, (index, regions) in seen.items():
        for key, table in region_tables(index, place):
            for name in table:
                if regions.isdisjoint(settings.regions.members(name)):
                    yield Idle(f"{key}.{name}", "the index has no data there. Remove it")
