"""Make the validation runs, and write their figures into docs/validation.

With no names, every run is made. The exit status is 1 if a result is outside what is accepted.
"""

import argparse
import os
import platform
import sys
from datetime import date
from importlib.metadata import version

import pages
from calibration import calibration
from costs import costs_cover, costs_published
from covariates import covariates_simulated
from data_warnings import data_warnings
from ddust import ddust_biomass, ddust_fits
from endeavour_prawn import endeavour_history, endeavour_published, endeavour_recovery
from figures import Row, tables
from forecast_skill import forecast_moreton_bay, forecast_simulated
from growth import growth_abalone, growth_published, growth_recovery
from king_prawn import balanced_deviations, king_prawn_published, king_prawn_recovery
from king_prawn_spatial import (
    spatial_assumptions,
    spatial_fishing_power,
    spatial_fit,
    spatial_history,
    spatial_published,
)
from misbehaving_rates import flat_and_overfished, misbehaving_rates
from moreton_bay import moreton_bay_diagnosis, moreton_bay_monthly, moreton_bay_weekly
from movement import movement_grid, movement_labels, movement_sablefish
from per_recruit import die_watson_published, die_watson_readings, north_reef_published
from planted_faults import planted_faults, under_reported_catch
from production import production_real, production_simulated
from real_data import MissingData
from searches import king_prawn_search, torres_strait_search
from small_fits import small_fits_published, small_fits_recovery
from spatial_calibration import spatial_calibration
from standardise import (
    standardise_against_statsmodels,
    standardise_carried_power,
    standardise_cod_tows,
    standardise_effort_movement,
    standardise_known_creep,
    standardise_size_grades,
)
from survey import survey_cod, survey_cover, survey_eggs
from torres_strait import torres_strait_inputs, torres_strait_scenarios

# The quick ones come first.
RUNS = {
    run.__name__: run
    for run in (
        king_prawn_published,
        endeavour_published,
        endeavour_history,
        under_reported_catch,
        data_warnings,
        ddust_biomass,
        die_watson_published,
        die_watson_readings,
        north_reef_published,
        growth_published,
        growth_abalone,
        growth_recovery,
        small_fits_published,
        small_fits_recovery,
        costs_published,
        costs_cover,
        movement_labels,
        movement_grid,
        movement_sablefish,
        standardise_against_statsmodels,
        standardise_known_creep,
        standardise_carried_power,
        standardise_size_grades,
        standardise_effort_movement,
        standardise_cod_tows,
        spatial_history,
        spatial_published,
        spatial_assumptions,
        spatial_fishing_power,
        torres_strait_inputs,
        survey_cod,
        survey_cover,
        survey_eggs,
        endeavour_recovery,
        production_real,
        torres_strait_scenarios,
        king_prawn_search,
        production_simulated,
        covariates_simulated,
        torres_strait_search,
        flat_and_overfished,
        balanced_deviations,
        ddust_fits,
        moreton_bay_monthly,
        moreton_bay_weekly,
        moreton_bay_diagnosis,
        forecast_moreton_bay,
        forecast_simulated,
        king_prawn_recovery,
        spatial_fit,
        planted_faults,
        spatial_calibration,
        calibration,
        misbehaving_rates,
    )
}


def _processor_seconds():
    """Those of this process, and of the workers that have ended."""
    return sum(os.times()[:4])


def _source(name, seconds):
    cost = f"{max(seconds, 1):.0f} s" if seconds < 120 else f"{seconds / 60:.0f} min"
    return (
        f"*From `python validation/run.py {name}` on {date.today()}, with Python "
        f"{platform.python_version()} and PyMC {version('pymc')}, in {cost} of processor time.*"
    )


def make(name, run, folder=pages.FOLDER):
    """Make one run and write its parts. Returns whether no result failed."""
    print(f"\n{name}: {run.__doc__}\n", flush=True)
    began = _processor_seconds()
    try:
        lines = list(run())
    except MissingData as reason:
        print(f"Skipped: {reason}")
        return True
    texts, source = tables(lines), _source(name, _processor_seconds() - began)
    print(*texts, source, sep="\n\n", flush=True)
    page = pages.renew(name, [f"{text}\n\n{source}" for text in texts], folder)
    print(f"\nWritten to {page}", flush=True)
    return all(line.passed for line in lines if isinstance(line, Row) and line.passed is not None)


def main(words):
    parser = argparse.ArgumentParser(description=__doc__, epilog=f"Runs: {', '.join(RUNS)}.")
    parser.add_argument("names", nargs="*", metavar="NAME", help="a run to make")
    names = parser.parse_args(words).names or list(RUNS)
    if unknown := [name for name in names if name not in RUNS]:
        parser.error(f"there is no run '{unknown[0]}'. Choose from {', '.join(RUNS)}.")
    failed = [name for name in names if not make(name, RUNS[name])]
    if failed:
        print(f"\nOutside what is accepted: {', '.join(failed)}")
    return 1 if failed else 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
