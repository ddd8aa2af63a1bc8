"""Data leakage: which of a model's series hold the observations, so that a fold must not see their later values.

They are found by name, and also by their numbers, since the same counts may reach the model by another road.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from lifecycle.analysis.fitting.runner import Runner
from lifecycle.analysis.fitting.series import Series
from lifecycle.engine.prepare import Prepared
from lifecycle.model.model import Model
from lifecycle.model.terms import names_read
from lifecycle.plan.nodes import TIME, Array
from lifecycle.spec.syntax import Term

_MOST_CELLS, _MOST_COLUMNS, _MOST_STEPS = (
    64,
    256,
    200,
)  # of the sweep, of data, and of time, that are compared
_LAGS = sorted(range(-10, 11), key=abs)
_ROUNDING = 1e-6
_UNEXPLAINED = 1e-6  # the share of its variance that a rounded copy may keep for itself


def parameters_behind(model: Model, terms: Iterable[Term]) -> set[str]:
    """Those that the terms read, directly or through formulas."""
    waiting, read = list(terms), set[str]()
    while waiting:
        new = names_read(waiting.pop(), model.functions) - read
        read |= new
        waiting += [model.formulas[name].value for name in new if name in model.formulas]
    return read & set(model.parameters)


def copies_of(
    runner: Runner, series: Sequence[Series], named: Mapping[str, int]
) -> dict[str, tuple[int, bool]]:
    """The other parameters that repeat the observations: by how many steps each lags, and if its numbers are theirs."""
    prepared, model = runner.prepared, runner.prepared.model
    timed = [name for name in model.parameters if TIME in prepared.binding.axes_of(name)]
    timed = [name for name in timed if not model.parameters[name].choices]
    terms = {name: formula.value for name, formula in model.formulas.items()}
    terms |= {name: stage.given for name, stage in model.stages.items() if stage.given is not None}
    estimated = {unknown.varied.parameter.name for unknown in runner.unknowns}
    behind = {name: parameters_behind(model, [term]) for name, term in terms.items()}
    derived = {
        name: read.intersection(timed)
        for name, read in behind.items()
        if read.intersection(timed) - set(named)
        and not read & estimated
        and model.timeline.name in prepared.program.variables[name].dims
        and (name in model.stages or not prepared.program.variables[name].on_fish)
    }
    if not set(timed) - set(named):
        return {}
    columns = _columns(prepared, [*timed, *derived])
    observed = [
        np.moveaxis(s.data.reshape(-1, s.steps, s.data.shape[-1] // s.steps), 1, 0) for s in series if s.timed
    ]
    targets = _varying(
        [a.reshape(len(model.timeline), -1) for a in (*observed, *(a.sum(axis=2) for a in observed))]
    )
    targets = _varying([targets, *(columns[name] for name in named)])
    targets = targets[:, :: -(-targets.shape[1] // _MOST_COLUMNS) or 1]
    found = _likeness({name: columns[name] for name in timed if name not in named}, targets, _LAGS)
    unexplained = {name: columns[name] for name, read in derived.items() if read.isdisjoint([*found, *named])}
    for name, likeness in _likeness(unexplained, targets, [0]).items():
        found |= {read: likeness for read in sorted(derived[name]) if columns[read].size}
    return found


def _columns(prepared: Prepared, names: list[str]) -> dict[str, Array]:
    """By step: each cell of each variable, and its totals."""
    reader = prepared.with_program(prepared.program, names, (), backend="numpy")
    batch = reader(cells=np.unique(np.linspace(0, prepared.sweep.size - 1, _MOST_CELLS).astype(np.intp)))
    found = {}
    for name in names:
        array = np.moveaxis(batch[name], reader.outputs[name].dims.index(prepared.model.timeline.name), 0)
        inner = tuple(range(1, array.ndim - 1))
        totals = [(), *((axis,) for axis in inner), inner]
        found[name] = _varying([array.sum(axis=axes).reshape(len(array), -1) for axes in totals])
    return found


def _varying(blocks: list[Array]) -> Array:
    """The distinct columns that change over time."""
    columns = np.concatenate([np.where(np.isfinite(block), block, np.nan) for block in blocks], axis=1)
    columns = columns[:, np.fmax.reduce(columns) > np.fmin.reduce(columns)]
    return columns[:, list({column.tobytes(): place for place, column in enumerate(columns.T)}.values())]


def _likeness(
    candidates: Mapping[str, Array], targets: Array, lags: Sequence[int]
) -> dict[str, tuple[int, bool]]:
    found: dict[str, tuple[int, bool]] = {}
    if not candidates:
        return found
    owners = np.repeat(list(candidates), [columns.shape[1] for columns in candidates.values()])
    columns = np.concatenate(list(candidates.values()), axis=1)
    for lag in lags:
        equal, alike = np.zeros((2, len(owners)), dtype=bool)
        for target in targets.T:
            (steps,) = np.nonzero(~np.isnan(target))
            steps = steps[(steps + lag >= 0) & (steps + lag < len(target))]
            if len(steps := steps[:: -(-len(steps) // _MOST_STEPS) or 1]):
                x, y = columns[steps + lag], target[steps, None]
                equal |= _mostly(x, y, 1, least=3 if lag == 0 else 5)
                alike |= _mostly(x, y, _middle(x / y), least=5)
                if lag == 0:
                    alike |= np.any([_on_a_line(a, b) for a in _scales(x) for b in _scales(y)], axis=0)
        for name in map(str, owners[equal | alike]):
            found.setdefault(name, (lag, bool(equal[owners == name].any())))
    return found


def _middle(ratios: Array) -> Array:
    usable = np.isfinite(ratios) & (ratios != 0)
    return np.sort(np.where(usable, ratios, np.nan), axis=0)[
        usable.sum(axis=0) // 2, np.arange(ratios.shape[1])
    ]


def _mostly(x: Array, y: Array, factor: Array | float, least: int) -> np.ndarray:
    """Whether `x` is `y` times the factor in most steps, and for `least` different values. A few may be revised."""
    same = np.abs(x - factor * y) < _ROUNDING * np.abs(x)
    return (2 * same.sum(axis=0) > (np.abs(x * y) > 0).sum(axis=0)) & (_distinct(y, same) >= least)


def _distinct(y: Array, kept: np.ndarray) -> np.ndarray:
    return kept.any(axis=0) + (np.diff(np.sort(np.where(kept, y, np.nan), axis=0), axis=0) > 0).sum(axis=0)


def _scales(values: Array) -> list[Array]:
    return [values, np.log(values), np.log1p(values), np.log(values / (1 - values))]


def _on_a_line(x: Array, y: Array) -> np.ndarray:
    both = np.isfinite(x + y)
    a, b = (np.where(both, v - np.where(both, v, 0).sum(axis=0) / both.sum(axis=0), 0) for v in (x, y))
    explained = (a * b).sum(axis=0) ** 2 / (a * a).sum(axis=0) / (b * b).sum(axis=0)
    return np.asarray((explained > 1 - _UNEXPLAINED) & (_distinct(y, both) >= 5))
