"""What edition 2 adds and the other programs lack: turned off, and on again in a sensitivity."""

from .draft import CONFIRM, Draft, Noted

RUN = "edition 2 allowances"
_OF_CATCH_RATES = {
    "standardised_for_creep": Noted(True, "no unreported growth in fishing power"),
    "q_walk_sd": Noted(0, "no drift in catchability"),
    "autocorrelation": Noted(0, "independent errors"),
    "biomass_exponent": Noted(1, "no hyperstability"),
}


def turn_off_allowances(draft: Draft) -> None:
    removed = []
    for index in (each for each in draft.indices if "kind" not in each):
        keys = dict(_OF_CATCH_RATES)
        if "catchability" not in index and draft.sections["time"]["step"] != "year":
            keys["catchability"] = Noted("constant", "the same in every season")
        index |= keys
        removed += [f"index.{index['name']}.{key}" for key in keys]
    if removed:
        draft.set("fishery", catch_response=Noted(0, "the catch is given, as under a quota"))
        removed.append("fishery.catch_response")
    section = "production" if "production" in draft.sections else "recruitment"
    if 0 not in (draft.sections[section].get(key) for key in ("sigma", "process_sd")):
        draft.set(section, autocorrelation=Noted(0, "each year's deviation is independent"))
        removed.append(f"{section}.autocorrelation")
    if not removed:
        return
    why = "real catch rates usually need these: compare before advising"
    draft.runs.append({"name": Noted(RUN, why), "remove": removed})
    draft.say(
        CONFIRM,
        "Catch rates",
        f"{draft.program} does not allow for creep, drift, hyperstability or autocorrelation, so "
        f"they are turned off. Real catch rates usually need them. The sensitivity run '{RUN}' "
        "turns them on, and `penaeus diagnose` compares the two. If an index is a survey, give it "
        'kind = "biomass".',
    )
