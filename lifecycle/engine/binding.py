"""Each parameter's values for a run: the graph's own, under an answer's conditions, a scenario and the inputs."""

from __future__ import annotations

import json
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import reduce
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import NDArray

from lifecycle.compiler.axes import Axes
from lifecycle.compiler.context import Shape
from lifecycle.compiler.coverage import require_covered
from lifecycle.compiler.program import Program, declared_shape
from lifecycle.engine.answers import Condition, answers_in, conditions_of
from lifecycle.engine.inputs import Layer, layer_of, read_inputs, swept_by
from lifecycle.engine.ranges import is_worth_deferring, warn_outside_range
from lifecycle.engine.sweep import Cells, Sweep
from lifecycle.errors import Faults, LifecycleError, LifecycleWarning, listing, suggest, warn
from lifecycle.model.entries import ParameterSlice
from lifecycle.model.model import Model
from lifecycle.model.selections import part_of
from lifecycle.plan.nodes import TIME, Array, with_axes
from lifecycle.results.kinds import SCENARIO

_declared: WeakKeyDictionary[Program, dict[str, Array]] = WeakKeyDictionary()


@dataclass(frozen=True)
class Replay:
    luck: Mapping[str, Array]  # by the kernel's input, with the stored draws last
    picks: NDArray[np.intp]  # the draw of each replicate


@dataclass
class Binding:
    model: Model
    axes: Axes
    sweep: Sweep = field(default_factory=Sweep)
    scenario: str | None = None  # the one named scenario, if there is just one
    given: list[Layer] = field(default_factory=list)  # from the inputs
    brought: list[Layer] = field(default_factory=list)  # by answers, from their scenarios and inputs
    conditions: list[Condition] = field(default_factory=list)  # all but draws, weakest first
    scenario_of: dict[Layer, str] = field(default_factory=dict)  # for the layers that scenarios set
    drawn: list[Layer] = field(default_factory=list)  # for each replicate, under `uncertainty`
    replay: Replay | None = None  # of a posterior's latent cells
    layers: dict[str, list[Layer]] = field(default_factory=dict)  # by parameter; later ones win
    parameter_axes: dict[str, tuple[str, ...]] = field(default_factory=dict)
    deferred: list[Layer] | None = None  # inputs not yet held to their ranges, if any may wait for the kernel

    def add(self, layer: Layer) -> None:
        self.widen(layer.part, layer.axes)
        layers = self.layers.setdefault(layer.part.parameter, [])
        if layer.is_whole:
            layers.clear()
        layers.append(layer)

    def check_deferred(self, tested: Mapping[str, tuple[float, float]]) -> None:
        """Holds the waiting inputs to their ranges, but for those that a kernel has `tested` as strictly."""
        waiting, self.deferred = self.deferred or [], []
        for layer in waiting:
            name = layer.part.parameter
            ends, own = tested.get(name), self.model.parameters[name].range
            if ends and own and own[0] <= ends[0] and ends[1] <= own[1] and self.layers[name] == [layer]:
                self.deferred.append(layer)
            else:
                warn_outside_range(self.model, layer)

    def inputs_in_force(self) -> list[Layer]:
        """What a result must record beside the name of its scenario."""
        brought = [
            layer
            for layer in self.brought
            if layer in self.layers[layer.part.parameter]
            and (
                layer not in self.scenario_of or not (layer.swept or self.scenario_of[layer] == self.scenario)
            )
        ]
        return [*brought, *self.given]

    def widen(self, part: ParameterSlice, axes: Sequence[str] = ()) -> None:
        """Setting a part of a parameter gives it the dimensions that name the part."""
        own = self.axes_of(part.parameter)
        self.parameter_axes[part.parameter] = self.axes.ordered(
            [*own, *axes, *map(self.axes.axis_of, part.picks)]
        )

    def axes_of(self, name: str) -> tuple[str, ...]:
        declared = self.model.parameters[name].dims
        return self.parameter_axes.get(name) or self.axes.ordered(map(self.axes.axis_of, declared))

    def is_swept(self, name: str) -> bool:
        return any(layer.swept for layer in self.layers.get(name, ()))

    def region(self, part: ParameterSlice) -> tuple[tuple[Any, ...], tuple[str, ...]]:
        """An index for the part's cells, which keeps every axis, and the axes that the part itself has."""
        axes = self.axes_of(part.parameter)
        picks = [part.picks.get(self.axes.name_of(axis), range(self.axes.sizes[axis])) for axis in axes]
        index = (
            np.ix_(*(np.atleast_1d(np.array(pick, dtype=np.intp)) for pick in picks)) if part.picks else ()
        )
        return index, tuple(axis for axis, pick in zip(axes, picks, strict=True) if not isinstance(pick, int))

    def values(self, name: str, cells: Cells, count: int, on_top: Sequence[Layer] = ()) -> Array:
        """A parameter for `count` scenarios, which are last. The values in `on_top` are already theirs."""
        axes = self.axes_of(name)
        shape = (*(self.axes.sizes[axis] for axis in axes), count)
        layers, owned = (*self.layers.get(name, ()), *on_top), False
        if not layers or not layers[0].is_whole:
            declared = declared_shape(self.model, self.model.parameters[name])
            values = with_axes(np.asarray(declared.values)[..., None], declared.axes, axes)
        for layer in layers:
            new = layer.values if layer in on_top else self.sweep.take(layer.values, layer.swept, cells)
            new = with_axes(new, layer.axes, axes)
            if layer.is_whole:
                values, owned = new, False
                continue
            values, owned = values if owned else np.broadcast_to(values, shape).copy(), True
            index, _ = self.region(layer.part)
            if layer.blank is not None:
                blank = self.sweep.take(layer.blank, layer.swept, cells)
                new = np.where(
                    with_axes(blank, layer.axes, axes) if layer.is_one_at_a_time else blank,
                    values[index],
                    new,
                )
            values[index] = new
        if values.shape != shape or (count > 1 and values.strides[-1] != values.itemsize):
            return np.broadcast_to(values, shape).copy()
        return values

    def likely_range(self, name: str) -> tuple[float, float] | None:
        """One that holds a swept parameter's values, and probably those of the next run, if all are finite."""
        parameter, layers = self.model.parameters[name], self.layers[name]
        given = [layer.values for layer in layers]
        if not layers[0].is_whole:
            given.append(parameter.values)
        least, most = np.min([*map(np.min, given)]), np.max([*map(np.max, given)])
        if parameter.range and parameter.range[0] <= least and most <= parameter.range[1]:
            return parameter.range
        return (0.0 if least >= 0 else -np.inf, np.inf) if np.isfinite([least, most]).all() else None

    def shapes(self, varied: Sequence[str] = ()) -> dict[str, Shape]:
        """The parameters that differ from the graph's, for the compiler."""
        return {
            name: Shape(axes, None if name in varied or self.is_swept(name) else self.fixed(name))
            for name, axes in self.parameter_axes.items()
        }

    def fixed(self, name: str) -> Array:
        if name in self.parameter_axes:
            return np.ascontiguousarray(self.values(name, slice(0, 1), 1))[..., 0]
        return _declared_values(self.model, name)

    def all_fixed(self, program: Program, varying: Collection[str]) -> dict[str, Array]:
        if program not in _declared:
            _declared[program] = {name: _declared_values(self.model, name) for name in self.model.parameters}
        fixed = _declared[program] | {
            name: self.fixed(name) for name in self.parameter_axes if name not in varying
        }
        for name in varying:
            del fixed[name]
        return fixed

    def require_covered(self, program: Program) -> None:
        faults = Faults()
        for name, parameter in self.model.parameters.items():
            if not parameter.uncovered and name not in self.layers:
                continue
            uncovered, at = set(parameter.uncovered), parameter.at
            for layer in self.layers.get(name, ()):
                if layer.blank is None and set(layer.part.picks) <= {self.axes.time}:
                    steps = layer.part.picks.get(self.axes.time, range(self.axes.sizes[TIME]))
                    uncovered -= set(np.atleast_1d(np.array(steps)).tolist()) if uncovered else set()
                if layer.uncovered:
                    uncovered, at = uncovered | set(layer.uncovered), layer.at
            if uncovered:
                with faults.collect():
                    require_covered(program, name, uncovered, at)
        faults.raise_all()


def _declared_values(model: Model, name: str) -> Array:
    return np.asarray(declared_shape(model, model.parameters[name]).values, order="C")


def bind(
    model: Model,
    inputs: Any,
    scenario: str | Sequence[str] | None,
    uncertainty: Any = None,
    defers: bool = False,
) -> Binding:
    """A binding that `defers` its range checks is only for one call, here, of the whole sweep."""
    binding = Binding(model, Axes(model), deferred=[] if defers else None)
    named = _named(binding, scenario)
    binding.given = list(read_inputs(model, binding.axes, inputs, binding.sweep))
    if not isinstance(inputs, list | tuple):
        # A whole parameter does not undo a part of it that the same mapping or table gave first.
        binding.given.sort(key=lambda layer: bool(layer.part.picks))
    answers = answers_in(uncertainty, inputs)
    for answer in answers:
        _bring(binding, answer, with_sweep=answer is uncertainty)
    brought = [each for each in binding.conditions if not isinstance(each, Layer)]
    # To name the answer's own scenario again changes nothing.
    chosen = [] if named is None or named in brought else _add_scenarios(binding, named, skipped=brought)
    for layer in binding.given:
        _add_input(binding, layer)
    single = [name for name in (*brought, named) if isinstance(name, str)]
    binding.scenario = single[-1] if single and not isinstance(named, tuple) else None
    for answer in answers if named is not None and named not in brought else ():
        _warn_overridden(binding, answer, chosen)
    if named is not None:
        _warn_beneath(binding, [named] if isinstance(named, str) else named)
    return binding


def _named(binding: Binding, scenario: Any) -> str | tuple[str, ...] | None:
    if scenario is None:
        return None
    several = np.iterable(scenario) and not isinstance(scenario, str)
    names, known = tuple(map(str, scenario if several else [scenario])), binding.model.scenarios
    if not names or len(set(names)) < len(names):
        raise LifecycleError(
            "E504", "The list of scenarios is empty or repeats a name.", "Name each one once."
        )
    for name in names:
        if name not in known:
            remedy = suggest(name, known) if known else "Add it under `scenarios:`."
            raise LifecycleError("E504", f"`{binding.model.name}` has no scenario `{name}`.", remedy)
    if isinstance(scenario, str):
        return scenario
    binding.sweep.join(SCENARIO, len(names), np.array(names), SCENARIO)
    return names


def _add_input(binding: Binding, layer: Layer) -> None:
    binding.add(layer)
    binding.conditions.append(layer)
    if binding.deferred is not None and is_worth_deferring(binding.model, layer):
        binding.deferred.append(layer)
    else:
        warn_outside_range(binding.model, layer)


def _add_scenarios(
    binding: Binding, names: str | tuple[str, ...], skipped: Collection[Any] = ()
) -> list[Layer]:
    """One for the whole run, or one for each label of the sweep's `scenario`."""
    added = []
    binding.conditions.append(names)
    for name in [names] if isinstance(names, str) else dict.fromkeys(names):
        if name in skipped or name not in binding.model.scenarios:
            continue
        for setting in binding.model.scenarios[name].settings:
            layer = layer_of(binding.axes, setting)
            warn_outside_range(binding.model, layer)
            if not isinstance(names, str):
                values = np.broadcast_to(layer.values[..., None], (*layer.values.shape, len(names)))
                layer = replace(layer, values=values, swept=(SCENARIO,), blank=np.array(names) != name)
            binding.add(layer)
            binding.scenario_of[layer] = name
            added.append(layer)
    return added


def _bring(binding: Binding, answer: Any, with_sweep: bool) -> None:
    """An answer that is among the inputs has already given its sweep as inputs."""
    model, axes, sweep = binding.model, binding.axes, binding.sweep
    named = {layer.part.parameter for layer in binding.given if layer.is_whole}
    found = list(conditions_of(answer, model, axes, sweep, named))
    found += [layer for layer in swept_by(model, axes, answer, sweep) if with_sweep or not layer.swept]
    for condition in found:
        if isinstance(condition, Layer):
            _add_input(binding, condition)
            binding.brought.append(condition)
        else:
            binding.brought += _add_scenarios(binding, condition)


def _overlap(first: ParameterSlice, second: ParameterSlice) -> bool:
    shared = first.picks.keys() & second.picks.keys()
    return first.parameter == second.parameter and all(
        np.isin(first.picks[dim], second.picks[dim]).any() for dim in shared
    )


def _settings(binding: Binding, layers: Iterable[Layer]) -> str:
    return listing(dict.fromkeys(f"`{layer.part.key}` in `{binding.scenario_of[layer]}`" for layer in layers))


def _warn_overridden(binding: Binding, answer: Any, chosen: list[Layer]) -> None:
    """A scenario that sets what an answer holds would look as if it had no effect."""
    keys = [
        str(key) for key in answer.data_vars if str(key).partition("[")[0].strip() in binding.model.parameters
    ]
    findings, saved = (json.loads(answer.attrs.get(name, "[]")) for name in ("findings", "saved_scenarios"))
    parts = [part_of(binding.model, key) for key in keys if key not in findings]
    lost = [
        layer
        for layer in chosen
        if binding.scenario_of[layer] not in saved and any(_overlap(layer.part, part) for part in parts)
    ]
    if lost:
        message = f"The answer's own values win over those of the scenario: {_settings(binding, lost)}."
        warn(LifecycleWarning("W504", message, "To change them, give them as inputs, after the answer."))


def _warn_beneath(binding: Binding, named: Sequence[str]) -> None:
    """A result that bears one scenario's name should not hide another's values."""
    # Along `scenario`, each label has its own; a lone one lies beneath all that are named.
    own = [layer for layer in binding.brought if layer in binding.scenario_of]
    if left := [
        layer for layer in own if (len(named) == 1 or not layer.swept) and _shows(binding, layer, named)
    ]:
        message = f"The answer's scenario still holds where {listing((f'`{n}`' for n in named), last='or')} "
        message += f"is silent: {_settings(binding, left)}."
        remedy = "To leave it behind, give the answer's values in a plain mapping."
        warn(LifecycleWarning("W504", message, remedy))


def _shows(binding: Binding, layer: Layer, named: Sequence[str]) -> bool:
    """Whether it is left uncovered in some scenario other than its own."""
    layers = binding.layers[layer.part.parameter]
    if layer not in layers:
        return False
    later = [
        np.asarray(False if other.blank is None else other.blank)
        for other in layers[layers.index(layer) + 1 :]
        if (not other.part.picks or other.part.picks == layer.part.picks) and not other.is_one_at_a_time
    ]
    return bool(np.any(reduce(np.logical_and, later, np.array(named) != binding.scenario_of[layer])))
