"""Fixed points and their stability: `lc.equilibrium`."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from lifecycle.analysis.growth.jacobian import Scenarios, scenarios_at_once
from lifecycle.analysis.growth.linearising import EQUILIBRIUM, stepper_of, time_facts, warn_of_seasons
from lifecycle.analysis.growth.steady import (
    COLLAPSE,
    CYCLE,
    NEUTRAL,
    NOT_FOUND,
    STABLE,
    THRESHOLD,
    UNBOUNDED,
    VARYING,
    Steady,
    steady_states,
)
from lifecycle.engine.batches import reporter
from lifecycle.engine.memory import require_room
from lifecycle.engine.one_step.stepping import Stepper
from lifecycle.engine.prepare import Batch, prepare
from lifecycle.engine.results import dataset_of, over_sweep, variable_of
from lifecycle.errors import LifecycleError, LifecycleWarning, listing, warn
from lifecycle.plan.nodes import Array

FACTS = ("outcome", "converged", "stable", "eigenvalue", "cycle_length", "flagged")
MEANINGS = {
    STABLE: "the population returns to its steady state",
    CYCLE: "the population swings around its steady state and does not settle",
    THRESHOLD: "the population moves away from its steady state, up or down",
    NEUTRAL: "the population stays at whatever size it has",
    COLLAPSE: "the population dies out",
    UNBOUNDED: "the population grows without limit",
    VARYING: "there is no steady state, but rates vary, so this does not tell the population's fate",
    NOT_FOUND: "no steady state was found",
}


def equilibrium(
    model: Any,
    *,
    when: Any = None,
    period: Any = None,
    inputs: Any = None,
    keep: str | Sequence[str] | None = None,
    **keywords: Any,
) -> xr.Dataset:
    """Find the steady state with fish in it: where would the population settle?

    The result holds every stage and formula there. `converged` says whether one was found, and `stable` whether
    the population returns to it. `outcome` says more: `stable`, `cycle`, `threshold` or `neutral`; or, with all
    values missing, `collapse`, `unbounded growth`, `varying rates` or `not found`. `eigenvalue` is the factor by
    which a small disturbance grows in each step, and `cycle_length` the time that its swings take.

    Args:
        model: A loaded model, or anything that `load` takes.
        when: The year or date whose conditions hold. By default, the run's last.
        period: Such as `"1 year"`, for a life cycle with seasons: all the steps of that time, up to `when`, act as one.
            The result then runs over those steps.
        inputs: As for `run`.
        keep: The stages and formulas to return, if not all.
        **keywords: Those of `run`, such as `scenario`.
    """
    stepper, found = _posed(model, when, period, inputs, keep, keywords)
    size, width = len(found.outcome), 2 * scenarios_at_once(stepper.states.size)
    with reporter(stepper.prepared.options.progress, "steady states") as report:
        for start in range(0, size, width):
            cells = np.arange(start, min(start + width, size))
            some = steady_states(Scenarios(stepper, cells))
            found.state[:, cells], found.outcome[cells] = some.state, some.outcome
            found.eigenvalue[cells] = some.eigenvalue
            report(int(cells[-1]) + 1, size)
    batch = stepper.read(found.state, np.arange(size))
    if (lost := np.isnan(found.eigenvalue)).any():
        # An impossible rate may be why there is no steady state, so those are flagged at an ordinary one.
        ordinary = np.where(lost, 1.0, found.state)
        checked = stepper.read(ordinary, np.arange(size))
        batch = Batch(batch.arrays, checked.status, checked.values, checked.cells)
    stepper.report(batch)
    found.outcome[warn_of_seasons(stepper) & np.isin(found.outcome, [COLLAPSE, UNBOUNDED])] = VARYING
    _warn_unsettled(found)
    return _labelled(stepper, found, batch)


def check_equilibrium(keywords: dict[str, Any], **arguments: Any) -> xr.Dataset:
    stepper, blank = _posed(keywords=keywords | {"backend": "numpy"}, **arguments)
    return _labelled(stepper, blank, stepper.read(blank.state, np.arange(len(blank.outcome))))


def _posed(
    model: Any, when: Any, period: Any, inputs: Any, keep: Any, keywords: Mapping[str, Any]
) -> tuple[Stepper, Steady]:
    prepared = prepare(model, (), keep, inputs, **keywords)
    for name in set(FACTS) & {*prepared.outputs, *prepared.sweep.dims}:
        message = f"`{name}` is both one of the model's names and one of this result's."
        raise LifecycleError("E771", message, "Rename it, or leave it out with `keep`.")
    stepper, size = stepper_of(prepared, when, period), prepared.sweep.size
    if keep and (whole := [name for name in prepared.outputs if name not in stepper.reader.outputs]):
        message = f"`{whole[0]}` is a result of the whole run, and has no value within a `period`."
        raise LifecycleError(
            "E771", message, "Keep what it is made from, and sum that over the period's steps."
        )
    require_room(24.0 * stepper.states.size * size)
    state = np.full((stepper.states.size, size), np.nan)
    return stepper, Steady(state, np.full(size, NOT_FOUND, dtype="U16"), np.full(size, np.nan + 0j))


def _warn_unsettled(found: Steady) -> None:
    counts, size = Counter(found.outcome.tolist()), len(found.outcome)
    del counts[STABLE], counts[VARYING]
    if counts:
        said = listing(MEANINGS[kind] + f" in {n:,}" * (size > 1) for kind, n in counts.items())
        message = f"Of {size:,} scenarios, {said}." if size > 1 else f"{said.capitalize()}."
        remedy = "`outcome` says so" + ", and values are missing where there is no steady state" * bool(
            np.isnan(found.eigenvalue).any()
        )
        warn(LifecycleWarning("W771", message, f"{remedy}."))


def _last_known(series: Array) -> Array:
    """A view by brood year is missing at the run's end, and steady before."""
    back = (~np.isnan(series[::-1])).argmax(axis=0)
    return np.take_along_axis(series[::-1], back[None], axis=0)


def _labelled(stepper: Stepper, found: Steady, batch: Batch) -> xr.Dataset:
    prepared, timeline = stepper.prepared, stepper.prepared.model.timeline
    converged, variables = ~np.isnan(found.eigenvalue), {}
    for name, output in stepper.reader.outputs.items():
        values, timed = np.where(converged, batch[name], np.nan), timeline.name in output.dims
        if len(stepper.steps) > 1:
            each = [variable_of(stepper.reader, name, step) for step in values]
            seasonal = timeline.name in prepared.outputs[name].dims
            variables[name] = xr.Variable.concat(each, timeline.name) if seasonal else each[-1]
        else:
            variable = variable_of(stepper.reader, name, _last_known(values) if timed else values)
            variables[name] = variable[0] if timed else variable
    unit, each_step, about = time_facts(stepper)
    steps = {timeline.name: timeline.labels[stepper.steps]} if len(stepper.steps) > 1 else None
    turn = np.abs(np.angle(found.eigenvalue))
    length = 2 * np.pi / np.where((turn > 1e-6) & (np.abs(found.eigenvalue) > 1e-6), turn, np.nan)
    variables |= {
        "outcome": xr.Variable(prepared.sweep.dims, found.outcome.reshape(prepared.sweep.shape)),
        "converged": over_sweep(prepared, converged),
        "stable": over_sweep(prepared, found.outcome == STABLE),
        "eigenvalue": over_sweep(prepared, np.abs(found.eigenvalue)),
        "cycle_length": over_sweep(prepared, length * each_step, units=unit),
        "flagged": over_sweep(prepared, batch.flagged),
    }
    return dataset_of(prepared, variables, steps, analysis=EQUILIBRIUM, **about)
