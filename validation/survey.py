"""`penaeus survey` on simulated fields, and on real cod tows."""

import time

import numpy as np
import pandas as pd
import survey_fields
from figures import Columns, Row
from fits import in_processes
from real_data import real_file

from penaeus import assessment
from penaeus.models.parallel.threads import using
from penaeus.report.analyses.survey.shares import Shares

FIELDS = 48
# The arguments of `simulate`, and whether the regions are given as outlines.
DESIGNS = {
    "One survey of 150 tows; regions as a column": ({"sites": 150}, False),
    "One survey of 80 tows, in clumps; outlines": ({"sites": 80, "clumped": True}, True),
    "Three surveys of 70 fixed sites; outlines": ({"sites": 70, "surveys": 3, "fixed": True}, True),
}


def _held(draws, truth):
    low, high = np.quantile(draws, [0.05, 0.95], axis=0)
    return ((low <= truth) & (truth <= high)).ravel()


def _shares(amounts):
    return amounts / amounts.sum(axis=-1, keepdims=True)


def _one(seed, design, outlined, folder):
    made = survey_fields.simulate(seed, **design)
    keys = {"regions": str(folder / "regions.geojson")} if outlined else {}
    keys |= (
        {"prawns": {"file": made.prawns, "fecundity": survey_fields.FECUNDITY}}
        if len(made.prawns)
        else {}
    )
    with using(1):
        result = assessment.fit_survey(made.tows, progress=False, seed=seed, **keys)
    found = Shares(result)
    order = [found.regions.index(name) for name in survey_fields.BOXES]
    model, plain, drawn = (
        found.shares(each)[..., order]
        for each in (found.mean("catch_rate"), found.plain, found.stratified)
    )
    truth, count = _shares(made.stock.sum(axis=0)), len(made.stock)
    scores = {
        "pooled": _held(model[:, -1], truth),
        "stratified": _held(drawn[:, -1], truth),
        "by survey": _held(model[:, :count], _shares(made.stock)),
        "error": abs(np.median(model[:, -1], axis=0) - truth),
        "plain error": abs(plain[0, -1] - truth),
        "index": _held(_shares(found.index(found.mean("catch_rate"))), _shares(made.stock.sum(1))),
        "converged": [result.attrs["converged"] == "yes"],
    }
    if len(made.prawns):
        eggs = found.shares(found.mean("eggs"))[:, -1, order]
        scores["eggs"] = _held(eggs, _shares(made.eggs.sum(axis=0)))
        scores["lengths"] = _held(found.lengths[:, :count][..., order], made.lengths)
    return scores


def _scores(design, outlined, first, count=FIELDS):
    folder = survey_fields.EXAMPLE
    each = in_processes(_one, [(first + n, design, outlined, folder) for n in range(count)])
    return {key: np.concatenate([one[key] for one in each]) for key in each[0]}


def _cover(label, held):
    share = float(np.mean(held))
    return Row(label, "", f"{share:.0%} of {len(held)}", "83 to 96%", 0.83 <= share <= 0.96)


def survey_cover():
    """Surveys: whether the shares' 90% intervals hold the truth, on simulated fields"""
    every = [_scores(*each, 100 * (n + 1)) for n, each in enumerate(DESIGNS.values())]
    heads = ("Cover", "Stratified mean's cover", "Error", "Stratified mean's error", "Converged")
    yield Columns("Design", computed=heads)
    for name, own in zip(DESIGNS, every, strict=True):
        covers = (f"{own[key].mean():.0%}" for key in ("pooled", "stratified"))
        errors = (f"{100 * own[key].mean():.1f}" for key in ("error", "plain error"))
        yield Row(name, "", (*covers, *errors, f"{own['converged'].sum()} of {FIELDS}"))
    yield Columns(computed="In the 90% interval")
    yield _cover("Shares of the stock, all designs", np.concatenate([x["pooled"] for x in every]))
    yield _cover("Shares in each of three surveys", every[-1]["by survey"])
    yield _cover("The index in each, over its mean", every[-1]["index"])


def survey_eggs():
    """Surveys: the cover of shares of the eggs, and of mean lengths"""
    own = _scores({"sites": 120, "measured": 15}, True, 400, 24)
    yield Columns(computed="In the 90% interval")
    yield _cover("Shares of the eggs", own["eggs"])
    yield _cover("Regions' mean lengths", own["lengths"])


def _left_out(tows, hidden):
    given, began = tows.assign(density=tows.density.mask(hidden)), time.process_time()
    result = assessment.fit_survey(given, progress=False, depth_column="depth")
    seconds, converged = time.process_time() - began, result.attrs["converged"] == "yes"
    # The survey's own strata are by depth.
    depth = pd.cut(tows.depth, [0, 125, 200, 330, np.inf], labels=False)
    predicted = {
        "Spatial model": result["tows"]["expected"].values,
        "Mean by year and depth": given.groupby([tows.year, depth]).density.transform("mean"),
        "Mean by year": given.groupby("year").density.transform("mean"),
    }
    return pd.DataFrame(predicted)[hidden], seconds, converged


def survey_cod():
    """Surveys: Pacific cod tows that were left out, against the stratified mean"""
    tows = pd.read_csv(real_file("cod_tows/tows.csv"))
    fifths = (5 * np.random.default_rng(1).random(len(tows))).astype(int)
    parts, seconds, converged = zip(*(_left_out(tows, fifths == n) for n in range(5)), strict=True)
    yield Columns()
    text = f"{sum(converged)} of 5, in {min(seconds):.0f} to {max(seconds):.0f} s of processor time"
    yield Row("Converge with the default sampler", "", text, "all", all(converged))
    predicted = pd.concat(parts).dropna()
    yield Row("Tows left out, and those within reach", "", f"{len(tows):,}; {len(predicted):,}")

    seen, scores = tows.density[predicted.index], {}
    for name, each in predicted.items():
        mean = np.maximum(each, 0.1)
        deviance = 4 * (np.sqrt(seen) - np.sqrt(mean)) ** 2 / np.sqrt(mean)
        scores[name] = (
            deviance.mean(),
            np.sqrt(np.mean((seen - mean) ** 2)),
            abs(seen - mean).mean(),
            *deviance.groupby(fifths[predicted.index]).mean(),
        )
    heads = ("Tweedie deviance", "Root mean square error", "Mean absolute error")
    yield Columns("Prediction", computed=(*heads, "Deviance in each fifth"))
    own, *others = scores.values()
    for name, each in scores.items():
        verdict = ("the least", bool(own[0] < np.min(others, axis=0)[0])) if each is own else ()
        shown = [f"{x:.1f}" for x in each]
        yield Row(name, "", (*shown[:3], "; ".join(shown[3:])), *verdict)
