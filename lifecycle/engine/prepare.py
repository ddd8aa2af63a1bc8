"""A model made ready to run many times: arrays in, arrays out, with no xarray or pint on the way."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from lifecycle.compiler.chance import RNG_KEY, Chance
from lifecycle.compiler.program import Program, Variable, program_of
from lifecycle.engine.answers import answers_in, time_of
from lifecycle.engine.arguments import as_list
from lifecycle.engine.batches import batch_size, in_batches, result_array
from lifecycle.engine.binding import Binding, bind
from lifecycle.engine.chance.estimates import draw_estimates
from lifecycle.engine.chance.fitted_past import moved_past, warn_of_a_moved_past
from lifecycle.engine.chance.individuals import with_a_replicate
from lifecycle.engine.chance.posterior import draw_parameters, last_observed, picks_of, with_stored_luck
from lifecycle.engine.chance.priors import draw_priors
from lifecycle.engine.chance.replicates import add_replicates
from lifecycle.engine.chance.stored import Stored, stored_in
from lifecycle.engine.flags import diagnose
from lifecycle.engine.inputs import Layer
from lifecycle.engine.kernels import kernel_for
from lifecycle.engine.memory import require_room
from lifecycle.engine.options import Options, Progress
from lifecycle.engine.sweep import Cells, Sweep
from lifecycle.errors import LifecycleError, LifecycleWarning, suggest, warn
from lifecycle.loading import load
from lifecycle.model.entries import Formula, Parameter, ParameterSlice
from lifecycle.model.model import Model
from lifecycle.model.selections import part_of
from lifecycle.plan.kernel import Assumptions, Kernel
from lifecycle.plan.nodes import ADVISORY, FAULT, Array, Node
from lifecycle.results.kinds import REPLICATE, is_draws
from lifecycle.spec.grammar import parse_expression
from lifecycle.transforms.outputs import with_outputs

_SCENARIOS_DIAGNOSED = 16
_FINDINGS_SHOWN = 6
_MOST_IN_A_LONG_CALL = 16  # scenarios: a call cannot be cut shorter than one vector of them


@dataclass(frozen=True)
class Varied:
    """A parameter, or a part of one, that each call sets."""

    part: ParameterSlice
    parameter: Parameter
    labels: Mapping[str, NDArray[Any]]  # of each dimension that the part has, in order

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(len(labels) for labels in self.labels.values())


@dataclass(frozen=True)
class Batch:
    """What a call gives. Each array has its variable's dimensions, then one for the scenarios."""

    arrays: Mapping[str, Array]
    status: NDArray[np.uint8]
    values: Mapping[str, ArrayLike]
    cells: Cells

    def __getitem__(self, name: str) -> Array:
        return self.arrays[name]

    @cached_property
    def is_marked(self) -> bool:
        return bool(self.status.max(initial=0))

    @property
    def flagged(self) -> NDArray[np.bool_]:
        return (
            (self.status & FAULT).view(np.bool_) if self.is_marked else np.zeros(self.status.shape, np.bool_)
        )


@dataclass(eq=False)
class Prepared:
    binding: Binding
    program: Program
    parts: Sequence[ParameterSlice]
    equations: Mapping[str, str]  # for each output
    options: Options
    luck: Array | None = None  # of each replicate
    given: Sequence[
        str
    ] = ()  # inputs that a transformation added, which each call sets as the kernel takes them
    tuned_for: int = (
        0  # the scenarios in all, where calls are pieces of a larger run that one kernel should serve
    )

    def __post_init__(self) -> None:
        binding = self.binding
        self.model: Model = binding.model
        self.sweep: Sweep = binding.sweep
        self.outputs: dict[str, Variable] = {
            name: self.program.variables[key] for name, key in self.equations.items()
        }
        self.varied = {part.key: self._varied(part) for part in self.parts}
        self._swept = {*(part.parameter for part in self.parts), *filter(binding.is_swept, binding.layers)}
        self.fixed = binding.all_fixed(self.program, self._swept)
        lucky = [] if self.luck is None else [RNG_KEY, *(binding.replay.luck if binding.replay else ())]
        self._latest: tuple[int, Kernel | None] = 0, None
        self.varying = frozenset([*self._swept, *self.given, *lucky])

    def with_program(
        self,
        program: Program,
        outputs: Mapping[str, str] | Iterable[str],
        parts: Sequence[ParameterSlice] | None = None,
        given: Sequence[str] = (),
        **options: Any,
    ) -> Prepared:
        """The same inputs and luck, for a transformed Program. `options` change those of the run."""
        equations = outputs if isinstance(outputs, Mapping) else {name: name for name in outputs}
        parts = self.parts if parts is None else parts
        return Prepared(
            self.binding, program, parts, equations, replace(self.options, **options), self.luck, given
        )

    def with_outputs(self, nodes: Mapping[str, Node], program: Program | None = None) -> Prepared:
        """The same run, whose outputs are `nodes`, with their axes in the Plan's order."""
        keys = {name: f"<output {name}>" for name in nodes}
        return self.with_program(
            with_outputs(program or self.program, {keys[n]: nodes[n] for n in nodes}), keys
        )

    def in_pieces(self, count: int, **options: Any) -> Prepared:
        """For calls that together run `count` scenarios."""
        return replace(self, tuned_for=count, options=replace(self.options, **options))

    def _varied(self, part: ParameterSlice) -> Varied:
        dims = map(self.binding.axes.name_of, self.binding.region(part)[1])
        labels = {
            dim: self.program.labels(dim)[np.array(part.picks[dim], dtype=int) if dim in part.picks else ...]
            for dim in dims
        }
        return Varied(part, self.model.parameters[part.parameter], labels)

    def shape_of(self, dims: Iterable[str]) -> tuple[int, ...]:
        return tuple(len(self.program.labels(dim)) for dim in dims)

    def current(self, key: str, cells: Cells | None = None) -> Array:
        """The values that a varied part would have if it were not varied, with the scenarios last."""
        varied = self.varied[key]
        cells, count = self.counted({}, cells)
        whole = self.binding.values(varied.part.parameter, cells, count)
        return whole[self.binding.region(varied.part)[0]].reshape(*varied.shape, count)

    def __call__(
        self,
        values: Mapping[str, ArrayLike] | None = None,
        cells: Cells | None = None,
        progress: Progress = False,
    ) -> Batch:
        """Run scenarios: for each, one cell of the sweep and one set of `values`.

        A varied part's values have the scenarios last, after all of its own dimensions or none; a part that
        is left out keeps its value. `cells` may repeat, and by default is the whole sweep (or, if that is one
        cell, that cell for every set of values).
        """
        values = {key: np.asarray(given, dtype=np.float64) for key, given in (values or {}).items()}
        cells, count = self.counted(values, cells)
        shapes, orders = self._layouts
        result_bytes = count * (1 + 8 * sum(map(math.prod, shapes.values())))
        require_room(result_bytes)
        kernel = self.kernel(max(count, self.tuned_for))
        threads = self.options.thread_count
        size = batch_size(count, kernel.batch, threads)
        threads = min(threads, -(-count // size))
        require_room(result_bytes + threads * kernel.workspace_bytes)
        arrays = {key: result_array((*shape, count), threads) for key, shape in shapes.items()}
        status = np.zeros(count, dtype=np.uint8)

        def work(start: int, stop: int) -> None:
            part = slice(start, stop)
            inputs = self.inputs(values, cells, part, stop - start)
            kernel(inputs, {key: array[..., part] for key, array in arrays.items()}, status[part])

        self._check_deferred(kernel)
        in_batches(work, count, size, threads, progress, long_calls=kernel.batch <= _MOST_IN_A_LONG_CALL)
        self._check_deferred(kernel)
        declared = {name: arrays[key].transpose(orders[key]) for name, key in self.equations.items()}
        return Batch(declared, status, values, cells)

    def _check_deferred(self, kernel: Kernel) -> None:
        if self.binding.deferred:
            self.binding.check_deferred(kernel.tested_ranges(self.fixed))

    @cached_property
    def _layouts(self) -> tuple[dict[str, tuple[int, ...]], dict[str, list[int]]]:
        """For each equation kept: its shape in the Plan, and the order that gives its declared dimensions."""
        program, plan, keys = self.program, self.program.plan, self.equations.values()
        return (
            {key: plan.shape(plan.equations[key].dims) for key in keys},
            {key: [*map(program.laid_out(key).index, program.variables[key].dims), -1] for key in keys},
        )

    def counted(self, values: Mapping[str, ArrayLike], cells: Cells | None) -> tuple[Cells, int]:
        if cells is None:
            counts = [np.shape(given)[-1] for given in values.values()]
            cells = slice(0, max(counts) if counts and self.sweep.size == 1 else self.sweep.size)
        return cells, cells.stop - cells.start if isinstance(cells, slice) else len(cells)

    def inputs(
        self, values: Mapping[str, ArrayLike], cells: Cells, part: Cells, count: int
    ) -> dict[str, Array]:
        """A kernel's arguments for some of a call's scenarios."""
        if not self.varying:
            return dict(self.fixed)
        if not isinstance(cells, slice):
            chosen: Cells = cells[part]
        elif isinstance(part, slice):
            chosen = slice(cells.start + part.start, cells.start + part.stop)
        else:
            chosen = cells.start + part
        on_top: dict[str, list[Layer]] = {}
        direct = {key: np.asarray(values[key])[..., part] for key in self.given}
        for key, given in values.items():
            if key in direct:
                continue
            varied, array = self.varied[key], np.asarray(given)
            axes = tuple(map(self.binding.axes.axis_of, varied.labels)) if array.ndim > 1 else ()
            on_top.setdefault(varied.part.parameter, []).append(Layer(varied.part, axes, array[..., part]))
        swept = {name: self.binding.values(name, chosen, count, on_top.get(name, ())) for name in self._swept}
        if self.luck is not None:
            swept[RNG_KEY] = self.sweep.take(self.luck, [REPLICATE], chosen)
            if replay := self.binding.replay:
                picks = self.sweep.take(replay.picks, [REPLICATE], chosen)
                swept |= {name: luck.take(picks, axis=-1) for name, luck in replay.luck.items()}
        return self.fixed | swept | direct

    def kernel(self, count: int) -> Kernel:
        if count != (latest := self._latest)[0] or not (kernel := latest[1]):
            plan, outputs = self.program.plan, tuple(dict.fromkeys(self.equations.values()))
            kernel = kernel_for(
                plan, outputs, self.varying, count, self.options.backend, self._assumptions, self.model
            )
            self._latest = count, kernel
        return kernel

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_latest": (0, None)}  # Machine code cannot travel.

    def _assumptions(self) -> Assumptions:
        """An analysis may try any value, so nothing is said of what it varies."""
        swept = self.varying.intersection(self.binding.layers) - {
            v.part.parameter for v in self.varied.values()
        }
        return Assumptions(self.fixed, {name: r for name in swept if (r := self.binding.likely_range(name))})

    def report(self, batch: Batch, first_step: int = 0) -> None:
        """Warn once of a batch's flags; under `strict`, raise."""
        for bit in (ADVISORY, FAULT) if batch.is_marked else ():
            (marked,) = np.nonzero(batch.status & bit)
            if marked.size:
                count = len(batch.status)
                share = f"{len(marked):,} of {count:,} scenarios" if count > 1 else "the run"
                self.report_marked(batch, marked, bit == ADVISORY, share, first_step)

    def report_marked(
        self, batch: Batch, marked: NDArray[np.intp], advisory: bool, share: str, first_step: int = 0
    ) -> None:
        sample = marked[np.unique(np.linspace(0, len(marked) - 1, _SCENARIOS_DIAGNOSED).astype(int))]
        cells = batch.cells.start + sample if isinstance(batch.cells, slice) else batch.cells[sample]
        inputs = self.inputs(batch.values, batch.cells, sample, len(sample))
        findings = diagnose(
            self.program,
            inputs,
            self.varying,
            advisory,
            lambda i: self.sweep.describe(cells[i] % self.sweep.size),
            self.options.backend,
            first_step,
        )
        lines = [finding.text for finding in findings[:_FINDINGS_SHOWN]] or [
            "A value is just past its limit."
        ]
        lines += [f"{len(findings) - _FINDINGS_SHOWN} more checks fail."] * (len(findings) > _FINDINGS_SHOWN)
        message, at = "\n  ".join(lines), findings[0].at if findings else None
        if advisory:
            warn(
                LifecycleWarning(
                    "W501", message, f"It is used as given, in {share}; the model may not hold there.", at
                )
            )
        elif self.options.strict:
            raise LifecycleError(
                "E507", message, "Mend the value, or leave out `strict` to compute it as written.", at
            )
        else:
            warn(
                LifecycleWarning("W502", message, f"It was computed as written; `flagged` marks {share}.", at)
            )


def prepare(
    model: Any,
    vary: Sequence[str] = (),
    outputs: Sequence[str] | Mapping[str, str | Formula] | None = None,
    inputs: Any = None,
    **keywords: Any,
) -> Prepared:
    """`outputs` lists names, or maps new names to expressions. `keywords` are those of `Options`."""
    model = load(model)
    return prepared_from(*bound(model, inputs, Options.of(with_a_replicate(model, keywords))), vary, outputs)


def prepared_from(
    binding: Binding,
    options: Options,
    vary: Sequence[str],
    outputs: Sequence[str] | Mapping[str, str | Formula] | None,
) -> Prepared:
    parts = [part_of(binding.model, key) for key in vary]
    for part in parts:
        binding.widen(part)
    chance = Chance(draws=options.replicates is not None, demographic=bool(options.demographic))
    luck = (
        add_replicates(binding.sweep, options.replicates, options.seed or 0) if options.replicates else None
    )
    if luck is not None and is_draws(options.uncertainty):
        if stored := stored_in(binding.model, options.uncertainty):
            return _from_stored(binding, parts, outputs, options, luck, stored)
        draw_estimates(binding, options.uncertainty, luck, parts)
    elif luck is not None and options.uncertainty:
        draw_priors(binding, compiled(binding, parts, outputs, chance)[0], luck, parts)
    program, equations = compiled(binding, parts, outputs, chance)
    binding.require_covered(program)
    return Prepared(binding, program, parts, equations, options, luck)


def _from_stored(
    binding: Binding, parts: list[ParameterSlice], outputs: Any, options: Options, luck: Array, stored: Stored
) -> Prepared:
    picks = picks_of(binding, stored.count, options.seed or 0)
    draw_parameters(binding, stored, picks, parts)
    first = last_observed(binding, stored) + 1 if options.demographic else 0
    chance = Chance(True, bool(options.demographic), bool(stored.anchors or stored.latent), first)
    program, equations = compiled(binding, parts, outputs, chance)
    binding.require_covered(program)
    program = with_stored_luck(binding, program, stored, picks) if chance.sites else program
    prepared = Prepared(binding, program, parts, equations, options, luck)
    if moved := moved_past(prepared, stored, picks):
        warn_of_a_moved_past(binding, moved)
    return prepared


def bound(model: Any, inputs: Any, options: Options, defers: bool = False) -> tuple[Binding, Options]:
    """The options gain the `time` that an answer among the inputs brings."""
    model = load(model)
    if answers := answers_in(options.uncertainty, inputs):
        options = replace(options, time=time_of(model, answers, options.time))
    model = _moved(model, options.time) if options.time else model
    return bind(model, inputs, options.scenario, options.uncertainty, defers), options


def compiled(
    binding: Binding,
    parts: Sequence[ParameterSlice],
    outputs: Sequence[str] | Mapping[str, str | Formula] | None,
    chance: Chance,
) -> tuple[Program, dict[str, str]]:
    """With the equation of each output."""
    model, shapes = binding.model, binding.shapes([part.parameter for part in parts])
    if isinstance(outputs, Mapping):
        extras = _extras(outputs)
        program = program_of(model, shapes, list(extras.values()), chance)
        return program, {name: formula.name for name, formula in extras.items()}
    drawn = [f"{name}.{part}" for name in model.observations for part in ("simulated", "filled")]
    named = [] if outputs is None else as_list(outputs)
    asked = [Formula(name, parse_expression(name)) for name in drawn if name in named]
    program = program_of(model, shapes, asked, chance)
    return program, {name: name for name in _kept(program, outputs)}


def _moved(model: Model, time: Mapping[str, Any]) -> Model:
    return model.derived.get(repr(sorted(time.items())), lambda: model.with_time(time))


def _extras(outputs: Mapping[str, str | Formula]) -> dict[str, Formula]:
    extras = {}
    for name, given in outputs.items():
        term, unit = (
            (given.value, given.unit) if isinstance(given, Formula) else (parse_expression(str(given)), None)
        )
        extras[name] = Formula(f"={name}", term, unit, at=term.at)
    return extras


def _kept(program: Program, names: Sequence[str] | None) -> list[str]:
    model = program.model
    if names is None:
        traits = [f"{stage.name}.{trait}" for stage in model.stages.values() for trait in stage.traits]
        return [*model.stages, *traits, *model.formulas]
    kept = [str(name) for name in as_list(names) if name != "flagged"]
    for name in kept:
        if name not in program.variables:
            known = program.public_names
            otherwise = "Name a stage, a formula, or an edge's `.taken`, `.died` or `.arrived`."
            remedy = suggest(f"{name}.taken" if name in model.edges else name, known, otherwise)
            raise LifecycleError("E508", f"`{model.name}` has no result `{name}`.", remedy)
    return kept
