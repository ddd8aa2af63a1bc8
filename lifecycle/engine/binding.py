"""Each parameter's values for a run: the graph's own, under a scenario's, under the inputs."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from lifecycle.compiler.axes import Axes
from lifecycle.compiler.context import Shape
from lifecycle.compiler.coverage import require_covered
from lifecycle.compiler.program import Program, declared_shape
from lifecycle.engine.inputs import SCENARIO, Layer, layer_of, read_inputs
from lifecycle.engine.sweep import Cells, Sweep
from lifecycle.errors import Faults, LifecycleError, LifecycleWarning, suggest, warn
from lifecycle.model.model import Model
from lifecycle.model.parts import Part
from lifecycle.plan.nodes import TIME, Array, with_axes
from lifecycle.quantities import PURE

_declared: WeakKeyDictionary[Program, dict[str, Array]] = WeakKeyDictionary()


@dataclass
class Binding:
    model: Model
    axes: Axes
    sweep: Sweep = field(default_factory=Sweep)
    scenario: str | None = None  # the one named scenario, if there is just one
    given: list[Layer] = field(default_factory=list)  # from the inputs
    drawn: list[Layer] = field(default_factory=list)  # for each replicate, under `uncertainty`
    layers: dict[str, list[Layer]] = field(default_factory=dict)  # by parameter; later ones win
    parameter_axes: dict[str, tuple[str, ...]] = field(default_factory=dict)

    def add(self, layer: Layer) -> None:
        self.widen(layer.part, layer.axes)
        layers = self.layers.setdefault(layer.part.parameter, [])
        if not layer.part.picks and layer.blank is None:
            layers.clear()
        layers.append(layer)

    def widen(self, part: Part, axes: Sequence[str] = ()) -> None:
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

    def region(self, part: Part) -> tuple[tuple[Any, ...], tuple[str, ...]]:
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
        declared = declared_shape(self.model, self.model.parameters[name])
        values = with_axes(np.asarray(declared.values)[..., None], declared.axes, axes)
        owned = False
        for layer in (*self.layers.get(name, ()), *on_top):
            new = layer.values if layer in on_top else self.sweep.take(layer.values, layer.swept, cells)
            new = with_axes(new, layer.axes, axes)
            if not layer.part.picks and layer.blank is None:
                values, owned = new, False
                continue
            values, owned = values if owned else np.broadcast_to(values, shape).copy(), True
            index, _ = self.region(layer.part)
            if layer.blank is not None:
                new = np.where(self.sweep.take(layer.blank, layer.swept, cells), values[index], new)
            values[index] = new
        if values.shape != shape or (count > 1 and values.strides[-1] != values.itemsize):
            return np.broadcast_to(values, shape).copy()
        return values

    def likely_range(self, name: str) -> tuple[float, float] | None:
        """One that holds a swept parameter's values, and probably those of the next run, if all are finite."""
        parameter, layers = self.model.parameters[name], self.layers[name]
        given = [layer.values for layer in layers]
        if layers[0].part.picks or layers[0].blank is not None:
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


def bind(model: Model, inputs: Any, scenario: str | Sequence[str] | None) -> Binding:
    binding = Binding(model, Axes(model))
    if isinstance(scenario, str):
        binding.scenario = scenario
        for layer in _layers_of(binding, scenario):
            binding.add(layer)
    elif scenario is not None:
        _bind_scenarios(
            binding, [str(name) for name in scenario] if np.iterable(scenario) else [str(scenario)]
        )
    binding.given = list(read_inputs(model, binding.axes, inputs, binding.sweep))
    if not isinstance(inputs, list | tuple):
        # A whole parameter does not undo a part of it that the same mapping or table gave first.
        binding.given.sort(key=lambda layer: bool(layer.part.picks))
    for layer in binding.given:
        binding.add(layer)
        warn_outside_range(model, layer)
    return binding


def _layers_of(binding: Binding, name: str) -> list[Layer]:
    scenarios = binding.model.scenarios
    if name not in scenarios:
        remedy = suggest(name, scenarios) if scenarios else "Add it under `scenarios:`."
        raise LifecycleError("E504", f"`{binding.model.name}` has no scenario `{name}`.", remedy)
    layers = [layer_of(binding.axes, setting) for setting in scenarios[name].settings]
    for layer in layers:
        warn_outside_range(binding.model, layer)
    return layers


def _bind_scenarios(binding: Binding, names: list[str]) -> None:
    if not names or len(set(names)) < len(names):
        raise LifecycleError(
            "E504", "The list of scenarios is empty or repeats a name.", "Name each one once."
        )
    binding.sweep.join(SCENARIO, len(names), np.array(names), SCENARIO)
    for position, name in enumerate(names):
        others = np.arange(len(names)) != position
        for layer in _layers_of(binding, name):
            values = np.broadcast_to(layer.values[..., None], (*layer.values.shape, len(names)))
            binding.add(Layer(layer.part, layer.axes, values, (SCENARIO,), others, layer.uncovered, layer.at))


def warn_outside_range(model: Model, layer: Layer, how: str = "set to") -> None:
    parameter = model.parameters[layer.part.parameter]
    if parameter.range is None or not layer.values.size:
        return
    low, high = parameter.range
    if low <= 0 <= high and _is_from_zero_to(high, layer.values):
        return
    least, most = layer.values.min(), layer.values.max()
    if np.isnan(least):  # These skip what is missing, but are slower.
        least, most = np.fmin.reduce(layer.values, axis=None), np.fmax.reduce(layer.values, axis=None)
    if least < low or most > high:
        unit = f" {parameter.unit}" * (parameter.unit != PURE)
        message = f"`{layer.part.key}` is {how} {least if least < low else most:g}{unit}, "
        message += f"outside its range of {low:g} to {high:g}{unit}."
        warn(
            LifecycleWarning("W501", message, "It is used as given; the model may not hold there.", layer.at)
        )


def _is_from_zero_to(high: float, values: Array) -> bool:
    """In one pass, not two: as whole numbers, floats keep their order, and those with a sign or NaN come last."""
    return values.dtype == np.float64 and values.view(np.uint64).max() <= np.float64(abs(high)).view(
        np.uint64
    )
