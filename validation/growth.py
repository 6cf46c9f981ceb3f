"""Growth from tags: Courtney et al. (2014), chapters 21 and 23, abalone, and known truths."""

import numpy as np
from figures import Columns, Row, interval, within_gap, within_share
from growth_tags import KING_PRAWN, simulate
from real_data import real_file

from penaeus.assessment.analyses.growth.fitting import fit_growth
from penaeus.models.biology.tag_growth import Growth, exposures, integral

# Table 21-2's Weibull L∞, mean k and CV. Then Table 21-3: for each 5 mm class from 20 mm, the
# shares that stay and that grow by one, two and three classes.
WEIBULL = {"females": (64, 1.688, 0.46), "males": (48, 2.186, 0.53)}
TABLE_21_3 = {
    "females": [
        (0.144, 0.646, 0.207, 0.003), (0.185, 0.691, 0.124), (0.243, 0.701, 0.056),
        (0.325, 0.661, 0.014), (0.436, 0.563, 0.001), (0.575, 0.425), (0.727, 0.273),
        (0.880, 0.120), (1,),
    ],
    "males": [
        (0.257, 0.672, 0.071), (0.355, 0.631, 0.014), (0.501, 0.499), (0.691, 0.309),
        (0.895, 0.105), (1,),
    ],
}  # fmt: skip
SEASONAL = {"seasonal": True, "latitudinal": True, "reference_latitude": -25}


def growth_published():
    """Growth from the published parameters"""
    for (sex, (linf, k, cv)), accept in zip(WEIBULL.items(), (0.01, 0.025), strict=True):
        count = len(TABLE_21_3[sex])
        published = np.zeros((count, count))
        for start, shares in enumerate(TABLE_21_3[sex]):
            published[start, start : start + len(shares)] = shares
        growth = Growth(linf, k, k_variation="weibull", k_cv=cv)
        matrix = growth.matrix(22.5 + 5 * np.arange(count), 5, 1 / 12)
        shown = (", ".join(f"{x:.3f}" for x in each[0, :4]) for each in (published, matrix))
        passed = bool(abs(matrix - published)[0].max() <= accept)
        yield Row(f"Table 21-3, {sex}, from 20 to 25 mm", *shown, f"{accept}", passed)
        gap = abs(matrix - published).max()
        yield within_gap(f"Table 21-3, {sex}, largest gap in any cell", 0, gap, accept)
    for sex, day in (("female", 29), ("male", 25)):
        daily = [Growth(**KING_PRAWN[sex]).z(1 / 365, start / 365) for start in range(365)]
        peak = int(np.argmax(daily)) + 1
        yield Row(
            f"Fastest growth, {sex}s (January)", f"{day}", f"{peak}", "1", abs(peak - day) <= 1
        )
    female = KING_PRAWN["female"]
    for route, degrees in (("from 34°S to 25°S", 4.5), ("at 25°S throughout", 0)):
        z = integral(female, exposures(330 / 365.25, 0, degrees))
        length = female["linf_mm"] - (female["linf_mm"] - 17) * np.exp(-z)
        label = f"A 17 mm female after 330 days {route} (mm)"
        yield (
            within_share(label, 56.2, length, None, 1)
            if degrees
            else Row(label, "", f"{length:.1f}")
        )


def growth_abalone():
    """Black Island abalone, against Haddon's Fabens fit"""
    path = real_file("abalone_tags/abalone_black_island.csv")
    columns = {"release_length_column": "l1", "recapture_length_column": "l2"}
    fit = fit_growth(path, **columns, liberty_column="dt", liberty_unit="year")
    for name, published, digits, share in (
        ("linf_mm", 173.97, 2, 0.01),
        ("k_per_year", 0.2653, 4, 0.02),
        ("sd_mm", 3.586, 3, 0.03),
    ):
        median = fit["posterior"][name].median().item()
        yield within_share(f"`{name}`", published, median, share, digits)


def _recovered(label, fit, truth):
    """A row passes if the fit converged, and the truth is within 3 posterior sd of the mean."""
    for name, true in truth.items():
        draws = fit["posterior"][name].values
        passed = fit.attrs["converged"] == "yes" and abs(draws.mean() - true) < 3 * draws.std()
        yield Row(f"{label}, {name}", f"{true}", interval(draws, "#.3g"), "3 sd", bool(passed))


def growth_recovery():
    """Known growth from simulated tags"""
    yield Columns(expected="Truth")
    truth = {"linf_mm": 64, "k_per_year": 1.688, "k_cv": 0.46, "sd_mm": 0.7}
    for seed, variation in enumerate(("weibull", "gamma", "lognormal")):
        tags = simulate(seed, 250, **truth, k_variation=variation)
        fit = fit_growth(tags, k_variation=variation)
        yield from _recovered(f"{variation.capitalize()} k", fit, truth)
    truth = KING_PRAWN["female"]
    fit = fit_growth(simulate(3, 880, **truth), **SEASONAL)
    yield from _recovered("Season and latitude", fit, truth)

    # L∞ differs among animals here, which is the case that the estimating equations are for.
    options = SEASONAL | {"method": "estimating-equations", "draws": 10}
    roots = [
        fit_growth(simulate(seed, 880, **truth, linf_sd=4), **options)["equations"]
        for seed in range(100, 300)
    ]
    found, errors = (
        np.array([r[key].values[0] for r in roots]) for key in ("estimate", "standard_error")
    )
    covered = (abs(found - list(truth.values())) < 1.645 * errors).mean(axis=0)
    for (name, true), mean, share in zip(truth.items(), found.mean(axis=0), covered, strict=True):
        shown = f"mean {mean:#.3g}; 90% intervals cover {share:.0%}"
        label = f"Equations, 200 sets with L∞ varying, {name}"
        yield Row(label, f"{true}", shown, "84 to 96%", bool(0.84 <= share <= 0.96))
    fit = fit_growth(simulate(100, 880, **truth, linf_sd=4), **SEASONAL)
    yield Row(
        "Bayesian, one such set, linf_mm", "61.1", interval(fit["posterior"]["linf_mm"], "#.3g")
    )
