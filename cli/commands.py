"""Arguments and exit statuses. Each command imports what it needs, so that ``--help`` is quick."""

import atexit
import gc
import sys
from pathlib import Path
from typing import Annotated

import typer

from .catalogue import ANALYSES, Listing

BAD_INPUT, NOT_CONVERGED = 2, 3

app = typer.Typer(
    help="Bayesian stock assessment and projection for prawns and other short-lived species.",
    epilog="Exit status: 0 done; 2 bad input; 3 the fit did not converge (results are marked so).",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)


def _from_home(path: Path) -> Path:
    from ..data.disk import user_path

    return user_path(path)


_STOCK = "A stock file, or the name of a bundled example."
_IMPORTED = "DDUST: data, parameters, map. JABBA: catch, indices, standard errors. SPiCT: its list."
_UNIT = "The catch's: kg, t, lb or kt. By default, kg for DDUST and t for the others."
Stock = Annotated[str, typer.Argument(metavar="STOCK", help=_STOCK)]
StoredStock = Annotated[
    str | None,
    typer.Argument(metavar="STOCK", help=f"{_STOCK} By default, the one stored with the fit."),
]
Out = Annotated[
    Path, typer.Option(metavar="DIR", help="The folder for results.", callback=_from_home)
]
Seed = Annotated[int | None, typer.Option(min=0, help="Seeds everything that is random.")]
Mode = Annotated[bool, typer.Option("--mode", help="Find the mode only: a quick look.")]
Refit = Annotated[bool, typer.Option("--refit", help="Fit again, though DIR has the same fit.")]
Force = Annotated[bool, typer.Option("--force", help="Replace another stock's results in DIR.")]
Scheduler = Annotated[
    str | None,
    typer.Option(
        metavar="ADDRESS", help="A Dask scheduler, to use in place of this machine's cores."
    ),
]


def _show_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"penaeus {version('penaeus')}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version.")
    ] = False,
) -> None:
    pass


def _finish(converged: bool) -> None:
    raise typer.Exit(0 if converged else NOT_CONVERGED)


@app.command()
def init(
    example: Annotated[str, typer.Argument(metavar="EXAMPLE", help="Such as king-prawn.")],
    folder: Annotated[Path, typer.Argument(metavar="DIR", callback=_from_home)],
) -> None:
    """Copy an example, to edit."""
    from . import inputs

    inputs.init(example, folder)


@app.command("import")
def import_(
    program: Annotated[str, typer.Argument(metavar="PROGRAM", help="ddust, jabba or spict.")],
    files: Annotated[list[Path], typer.Argument(metavar="FILES", help=_IMPORTED)],
    out: Annotated[Path, typer.Option(metavar="DIR", help="For stock.toml.", callback=_from_home)],
    name: Annotated[str | None, typer.Option(help="Chooses or names the stock.")] = None,
    unit: Annotated[str | None, typer.Option(help=_UNIT)] = None,
    force: Annotated[bool, typer.Option("--force", help="Replace files in DIR.")] = False,
) -> None:
    """Make a stock file from the inputs of DDUST, JABBA or SPiCT."""
    from . import importing

    importing.run(program, files, out, name, unit, force)


@app.command()
def check(
    stock: Stock,
    json: Annotated[bool, typer.Option("--json", help="Print three totals as JSON.")] = False,
) -> None:
    """Validate a stock file, and show the data as read."""
    from . import inputs

    inputs.check(stock, json)


@app.command()
def run(
    stock: Stock,
    out: Out,
    seed: Seed = None,
    mode: Mode = False,
    refit: Refit = False,
    force: Force = False,
    scheduler: Scheduler = None,
) -> None:
    """Fit, project and write the report."""
    from . import assessing

    _finish(assessing.run(stock, out, seed, mode, refit, force, scheduler))


@app.command()
def fit(
    stock: Stock,
    out: Out,
    seed: Seed = None,
    mode: Mode = False,
    refit: Refit = False,
    force: Force = False,
) -> None:
    """Fit the model, and store it as DIR/fit.nc."""
    from . import assessing

    _finish(assessing.fit(stock, out, seed, mode, refit, force))


@app.command()
def reference_points(out: Out, stock: StoredStock = None, force: Force = False) -> None:
    """Find reference points. They need a stored fit, or a stock file that fixes everything."""
    from . import assessing

    _finish(assessing.reference_points(stock, out, force))


@app.command()
def project(
    out: Out,
    stock: StoredStock = None,
    seed: Seed = None,
    force: Force = False,
    scheduler: Scheduler = None,
) -> None:
    """Project the scenarios from the stored fit, and write the report and tables again."""
    from . import assessing

    _finish(assessing.project(stock, out, seed, force, scheduler))


@app.command()
def search(
    out: Out,
    stock: StoredStock = None,
    seed: Seed = None,
    force: Force = False,
    scheduler: Scheduler = None,
) -> None:
    """Find the best rule, as the [search] section asks."""
    from . import assessing

    _finish(assessing.search(stock, out, seed, force, scheduler))


@app.command()
def diagnose(
    stock: Stock,
    out: Out,
    seed: Seed = None,
    refit: Refit = False,
    force: Force = False,
    scheduler: Scheduler = None,
) -> None:
    """Run every check, and report. It also fits the sensitivity runs, and pools them."""
    from . import diagnosing

    _finish(diagnosing.diagnose(stock, out, seed, refit, force, scheduler))


@app.command()
def advise(
    stock: Stock,
    out: Out,
    seed: Seed = None,
    refit: Refit = False,
    force: Force = False,
    scheduler: Scheduler = None,
) -> None:
    """Apply the [advice] rule to the data, and give next year's effort or catch."""
    from . import advising

    _finish(advising.advise(stock, out, seed, refit, force, scheduler))


@app.command()
def forecast(
    stock: Stock,
    out: Out,
    seed: Seed = None,
    mode: Mode = False,
    refit: Refit = False,
    force: Force = False,
) -> None:
    """Forecast the rest of the season, under each [[forecast]] plan."""
    from . import forecasting

    _finish(forecasting.forecast(stock, out, seed, mode, refit, force))


@app.command()
def compare(
    old: Annotated[
        Path, typer.Argument(metavar="OLD", help="The earlier results.", callback=_from_home)
    ],
    new: Annotated[
        Path, typer.Argument(metavar="NEW", help="The later results.", callback=_from_home)
    ],
    out: Out,
    force: Annotated[bool, typer.Option("--force", help="Replace other results in DIR.")] = False,
) -> None:
    """Show why the answer changed between two result folders, one change at a time."""
    from . import comparing

    _finish(comparing.compare(old, new, out, force))


@app.command()
def report(out: Out, stock: StoredStock = None, force: Force = False) -> None:
    """Write the report and tables from stored results."""
    from . import assessing

    _finish(assessing.write_report(stock, out, force))


@app.command()
def export(out: Out) -> None:
    """Write the report for Word, the tables for Excel and the figures, in DIR/export."""
    from . import exporting

    _finish(exporting.export(out))


@app.command()
def simulate(
    stock: Stock,
    out: Out,
    seed: Seed = None,
    force: Annotated[bool, typer.Option("--force", help="Replace files in DIR.")] = False,
) -> None:
    """Make data from the [simulation] section."""
    from . import inputs

    inputs.simulate(stock, out, seed, force)


def _add_analysis(command: str, listing: Listing) -> None:
    source = f"A table of {listing.table}, a" if listing.table else "A"
    source += " .toml file of settings, or a bundled example's name."

    @app.command(command, help=listing.summary)
    def analyse(
        given: Annotated[str, typer.Argument(metavar="INPUT", help=source)],
        out: Out,
        settings: Annotated[
            list[str] | None,
            typer.Option("--set", metavar="KEY=VALUE", help="A setting. Repeat it for more."),
        ] = None,
        seed: Seed = None,
        force: Annotated[
            bool, typer.Option("--force", help="Replace other results in DIR.")
        ] = False,
    ) -> None:
        from . import analyses

        _finish(analyses.run(command, given, out, settings or [], seed, force))


for _analysis in ANALYSES.items():
    _add_analysis(*_analysis)


def main() -> None:
    # A Windows console or pipe may lack some letters, which is no reason to stop.
    for stream in (sys.stdout, sys.stderr):
        if reconfigure := getattr(stream, "reconfigure", None):
            reconfigure(errors="replace")
    # Imports, graphs and figures make so many objects that collecting them takes a fifth of a run.
    gc.set_threshold(100_000, 20, 20)
    atexit.register(gc.freeze)
    try:
        app(prog_name="penaeus")
    except ValueError as error:
        from ..data.errors import InputError

        if not isinstance(error, InputError):
            raise
        for problem in error.problems:
            print(f"Error: {problem}", file=sys.stderr)
        sys.exit(BAD_INPUT)
