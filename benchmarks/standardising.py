"""A fleet's whole logbook history, from the CSV file to the report."""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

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
        command = [sys.executable, "-m", "penaeus.cli", "standardise", folder, "--out", folder]
        began = time.perf_counter()
        child = subprocess.Popen(command, stdout=subprocess.DEVNULL)
        _, status, usage = os.wait4(child.pid, 0)
        seconds, child.returncode = time.perf_counter() - began, os.waitstatus_to_exitcode(status)
    if child.returncode:
        raise subprocess.CalledProcessError(child.returncode, command)
    gigabytes = usage.ru_maxrss / (1e9 if sys.platform == "darwin" else 1e9 / 1024)
    print(
        f"  {seconds:.1f} s ({usage.ru_utime + usage.ru_stime:.1f} s of processor time) and "
        f"{gigabytes:.2f} GB at the peak; the aim is {SECONDS} s and {GIGABYTES} GB"
        + ": MISSED"
        * (seconds > SECONDS or gigabytes > GIGABYTES)
    )
