"""Moreton Bay brown tiger prawn: the real data of Kienzle, Courtney and O'Neill (2014)."""

import time

from common import REAL_DATA, Row, converges, interval

from penaeus import assessment, data, projection

FOLDER = REAL_DATA / "moreton_bay"
MONTHLY = str(FOLDER / "MBTigerCatchAndEffortByBiologicalYearAndMonth.csv")
WEEKLY = str(FOLDER / "weekly_adjusted.csv")
SHARED = {"name": "Moreton Bay", "model": "delay-difference", "start": {"state": "fished"}}
RECRUITMENT = {
    "unfished": {"prior": "lognormal", "median": 3e7, "log_sd": 1.0},
    "steepness": {"prior": "beta", "mean": 0.52, "sd": 0.15},
    "sigma": {"prior": "lognormal", "median": 0.25, "log_sd": 0.5},
}


def _stock(step, biology, **sections):
    keys = ("natural_mortality", "growth_rho", "recruit_weight_g", "pre_recruit_weight_g")
    biology = {"rates_per": step, **dict(zip(keys, biology, strict=True))}
    calendar = {"step": step, "year_starts": "July"}
    return data.build_stock(
        SHARED | sections | {"time": calendar, "biology": biology, "recruitment": RECRUITMENT}
    )


def _monthly():
    source, effort = {"file": MONTHLY, "column": "Total.Tiger.Catch"}, "Total.Tiger.Effort"
    return _stock(
        "month",
        (0.195, 0.85301, 19.04, 11.031),
        catch=source | {"unit": "kg", "effort": effort},
        index=[source | {"name": "logbook", "per": effort, "catchability": "seasonal"}],
    )


def moreton_bay_monthly():
    """Moreton Bay, monthly, driven by catch (real data)"""
    if not FOLDER.is_dir():
        yield Row(f"Skipped: there is no {FOLDER}", "", "")
        return
    for seed in range(1, 6):
        fit, row = converges(f"Seed {seed}", _monthly(), seed=seed)
        yield row
        points = projection.reference_points(fit)
        status = interval(points.b_over_bmsy[..., -1], ".2f")
        yield Row(f"Seed {seed}: MSY (t); B/BMSY", "", f"{interval(points.msy_t)}; {status}")


def moreton_bay_diagnosis():
    """Moreton Bay, monthly: the full diagnosis (real data)"""
    if not FOLDER.is_dir():
        yield Row(f"Skipped: there is no {FOLDER}", "", "")
        return
    start = time.perf_counter()
    fit = assessment.fit(_monthly(), progress=False)
    found = assessment.diagnose(fit, projection.reference_points, progress=False)
    yield Row("Time to fit and diagnose", "", f"{time.perf_counter() - start:.0f} s")
    for line in found["checklist"].to_dataset().to_dataframe().itertuples():
        yield Row(line.title, "", f"{line.verdict}: {line.finding}")


def moreton_bay_weekly():
    """Moreton Bay, weekly, driven by the effort of two fleets (real data)"""
    if not FOLDER.is_dir():
        yield Row(f"Skipped: there is no {FOLDER}", "", "")
        return
    published = {"targeted": "3.92 ± 0.40", "nontargeted": "1.91 ± 0.24"}
    for error in ("square-root", "lognormal"):
        stock = _stock(
            "week",
            (0.045, 0.96328, 19.5, 17.756),
            catch={"file": WEEKLY, "column": "catch_kg", "unit": "kg", "error": error},
            fleet=[{"name": n, "file": WEEKLY, "column": f"effort_{n}_adj"} for n in published],
            fishery={"driven_by": "effort"},
        )
        fit, row = converges(f"Fit with {error} error", stock)
        yield row
        for name, value in published.items():
            q = interval(fit["posterior"][f"q_{name}"] * 1e4, ".2f")
            yield Row(f"q × 10⁴, {name}, {error} error", value, q)
