"""A formula's sparse design matrix."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.interpolate import BSpline

from ....data.analyses.standardisation.formulas import Factor, Formula, Term
from ....data.errors import InputError

# The equations are factorised densely, which takes about 60 bytes for each pair of columns.
MOST_COLUMNS = 6000


@dataclass(frozen=True, eq=False)
class Block:
    """A term's columns in the matrix, and the table's columns that it is made from."""

    label: str
    sources: frozenset[str]
    names: list[str]
    place: slice
    random: bool


class Design:
    """The columns that some records give, so that other records can be given the same ones.

    Fixed terms come first. Labels are contrasts with their first level, unless the term without
    them is missing from the model. Plain numbers are centred, which abundance absorbs.

    Parameters
    ----------
    absorbed
        The columns that the abundance cells already account for.
    """

    def __init__(self, formula: Formula, frame: pd.DataFrame, absorbed: set[str]) -> None:
        self.formula, self._absorbed = formula, absorbed
        self._learnt: dict[object, Any] = {}
        pieces = self._pieces(frame)
        ends = np.cumsum([0, *(len(names) for _, names in pieces)])
        about = [
            (":".join(f.label for f in term), {c for f in term for c in f.columns}, False)
            for term in formula.fixed
        ] + [(":".join(group), set(group), True) for group in formula.random]
        self.blocks = [
            Block(label, frozenset(sources), pieces[i][1], slice(ends[i], ends[i + 1]), random)
            for i, (label, sources, random) in enumerate(about)
        ]
        if ends[-1] > MOST_COLUMNS:
            widest = max(self.blocks, key=lambda block: len(block.names))
            raise InputError(
                f"The formula makes {ends[-1]:,} columns, and the most is {MOST_COLUMNS:,}. "
                f"'{widest.label}' has {len(widest.names):,}: group its levels, or remove it."
            )
        self.matrix = _side_by_side(pieces, len(frame))

    def rows(self, frame: pd.DataFrame) -> Any:
        return _side_by_side(self._pieces(frame), len(frame))

    def offset(self, frame: pd.DataFrame) -> np.ndarray:
        return _offset(self.formula, frame)

    def _pieces(self, frame: pd.DataFrame) -> list[tuple[Any, list[str]]]:
        pieces = [self._term(term, frame) for term in self.formula.fixed]
        for group in self.formula.random:
            keys = pd.MultiIndex.from_frame(frame.loc[:, list(group)])
            if group not in self._learnt:
                self._learnt[group] = keys.unique().sort_values()
            levels = self._learnt[group]
            names = [":".join(map(_label, level)) for level in levels]
            pieces.append((_indicators(levels.get_indexer(keys), len(levels)), names))
        return pieces

    def _term(self, term: Term, frame: pd.DataFrame) -> tuple[Any, list[str]]:
        matrix, names = self._factor(term[0], term, frame)
        for factor in term[1:]:
            other, labels = self._factor(factor, term, frame)
            left: Any = matrix
            if len(names) * len(labels) > MOST_COLUMNS:
                joined = ":".join(each.label for each in term)
                raise InputError(f"formula: '{joined}' makes too many columns. Simplify it.")
            first, second = np.divmod(np.arange(len(names) * len(labels)), max(len(labels), 1))
            parts = [left[:, [i]].multiply(other) for i in range(len(names))]
            matrix = sparse.hstack(parts, format="csc") if first.size else other[:, :0]
            names = [f"{names[i]}:{labels[j]}" for i, j in zip(first, second, strict=True)]
        return matrix, names

    def _factor(self, factor: Factor, term: Term, frame: pd.DataFrame) -> tuple[Any, list[str]]:
        column = frame[factor.columns[0]]
        labelled = factor.is_plain and isinstance(column.dtype, pd.CategoricalDtype)
        if labelled or factor.kind == "levels":
            values = pd.Index(column if labelled else factor_values(factor, frame))
            levels = self._learnt.setdefault(factor, values.unique().sort_values())
            rest = {each for each in term if each != factor}
            spanned = all(set(each.columns) <= self._absorbed for each in rest)
            skip = int(spanned or rest in map(set, self.formula.fixed))
            names = [f"{factor.label}[{_label(level)}]" for level in levels[skip:]]
            return _indicators(levels.get_indexer(values) - skip, len(names)), names
        values = factor_values(factor, frame)
        known = self._learnt.setdefault(factor, values)
        if factor.kind == "bs" and np.ptp(known) > 0:
            knots = np.unique(np.quantile(known, np.linspace(0, 1, factor.size - 1)))
            inside = values.clip(knots[0], knots[-1])
            basis = BSpline.design_matrix(inside, np.pad(knots, 3, "edge"), 3).tocsc()[:, 1:]
            return basis, [f"{factor.label}[{i + 1}]" for i in range(basis.shape[1])]
        if factor.kind == "poly":
            scores = (values - known.mean()) / (known.std() or 1.0)
            powers = np.arange(1, factor.size + 1)
            names = [f"{factor.label}[{power}]" for power in powers]
            return sparse.csc_array(scores[:, None] ** powers), names
        centre = np.median(known) if len(term) == 1 else 0.0
        return sparse.csc_array((values - centre)[:, None]), [factor.label]


def held(frame: pd.DataFrame, values: Mapping[str, Any]) -> pd.DataFrame:
    """The same records, with some columns at one value each."""
    changed = frame.copy()
    for name, value in values.items():
        changed[name] = pd.Series(value, index=frame.index, dtype=frame[name].dtype)
    return changed


def exposure(formula: Formula, frame: pd.DataFrame, standard: Mapping[str, Any]) -> np.ndarray:
    """How many standard records each is worth, by the offsets that are held."""
    return np.exp(_offset(formula, frame) - _offset(formula, held(frame, standard)))


def _offset(formula: Formula, frame: pd.DataFrame) -> np.ndarray:
    return sum((factor_values(each, frame) for each in formula.offsets), np.zeros(len(frame)))


def factor_values(factor: Factor, frame: pd.DataFrame) -> np.ndarray:
    values = factor.values({name: frame[name].to_numpy() for name in factor.columns})
    if not np.isfinite(values).all():
        raise InputError(f"{factor.label} has no value at the standard conditions. Set `standard`.")
    return values


def _label(level: object) -> str:
    return f"{level:.10g}" if isinstance(level, float) else str(level)


def _indicators(codes: np.ndarray, count: int) -> Any:
    """A column for each code. A row with a negative code is all zero."""
    rows = np.flatnonzero(codes >= 0)
    return sparse.csc_array((np.ones(len(rows)), (rows, codes[rows])), shape=(len(codes), count))


def _side_by_side(pieces: list[tuple[Any, list[str]]], count: int) -> Any:
    parts = [sparse.csc_array((count, 0)), *(matrix for matrix, _ in pieces)]
    return sparse.csr_array(sparse.hstack(parts))
