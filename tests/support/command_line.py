"""What the tests of the command line share."""

import json

import stocks
import tomli_w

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


def write_stock(folder, years=5, **changes):
    """A small stock to fit, as stock.toml and its table."""
    stocks.table(years).to_csv(folder / "table.csv")
    small = {
        "catch": stocks.CATCH | {"file": "table.csv"},
        "index": [stocks.INDEX | {"file": "table.csv"}],
        "recruitment": {"unfished": None},
        "projection": {"years": 2, "replicates": 4, "risk_curve_effort": []},
    }
    (folder / "stock.toml").write_text(tomli_w.dumps(stocks.settings(**small | changes)), "utf-8")


def skip_plots(monkeypatch):
    """Drawing the report's page takes longer than a small fit. This one holds only the settings."""

    def write_page(path, findings, *_):
        path.write_text(findings.fit.attrs["settings"], "utf-8")

    monkeypatch.setattr("penaeus.cli.steps.write_page", write_page)


def summary(folder):
    return json.loads((folder / "summary.json").read_text(encoding="utf-8"))


def contents(folder):
    files = (path for path in folder.iterdir() if path.is_file() and path.suffix != ".lock")
    return {path.name: path.read_bytes() for path in files}


def broken(error):
    def fail(*_, **__):
        raise error

    return fail
