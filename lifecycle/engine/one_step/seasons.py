"""Whether the conditions that one step holds fixed really go round, by season or in a cycle of years."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray

from lifecycle.engine.one_step.stepping import Stepper
from lifecycle.plan.interpreter import open_variables
from lifecycle.plan.nodes import TIME, Array, Input, Node, walk
from lifecycle.transforms.outputs import with_outputs

_STEPS_IN_A_YEAR = {"year": 1, "month": 12, "week": 53, "day": 366}
_LONGEST_CYCLE = 20  # years
_LEAST_WATCHED = 12  # years, so that a short repeat in data is not taken for a cycle
_VALUES_AT_ONCE = 4e6


def recurring(stepper: Stepper) -> NDArray[np.bool_]:
    """For each scenario, whether a rate of its life cycle rises and falls around the chosen step."""
    prepared, whole = stepper.prepared, stepper.whole
    year, found = _STEPS_IN_A_YEAR[prepared.model.timeline.step], np.zeros(prepared.sweep.size, dtype=bool)
    if stepper.years > 1:
        return found
    # A cycle may be one factor of a rate whose others are irregular.
    factors = {rate: _factors(rate) if year == 1 else [rate] for rate in stepper.conditions}
    names = {node: f"<condition {n}>" for n, node in enumerate({f for own in factors.values() for f in own})}
    if not names:
        return found
    program = with_outputs(whole, {key: node for node, key in names.items()}, checks=())
    plan, reader = program.plan, prepared.with_program(program, names.values(), backend="numpy")
    read = {node.name for node in plan.reachable(names) if isinstance(node, Input)}
    count = len(found) if read & reader.varying else 1
    width = max(1, int(_VALUES_AT_ONCE // sum(math.prod(plan.shape(node.dims)) for node in names)))
    for start in range(0, count, width):
        cells = slice(start, min(start + width, count))
        batch = reader(cells=cells)
        series: dict[Node, Array] = {
            node: np.moveaxis(batch[key], plan.ordered(node.dims).index(TIME), 0)
            for node, key in names.items()
        }
        for rate, own in factors.items():
            if year > 1 and not stepper.years:
                found[cells] |= _seasonal(series[rate], stepper.step, year)
            if year <= _STEPS_IN_A_YEAR["month"]:
                cycles = np.logical_or.reduce([_cyclic(series[node], stepper.step, year) for node in own])
                found[cells] |= cycles & _in_any_cell(_changes(series[rate], 1).any(axis=0))
    return found | found[0] if count == 1 else found


def _factors(rate: Node) -> list[Node]:
    return [
        node
        for node, unfinished in open_variables(walk([rate])).items()
        if TIME in node.dims and not unfinished
    ]


def _around(series: Array, step: int, length: int) -> Array:
    """The steps up to `step`, and on past it where the run began too late."""
    return series[max(0, step + 1 - length) :][:length]


def _changes(series: Array, apart: int) -> NDArray[np.bool_]:
    with np.errstate(all="ignore"):
        size = np.fmax.reduce(np.where(np.isfinite(series), np.abs(series), 0))
        return np.asarray(np.abs(series[apart:] - series[:-apart]) > 1e-9 * size)


def _in_any_cell(marks: NDArray[np.bool_] | np.bool_) -> NDArray[np.bool_]:
    return np.asarray(marks.reshape(-1, marks.shape[-1]).any(axis=0))


def _seasonal(series: Array, step: int, year: int) -> NDArray[np.bool_]:
    """One change in a whole year is a new level, not a season."""
    changes = _changes(_around(series, step, year + 1), 1).sum(axis=0)
    return _in_any_cell(changes > (len(series) > year))


def _cyclic(series: Array, step: int, year: int) -> NDArray[np.bool_]:
    found = np.zeros(series.shape[1:], dtype=bool)
    for years in range(2, min(_LONGEST_CYCLE, len(series) // year // 2) + 1):
        seen = _around(series, step, max(3 * years, _LEAST_WATCHED) * year)
        found |= (
            _changes(seen, year).any(axis=0)
            & ~_changes(seen, years * year).any(axis=0)
            & ~np.isnan(seen).any(axis=0)
        )
    return _in_any_cell(found)
