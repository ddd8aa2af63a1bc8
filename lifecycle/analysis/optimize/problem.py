"""An optimisation as the user posed it, compiled: decisions in, objectives and constraints out."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from lifecycle.analysis.goals import gap_between, require_single
from lifecycle.analysis.varying import (
    bounds_by_key,
    bounds_of,
    choices_among,
    require_distinct,
    require_unswept,
    values_of,
)
from lifecycle.engine.arguments import expressions
from lifecycle.engine.prepare import Prepared, prepare
from lifecycle.errors import LifecycleError, suggest
from lifecycle.model.entries import Formula
from lifecycle.model.model import Model
from lifecycle.plan.nodes import Array
from lifecycle.results.kinds import REPLICATE
from lifecycle.spec.grammar import parse_expression
from lifecycle.spec.syntax import Call, Chain, Number, Term

_MOST_DECISIONS = 1000
_RESERVED = ("converged", "feasible", "flagged", "evaluations", "solution")
_COMPARISONS = {"<", "<=", ">", ">=", "=="}


@dataclass(frozen=True)
class Constraint:
    """One comparison. Its output is at most 0 where it holds; for `==`, 0."""

    text: str
    output: str
    operator: str


@dataclass(frozen=True)
class OptimisationProblem:
    prepared: Prepared
    objectives: Mapping[str, Term]
    signs: Array  # -1 for an objective to maximise
    constraints: tuple[Constraint, ...]
    low: Array  # of every cell of every decision, end to end
    high: Array
    cells: NDArray[np.intp]  # the sweep's, with a row for each scenario and a column for each replicate
    allowed: Mapping[str, Array]  # for each part that has choices; its decisions are places in this list

    @property
    def discrete(self) -> NDArray[np.bool_]:
        """Which decisions are choices."""
        varied = self.prepared.varied
        return np.repeat(
            [key in self.allowed for key in varied], [math.prod(v.shape) for v in varied.values()]
        )

    @property
    def combinations(self) -> int:
        return math.prod(int(count) for count in (self.high - self.low)[self.discrete] + 1)

    def values(self, points: Array) -> dict[str, Array]:
        """Points, one to a row, as the values of the parts that are varied."""
        values, start = {}, 0
        for key, varied in self.prepared.varied.items():
            stop = start + math.prod(varied.shape)
            values[key], start = (
                np.ascontiguousarray(points[:, start:stop].T).reshape(*varied.shape, -1),
                stop,
            )
            if key in self.allowed:
                values[key] = np.append(self.allowed[key], np.nan)[
                    np.nan_to_num(values[key], nan=-1).astype(int)
                ]
        return values

    def run(self, points: Array, scenario: int) -> tuple[Array, Array, NDArray[np.bool_]]:
        """Each point's costs and gaps, as means over any replicates, and whether it was flagged."""
        cells, count = self.cells[scenario], len(points)
        batch = self.prepared(self.values(np.repeat(points, len(cells), axis=0)), np.tile(cells, count))

        def means(names: Iterable[str]) -> Array:
            rows = [batch[name].reshape(-1, count, len(cells)) for name in names]
            with np.errstate(all="ignore"):
                return np.vstack([np.empty((0, count, len(cells))), *rows]).mean(axis=-1).T

        gaps = means(constraint.output for constraint in self.constraints)
        return means(self.objectives) * self.signs, gaps, batch.flagged.reshape(count, -1).sum(axis=1) > 0

    def start(self, given: Any, cell: int) -> Array:
        """The model's own values, under any that are given."""
        prepared, parts = self.prepared, []
        if isinstance(given, xr.Dataset):
            given = {key: given[key] for key in prepared.varied if key in given}
        if not isinstance(given, Mapping | None):
            raise LifecycleError("E720", "`start` is not a mapping.", 'Write it as `{"harvest_rate": 0.3}`.')
        given = given or {}
        for key in given:
            if key not in prepared.varied:
                raise LifecycleError(
                    "E720", f"`{key}` has a start, but is not varied.", suggest(key, prepared.varied)
                )
        for key, varied in prepared.varied.items():
            own = key in given
            parts.append(
                values_of(prepared, varied, given[key])
                if own
                else prepared.current(key, self.cells[cell, :1])
            )
            if key in self.allowed:
                matches = parts[-1][..., None] == self.allowed[key]
                parts[-1] = np.where(matches.any(axis=-1), matches.argmax(axis=-1), -1.0)
            place = slice(sum(part.size for part in parts[:-1]), sum(part.size for part in parts))
            flat = parts[-1].ravel()
            if own and not ((self.low[place] <= flat) & (flat <= self.high[place])).all():
                raise LifecycleError(
                    "E720", f"The start of `{key}` is outside its bounds.", "Move it, or widen them."
                )
        point = np.concatenate([part.ravel() for part in parts])
        return np.clip(np.where(np.isnan(point), (self.low + self.high) / 2, point), self.low, self.high)


def pose(
    model: Model,
    vary: Any,
    maximize: Any,
    minimize: Any,
    subject_to: Any,
    inputs: Any,
    keywords: dict[str, Any],
) -> OptimisationProblem:
    bounds = bounds_by_key(vary, "E720")
    highest, lowest = _named("maximize", maximize), _named("minimize", minimize)
    if not highest and not lowest:
        raise LifecycleError(
            "E720", "There is no objective.", "Give an expression to `maximize` or `minimize`."
        )
    for name in (*highest, *lowest):
        term = (highest | lowest)[name]
        if (
            name in _RESERVED
            or (name in highest and name in lowest)
            or (name in bounds and term.text != name)
        ):
            raise LifecycleError("E720", f"The name `{name}` is used twice.", "Give the objective another.")
    outputs = {name: Formula(name, term) for name, term in (highest | lowest).items()}
    constraints: list[Constraint] = []
    written = {}
    for term in _named("subject_to", subject_to).values():
        for number, (comparison, gap, operator) in enumerate(_gaps(term), len(constraints)):
            constraints.append(Constraint(comparison.text, f"gap {number}", operator))
            outputs[f"gap {number}"] = Formula("", gap)
            written[f"constraint {number}"] = Formula("", comparison)
    try:
        prepared = prepare(model, list(bounds), outputs, inputs, **keywords)
    except LifecycleError:  # the constraints as they were written give a clearer message
        prepare(model, list(bounds), written, inputs, **keywords)
        raise
    for name, term in (highest | lowest).items():
        require_single(prepared, name, f"The objective `{term.text}`", "E720", term.at)
    for key in bounds:
        require_unswept(prepared, key, "E720")
    require_distinct(prepared, bounds, "E720")
    allowed = {
        key: choices_among(varied, bounds[key], "E720")
        for key, varied in prepared.varied.items()
        if varied.parameter.choices
    }
    pairs = [
        (np.zeros(varied.shape), np.full(varied.shape, len(allowed[key]) - 1.0))
        if key in allowed
        else bounds_of(prepared, key, bounds[key], f'`vary={{"{key}": [0, 1]}}`')
        for key, varied in prepared.varied.items()
    ]
    low, high = (np.concatenate([pair[end].ravel() for pair in pairs]) for end in (0, 1))
    if not 0 < (free := int((low < high).sum())) <= _MOST_DECISIONS:
        message = f"There are {free:,} values to choose; a search takes from 1 to {_MOST_DECISIONS:,}."
        raise LifecycleError(
            "E720", message, "Vary fewer, such as one for each month." if free else "Widen the bounds."
        )
    signs = np.array([-1.0] * len(highest) + [1.0] * len(lowest))
    cells = np.arange(prepared.sweep.size).reshape(prepared.sweep.shape)
    if replicates := prepared.options.replicates:
        cells = np.moveaxis(cells, prepared.sweep.dims.index(REPLICATE), -1)
    cells = cells.reshape(-1, replicates or 1)
    return OptimisationProblem(
        prepared, highest | lowest, signs, tuple(constraints), low, high, cells, allowed
    )


def _named(keyword: str, given: Any) -> dict[str, Term]:
    return {name: parse_expression(text) for name, text in expressions(keyword, given, "E720").items()}


def _gaps(term: Term) -> Iterator[tuple[Term, Term, str]]:
    """Each comparison in a constraint, how far it is from holding, and its operator."""
    if isinstance(term, Chain) and set(term.operators) == {"and"}:
        for operand in term.operands:
            yield from _gaps(operand)
    elif isinstance(term, Chain) and set(term.operators) <= _COMPARISONS:
        for left, operator, right in zip(term.operands, term.operators, term.operands[1:], strict=False):
            sides = (right, left) if ">" in operator else (left, right)
            comparison = Chain(
                (left, right), (operator,), text=f"{left.text} {operator} {right.text}", at=term.at
            )
            gap = gap_between(*sides, term.at)
            yield comparison, gap, operator.replace(">", "<")
    elif {*getattr(term, "operators", ()), getattr(term, "operator", "")} & {"or", "not", "!="}:
        ends = Number(-1, text="-1"), Number(1, text="1")
        yield term, Call("if", (term, *ends), text=f"if({term.text}, -1, 1)", at=term.at), "<="
    else:
        remedy = "Write one such as `water_used <= 489 hm^3`."
        raise LifecycleError("E720", f"The constraint `{term.text}` is not a comparison.", remedy, term.at)
