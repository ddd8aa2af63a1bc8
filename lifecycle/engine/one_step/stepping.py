"""One step of a model, with its state in and out, for many scenarios at once."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lifecycle.compiler.program import Program, program_of
from lifecycle.engine.chance.individuals import draws_by_slot
from lifecycle.engine.one_step.states import States
from lifecycle.engine.prepare import Batch, Prepared
from lifecycle.errors import LifecycleError
from lifecycle.model.entries import ParameterSlice
from lifecycle.model.timeline import Timeline
from lifecycle.plan.nodes import Array, Node
from lifecycle.transforms.one_step import BIRTHS, RELEASED, OneStep, one_step

Numbers = NDArray[np.intp]


class Stepper:
    """The outputs of `prepared`, and the next state, from any state. Draws give their means.

    `when` is the label of the step whose conditions hold; by default, the last. Calls may set the `parts`.
    """

    def __init__(self, prepared: Prepared, when: Any = None, parts: Sequence[ParameterSlice] = ()) -> None:
        binding, options, model = prepared.binding, prepared.options, prepared.model
        labelled = any(trait.label_of for stage in model.stages.values() for trait in stage.traits.values())
        if labelled or draws_by_slot(model):
            message = (
                "A matrix or a steady state needs smooth rules, which individuals and their labels lack."
            )
            raise LifecycleError("E771", message, "Use a model of cohorts; or run this one, with replicates.")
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
        outputs = tuple(prepared.outputs)

        def extracted() -> tuple[OneStep, States]:
            made = one_step(program, self.step, outputs)
            return made, States(made.extractor, made.stores, made.reads)

        made, states = program.derived.get((one_step, self.step, outputs), extracted)
        self.states: States = states
        self.whole: Program = program
        self.conditions: list[Node] = made.extractor.conditions(states.living)
        sent, given = (
            {name: name for name in made.sent},
            [BIRTHS, *(store.node.name for store in made.stores)],
        )
        self._from_run = prepared.with_program(made.from_run, sent, parts)
        self._advance = prepared.with_program(made.program, sent | {RELEASED: RELEASED}, parts, given)
        self.reader = prepared.with_program(made.program, made.shown, parts, given)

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
        return self._advance(self._arguments(self.states.summed(state), values, 1), cells)[RELEASED]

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
        self.reader.report(batch, first_step=self.step)


def _position(timeline: Timeline, when: Any) -> int:
    if when is None:
        return len(timeline) - 1
    with suppress(TypeError, ValueError, OverflowError):
        label = np.datetime64(str(when)) if timeline.dated else float(when)
        return int(np.flatnonzero(timeline.labels == label).item())
    remedy = f"Give one of its steps, {timeline.labels[0]} to {timeline.labels[-1]}."
    raise LifecycleError("E771", f"The run has no {timeline.name} `{when}`.", remedy)
