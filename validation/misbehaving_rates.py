"""Status and MSY on the independent simulator's held-out stocks, in both editions."""

import tomllib
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from figures import Columns, Row, interval
from fits import converges, in_processes
from independent_fits import JUDGED, assessed, preferred_mortality
from independent_stocks import HELD_OUT, KINDS, REGIMES

from penaeus import assessment, data, projection

EDITIONS = ("Edition 2", "Edition 1")
VARIANTS = ("Edition 2, no creep", "Edition 1, catch's density")
STOCKS, VARIED, PROFILED = 100, 50, 24
# The first so many of each kind have the default sampler, and the rest short chains.
UNTUNED = 20
FITS = [
    (kind, HELD_OUT + n, way, n < UNTUNED and way in EDITIONS)
    for n in range(STOCKS)
    for kind in KINDS
    for way in (EDITIONS + VARIANTS if kind == "clean" and n < VARIED else EDITIONS)
]
PROFILES = [(HELD_OUT + n, way) for way in ("Edition 1", VARIANTS[1]) for n in range(PROFILED)]


def _row(result, table, of, form, accept="", passes=None):
    """A cell for each way to assess. Only the first, edition 2's defaults, is judged."""
    values = [of(own) for _, own in table.groupby("way", sort=False)]
    cells = tuple(format(value, form) for value in values)
    return Row(result, "", cells, accept, bool(passes(values[0])) if passes else None)


def _covered(table, name, *accept):
    result = f"{JUDGED[name]} in its 90% interval"
    return _row(result, table, lambda x: x[f"{name} covered"].mean(), ".0%", *accept)


def _error(table, name, most=None):
    accept = (f"within {most:.0%}", lambda x: abs(x) < most) if most else ()
    result = f"{JUDGED[name]}, median error"
    return _row(result, table, lambda x: x[f"{name} error"].median(), "+z.0%", *accept)


def _width(table, *accept):
    return _row("B/BMSY's q95/q05, median", table, lambda x: x.width.median(), ".2f", *accept)


def _uninformed(table, *accept):
    return _row("`information` fails", table, lambda x: x.uninformed.mean(), ".0%", *accept)


def _called_safe(table, *accept):
    low = table[table.overfished]
    count = (low.way == EDITIONS[0]).sum()
    result = f"Of the {count} that are below BMSY, given under a 10% risk of it"
    yield _row(result, low, lambda x: (x.risk < 0.1).mean(), ".0%")
    result = "The same, and `information` passes"
    yield _row(result, low, lambda x: ((x.risk < 0.1) & ~x.uninformed).mean(), ".0%", *accept)


def _contrast(table):
    yield Columns("With contrast", computed=EDITIONS)
    for name in JUDGED:
        yield _covered(table, name, "83 to 96%", lambda x: 0.83 <= x <= 0.96)
    yield from (_error(table, name, 0.12) for name in JUDGED)
    yield _width(table, "under 3", lambda x: x < 3)
    yield _uninformed(table, "under 15%", lambda x: x < 0.15)
    yield from _called_safe(table)


def _flat(table):
    yield Columns("Flat", computed=EDITIONS)
    yield from (_covered(table, name) for name in ("b_over_bmsy", "f_over_fmsy"))
    yield _covered(table, "msy_t", "75% or more", lambda x: x >= 0.75)
    yield from (_error(table, name, 0.5 if name == "msy_t" else None) for name in JUDGED)
    yield from (_width(table), _uninformed(table))
    yield from _called_safe(table, "under 10%", lambda x: x < 0.1)


def _clean(table):
    yield Columns("Clean", computed=EDITIONS + VARIANTS)
    yield from (_covered(table, name) for name in JUDGED)
    yield from (_error(table, name, 0.12) for name in JUDGED)
    yield from (_width(table), _uninformed(table))
    multiples = np.reshape(in_processes(preferred_mortality, PROFILES), (2, -1))
    first, mended = (f"{x - 1:+z.0%}" for x in np.median(multiples, axis=1))
    yield Row("The M that its profile prefers, median error", "", ("", first, "", mended))


def _parts(table):
    """B/BMSY with contrast, by what sets the catch and by how it is recorded."""
    yield Columns("B/BMSY with contrast: covered; median error", computed=EDITIONS)
    parts = {f"Managed by {regime}": table.regime == regime for regime in REGIMES}
    parts |= {"Recorded by month": ~table.by_year, "Recorded by year": table.by_year}
    for name, chosen in parts.items():
        cells = tuple(
            f"{own['b_over_bmsy covered'].mean():.0%}; {own['b_over_bmsy error'].median():+z.0%}"
            for _, own in table[chosen].groupby("way", sort=False)
        )
        yield Row(f"{name} ({chosen.sum() // len(EDITIONS)} stocks)", "", cells)


def _sampling(table):
    yield Columns("The default sampler", computed=EDITIONS)
    yield _row("Stocks", table, len, "d")
    yield _row("Converged", table, lambda x: x.converged.mean(), ".0%", "95%", lambda x: x >= 0.95)
    seconds = table[table.way == "Edition 1"].seconds
    first, usual = seconds.sum(), seconds.median()
    yield _row(
        "Median time, over edition 1's",
        table,
        lambda x: x.seconds.median() / usual,
        ".2f",
    )
    yield _row(
        "Total time, over edition 1's", table, lambda x: x.seconds.sum() / first, ".2f",
        "at most 2", lambda x: x <= 2,
    )  # fmt: skip


def misbehaving_rates():
    """Both editions, on 100 held-out stocks of each kind from the independent simulator"""
    table = pd.DataFrame(in_processes(assessed, FITS))
    contrast, flat, clean = (table[table.kind == kind] for kind in KINDS)
    yield from _contrast(contrast)
    yield from _parts(contrast)
    yield from _flat(flat)
    yield from _clean(clean)
    yield from _sampling(table[table.untuned])


def flat_and_overfished():
    """A flat series from a stock that is fished at 1.5 times FMSY (simulated data)"""
    folder = Path(__file__).parents[1] / "tests" / "faults" / "flat-overfished-called-safe"
    tables = {path.name: pd.read_csv(path) for path in folder.glob("*.csv")}
    yield Columns("Fit", computed=("MSY, truly 926 t", "F/FMSY, truly 1.50", "`information`"))
    for file, step in (("stock.toml", "year"), ("monthly.toml", "month")):
        for edition in (2, 1):
            keys = tomllib.loads((folder / file).read_text("utf-8")) | {"edition": edition}
            with warnings.catch_warnings(action="ignore", category=data.InputWarning):
                fit, row = converges("", data.build_stock(keys, tables))
            points = projection.reference_points(fit).isel(year=-1)
            found = assessment.diagnose(
                fit, projection.reference_points, refits=False, progress=False
            )
            verdict = found["checklist"]["verdict"].sel(check="information").item()
            truths = ((points.msy_t, 926), (points.f_over_fmsy, 1.5))
            held = all(0.05 < (draws < truth).mean() < 0.95 for draws, truth in truths)
            cells = interval(points.msy_t), interval(points.f_over_fmsy, ".2f"), verdict
            accept = "both held, and it fails" if edition == 2 else "it fails"
            passed = bool(row.passed) and verdict == "fail" and (held or edition == 1)
            judged = (accept, passed) if step == "year" else ()
            yield Row(f"By {step}, edition {edition}", "", cells, *judged)
