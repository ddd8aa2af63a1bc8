"""One step of a model, with its state in and out, for many scenarios at once."""

from __future__ import annotations

import copy
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import networkx as nx
import numpy as np
from numpy.typing import ArrayLike, NDArray

from lifecycle.compiler.program import Program, Variable, program_of
from lifecycle.engine.one_step.extraction import BIRTHS, StepExtractor
from lifecycle.engine.one_step.states import States, reads, sent_by
from lifecycle.engine.prepare import Batch, Prepared
from lifecycle.engine.sweep import Cells
from lifecycle.errors import LifecycleError
from lifecycle.model.entries import OUTSIDE, ParameterSlice
from lifecycle.model.timeline import Timeline
from lifecycle.plan import build
from lifecycle.plan.nodes import TIME, Array, Input, Node, Plan, walk
from lifecycle.quantities import PURE

Numbers = NDArray[np.intp]
_RELEASED = "<released>"


@dataclass(frozen=True)
class _Step:
    states: States
    program: Program  # of one step
    from_run: Program  # of the whole run, giving what that step sends on
    sent: tuple[str, ...]
    conditions: list[Node]  # over the whole run


class _WithState(Prepared):
    """Its `values` also hold the state."""

    def __init__(self, plain: Prepared, names: set[str]) -> None:
        vars(self).update(vars(plain), varying=plain.varying | names)
        self._plain = plain

    def inputs(
        self, values: Mapping[str, ArrayLike], cells: Cells, part: Cells, count: int
    ) -> dict[str, Array]:
        state = {key: np.asarray(given)[..., part] for key, given in values.items() if key not in self.varied}
        others = {key: given for key, given in values.items() if key in self.varied}
        return self._plain.inputs(others, cells, part, count) | state


class Stepper:
    """The outputs of `prepared`, and the next state, from any state. Draws give their means.

    `when` is the label of the step whose conditions hold; by default, the last. Calls may set the `parts`.
    """

    def __init__(self, prepared: Prepared, when: Any = None, parts: Sequence[ParameterSlice] = ()) -> None:
        binding, options, model = prepared.binding, prepared.options, prepared.model
        if options.demographic or (options.replicates and not binding.drawn):
            message = "A matrix or a steady state leaves out chance: each draw gives its mean."
            remedy = (
                "Use `replicates` only with `uncertainty`, to draw parameters. For risk, use `viability`."
            )
            raise LifecycleError("E771", message, remedy)
        self.prepared, self.step = prepared, _position(model.timeline, when)
        self.when = str(model.timeline.labels[self.step])
        for part in parts:
            binding.widen(part)
        program = program_of(model, binding.shapes([part.parameter for part in parts]))
        key = ("step", self.step, tuple(prepared.outputs))
        made = program.kernels.get(key) or _one_step(program, self.step, list(prepared.outputs))
        program.kernels[key] = made
        self.states: States = made.states
        self.whole, self.conditions = program, made.conditions
        sent = {name: name for name in made.sent}
        self._from_run = Prepared(binding, made.from_run, parts, sent, options)
        names = {BIRTHS, *(store.node.name for store in self.states.stores)}
        self._advance, self.reader = (
            _WithState(Prepared(binding, made.program, parts, equations, options), names)
            for equations in (sent | {_RELEASED: _RELEASED}, {name: f"={name}" for name in prepared.outputs})
        )

    def sent_nodes(self) -> list[Node]:
        """What the step leaves for later ones."""
        return [self._advance.program.plan.equations[name] for name in self._from_run.equations]

    def _arguments(self, sums: Array, values: Mapping[str, Array] | None, births: float) -> dict[str, Array]:
        return {**self.states.arriving(sums), BIRTHS: np.full(sums.shape[-1], births), **(values or {})}

    def advance(
        self, state: Array, cells: Numbers, values: Mapping[str, Array] | None = None, births: float = 1
    ) -> Array:
        """The state one step later. `births` multiplies every birth."""
        with np.errstate(all="ignore"):
            sums = self.states.summed(state)
            batch = self._advance(self._arguments(sums, values, births), cells)
            return self.states.following(sums, batch.arrays, len(cells))

    def released(self, state: Array, cells: Numbers, values: Mapping[str, Array] | None = None) -> Array:
        """How many fish are added from outside in a step that starts from `state`."""
        return self._advance(self._arguments(self.states.summed(state), values, 1), cells)[_RELEASED]

    def state_in_run(self, cells: Numbers, values: Mapping[str, Array] | None = None) -> Array:
        """Roughly the state that an ordinary run has at this step: somewhere to start."""
        with np.errstate(all="ignore"):
            return self.states.following(None, self._from_run(values, cells).arrays, len(cells))

    def read(self, state: Array, cells: Numbers) -> Batch:
        """The outputs and flags in a step that starts from `state`. A result of the whole run may keep time."""
        with np.errstate(all="ignore"):
            runner = self.reader if self.reader.equations else self._advance
            return runner(self._arguments(self.states.summed(state), None, 1), cells)

    def report(self, batch: Batch) -> None:
        """As `Prepared.report`, dating what it finds from this step."""
        reader, axes = copy.copy(self.reader), copy.copy(self.reader.program.axes)
        axes.labels = axes.labels | {TIME: np.roll(axes.labels[TIME], -self.step)}
        reader.program = replace(reader.program, axes=axes)
        reader.report(batch)


def _position(timeline: Timeline, when: Any) -> int:
    if when is None:
        return len(timeline) - 1
    with suppress(TypeError, ValueError, OverflowError):
        label = np.datetime64(str(when)) if timeline.dated else float(when)
        return int(np.flatnonzero(timeline.labels == label).item())
    remedy = f"Give one of its steps, {timeline.labels[0]} to {timeline.labels[-1]}."
    raise LifecycleError("E771", f"The run has no {timeline.name} `{when}`.", remedy)


def _one_step(program: Program, step: int, outputs: Sequence[str]) -> _Step:
    extractor, plan = StepExtractor(program, step), program.plan
    shown: dict[str, Node] = {}
    for name in outputs:
        node = plan.equations[name]
        shown[f"={name}"] = (extractor.held if extractor.in_whole_run(node) else extractor.frozen)[node]
    graph, read = reads(extractor), set(walk(shown.values()))
    wanted = {
        store
        for store in extractor.stores
        if store.node in read or store.kind in ("fish", "trait") or ":previous:" in store.lags[0].name
    }
    wanted = wanted.union(*(nx.ancestors(graph, store) for store in wanted))
    stores = [store for store in extractor.stores if store in wanted]
    states = States(extractor, stores, graph)
    sources = {sent_by(lag): plan.equations[lag.name] for store in stores for lag in store.lags}
    lacking = {store.node for store in extractor.stores if store not in wanted}
    checks = [
        replace(check, failed=extractor.frozen[check.failed], value=extractor.frozen[check.value])
        for check in plan.checks
        if not check.consequence and not extractor.in_whole_run(check.failed)
    ]
    checks = [check for check in checks if lacking.isdisjoint(walk([check.failed, check.value]))]
    inputs: dict[str, Input] = {store.node.name: store.node for store in stores} | {BIRTHS: extractor.births}

    def with_equations(equations: dict[str, Node], **changes: Any) -> Program:
        variables = dict(program.variables)
        for key, node in equations.items():
            if key in shown:
                declared = variables[key[1:]]
                dims = tuple(dim for dim in declared.dims if program.axes.axis_of(dim) in node.dims)
                variables[key] = replace(declared, dims=dims)
            else:
                variables[key] = Variable(plan.ordered(node.dims), PURE)
        changed: Plan = replace(plan, equations={**plan.equations, **equations}, **changes)
        return replace(program, plan=changed, variables=variables, kernels={})

    frozen = {key: extractor.frozen[node] for key, node in sources.items()}
    releases = [edge for edge in program.model.edges.values() if edge.source == OUTSIDE]
    counts = [extractor.frozen[plan.equations[f"{edge.name}.taken"]] for edge in releases]
    counts = [count for count in counts if lacking.isdisjoint(walk([count]))]
    frozen[_RELEASED] = build.add(*(build.reduce("add", count, count.dims) for count in counts))
    return _Step(
        states,
        with_equations(frozen | shown, checks=tuple(checks), inputs={**plan.inputs, **inputs}),
        with_equations({key: build.gather(node, TIME, step) for key, node in sources.items()}, checks=()),
        tuple(sources),
        extractor.conditions(store for store in stores if store in states.living),
    )
