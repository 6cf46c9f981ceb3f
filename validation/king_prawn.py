"""Eastern king prawn, delay-difference: Courtney et al. (2014), chapter 17."""

from dataclasses import replace

from figures import Row, within_share
from fits import converges, first_edition

from penaeus import assessment, data, models, projection

# Table 17-18: steepness, R0, peak in months from November = 1, concentration, M and MSY.
MODELS = {
    "model 1": (0.27, 7.83e8, 2.15, 1.75, 0.18, 2849),
    "model 2": (0.25, 10.23e8, 2.27, 1.4, 0.21, 2962),
    "sensitivity 1": (0.32, 4.89e8, 2.28, 1.47, 0.18, 2893),
    "sensitivity 2": (0.27, 12.12e8, 2.1, 1.95, 0.18, 4463),
}


def _points(model, **economics):
    h, r0, peak, concentration, m, _ = MODELS[model]
    example = first_edition("king-prawn").settings.model_dump()
    timing = {"peak_month": peak + 10, "concentration": concentration}
    settings = {key: example[key] for key in ("name", "model", "time")} | {
        "biology": example["biology"] | {"natural_mortality": m},
        "recruitment": {"unfished": r0, "steepness": h, **timing},
        "economics": example["economics"] | economics,
        "fishery": {"q": 1e-5},  # any q gives the same MSY and break-even catch rates
    }
    return projection.reference_points(data.build_stock(settings)).squeeze()


def king_prawn_published():
    """King prawn from the published parameters, with even effort assumed"""
    for name, (*_, msy) in MODELS.items():
        share = 0.1 if name == "model 1" else None
        yield within_share(f"MSY (t), {name}", msy, _points(name).msy_t.item(), share)
    for label, published, days, name in (
        ("variable costs", 83, 68, "break_even_variable_kg"),
        ("all costs", 154, 68, "break_even_kg"),
        ("all costs, twice the days a vessel", 118, 136, "break_even_kg"),
    ):
        for price, share in ((16.33, None), (15.9, 0.02)):
            rate = _points("model 1", price_per_kg=price, days_per_vessel=days)[name].item()
            what = f"Break-even catch rate (kg a day) at ${price:.2f}, {label}"
            yield within_share(what, published, rate, share, 1)


def king_prawn_recovery(count=10):
    """King prawn, simulated: how often the 90% interval holds the truth"""
    settings = first_edition("king-prawn").settings
    names = [
        "steepness",
        "unfished_recruitment",
        "recruitment_sigma",
        "q_logbook",
        "msy_t",
        "b_over_bmsy",
    ]
    held, converged = dict.fromkeys(names, 0), 0
    for seed in range(1, count + 1):
        tables, truth = models.simulate(settings, seed)
        stock = data.build_stock(settings, tables)
        fits = (
            assessment.fit(stock, seed=seed, progress=False),
            projection.import_draws(stock, truth),
        )
        converged += fits[0].attrs["converged"] == "yes"
        ours, true = (
            projection.reference_points(fit).merge(fit["posterior"].to_dataset()).isel(year=-1)
            for fit in fits
        )
        for name in names:
            held[name] += 0.05 < (ours[name] < true[name].item()).mean().item() < 0.95
    yield Row("Fits that converged", "", f"{converged} of {count}", "all", converged == count)
    for name in names:
        yield Row(f"`{name}` in its 90% interval", "", f"{held[name]} of {count}")


def balanced_deviations():
    """The king prawn example, with 53 deviations that sum to zero (simulated data)"""
    stock = first_edition("king-prawn")
    balanced = stock.settings.recruitment.model_copy(update={"sum_to_zero": True})
    stock = replace(stock, settings=stock.settings.model_copy(update={"recruitment": balanced}))
    fit, row = converges("Fit", stock)
    yield row
    most = abs(fit["posterior"]["recruitment_deviation"].sum("year")).max().item()
    yield Row("The largest sum in any draw", "", f"{most:.0e}", "under 1e-08", most < 1e-8)
