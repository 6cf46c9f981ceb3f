"""A fleet's whole logbook history, from the CSV file to the report."""

import subprocess
import sys
import tempfile
from pathlib import Path

from timing import command

VALIDATION = Path(__file__).parents[1] / "validation"
SECONDS, GIGABYTES = 60, 2
# The table is made in a process of its own, so that its memory is not counted.
MAKE = """
import sys
from logbook_simulation import FORMULA, GEAR, logbooks
table = logbooks(records=200_000, vessels=400, years=21, regions=6, grids=30, gaps=0.3)[0]
table.to_csv(sys.argv[1] + "/logbooks.csv", index=False)
with open(sys.argv[1] + "/standardise.toml", "w") as file:
    file.write(f'''file = "logbooks.csv"
formula = "{FORMULA}"
gear = {GEAR}
missing_gear = "carry-forward"
time.year_starts = "November"''')
"""


def standardising():
    """200,000 records, 400 vessels, 180 grids and 1,512 cells, with 1,000 draws of power."""
    with tempfile.TemporaryDirectory() as folder:
        subprocess.run([sys.executable, "-c", MAKE, folder], cwd=VALIDATION, check=True)
        seconds, gigabytes = command("standardise", folder, "--out", folder)
    missed = ": MISSED" if seconds > SECONDS or gigabytes > GIGABYTES else ""
    print(
        f"  {seconds:.1f} s, {gigabytes:.2f} GB; the aim is {SECONDS} s and {GIGABYTES} GB{missed}"
    )
