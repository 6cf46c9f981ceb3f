"""Moreton Bay brown tiger prawn: the real data of Kienzle, Courtney and O'Neill (2014)."""

from dataclasses import replace

from figures import Columns, Row, interval
from fits import converges
from real_data import real_file

from penaeus import assessment, data, projection

MONTHLY = "moreton_bay/MBTigerCatchAndEffortByBiologicalYearAndMonth.csv"
WEEKLY = "moreton_bay/weekly_adjusted.csv"
MUST_NOT_FAIL = ("convergence", "autocorrelation", "runs", "spread", "coverage")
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


def monthly():
    source = {"file": str(real_file(MONTHLY)), "column": "Total.Tiger.Catch"}
    effort = "Total.Tiger.Effort"
    return _stock(
        "month",
        (0.195, 0.85301, 19.04, 11.031),
        edition=2,
        catch=source | {"unit": "kg", "effort": effort},
        index=[source | {"name": "logbook", "per": effort, "catchability": "seasonal"}],
    )


def moreton_bay_monthly():
    """Moreton Bay, monthly, driven by catch (real data)"""
    yield Columns("Seed", computed=("Convergence", "MSY (t)", "B/BMSY"))
    for seed in range(1, 6):
        fit, row = converges(f"{seed}", monthly(), seed=seed)
        points = projection.reference_points(fit)
        status = interval(points.b_over_bmsy[..., -1], ".2f")
        yield replace(row, computed=(row.computed, interval(points.msy_t), status))


def moreton_bay_diagnosis():
    """Moreton Bay, monthly: the full diagnosis (real data)"""
    fit = assessment.fit(monthly(), progress=False)
    found = assessment.diagnose(fit, projection.reference_points, progress=False)
    yield Columns("Check", computed=("It gives", "Found"))
    for line in found["checklist"].to_dataset().to_dataframe().itertuples():
        judged = ("no failure", line.verdict != "fail") if line.Index in MUST_NOT_FAIL else ()
        yield Row(f"`{line.Index}`", "", (line.verdict, line.finding), *judged)


def moreton_bay_weekly():
    """Moreton Bay, weekly, driven by the effort of two fleets (real data)"""
    file = str(real_file(WEEKLY))
    published = {"targeted": "3.92 ± 0.40", "nontargeted": "1.91 ± 0.24"}
    for error in ("square-root", "lognormal"):
        stock = _stock(
            "week",
            (0.045, 0.96328, 19.5, 17.756),
            catch={"file": file, "column": "catch_kg", "unit": "kg", "error": error},
            fleet=[{"name": n, "file": file, "column": f"effort_{n}_adj"} for n in published],
            fishery={"driven_by": "effort"},
        )
        fit, row = converges(f"Fit with {error} error", stock)
        yield row
        for name, value in published.items():
            q = interval(fit["posterior"][f"q_{name}"] * 1e4, ".2f")
            yield Row(f"q × 10⁴, {name}, {error} error", value, q)
