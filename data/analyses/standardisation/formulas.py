"""Model formulas in lme4's style. They are parsed and checked, and never run as Python."""

import ast
import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from formulaic.errors import FormulaicError
from formulaic.parser import DefaultFormulaParser

from ...errors import InputError, suggest

_FUNCTIONS: dict[str, Callable[[Any], Any]] = {
    "log": np.log,
    "log10": np.log10,
    "sqrt": np.sqrt,
    "exp": np.exp,
    "abs": np.abs,
    "sin": np.sin,
    "cos": np.cos,
    "I": np.positive,
}
_OPERATORS: dict[type, Callable[..., Any]] = {
    ast.Add: np.add,
    ast.Sub: np.subtract,
    ast.Mult: np.multiply,
    ast.Div: np.divide,
    ast.Pow: np.power,
    ast.USub: np.negative,
    ast.UAdd: np.positive,
    ast.Lt: np.less,
    ast.LtE: np.less_equal,
    ast.Gt: np.greater,
    ast.GtE: np.greater_equal,
    ast.Eq: np.equal,
}
# What may wrap a whole factor, and the sizes that a curve may have.
_WRAPPERS = {"C": "levels", "factor": "levels", "as.factor": "levels", "offset": "offset"}
_CURVES = {"poly": range(1, 7), "bs": range(3, 31)}
_NAME = re.compile(r"`([^`]+)`|(?<![\w.])([^\W\d][\w.]*)(\s*\()?")
_RANDOM = re.compile(r"(?:^|\+)\s*\(\s*1\s*\|([^()|]+)\)\s*(?=\+|$)")


@dataclass(frozen=True)
class Factor:
    """One variable of a term: a ``column``, ``levels``, a ``number``, an ``offset`` or a curve."""

    label: str
    kind: str
    columns: tuple[str, ...]
    node: ast.expr = field(compare=False)
    size: int = 1

    @property
    def is_plain(self) -> bool:
        """Whether it takes a column as it stands, so that the column may hold labels."""
        return self.kind in ("column", "levels") and isinstance(self.node, ast.Name)

    def values(self, columns: Mapping[str, np.ndarray]) -> np.ndarray:
        with np.errstate(all="ignore"):
            return _evaluate(self.node, columns)


Term = tuple[Factor, ...]


@dataclass(frozen=True)
class Formula:
    """``random`` holds, for each random intercept, the columns that make its groups."""

    text: str
    response: str | None
    fixed: tuple[Term, ...]
    offsets: tuple[Factor, ...]
    random: tuple[tuple[str, ...], ...]

    @property
    def factors(self) -> list[Factor]:
        return list(dict.fromkeys([*(f for term in self.fixed for f in term), *self.offsets]))

    @property
    def columns(self) -> list[str]:
        groups = [*(factor.columns for factor in self.factors), *self.random]
        return list(dict.fromkeys(column for group in groups for column in group))


def parse_formula(text: str, resolve: Callable[[str], str] = str) -> Formula:
    """Read a formula. ``resolve`` gives each column's proper name, or refuses it."""
    reader = _Reader(resolve)
    left, _, right = _NAME.sub(reader.mask, " ".join(text.split())).rpartition("~")
    response = re.fullmatch(r"\s*(?:log\(\s*(v\d+)\s*\)|(v\d+))?\s*", left)
    if not response:
        raise InputError("formula: left of ~, give the catch's column or its log, and no more.")
    name = response[1] or response[2]
    random = [group for found in _RANDOM.findall(right) for group in reader.groups(found)]
    right = _RANDOM.sub("", right).strip(" ").removeprefix("+").replace("^", "**")
    if "|" in right:
        raise InputError(
            "formula: add each random term as + (1|vessel). Random slopes are not fitted."
        )
    terms = [tuple(map(reader.factor, term)) for term in reader.terms(right)]
    offsets = [term for term in terms if any(factor.kind == "offset" for factor in term)]
    if any(len(term) > 1 for term in offsets):
        raise InputError("formula: an offset cannot be part of an interaction. Add it alone.")
    return Formula(
        " ".join(text.split()),
        reader.names[name] if name else None,
        tuple(sorted((term for term in terms if term not in offsets), key=len)),
        tuple(term[0] for term in offsets),
        tuple(dict.fromkeys(random)),
    )


@dataclass
class _Reader:
    """Columns' names are swapped for v0, v1 and so on, so that any header can be parsed."""

    resolve: Callable[[str], str]
    names: dict[str, str] = field(default_factory=dict)

    def mask(self, match: re.Match[str]) -> str:
        if match[3]:
            known = [*_FUNCTIONS, *_WRAPPERS, *_CURVES]
            if match[2] not in known:
                raise InputError(
                    f"formula: there is no function '{match[2]}'. {suggest(match[2], known)} "
                    "Put a column's name in `back quotes` if it has brackets or spaces."
                )
            return match[2].removeprefix("as.") + "("
        if match[2] == "df" and match.string[match.end() :].lstrip().startswith("="):
            return "df"
        name = self.resolve(match[1] or match[2])
        mask = next((k for k, v in self.names.items() if v == name), f"v{len(self.names)}")
        self.names[mask] = name
        return mask

    def shown(self, text: str) -> str:
        return re.sub(r"\bv\d+\b", lambda found: self.names.get(found[0], found[0]), text)

    def refusal(self, text: str) -> InputError:
        return InputError(
            f"formula: '{self.shown(text.strip())}' cannot be read. Join terms with +, : or *, as "
            "in log(hours) + C(nets) + I(depth^2) + poly(depth, 2) + bs(depth, 4) + (1|vessel)."
        )

    def groups(self, text: str) -> Iterator[tuple[str, ...]]:
        """``a/b`` is ``a`` and ``a:b``."""
        columns: list[str] = []
        for level in text.split("/"):
            masks = [mask.strip() for mask in level.split(":")]
            if not set(masks) <= set(self.names):
                raise self.refusal(f"(1|{text})")
            columns += [self.names[mask] for mask in masks]
            yield tuple(dict.fromkeys(columns))

    def terms(self, text: str) -> list[list[str]]:
        try:
            parsed: Any = DefaultFormulaParser(include_intercept=False).get_terms(text or "1")
            terms = [[factor.expr for factor in term.factors] for term in parsed.root]
        except (FormulaicError, SyntaxError, LookupError, ValueError, TypeError, AttributeError):
            raise self.refusal(text) from None
        return [term for term in terms if term != ["1"]]

    def factor(self, text: str) -> Factor:
        try:
            node = ast.parse(text, mode="eval").body
        except (SyntaxError, ValueError, RecursionError):
            raise self.refusal(text) from None
        kind, size = "column" if isinstance(node, ast.Name) else "number", 1
        match node:
            case ast.Call(ast.Name(name), [inner], []) if name in _WRAPPERS:
                kind, node = _WRAPPERS[name], inner
            case ast.Call(ast.Name(name), [inner, ast.Constant(int(size))], []) | ast.Call(
                ast.Name(name), [inner], [ast.keyword("df", ast.Constant(int(size)))]
            ) if name in _CURVES:
                if size not in (sizes := _CURVES[name]):
                    raise InputError(f"formula: give {name} a size from {sizes[0]} to {sizes[-1]}.")
                kind, node = name, inner
        columns: list[str] = []
        if not self.allowed(node, columns) or not columns:
            raise self.refusal(text)
        return Factor(self.shown(text), kind, tuple(dict.fromkeys(columns)), node, size)

    def allowed(self, node: ast.expr, columns: list[str]) -> bool:
        """Check an expression against the whitelist, and put back and list its columns' names."""
        match node:
            case ast.Name(mask) if mask in self.names:
                node.id = self.names[mask]
                columns.append(node.id)
                return True
            case ast.Constant(int(value) | float(value)):
                return abs(value) < 1e300
            case ast.Call(ast.Name(name), [inner], []) if name in _FUNCTIONS:
                return self.allowed(inner, columns)
            case ast.UnaryOp(sign, inner) if type(sign) in _OPERATORS:
                return self.allowed(inner, columns)
            case ast.BinOp(left, sign, right) | ast.Compare(left, [sign], [right]):
                both = self.allowed(left, columns) and self.allowed(right, columns)
                return both and type(sign) in _OPERATORS
        return False


def _evaluate(node: ast.expr, columns: Mapping[str, np.ndarray]) -> Any:
    match node:
        case ast.Name(name):
            return columns[name]
        case ast.Constant(int(value) | float(value)):
            return float(value)
        case ast.Call(ast.Name(name), [inner]):
            return _FUNCTIONS[name](_evaluate(inner, columns))
        case ast.UnaryOp(sign, inner):
            return _OPERATORS[type(sign)](_evaluate(inner, columns))
        case ast.BinOp(left, sign, right) | ast.Compare(left, [sign], [right]):
            return 1.0 * _OPERATORS[type(sign)](_evaluate(left, columns), _evaluate(right, columns))
    raise TypeError(f"{type(node).__name__} is not on the whitelist")
