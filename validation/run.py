"""Print published results beside computed ones. Name some checks to run only those."""

import sys

from calibration import calibration
from growth import growth_abalone, growth_published, growth_recovery
from king_prawn import king_prawn_published, king_prawn_recovery
from king_prawn_spatial import spatial_assumptions, spatial_fit, spatial_published
from moreton_bay import moreton_bay_diagnosis, moreton_bay_monthly, moreton_bay_weekly
from movement import movement_grid, movement_labels, movement_sablefish
from per_recruit import die_watson_published, die_watson_readings, north_reef_published
from planted_faults import planted_faults
from small_fits import small_fits_published, small_fits_recovery
from standardise import (
    standardise_against_statsmodels,
    standardise_cod_tows,
    standardise_known_creep,
)
from torres_strait import endeavour_published, endeavour_recovery, torres_strait_scenarios

CHECKS = [
    king_prawn_published,
    endeavour_published,
    die_watson_published,
    die_watson_readings,
    north_reef_published,
    growth_published,
    growth_abalone,
    growth_recovery,
    small_fits_published,
    small_fits_recovery,
    movement_labels,
    movement_grid,
    movement_sablefish,
    standardise_against_statsmodels,
    standardise_known_creep,
    standardise_cod_tows,
    endeavour_recovery,
    torres_strait_scenarios,
    moreton_bay_monthly,
    moreton_bay_weekly,
    moreton_bay_diagnosis,
    king_prawn_recovery,
    spatial_published,
    spatial_assumptions,
    spatial_fit,
    planted_faults,
    calibration,
]


def main(names):
    failed = False
    for check in CHECKS:
        if names and check.__name__ not in names:
            continue
        print(f"\n### {check.__doc__}\n")
        print("| Result | Published | Computed | Accept | |\n| --- | --- | --- | --- | --- |")
        for row in check():
            verdict = {True: "pass", False: "FAIL", None: ""}[row.passed]
            cells = (row.result, row.published, row.computed, row.accept, verdict)
            print(f"| {' | '.join(cells)} |", flush=True)
            failed |= row.passed is False
    return int(failed)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
