"""What each file in a result folder is."""

from collections.abc import Collection

from ..findings import Findings
from ..page.blocks import Section, Table

READ_ME = "00 READ ME FIRST.txt"
MAIN = {
    "report.html": "The report. Open it in a web browser",
    "summary.json": "The report's main figures, for programs",
}
# The order is that of the workbook's sheets: advice, then the fit, the checks and the inputs.
TABLE_TITLES = {
    "advice": "Next year's limit, by fleet and by sensitivity run",
    "estimates": "Parameters, reference points and status",
    "scenario_outcomes": "What each scenario gives, and its risks",
    "fishery_estimates": "MSY and MEY of all species together",
    "fishery_outcomes": "Each scenario's effort, and the catch and money of all species",
    "ensemble_runs": "The weight and estimates of each run in the ensemble",
    "scenario_comparison": "Each scenario against its baseline",
    "performance": "Each scenario's performance measures",
    "projection": "Each scenario, year by year",
    "risk_by_year": "Each scenario's risks, year by year",
    "risk_by_effort": "The last year's risks at each constant effort",
    "kobe_matrix": "The chance of meeting each objective, at constant effort or catch",
    "best_path": "The path of effort with the greatest NPV, beside other courses",
    "search_candidates": "Every rule that the search tried",
    "search_fresh": "The search's finalists, on fresh random numbers",
    "search_stress_tests": "The search's winner under each stress",
    "closure_by_season": "The chance that the fishery is closed in each step",
    "trigger_by_season": "The chance that each trigger closure starts in each step",
    "effort_by_fleet": "Projected effort of each fleet",
    "catch_by_fleet": "Projected catch of each fleet",
    "effort_by_region": "Projected effort by region and step",
    "catch_by_region": "Projected catch by region",
    "spawners_by_region": "Projected spawning output by region and step",
    "yield_curve": "Long-run catch, biomass and profit at each level of fishing",
    "fishery_yield_curve": "Long-run catch and profit of all species, at each effort",
    "catch_rate_points": "Catch rates at MSY and MEY, by step",
    "past_catch_rates": "Past catch rates beside those at MSY and MEY",
    "mey_by_fishing_power": "MEY at other levels of fishing power",
    "cases": "MSY and MEY in each management case",
    "case_effort_shares": "Each case's pattern of effort",
    "history": "Biomass, recruitment, fishing and status, year by year",
    "history_by_region": "Biomass, fishing and catch, by region and year",
    "recruitment_by_region": "The share of recruits in each step and region",
    "movement_by_season": "The share that moves between regions in each step",
    "stock_recruit_curves": "Steepness, MSY and status under each curve that was fitted afterwards",
    "correlations": "The correlation of each pair of parameters",
    "fitted_series": "Each observation beside the model's value. Catch is in kg",
    "fitted_compositions": "Each size sample beside the model's shares",
    "survey_check": "Each survey's shares and mean lengths by region, beside the model's",
    "checklist": "Each check's verdict and finding",
    "convergence": "Each parameter's R-hat and effective sample sizes",
    "information": "How far each prior moves status",
    "residual_tests": "Tests of each series' residuals",
    "recruitment_tests": "Tests of the yearly deviations",
    "composition_tests": "Tests of the size samples' residuals",
    "pareto_k": "How much each observation sways the fit",
    "prior_predictive": "Whether the priors allow data like these",
    "prior_influence": "How much each parameter owes to its prior",
    "retrospective": "The history, fitted without the latest years",
    "mohns_rho": "Retrospective bias",
    "hindcast": "Forecasts of past observations",
    "covariate_skill": "What each covariate adds to forecasts",
    "profiles": "Likelihood profiles",
    "jitter": "Fits from other starting points",
    "leave_out": "Estimates with each source of data left out",
    "leave_out_history": "The history with each source of data left out",
    "self_test": "Fits to data simulated from a known truth",
    "sensitivity": "Each sensitivity run's estimates",
    "sensitivity_risks": "Each sensitivity run's risks",
    "sensitivity_optima": "Each sensitivity run's optima",
    "sensitivity_history": "Each sensitivity run's history",
    "model_comparison": "How well each run predicts the data",
    "data_by_year": "Catch, effort and mean indices as read, by year",
    "region_shares": "Shares of area, abundance, recruitment and effort by region",
    "region_movement": "The share that moves between regions, as given",
}
_STORED = {
    "fit": ("fit.nc", "The fit, with its data and settings. Keep it: the rest is made from it"),
    "points": ("reference_points.nc", "Reference points and status, by draw"),
    "future": ("projection.nc", "Each scenario's future, by draw"),
    "diagnosis": ("diagnosis.nc", "The checks and their evidence"),
    "search": ("search.nc", "The search's candidates and winner"),
    "advice": ("advice.nc", "Next year's limit, and the future if the rule is followed"),
}
# Later commands add these, and leave the report as it is.
_LATER = {
    "export/": "From penaeus export: the report for Word, the tables for Excel, and the figures",
    "forecast*": "From penaeus forecast: the rest of the season. Open forecast.html",
    "sensitivities/, ensemble/": "From penaeus diagnose: the results of other runs, and their pool",
    "earlier/": "Results and exports that later ones have replaced",
}


def titled_tables(names: Collection[str]) -> dict[str, str]:
    """In the report's order. A table that has no title yet comes last, under its name."""
    known = {name: title for name, title in TABLE_TITLES.items() if name in names}
    return known | {x: x.replace("_", " ").capitalize() for x in sorted(names) if x not in known}


def described_files(findings: Findings, tables: Collection[str]) -> dict[str, dict[str, str]]:
    """By kind, each file's name and what it is."""
    stored = dict(each for field, each in _STORED.items() if getattr(findings, field) is not None)
    return {
        "Start here": MAIN,
        "Tables, for a spreadsheet": {f"{x}.csv": y for x, y in titled_tables(tables).items()},
        "Stored results, for penaeus and Python": stored,
        "What other commands may add": _LATER,
    }


def file_section(findings: Findings, tables: Collection[str]) -> Section:
    if not tables:
        return Section("Files", [])
    rows = [[READ_ME, "The status, and this list"]]
    rows += [[*each] for own in described_files(findings, tables).values() for each in own.items()]
    note = "A .csv file opens in a spreadsheet. A .nc file is netCDF, for penaeus and Python."
    return Section("Files", [Table("The result folder", ["File", "Holds"], rows, note, words=2)])
