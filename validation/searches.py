"""The searches of the bundled examples, on their simulated data."""

from figures import Columns, Row
from fits import first_edition

from penaeus import assessment, projection

RISK = "risk_below_limit"


def _cells(trial, money):
    """A candidate's money, catch and risk, each with one Monte Carlo error."""

    def shown(name, scale, form):
        mean, error = (trial[key].item() * scale for key in (name, f"{name}_error"))
        return f"{mean:{form}} ± {error:{form}}"

    return shown(money, 1e-6, ".2f"), shown("catch_t", 1, ",.0f"), shown(RISK, 100, ".1f")


def _settings(candidate):
    varied = [each for name, each in candidate.coords.items() if name.startswith("set_")]
    return ", ".join(f"`{each.attrs['long_name']}` {each.item():,.0f}" for each in varied)


def search_rows(found):
    money, tried = found.attrs["objective"], found["candidates"].to_dataset()
    heads = (f"{money.capitalize()} a year ($ million)", "Catch a year (t)", "Risk (%)")
    yield Columns(f"Of {tried.sizes['candidate']} candidates", "Settings", heads)
    if "winner" in found.attrs:
        winner = {"candidate": found.attrs["winner"]}
        fresh = found["fresh"].to_dataset().sel(winner)
        yield Row("The winner", _settings(tried.sel(winner)), _cells(fresh, money))
    else:
        yield Row("The winner", "None meets the limits", ("", "", ""))
    for label, among in (
        ("of all", tried),
        ("at a risk under 1%", tried.where(tried[RISK] < 0.01)),
    ):
        best = tried.sel(candidate=among[money].idxmax().item())
        yield Row(f"The most {money} {label}", _settings(best), _cells(best, money))
    if "stress_tests" in found:
        stressed = found["stress_tests"].to_dataset()
        for name in stressed["stress_test"].values:
            yield Row(f"The winner, with {name}", "", _cells(stressed.sel(stress_test=name), money))


def _search(example):
    fit = assessment.fit(first_edition(example), progress=False)
    return search_rows(projection.search(fit, progress=False))


def king_prawn_search():
    """The king prawn example's search"""
    yield from _search("king-prawn")


def torres_strait_search():
    """The Torres Strait example's search"""
    yield from _search("torres-strait")
