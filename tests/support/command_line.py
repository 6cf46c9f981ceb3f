"""What the tests of the command line share."""

import json

FIXED = """
name = "fixed"
model = "delay-difference"
time = { year_starts = "November" }
[biology]
rates_per = "month"
natural_mortality = 0.18
growth_rho = 0.875
recruit_weight_g = 11.7
pre_recruit_weight_g = 3.0
[recruitment]
unfished = 7.83e8
steepness = 0.27
peak_month = 12.15
concentration = 1.75
"""


def summary(folder):
    return json.loads((folder / "summary.json").read_text(encoding="utf-8"))


def contents(folder):
    files = (path for path in folder.iterdir() if path.is_file() and path.suffix != ".lock")
    return {path.name: path.read_bytes() for path in files}


def broken(error):
    def fail(*_, **__):
        raise error

    return fail
