"""What every section of a stock file shares, and the wording of its errors."""

from typing import Annotated, Any, TypeVar

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Discriminator,
    Field,
    ValidationError,
    ValidationInfo,
    model_validator,
)

from ..calendar import month_number
from ..errors import InputError, suggest


class Section(BaseModel):
    """A table of a stock file. It is frozen, and an unknown key is an error."""

    model_config = ConfigDict(
        extra="forbid",
        frozen=True,
        allow_inf_nan=False,
        coerce_numbers_to_str=True,
        defer_build=True,
    )

    @model_validator(mode="before")
    @classmethod
    def _note_unknown_keys(cls, given: Any, info: ValidationInfo) -> Any:
        if isinstance(given, dict) and info.context is not None:
            for key in given.keys() - cls.model_fields.keys():
                info.context[key, id(given[key])] = suggest(str(key), cls.model_fields)
        return given


def _shape(value: Any) -> str:
    if isinstance(value, dict | BaseModel):
        return "<table>"
    if isinstance(value, str):
        return "<text>"
    return "<list>" if hasattr(value, "__len__") else "<number>"


def by_shape(wanted: str) -> Discriminator:
    """Choose among a key's forms, tagged ``<number>``, ``<text>``, ``<list>`` and ``<table>``."""
    return Discriminator(_shape, custom_error_type="shape", custom_error_message=f"Give {wanted}")


def _not_bool(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError(f"Give a number, not {str(value).lower()}")
    return value


def _not_all_zero(values: tuple[float, ...]) -> tuple[float, ...]:
    if not any(values):
        raise ValueError("Give at least one value above zero")
    return values


Number = Annotated[float, BeforeValidator(_not_bool)]
Whole = Annotated[int, BeforeValidator(_not_bool)]
Seed = Annotated[Whole, Field(ge=0, lt=2**63)]
Positive = Annotated[Number, Field(gt=0)]
NonNegative = Annotated[Number, Field(ge=0)]
Share = Annotated[Number, Field(ge=0, le=1)]
Latitude = Annotated[Number, Field(ge=-90, le=90)]
Month = Annotated[int, BeforeValidator(month_number)]
Name = Annotated[str, Field(min_length=1)]
# One value for each step of the fishing year, or each of its twelve months, from its start.
Pattern = Annotated[tuple[NonNegative, ...], AfterValidator(_not_all_zero)]

SectionType = TypeVar("SectionType", bound=Section)


def parse(section: type[SectionType], given: Any, source: str) -> SectionType:
    """Validate settings, and raise one error that lists every problem."""
    hints: dict[tuple[Any, int], str] = {}
    try:
        return section.model_validate(given, context=hints)
    except ValidationError as error:
        faults = error.errors()
    # A list whose entry is wrong is also reported as too short, which would only mislead.
    faults = [fault for fault in faults if fault["type"] != "too_short" or not fault["input"]]
    problems = []
    for fault in faults:
        place, value = _place(fault["loc"]), fault["input"]
        if fault["type"] == "extra_forbidden":
            text = f"unknown key {place}. {hints.get((fault['loc'][-1], id(value)), '')}"
        elif fault["type"] == "missing":
            text = f"{place} is missing. Add it."
        else:
            shown = f" = {value!r}" if isinstance(value, str | int | float) else ""
            text = f"{place}{shown}: {_remedy(fault)}" if place else _remedy(fault)
            text += "" if text.endswith((".", "?")) else "."
        problems.append(f"{source}: {text}")
    raise InputError(*problems)


def _remedy(fault: Any) -> str:
    if fault["type"] in ("model_type", "dict_type"):
        return "Give one table, under a heading in single brackets such as [catch]"
    if fault["type"] == "tuple_type":
        tables = isinstance(fault["input"], dict)
        return "Give a list of tables, as in [[index]]" if tables else "Give a list, in [ ]"
    if fault["type"] == "literal_error" and fault["loc"][-1:] in (("<text>",), ("<word>",)):
        return f"Give a number without quotes, or the word {fault['ctx']['expected']}"
    return fault["msg"].removeprefix("Value error, ").replace("Input should", "It should")


def _place(location: tuple[int | str, ...]) -> str:
    """A key's path, as ``recruitment.steepness`` or ``index[2].column``, counting from 1."""
    parts = [part for part in location if not str(part).startswith("<")]
    text = "".join(f"[{part + 1}]" if isinstance(part, int) else f".{part}" for part in parts)
    return text.removeprefix(".")


def refuse_repeats(names: list[str], what: str) -> None:
    """Raise, within a validator, if two things share a name."""
    for name in names:
        if names.count(name) > 1:
            raise ValueError(f"More than one {what} is named '{name}'. Give each its own name")
