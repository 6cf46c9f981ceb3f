"""The page's section on a search."""

import json
from collections.abc import Sequence
from functools import partial

import xarray as xr

from ...models.arrays import evenly
from ..page.blocks import Block, Bullets, Cell, Paragraph, Picture, Section, Table
from ..page.wording import sentence, unit_of
from .procedure_words import shared_in_words, stress_in_words
from .search_plots import plot_frontier, plot_search
from .search_results import Searched, rows

_MOST_ROWS = 12


def search_section(search: xr.DataTree | None, effort_unit: str) -> Section:
    if search is None:
        return Section("Search", [])
    found, attrs = Searched(search), search.attrs
    answer, *rest = found.answer(effort_unit)
    note = f"Each point is a mean over the same {attrs['replicates']:,} replicates."
    if found.settings["method"] == "optimiser":
        note += (
            " The optimiser tried few candidates far from the best, so the frontier is rough there."
        )
    blocks: list[Block] = [
        Paragraph(found.question),
        Paragraph(answer, lead=True),
        Paragraph(" ".join(rest)),
        Picture(partial(plot_frontier, search), "The trade-off", note),
    ]
    frontier = found.frontier()
    if count := frontier.sizes["candidate"]:
        some = evenly(count, _MOST_ROWS)
        note = "No candidate does better than one of these on both sides of the trade-off."
        if len(some) < count:
            note += f" {len(some)} of {count} are shown."
        blocks.append(_candidates(found, "The frontier", frontier.isel(candidate=some), note))
    note = (
        "Best first. After the best come the best that were one, two and three Monte Carlo errors "
        "inside the limits. The first that meets them here wins."
    )
    blocks.append(_candidates(found, "Finalists, on fresh numbers", found.group("fresh"), note))
    if (winner := found.winner) and "stress_tests" in search:
        tests = rows(found.group("stress_tests"))
        names = [row["stress_test"].item() for row in tests]
        words = [
            sentence("; ".join(stress_in_words(found.settings["stress_tests"][n])) or "none")
            for n in names
        ]
        first = [["None"], *([each] for each in zip(names, words, strict=True))]
        note = "The stresses are assumed. Limits and reference points stay as they were fitted."
        blocks.append(
            _table(found, "The winner under stress", ["Stress"], first, [winner, *tests], note)
        )
    blocks.append(Picture(partial(plot_search, search), "Every candidate, by each setting"))
    projection = json.loads(attrs["settings"]).get("projection", {})
    if assumed := list(shared_in_words(projection, "procedure" in found.scenario)):
        blocks.append(Bullets("Assumed in the search", list(map(sentence, assumed))))
    if skipped := json.loads(attrs["skipped"]):
        title = f"Skipped: {len(skipped):,} candidates whose settings do not go together"
        blocks.append(Bullets(title, list(dict.fromkeys(skipped))[:5]))
    return Section("Search", blocks)


def _candidates(found: Searched, title: str, table: xr.Dataset, note: str) -> Table:
    every = rows(table)
    first = [[found.setting(row, path) for path in found.keys] for row in every]
    names = map(found.key_axis, found.keys)
    head = [name.replace(".", ".\u200b").replace("_", "_\u200b") for name in names]
    return _table(found, title, head, first, every, note)


def _table(
    found: Searched,
    title: str,
    head: Sequence[Cell],
    first: Sequence[Sequence[Cell]],
    every: Sequence[xr.Dataset],
    note: str,
) -> Table:
    wanted = [found.objective, found.traded, *(limit[0] for limit in found.limits)]
    wanted += ["catch_t", "effort", "b_over_bmsy"]
    if found.candidates["closure_probability"].any():
        wanted.append("closure_probability")
    shown = [name for name in dict.fromkeys(wanted) if name in found.measures]
    attrs = [found.candidates[name].attrs for name in shown]
    body = [
        [
            *words,
            *((found.shown(name, float(row[name])), found.error(name, row)) for name in shown),
            "yes" if row["meets_limits"] else "no",
        ]
        for words, row in zip(first, every, strict=True)
    ]
    note += " Figures are means, with their Monte Carlo errors beneath."
    if any(name.startswith("b_over_bmsy_") for name in found.measures):
        note += " Risks and B/BMSY are those of the worst species."
    columns = [*head, *((each["long_name"], unit_of(each)) for each in attrs), "Meets the limits"]
    return Table(title, columns, body, note, len(head))
