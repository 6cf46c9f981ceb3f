"""The names that are kept for good, and the reference that lists the stock file's.

``names.txt`` may gain lines, and may never lose one. Run this file to write it again.
"""

import inspect
import re
from importlib import import_module
from typing import get_args

import pytest
import typer
from places import DOCS, TESTS
from pydantic import BaseModel

from penaeus.cli.commands import app
from penaeus.data.analyses import per_recruit as per_recruit_settings
from penaeus.data.analyses.costs import settings as costs_settings
from penaeus.data.analyses.growth import settings as growth_settings
from penaeus.data.analyses.movement import settings as movement_settings
from penaeus.data.analyses.small_fits import settings as small_settings
from penaeus.data.analyses.standardisation import settings as standardise_settings
from penaeus.data.analyses.survey import settings as survey_settings
from penaeus.data.settings.biology import BIOLOGIES
from penaeus.data.settings.fishery import FisherySettings
from penaeus.data.settings.schema import Settings

NAMES = TESTS / "names.txt"
REFERENCE = ("stock-file", "regions", "fisheries", "tables", "diagnostics", "strategies")
REFERENCE += ("economics", "production", "advice", "catches", "covariates")
ANALYSES = {
    "costs": costs_settings,
    "growth": growth_settings,
    "movement": movement_settings,
    "per-recruit": per_recruit_settings,
    "small-fits": small_settings,
    "survey": survey_settings,
    "standardise": standardise_settings,
}


def is_section(kind):
    return isinstance(kind, type) and issubclass(kind, BaseModel)


def within(kind):
    """The sections that a key's type may hold, and the words that it may be."""
    if is_section(kind) or isinstance(kind, str):
        return [kind]
    return [each for argument in get_args(kind) for each in within(argument)]


def sections(*roots):
    found = list(roots)
    for section in found:
        for field in section.model_fields.values():
            found += [
                x
                for x in dict.fromkeys(within(field.annotation))
                if is_section(x) and x not in found
            ]
    return found


def paths(section, prefix=""):
    """Every key, and each word that it takes. A prior's keys are listed once."""
    for key, field in section.model_fields.items():
        yield prefix + key
        if key == "others":  # Later [[catch]] tables, whose keys are those of the first.
            continue
        kinds = BIOLOGIES.values() if (section, key) == (Settings, "biology") else ()
        for each in (*within(field.annotation), *kinds):
            if isinstance(each, str):
                yield f'{prefix}{key} = "{each}"'
            else:
                yield from paths(
                    each, "PRIOR." if "prior" in each.model_fields else f"{prefix}{key}."
                )


def analyses():
    """Each analysis' settings, with the page that describes them."""
    every = (x for module in ANALYSES.values() for x in vars(module).values() if is_section(x))
    own = [x for x in dict.fromkeys(every) if {"simulated", "seed"} <= x.model_fields.keys()]
    own = [x for x in own if not x.__subclasses__()]
    return {
        x: page for page, module in ANALYSES.items() for x in own if x.__module__ == module.__name__
    }


def names():
    for package in ("assessment", "data", "models", "projection", "report"):
        module = import_module(f"penaeus.{package}")
        for name in module.__all__:
            yield f"{package}.{name}"
            if inspect.isfunction(value := getattr(module, name)):
                for place, each in enumerate(inspect.signature(value).parameters.values(), 1):
                    where = f"{place}: " * (each.kind <= each.POSITIONAL_OR_KEYWORD)
                    default = f"={each.default!r}" * (each.default is not each.empty)
                    yield f"{package}.{name}({where}{each.name}{default})"
    for name in import_module("penaeus.projection").Observations.__annotations__:
        yield f"projection.Observations.{name}"
    for name, command in typer.main.get_command(app).commands.items():
        yield from (f"penaeus {name} {each.opts[0]}" for each in command.params)
    yield from (f"penaeus {each.opts[0]}" for each in typer.main.get_command(app).params)
    roots = {"stock": Settings, "fishery": FisherySettings}
    roots |= {each.__name__.removesuffix("Settings").lower(): each for each in analyses()}
    for root, section in roots.items():
        yield from (f"{root}: {path}" for path in paths(section))


def test_the_public_names_are_those_that_were_released():
    now, pinned = set(names()), set(NAMES.read_text("utf-8").splitlines())
    assert not pinned - now, "These were released, and must keep working"
    assert not now - pinned, "Once they are right, add these by running tests/project/test_names.py"


def quoted(*texts):
    text = "\n".join(texts).replace("``", "")
    return {word for span in re.findall(r"`([^`]+)`", text) for word in re.findall(r"[\w-]+", span)}


def read(*pages):
    return [(DOCS / "reference" / f"{page}.md").read_text("utf-8") for page in pages]


def keys_and_words(every):
    fields = [item for section in every for item in section.model_fields.items()]
    words = {x for _, field in fields for x in within(field.annotation) if isinstance(x, str)}
    return {key for key, _ in fields} | (words - {",", "."})


STOCK = sections(Settings, FisherySettings, *BIOLOGIES.values())


def test_the_reference_has_every_key_and_word_of_the_stock_file():
    assert keys_and_words(STOCK) - quoted(*read(*REFERENCE)) == set()


@pytest.mark.parametrize("settings", analyses(), ids=lambda each: each.__name__)
def test_an_analysis_page_has_every_key_and_word(settings):
    pages = read(analyses()[settings], "analyses", *REFERENCE)
    known = {word + end for word in quoted(*pages) for end in ("", "_column")}
    assert keys_and_words(sections(settings)) - known == set()


def test_the_reference_has_every_command_and_option():
    commands = typer.main.get_command(app).commands
    options = {x.opts[0] for each in commands.values() for x in each.params if "--" in x.opts[0]}
    assert (set(commands) | options) - quoted(*read("commands")) == set()


def test_the_references_keys_exist_and_have_its_defaults():
    defaults = {"include": []}
    for section in STOCK:
        for key, field in section.model_fields.items():
            defaults.setdefault(key, []).append(field.default)
    compared = 0
    for table in re.findall(
        r"(?m)(?<=\n\n)\| (?:[\w -]*[Kk]ey\b|`\[).*\n(?:\|.*\n)+", "".join(read(*REFERENCE))
    ):
        head, _, *rows = (
            [cell.strip() for cell in row.split("|")[1:]] for row in table.splitlines()
        )
        for keys, default, *_ in rows:
            listed = {word for word in quoted(keys) if word.islower()}
            assert listed <= defaults.keys(), keys
            plain = re.fullmatch(r'[\d.]+|`"(.+)"`|`(true|false)`', default)
            if head[1] == "Default" and plain and len(listed) == 1:
                value = plain[1] or (plain[2] == "true" if plain[2] else float(default))
                # A default of None is worked out from other keys.
                assert {value, None} & set(defaults[listed.pop()]), keys
                compared += 1
    assert compared > 50


if __name__ == "__main__":
    NAMES.write_text("".join(f"{name}\n" for name in sorted(set(names()))), "utf-8")
