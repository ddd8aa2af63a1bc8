"""`lc.matrix`: the projection matrix of any graph, and what follows from it."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import xarray as xr

from lifecycle.analysis.factors import (
    Factor,
    factors_of,
    parameters_read,
    perturbed,
    require_free,
    require_numbers,
)
from lifecycle.analysis.growth.jacobian import Scenarios, scenarios_at_once
from lifecycle.analysis.growth.linearising import (
    At,
    linearised,
    read_at,
    stepper_of,
    time_facts,
    warn_of_seasons,
)
from lifecycle.analysis.growth.spectrum import dominant, eigenvectors, lifetime_offspring
from lifecycle.analysis.varying import (
    bounds_by_key,
    require_distinct,
)
from lifecycle.engine.batches import reporter
from lifecycle.engine.memory import require_room
from lifecycle.engine.one_step.stepping import Numbers, Stepper
from lifecycle.engine.prepare import prepare
from lifecycle.engine.results import dataset_of, over_sweep
from lifecycle.errors import LifecycleWarning, warn
from lifecycle.model.selections import part_of
from lifecycle.plan.nodes import Array
from lifecycle.results.kinds import PARAMETER

_NUDGE = 1e-4
_RESULTS = {
    "projection": ("to_state", "state"),
    "growth_rate": (),
    "stable_structure": ("state",),
    "reproductive_value": ("state",),
    "elasticity": ("to_state", "state"),
    "parameter_elasticity": (PARAMETER,),
    "net_reproductive_rate": (),
    "generation_time": (),
}


@dataclass(frozen=True)
class _Question:
    stepper: Stepper
    at: At
    factors: list[Factor]

    def blank(self) -> dict[str, Array]:
        size, sweep = int((~self.stepper.states.traits).sum()), self.stepper.prepared.sweep.size
        require_room(16.0 * size**2 * sweep)
        sizes = {"to_state": size, "state": size, PARAMETER: len(self.factors)}
        return {
            name: np.full((*map(sizes.__getitem__, dims), sweep), np.nan) for name, dims in _RESULTS.items()
        }


def matrix(
    model: Any,
    at: Any = None,
    *,
    when: Any = None,
    period: Any = None,
    vary: Any = None,
    inputs: Any = None,
    **keywords: Any,
) -> xr.Dataset:
    """Derive the projection matrix from the graph: how fast would a small population grow, and why?

    The states are the cells that delayed edges feed, one more for each further step of a delay, and each
    `previous`. `projection` takes them from one step (`state`) to the next (`to_state`). The result also holds
    `growth_rate` for each step, `stable_structure`, `reproductive_value`, the `elasticity` of each entry,
    `parameter_elasticity`, `net_reproductive_rate` and `generation_time`. Releases are not in the matrix.

    Args:
        model: A loaded model, or anything that `load` takes.
        at: Where to take the matrix, if not at low density: `"equilibrium"`, one count for every state, a
            mapping from stages or states to their values, or a result of `equilibrium`.
        when: The year or date whose conditions hold. By default, the run's last.
        vary: The parameters, or parts, whose elasticities to give. By default all; `[]` saves time in a sweep.
        period: Such as `"1 year"`, for a life cycle with seasons: all the steps of that time, up to `when`, act as one.
        inputs: As for `run`.
        **keywords: Those of `run`, such as `scenario`.
    """
    question = _posed(model, at, when, period, vary, inputs, keywords)
    stepper, results = question.stepper, question.blank()
    size = stepper.prepared.sweep.size
    states = np.empty((stepper.states.size, size))
    width = max(1, scenarios_at_once(stepper.states.size) // (1 + 2 * len(question.factors)))
    with reporter(stepper.prepared.options.progress, "matrices") as report, np.errstate(all="ignore"):
        for start in range(0, size, width):
            cells = np.arange(start, min(start + width, size))
            found, states[:, cells] = _analysed(question, cells)
            for name, values in found.items():
                results[name][..., cells] = np.moveaxis(values, 0, -1)
            report(int(cells[-1]) + 1, size)
    batch = stepper.read(np.nan_to_num(states), np.arange(size))
    batch.status[np.isnan(states[stepper.states.alive]).any(axis=0)] = 0
    stepper.report(batch)
    _warn_of_gaps(question, results, warn_of_seasons(stepper))
    return _labelled(question, results, batch.flagged)


def check_matrix(**arguments: Any) -> xr.Dataset:
    question = _posed(**arguments)
    return _labelled(question, question.blank(), np.zeros(question.stepper.prepared.sweep.size, dtype=bool))


def _posed(
    model: Any, at: Any, when: Any, period: Any, vary: Any, inputs: Any, keywords: Mapping[str, Any]
) -> _Question:
    prepared = prepare(model, (), [], inputs, **keywords)
    require_free(prepared, ["state", "to_state", PARAMETER])
    stepper = stepper_of(prepared, when, period)
    if vary is None:
        keys = [p.name for p in parameters_read(stepper.reader, stepper.sent_nodes()) if not p.choices]
    else:
        keys = list(bounds_by_key(vary, "E760", needed=False))
    if keys:
        stepper = Stepper(prepared, when, [part_of(prepared.model, key) for key in keys], period)
    require_distinct(stepper.reader, keys, "E760")
    factors = [factor for key in keys for factor in factors_of(stepper.reader, key)]
    require_numbers(factors)
    return _Question(stepper, read_at(stepper, at), factors)


def _analysed(question: _Question, cells: Numbers) -> tuple[dict[str, Array], Array]:
    """Each result, with the scenarios first, and the states at which they hold."""
    states = question.stepper.states
    alive, scenarios = states.alive[~states.traits], Scenarios(question.stepper, cells)
    projection, state, again = linearised(scenarios, question.at)
    value = dominant(projection, alive)
    right = eigenvectors(projection, value, alive)
    right /= right[:, alive].sum(axis=1, keepdims=True)
    left = eigenvectors(projection.swapaxes(1, 2), value, alive)
    left /= np.take_along_axis(left, ((left != 0) & alive).argmax(axis=1)[:, None], axis=1)
    # The growth rate's relative change for a change in each entry.
    weights = left[:, :, None] * right[:, None, :] / (value.real * (left * right).sum(axis=1))[:, None, None]
    results = {
        "projection": projection,
        "growth_rate": np.abs(value),
        "stable_structure": right,
        "reproductive_value": left,
        "elasticity": weights * projection + 0.0,
    }
    if any(
        edge.kind in ("fecundity", "offspring") for edge in question.stepper.prepared.model.edges.values()
    ):
        survivals = again(replace(scenarios, births=0))
        rate = results["net_reproductive_rate"] = lifetime_offspring(projection, survivals, alive)
        # As growth nears 1 the ratio of logs becomes 0/0, and tends to the mean age of parents.
        parents_age = 1 / (weights * (projection - survivals)).sum(axis=(1, 2))
        time = np.where(np.abs(np.abs(value) - 1) < 1e-7, parents_age, np.log(rate) / np.log(np.abs(value)))
        results["generation_time"] = np.where(np.isfinite(time) & (time > 0), time, np.nan)
    if question.factors:
        results["parameter_elasticity"] = _parameter_elasticities(question, cells, weights)
    return results, state


def _parameter_elasticities(question: _Question, cells: Numbers, weights: Array) -> Array:
    stepper, factors = question.stepper, question.factors
    found = np.empty((len(cells), len(factors)))
    # Each scenario carries a value of every factor, which may be many more than its states.
    crowding = max(1, len(factors) // stepper.states.size)
    width = max(1, scenarios_at_once(stepper.states.size) // (2 * len(cells) * crowding))
    for start in range(0, len(factors), width):
        some = factors[start : start + width]
        values = perturbed(stepper.reader, some, cells, np.full(len(some), _NUDGE))
        moved = linearised(Scenarios(stepper, np.tile(cells, 2 * len(some)), values), question.at)[0]
        lower, higher = moved.reshape(len(some), 2, *weights.shape).swapaxes(0, 1)
        found[:, start : start + width] = np.einsum("fsij,sij->sf", higher - lower, weights) / (2 * _NUDGE)
    # A share of a temperature depends on the scale's zero.
    found[:, [factor.parameter.unit.is_absolute for factor in factors]] = np.nan
    return np.where(np.abs(found) < 1e-9, 0, found)


def _warn_of_gaps(question: _Question, results: Mapping[str, Array], seasonal: np.ndarray) -> None:
    growth, rate = results["growth_rate"], results["net_reproductive_rate"]
    with np.errstate(all="ignore"):
        outlasts = (rate < 1) & (growth >= 1 - 1e-9) & (np.abs(rate - 1) > 1e-6) & (question.at is None)
    steady = isinstance(question.at, str)
    for cells, message, remedy in (
        (
            np.isnan(growth),
            "There is no steady state to take a matrix at" if steady else "The matrix has missing entries",
            "`equilibrium` says why." if steady else "Choose a step whose inputs are all known, with `when`.",
        ),
        (
            (growth == 0) & ~seasonal,
            "No fish replace themselves, so the growth rate is 0",
            "If the life cycle is closed, it needs more fish to work: choose a state with `at`.",
        ),
        (
            outlasts & ~seasonal,
            "The growth rate is that of a stage that keeps its fish and never breeds",
            "The breeding population shrinks: see `net_reproductive_rate`. Keep a tally in a formula.",
        ),
    ):
        if cells.any():
            where = f" in {cells.sum():,} of {cells.size:,} scenarios" * (cells.size > 1)
            warn(LifecycleWarning("W770", f"{message}{where}.", remedy))


def _labelled(question: _Question, results: Mapping[str, Array], flagged: Any) -> xr.Dataset:
    stepper = question.stepper
    unit, length, about = time_facts(stepper)
    prepared, units = stepper.prepared, {"generation_time": unit}
    results = {**results, "generation_time": results["generation_time"] * length}
    variables = {
        name: over_sweep(
            prepared, values, _RESULTS[name], units=units.get(name, "1"), long_name=name.replace("_", " ")
        )
        for name, values in results.items()
        if question.factors or name != "parameter_elasticity"
    }
    labels = np.array(stepper.states.labels())[~stepper.states.traits]
    coords = {"state": labels, "to_state": labels}
    coords |= {PARAMETER: np.array([factor.label for factor in question.factors])} if question.factors else {}
    at = (
        "low density"
        if question.at is None
        else question.at
        if isinstance(question.at, str)
        else "a given state"
    )
    variables["flagged"] = over_sweep(prepared, flagged)
    return dataset_of(prepared, variables, coords, analysis="matrix", at=at, **about)
