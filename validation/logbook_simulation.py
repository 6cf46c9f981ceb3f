"""Simulated logbooks and survey trawls with known answers. Run it to rewrite the examples."""

from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd

EXAMPLES = Path(__file__).parents[1] / "data" / "examples"
FORMULA = "log(engine_hp) + gps + nets + log(hours) + lunar + lunar_shifted + (1|vessel) + (1|grid)"
GEAR = ["engine_hp", "gps", "nets"]
NAMES = ["North", "Central", "South", "Inshore", "Shelf", "Reef"]


def logbooks(seed=1, records=2300, vessels=30, years=8, regions=3, grids=6, gaps=0.0):
    """Nightly records in fishing years from November, and the truth as three tables.

    Engines grow, GPS and quad gear spread, and the weaker vessels leave first. The moon is a plain
    sine wave here, so it owes nothing to the product's.
    """
    rng = np.random.default_rng(seed)
    skill = rng.normal(0, 0.25, vessels)
    rank = np.argsort(np.argsort(skill + rng.normal(0, 0.15, vessels))) / vessels
    step = np.sort(rng.integers(0, 12 * years, records))
    age = step / (12 * years)
    active = (rng.random(records) * (1 - 0.5 * age) + 0.5 * age) * vessels
    vessel = np.argsort(rank)[active.astype(int)]
    months = np.datetime64("2002-11") + step.astype("timedelta64[M]")
    first = months.astype("datetime64[D]")
    length = ((months + np.timedelta64(1, "M")).astype("datetime64[D]") - first).astype(int)
    day = first + (rng.random(records) * length).astype(int).astype("timedelta64[D]")
    region, square = rng.integers(0, regions, records), rng.integers(0, grids, records)

    refit, gets_gps, gets_quad = (
        rng.uniform(-0.1, end, vessels)[vessel] for end in (1.2, 0.8, 1.6)
    )
    engine = np.round(rng.lognormal(5.6, 0.25, vessels)[vessel] * np.where(age > refit, 1.5, 1), -1)
    gps, quad = 1 * (age > gets_gps), age > gets_quad
    gear = 0.35 * np.log(engine / 300) + 0.08 * gps + 0.12 * quad
    hours = rng.integers(6, 14, records)
    phase = 2 * np.pi * ((day - np.datetime64(date(2000, 1, 6))).astype(int) - 0.26) / 29.530589
    moon = -0.2 * (1 - np.cos(phase)) / 2 + 0.1 * (1 + np.sin(phase)) / 2
    steps = np.arange(12 * years)[:, None]
    abundance = (
        4.3 - 0.3 * steps / (12 * years) + 0.35 * np.sin(2 * np.pi * steps / 12)
        + np.linspace(0.25, -0.25, regions) + rng.normal(0, 0.12, years).repeat(12)[:, None]
        + rng.normal(0, 0.08, (12 * years, regions))
    )  # fmt: skip
    ground = rng.normal(0, 0.15, (regions, grids))[region, square]
    rest = gear + skill[vessel] + ground + moon + 0.8 * np.log(hours / 10)
    catch = np.exp(abundance[step, region] + rest + rng.normal(0, 0.35, records))
    frame = pd.DataFrame(
        {
            "date": day.astype(str),
            "vessel": [f"V{each + 1:02}" for each in vessel],
            "region": np.array(NAMES)[region],
            "grid": [f"{'ABCDEF'[r]}{s + 1}" for r, s in zip(region, square, strict=True)],
            "hours": hours,
            "engine_hp": pd.array(engine, dtype="Int64"),
            "gps": pd.array(gps, dtype="Int64"),
            "nets": np.where(quad, "quad", "double"),
            "catch_kg": catch.round(1),
            "endeavour_kg": rng.lognormal(4.2, 0.7, records).round().astype(int),
        }
    )
    frame.loc[rng.random(records) < gaps * age, GEAR] = None

    year = 2003 + step // 12
    power = pd.DataFrame({"gear": np.exp(gear), "total": np.exp(gear + skill[vessel])})
    power = pd.DataFrame(power.groupby(year).mean())
    last = year == year.max()
    fleet = np.bincount(region[last], np.exp(rest + 0.35**2 / 2)[last]) / np.bincount(region[last])
    index = pd.DataFrame(np.exp(abundance) * fleet, 2003 * 12 + steps[:, 0], NAMES[:regions])
    frame = frame.sort_values(["date", "vessel"], ignore_index=True)
    return frame, power / power.iloc[0], index


def survey(seed=1, trawls=120):
    """Negative binomial counts in five areas and four months, and each year's true log effect."""
    rng = np.random.default_rng(seed)
    years = np.array([2000, 2007, 2008, 2009, 2010])
    effects = rng.normal(0, 0.3, len(years))
    year = np.arange(len(years)).repeat(trawls)
    area, month = rng.integers(0, 5, len(year)), rng.integers(0, 4, len(year))
    mean = np.exp(
        3 + effects[year] + np.linspace(0.6, -0.9, 5)[area] + np.array([-0.5, 0, 0.3, 0.1])[month]
    )
    frame = pd.DataFrame(
        {
            "year": years[year],
            "month": 9 + month,
            "area": np.array(["Bay north", "Bay south", "Ocean 1", "Ocean 2", "Ocean 3"])[area],
            "count": rng.negative_binomial(mean / 11, 1 / 12),  # the variance is 12 times the mean
        }
    )
    return frame.sort_values(["year", "month", "area"], ignore_index=True), effects


def graded(seed=1, records=700, vessels=8, years=7, peak=2.3, wander=0.3):
    """Boxes of four grades in a column each, in fishing years from October, and the true index.

    The small grades, 21-30 and 16-20, rise and fall together about the calendar month ``peak``,
    which has an sd of ``wander`` months from year to year. The index is their mean over the year,
    apart from vessels, grids and hours. Nights grow longer, and the grids differ by grade.
    """
    rng = np.random.default_rng(seed)
    nights = np.sort(rng.choice(12 * years * 28 * vessels, records, replace=False))
    step, day, vessel = np.unravel_index(nights, (12 * years, 28, vessels))
    dates = (np.datetime64("2001-10") + step.astype("timedelta64[M]")).astype("datetime64[D]")
    grid, hours = (
        rng.integers(0, 4, records),
        rng.integers(6, 11, records) + 4 * step // (12 * years),
    )
    power = np.exp(rng.normal(0, 0.2, vessels))[vessel] * hours / 10
    strength, late = np.exp(rng.normal(0, 0.4, (years, 1))), rng.normal(0, wander, (years, 1))

    def pulse(lag, height):
        return np.exp(height * (np.cos(np.pi / 6 * (np.arange(10, 22) - peak - late - lag)) - 1))

    small = 12 * strength * pulse(0, 1.4) * np.exp(rng.normal(0, 0.1, (years, 12)))
    means = {
        "21-30": 0.25 * small, "16-20": 0.75 * small,
        "10-15": 9 * strength**0.5 * pulse(2, 0.5), "U10": 14 * pulse(4, 0.7),
    }  # fmt: skip
    frame = pd.DataFrame(
        {
            "date": (dates + day.astype("timedelta64[D]")).astype(str),
            "vessel": [f"V{each + 1}" for each in vessel],
            "grid": np.array(["U28", "V28", "W27", "W28"])[grid],
            "hours": hours,
        }
    )
    for (name, mean), offshore in zip(means.items(), (-0.3, -0.3, 0, 0.3), strict=True):
        expected = mean.ravel()[step] * power * np.exp(offshore * (grid - 1.5))
        frame[name] = rng.negative_binomial(expected / 1.2, 1 / 2.2)  # a dispersion of 2.2
    return frame, pd.Series(small.mean(axis=1), 2002 + np.arange(years))


def row_for_each_grade(frame):
    """As a processor's records are, with no row for a grade that was not caught."""
    rows = frame.melt(list(frame)[:4], var_name="grade", value_name="boxes", ignore_index=False)
    return rows[rows["boxes"] > 0].sort_index(kind="stable").reset_index(drop=True)


def roaming(seed=1, vessels=60, nights=40):
    """Nights in three regions by three kinds of vessel, and where displaced effort truly goes.

    A kind is as likely as another. One stays in the North, and the others spread their nights.
    """
    rng = np.random.default_rng(seed)
    kinds = np.array([[1, 0, 0], [0.5, 0.3, 0.2], [0, 0.4, 0.6]])
    counts = rng.multinomial(nights, kinds[rng.integers(0, 3, vessels)])
    vessel, region = np.divmod(np.arange(counts.size).repeat(counts.ravel()), 3)
    frame = pd.DataFrame(
        {"year": 2020, "vessel": vessel, "region": np.array(NAMES)[region]}
        | {"catch_kg": rng.lognormal(4, 0.3, len(vessel)).round(1)}
    )
    true = np.zeros((3, 3))
    for kind in kinds[1:]:
        true += np.outer(kind / (1 - kind) / kinds.sum(axis=0), kind) * (1 - np.eye(3))
    return frame, pd.DataFrame(true, NAMES[:3], NAMES[:3])


def example_tables():
    return {
        EXAMPLES / "logbooks" / "logbooks.csv": logbooks(gaps=0.3)[0],
        EXAMPLES / "recruit-survey" / "trawls.csv": survey()[0],
        EXAMPLES / "size-grades" / "boxes.csv": graded()[0],
    }


if __name__ == "__main__":
    for path, table in example_tables().items():
        table.to_csv(path, index=False, lineterminator="\n")
