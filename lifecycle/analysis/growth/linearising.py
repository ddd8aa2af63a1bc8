"""Linearisation: at low density, at the steady state, or at a state that the user gives."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from lifecycle.analysis.growth.jacobian import Scenarios, jacobian, settled
from lifecycle.analysis.growth.low_density import low_density, matrix_at
from lifecycle.analysis.growth.steady import steady_states
from lifecycle.engine.one_step.seasons import recurring
from lifecycle.engine.one_step.stepping import Stepper
from lifecycle.engine.prepare import Prepared
from lifecycle.errors import LifecycleError, LifecycleWarning, listing, suggest, warn
from lifecycle.plan.nodes import Array
from lifecycle.quantities import PURE, convert, parse_unit, split_quantity
from lifecycle.results.kinds import kind_of
from lifecycle.transforms.one_step import DelayLine

EQUILIBRIUM = "equilibrium"
At = (
    Array | str | None
)  # an array runs over (state, cell of the sweep), and is missing where nothing was given


def stepper_of(prepared: Prepared, when: Any, period: Any) -> Stepper:
    stepper = Stepper(prepared, when, period=period)
    if not stepper.states.alive.any():
        message = f"`{prepared.model.name}` carries no population from one step to the next."
        remedy = "Close the life cycle with an edge that has a `delay`, or a formula that reads its own `previous`."
        raise LifecycleError("E770", message, remedy)
    return stepper


def time_facts(stepper: Stepper) -> tuple[str, int, dict[str, str]]:
    """The unit of a result's lengths of time, how many of them one step is, and the attributes that say so."""
    if not stepper.years:
        return stepper.prepared.model.timeline.step, 1, {"when": stepper.when}
    period = "year" if stepper.years == 1 else f"{stepper.years}-year period"
    return "year", stepper.years, {"when": stepper.when, "period": period}


def warn_of_seasons(stepper: Stepper) -> np.ndarray:
    """Returns the scenarios in which one step does not stand for the others."""
    cells, timeline = recurring(stepper), stepper.prepared.model.timeline
    if cells.any():
        how = "by season, or from year to year" if timeline.dated else "in a cycle of years"
        where = f" in {cells.sum():,} of {cells.size:,} scenarios" * (cells.size > 1)
        message = f"Rates vary {how}{where}, but this result holds those of {stepper.when} for ever."
        remedy = (
            "It is not the population's growth or fate over the whole cycle. For those, give its `period`."
        )
        warn(LifecycleWarning("W772", message, remedy))
    return cells


def linearised(scenarios: Scenarios, at: At) -> tuple[Array, Array, Callable[[Scenarios], Array]]:
    """The matrices, the states at which they hold, and a way to get them there for a changed step."""
    states = scenarios.stepper.states
    if at is None:
        projection, point = low_density(scenarios)
        return projection, point.sparse, lambda changed: matrix_at(changed, point)
    if isinstance(at, str):
        state = steady_states(scenarios).state
    else:
        given = at[:, scenarios.cells]
        free = np.isnan(given).all(axis=1) & ~states.alive
        start = np.nan_to_num(scenarios.state_in_run(), posinf=0, neginf=0) if free.any() else 0
        state = settled(
            scenarios, np.where(free[:, None], start, np.nan_to_num(given)), free & states.driving
        )[0]

    def at_state(changed: Scenarios) -> Array:
        found = jacobian(changed, state, ~states.traits)
        return np.where(np.reshape(np.isnan(state[states.alive]).any(axis=0), (-1, 1, 1)), np.nan, found)

    return at_state(scenarios), state, at_state


def read_at(stepper: Stepper, at: Any) -> At:
    if at is None or (isinstance(at, str) and at == EQUILIBRIUM):
        return at
    if kind_of(at) == EQUILIBRIUM:
        return EQUILIBRIUM if _same_run(stepper, at) else _from_result(stepper, at)
    states, sweep = stepper.states, stepper.prepared.sweep
    if isinstance(at, xr.Dataset):
        return _from_result(stepper, at)
    if isinstance(at, pd.Series | xr.DataArray):
        at = (at if isinstance(at, pd.Series) else at.to_series()).to_dict() if at.ndim else float(at)
    if not isinstance(at, Mapping):
        at = {store.title: at for store in states.stores if states.alive[states.numbers[store].max()]}
    state, labels = np.full((states.size, sweep.size), np.nan), states.labels()
    titles = [store.title for store in states.stores]
    for key, given in sorted(at.items(), key=lambda entry: entry[0] not in titles):
        if key not in titles and key not in labels:
            remedy = suggest(str(key), dict.fromkeys([*titles, *labels]))
            raise LifecycleError(
                "E773", f"`at` names `{key}`, which is not a state or a stage that has one.", remedy
            )
        for store, numbers in states.numbers.items():
            if key == store.title:
                values = np.broadcast_to(_cells_of(stepper, store, given), (*numbers.shape, sweep.size))
                state[numbers[numbers >= 0]] = values[numbers >= 0]
            elif key not in titles and labels.index(key) in numbers:
                state[labels.index(key)] = _number(stepper, store, given)
    if (state[states.alive] < 0).any():
        raise LifecycleError("E773", "`at` has a negative count.", "Give counts of 0 or more.")
    return None if not np.nan_to_num(state).any() else state


def _same_run(stepper: Stepper, result: xr.Dataset) -> bool:
    from lifecycle.engine.results import dataset_of

    own = dataset_of(stepper.prepared, {}, when=stepper.when)
    facts = ("graph_hash", "inputs", "scenario_name", "when", "seed")
    same_sweep = result["converged"].coords.to_dataset().equals(own.coords.to_dataset())
    return same_sweep and all(own.attrs.get(fact) == result.attrs.get(fact) for fact in facts)


def _from_result(stepper: Stepper, result: xr.Dataset) -> At:
    stores = [store for store in stepper.states.stores if store.kind != "previous" or store.title in result]
    if lacking := [store.title for store in stores if store.kind == "fish" and store.title not in result]:
        raise LifecycleError(
            "E773", f"`at` lacks {listing(lacking)}.", "Give a result that keeps every stage."
        )
    return read_at(stepper, {store.title: result[store.title] for store in stores if store.title in result})


def _number(stepper: Stepper, store: DelayLine, given: Any) -> Any:
    """In the store's unit, from a number, text such as `5000 fish`, a quantity or an array with `units`."""
    model, variable = stepper.prepared.model, stepper.prepared.program.variables.get(store.title)
    unit = getattr(given, "attrs", {}).get("units")
    if isinstance(given, str):
        given, _, unit = given.strip().partition(" ")
    elif split_quantity(given)[1]:
        given, unit = split_quantity(given)
    try:
        values = np.asarray(given, dtype=np.float64)
    except (TypeError, ValueError):
        values = np.array(np.nan)
    if not np.isfinite(values).all():
        remedy = 'Give "equilibrium", a count, or counts by stage, as in `{"ocean": [900, 400, 100]}`.'
        raise LifecycleError("E773", f"`at` does not give numbers for `{store.title}`.", remedy)
    return (
        convert(values, parse_unit(unit, model.counts), variable.unit if variable else PURE)
        if unit
        else values
    )


def _cells_of(stepper: Stepper, store: DelayLine, given: Any) -> Array:
    """Over (the store's cells, the sweep's)."""
    program, sweep = stepper.prepared.program, stepper.prepared.sweep
    variable, own = program.variables.get(store.title), program.plan.ordered(store.dims)
    declared = [dim for dim in (variable.dims if variable else own) if dim in own]
    labels = {dim: program.labels(dim) for dim in own} | sweep.labels
    try:
        if isinstance(given, Mapping) and len(own) == 1:
            by_text = {str(label): value for label, value in given.items()}
            given = [by_text.pop(str(label), 0) for label in labels[own[0]]] + [*by_text.values()]
        if isinstance(given, list | tuple):
            given = [_number(stepper, store, item) for item in given]
        if isinstance(given, xr.DataArray):
            given = given.sel(
                {dim: labels[str(dim)] for dim in given.coords if dim in labels and dim in given.dims}
            )
            declared = list(map(str, given.dims))
        values = _number(stepper, store, given)
        sizes = {dim: program.plan.axes[dim] for dim in own} | sweep.sizes
        spread = xr.Variable(declared if values.ndim else (), values).set_dims(sizes)
        return spread.values.reshape(int(np.prod(program.plan.shape(store.dims))), sweep.size)
    except (KeyError, ValueError):
        cells = f"one for each {listing(own)}" if own else "with no dimensions"
        message = f"The values of `{store.title}` in `at` do not fit it."
        raise LifecycleError("E773", message, f"Give a single step's values, {cells}.") from None
