"""One step of a model, with its state in and out, for many scenarios at once."""

from __future__ import annotations

import re
from collections import deque
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lifecycle.compiler.program import Program, program_of
from lifecycle.engine.chance.individuals import draws_by_slot
from lifecycle.engine.derivatives import differentiated
from lifecycle.engine.one_step.states import States
from lifecycle.engine.prepare import Batch, Prepared
from lifecycle.errors import LifecycleError
from lifecycle.model.entries import ParameterSlice
from lifecycle.model.timeline import Timeline
from lifecycle.plan.nodes import Array, Node
from lifecycle.transforms.jvp import tangent_of
from lifecycle.transforms.one_step import BIRTHS, RELEASED, STEP, OneStep, one_step

Numbers = NDArray[np.intp]


class Stepper:
    """The outputs of `prepared`, and the next state, from any state. Draws give their means.

    `when` is the label of the step whose conditions hold; by default, the last. Calls may set the `parts`.
    With a `period`, one step of this is all the steps of so many years, which end with `when`.
    """

    def __init__(
        self, prepared: Prepared, when: Any = None, parts: Sequence[ParameterSlice] = (), period: Any = None
    ) -> None:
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
        self.years, self.steps = _period(model.timeline, self.step, period)
        self.when = "..".join(dict.fromkeys(map(str, model.timeline.labels[[self.steps[0], self.step]])))
        for part in parts:
            binding.widen(part)
        program = program_of(model, binding.shapes([part.parameter for part in parts]))
        # A result of the whole run is worked out for a state that stays, which one that goes round does not.
        composed = len(self.steps) > 1
        outputs = tuple(
            name for name, output in prepared.outputs.items() if not (composed and output.whole_run)
        )

        def extracted() -> tuple[OneStep, States]:
            made = one_step(program, self.step, outputs, composed)
            return made, States(made.extractor, made.stores, made.reads)

        made, states = program.derived.get((one_step, self.step, outputs, composed), extracted)
        self.states: States = states
        self.whole: Program = program
        self.conditions: list[Node] = made.extractor.conditions(states.living)
        sent, given = (
            {name: name for name in made.sent},
            [BIRTHS, *(store.node.name for store in made.stores), *([STEP] if composed else [])],
        )
        self._from_run = prepared.with_program(made.from_run, sent, parts)
        self._advance = prepared.with_program(made.program, sent | {RELEASED: RELEASED}, parts, given)
        self.reader = prepared.with_program(made.program, made.shown, parts, given)

    def sent_nodes(self) -> list[Node]:
        """What the step leaves for later ones."""
        return [self._advance.program.plan.equations[name] for name in self._from_run.equations]

    def _arguments(
        self, sums: Array, values: Mapping[str, Array] | None, births: float, step: int
    ) -> dict[str, Array]:
        fixed = {BIRTHS: births} | ({STEP: step} if len(self.steps) > 1 else {})
        given = {name: np.full(sums.shape[-1], float(value)) for name, value in fixed.items()}
        return {**self.states.arriving(sums), **given, **(values or {})}

    def _steps_from(
        self, state: Array, cells: Numbers, values: Mapping[str, Array] | None, births: float = 1
    ) -> Iterator[tuple[Array, Batch]]:
        """The state after each step of the period, and what that step gave."""
        for step in self.steps:
            with np.errstate(all="ignore"):
                sums = self.states.summed(state)
                batch = self._advance(self._arguments(sums, values, births, step), cells)
                state = self.states.following(sums, batch.arrays, len(cells))
            yield state, batch

    def advance(
        self, state: Array, cells: Numbers, values: Mapping[str, Array] | None = None, births: float = 1
    ) -> Array:
        """The state one step later. `births` multiplies every birth."""
        return deque(self._steps_from(state, cells, values, births), maxlen=1)[0][0]

    def change(
        self,
        state: Array,
        along: Array,
        cells: Numbers,
        values: Mapping[str, Array],
        births: float,
        traits: bool,
    ) -> Array:
        """The derivative of `advance` in a direction. Without `traits`, their rows mean nothing."""
        states = self.states
        for step in self.steps:
            with np.errstate(all="ignore"):
                sums, change = states.summed(state), states.summed_change(state, along)
                given = self._arguments(sums, values, births, step)
                moved = {tangent_of(name): part for name, part in states.arriving(change).items()}
                sent, after = self._differentiated(given | moved, cells), None
                if traits or step != self.steps[-1]:
                    state = after = states.following(sums, self._advance(given, cells).arrays, len(cells))
                along = states.following_change(after, change, sent.arrays)
        return along

    @cached_property
    def _differentiated(self) -> Prepared:
        return differentiated(
            self._advance, (name for name in self._advance.given if name not in (BIRTHS, STEP))
        )

    def released(self, state: Array, cells: Numbers, values: Mapping[str, Array] | None = None) -> Array:
        """How many fish are added from outside in a step that starts from `state`."""
        return np.sum([batch[RELEASED] for _, batch in self._steps_from(state, cells, values)], axis=0)

    def state_in_run(self, cells: Numbers, values: Mapping[str, Array] | None = None) -> Array:
        """Roughly the state that an ordinary run has at this step: somewhere to start."""
        with np.errstate(all="ignore"):
            return self.states.following(None, self._from_run(values, cells).arrays, len(cells))

    def read(self, state: Array, cells: Numbers) -> Batch:
        """The outputs and flags in a step that starts from `state`. A result of the whole run may keep time.

        Over a period, each output has its steps first.
        """
        runner, later = (
            self.reader if self.reader.equations else self._advance,
            self._steps_from(state, cells, None),
        )
        batches = []
        for step in self.steps:
            with np.errstate(all="ignore"):
                batches.append(runner(self._arguments(self.states.summed(state), None, 1, step), cells))
            state = state if step == self.step else next(later)[0]
        if len(batches) == 1:
            return batches[0]
        arrays = {name: np.stack([batch[name] for batch in batches]) for name in batches[0].arrays}
        worst = max(batches, key=lambda batch: np.count_nonzero(batch.status))
        return replace(worst, arrays=arrays, status=np.bitwise_or.reduce([batch.status for batch in batches]))

    def report(self, batch: Batch) -> None:
        """As `Prepared.report`, dating what it finds from its step."""
        self.reader.report(batch, first_step=int(np.ravel(batch.values.get(STEP, self.step))[0]))


def _period(timeline: Timeline, last: int, period: Any) -> tuple[int, range]:
    """Its years, and its steps."""
    if period is None:
        return 0, range(last, last + 1)
    if not (found := re.fullmatch(r"([1-9][0-9]{0,3}) *(?:years?|yr)|year", str(period).strip())):
        raise LifecycleError("E771", f"`{period}` is not a period.", "Give whole years, such as `1 year`.")
    years = int(found[1] or 1)
    if (count := timeline.steps_in(-years, last + 1)) > last + 1:
        message = f"The run has less than {period} up to {timeline.labels[last]}."
        raise LifecycleError("E771", message, "Lengthen the run, or choose a later `when`.")
    return years, range(last + 1 - count, last + 1)


def _position(timeline: Timeline, when: Any) -> int:
    if when is None:
        return len(timeline) - 1
    with suppress(TypeError, ValueError, OverflowError):
        label = np.datetime64(str(when)) if timeline.dated else float(when)
        return int(np.flatnonzero(timeline.labels == label).item())
    remedy = f"Give one of its steps, {timeline.labels[0]} to {timeline.labels[-1]}."
    raise LifecycleError("E771", f"The run has no {timeline.name} `{when}`.", remedy)
