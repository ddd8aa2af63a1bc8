"""The decision table: `lc.evaluate`. Options are run a few at a time, and only their measures are held."""

from __future__ import annotations

import json
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from lifecycle.analysis.evaluate.benchmark import Benchmark, benchmark_of, first_cells, stride_of
from lifecycle.analysis.evaluate.statistics import OF_CHANGES, OF_VALUES, of_changes, of_values
from lifecycle.analysis.evaluation import as_reported
from lifecycle.engine.arguments import as_list, expressions, share
from lifecycle.engine.batches import reporter
from lifecycle.engine.memory import require_room
from lifecycle.engine.options import Progress, with_one_seed
from lifecycle.engine.prepare import Batch, Prepared, prepare
from lifecycle.engine.results import dataset_of, unit_attributes
from lifecycle.engine.scale.cluster import distribute
from lifecycle.errors import LifecycleError, LifecycleWarning, listing, warn
from lifecycle.loading import load
from lifecycle.plan.nodes import FAULT, Array
from lifecycle.results.kinds import REPLICATE

_USUAL_REPLICATES = 1000
_BYTES_AT_ONCE = 32e6
_FEWER = (
    "Sum up each measure over its years or cells, as in `mean(catch, year)`, or ask for fewer replicates."
)


@dataclass(frozen=True)
class _Question:
    prepared: Prepared
    measures: Mapping[str, str]
    benchmark: Benchmark | None
    level: float

    @property
    def replicates(self) -> int:
        return self.prepared.sweep.sizes[REPLICATE]

    @property
    def options(self) -> int:
        return self.prepared.sweep.size // self.replicates

    @property
    def suffixes(self) -> tuple[str, ...]:
        return OF_VALUES + (OF_CHANGES if self.benchmark else ())


@dataclass
class _Scores:
    arrays: dict[str, Array]  # each statistic of each measure, with the options last
    flagged: NDArray[np.bool_]
    events: set[str] = field(default_factory=set)  # measures that were 0 or 1 in every replicate


@dataclass
class _Runs:
    """Runs all the replicates of some options, and gathers their flags to be reported once."""

    prepared: Prepared

    def __post_init__(self) -> None:
        self.status = np.zeros(self.prepared.sweep.size, np.uint8)

    def __call__(self, firsts: NDArray[np.intp], progress: Progress = False) -> dict[str, Any]:
        sweep = self.prepared.sweep
        count, stride = sweep.sizes[REPLICATE], stride_of(sweep)
        if stride == 1 and (np.diff(firsts) == count).all():
            cells: Any = slice(int(firsts[0]), int(firsts[-1]) + count)
        else:
            cells = (firsts[:, None] + stride * np.arange(count)).ravel()
        batch = distribute(self.prepared, cells=cells, progress=progress)
        self.status[cells] = batch.status
        found = {name: array.reshape(*array.shape[:-1], -1, count) for name, array in batch.arrays.items()}
        return found | {"flagged": (batch.status & FAULT).reshape(-1, count)}

    def report(self) -> None:
        self.prepared.report(Batch({}, self.status, {}, slice(0, len(self.status))))


def evaluate(
    model: Any,
    of: Any,
    *,
    benchmark: Any = None,
    level: float | str = 0.95,
    inputs: Any = None,
    keep: str | Sequence[str] | None = None,
    **keywords: Any,
) -> xr.Dataset:
    """Score each option on each measure, over replicates that all options share: a decision table.

    For each measure the result holds `NAME`, its mean over the replicates, and that mean's `NAME_se`; the replicates'
    own `NAME_median`, `NAME_lower` and `NAME_upper`; and `NAME_missing`, how many had no value. A benchmark adds
    `NAME_change`, `NAME_change_se` and `NAME_higher`, the chance of exceeding it, with ties as half.

    Args:
        model: A loaded model, or anything that `load` takes.
        of: The measures: an expression such as `"mean(catch, year)"`, a list of them, or a mapping from names to them.
            Each keeps its own dimensions.
        benchmark: Inputs, or a scenario's name. It is run within each swept dimension that it does not set.
        level: The share of replicates between `NAME_lower` and `NAME_upper`.
        inputs: As for `run`. Each scenario is an option.
        keep: Stages and formulas to take as measures too.
        **keywords: Those of `run`, such as `seed` and `uncertainty`. There are 1,000 `replicates` by default.
    """
    question = _posed(model, of, benchmark, level, inputs, keep, keywords)
    scores = _scored(question)
    result = _result(question, scores)
    _warn_of(question, scores, result)
    return result


def check_evaluate(**arguments: Any) -> xr.Dataset:
    question = _posed(**arguments)
    return _result(question, _blank(question))


def _posed(
    model: Any, of: Any, benchmark: Any, level: Any, inputs: Any, keep: Any, keywords: dict[str, Any]
) -> _Question:
    model, level = load(model), share("level", level, "E780")
    measures = {name: name for name in as_list(keep) if name != "flagged"}
    measures = expressions("of", of, "E780") | measures
    if not measures:
        raise LifecycleError("E780", "There is no measure.", 'Give one such as `"mean(catch, year)"`.')
    keywords = {name: value for name, value in keywords.items() if value is not None}
    keywords = with_one_seed({"replicates": _USUAL_REPLICATES} | keywords)

    outputs = {name: as_reported(model, text) for name, text in measures.items()}

    def run_of(given: Any, **own: Any) -> Prepared:
        return prepare(model, (), outputs, given, **keywords | own)

    prepared = run_of(inputs)
    prepared = prepared.in_pieces(prepared.sweep.size)
    for name, variable in prepared.outputs.items():
        if variable.labels:
            message = f"`{measures[name]}` is a word, so it has no mean."
            raise LifecycleError(
                "E780", message, f"Ask how often it is one: `{measures[name]} == {variable.labels[0]}`."
            )
    beside = None if benchmark is None else benchmark_of(prepared, benchmark, inputs, run_of)
    question = _Question(prepared, measures, beside, level)
    _require_distinct_names(question)
    for name, variable in beside.prepared.outputs.items() if beside else ():
        if extra := set(variable.dims) - set(prepared.outputs[name].dims):
            message = f"`{measures[name]}` runs over `{min(extra)}` in the benchmark, but not in the options."
            raise LifecycleError("E780", message, "Select one label, or take a `sum` or `mean`.")
    return question


def _require_distinct_names(question: _Question) -> None:
    prepared, binding = question.prepared, question.prepared.binding
    taken = {"flagged", prepared.model.timeline.name, *prepared.model.dimensions, *prepared.sweep.dims}
    taken |= {layer.part.key for layer in (*binding.drawn, *binding.inputs_in_force()) if layer.swept}
    for name in (measure + suffix for measure in question.measures for suffix in question.suffixes):
        if name in taken:
            remedy = (
                'Give the measure another name, as in `{"yield": "mean_catch"}` or `--of yield=mean_catch`.'
            )
            raise LifecycleError("E780", f"The name `{name}` would be used twice in the result.", remedy)
        taken.add(name)


def _blank(question: _Question) -> _Scores:
    prepared = question.prepared
    shapes = {
        name: (*prepared.shape_of(each.dims), question.options) for name, each in prepared.outputs.items()
    }
    require_room(8.0 * len(question.suffixes) * sum(map(math.prod, shapes.values())), _FEWER)
    arrays = {
        name + suffix: np.full(shape, np.nan)
        for name, shape in shapes.items()
        for suffix in question.suffixes
    }
    return _Scores(arrays, np.zeros(question.options, dtype=bool))


def _scored(question: _Question) -> _Scores:
    prepared, benchmark, count = question.prepared, question.benchmark, question.replicates
    scores, firsts = _blank(question), first_cells(prepared.sweep)
    scores.events = set(question.measures)
    each = (
        8.0 * count * sum(math.prod(prepared.shape_of(output.dims)) for output in prepared.outputs.values())
    )
    require_room(prepared.sweep.size + (6 if benchmark else 3) * each, _FEWER)
    size, run = max(1, int(_BYTES_AT_ONCE // each)), _Runs(prepared)
    run_benchmark = _Runs(benchmark.prepared) if benchmark and benchmark.prepared is not prepared else run
    held, theirs = firsts[:0], dict[str, Any]()
    with reporter(prepared.options.progress, "replicates") as report:
        for start in range(0, len(firsts), size):
            part = slice(start, start + size)

            def tell(done: int, _: int, before: int = start * count) -> None:
                report(before + done, prepared.sweep.size)

            ours = run(firsts[part], tell if prepared.options.progress else False)
            scores.flagged[part] = ours["flagged"].any(axis=-1)
            if benchmark:
                wanted = benchmark.firsts[part]
                if run_benchmark is run and np.isin(wanted, firsts[part]).all():
                    held, theirs = firsts[part], ours
                elif not np.isin(wanted, held).all():
                    held = np.unique(wanted)
                    theirs = run_benchmark(held)
                places = np.searchsorted(held, wanted)
                scores.flagged[part] |= theirs["flagged"].any(axis=-1)[places]
            for name in question.measures:
                found = of_values(ours[name], question.level)
                if benchmark:
                    paired = _paired(question, name, theirs[name][..., places, :])
                    found |= of_changes(ours[name], paired)
                    found["_missing"] = (np.isnan(ours[name]) | np.isnan(paired)).sum(axis=-1)
                for suffix, values in found.items():
                    scores.arrays[name + suffix][..., part] = values
                if name in scores.events and not _is_event(ours[name]):
                    scores.events.remove(name)
    run.report()
    if run_benchmark is not run:
        run_benchmark.report()
    return scores


def _paired(question: _Question, name: str, values: Array) -> Array:
    """The benchmark's values, along the dimensions that the options' have."""
    assert question.benchmark is not None
    own, dims = question.benchmark.prepared.outputs[name].dims, question.prepared.outputs[name].dims
    ordered = values.transpose([*(own.index(dim) for dim in dims if dim in own), -2, -1])
    return np.expand_dims(ordered, [place for place, dim in enumerate(dims) if dim not in own])


def _is_event(values: Array) -> bool:
    return not any(((some != 0) & (some != 1) & ~np.isnan(some)).any() for some in (values[..., :8], values))


def _result(question: _Question, scores: _Scores) -> xr.Dataset:
    prepared = question.prepared
    sizes = {dim: size for dim, size in prepared.sweep.sizes.items() if dim != REPLICATE}

    def labelled(values: NDArray[Any], dims: Sequence[str], attrs: dict[str, str]) -> xr.Variable:
        return xr.Variable((*dims, *sizes), values.reshape((*values.shape[:-1], *sizes.values())), attrs)

    variables = {}
    for name, output in prepared.outputs.items():
        difference = "day" if output.is_date else str(output.unit.as_difference())
        units = {
            "_missing": "1",
            "_higher": "1",
            "_se": difference,
            "_change": difference,
            "_change_se": difference,
        }
        for suffix in question.suffixes:
            about = {"units": units[suffix]} if suffix in units else unit_attributes(prepared, output)
            variables[name + suffix] = labelled(scores.arrays[name + suffix], output.dims, about)
    variables["flagged"] = labelled(scores.flagged, (), {"units": "1"})
    events = [
        name for name in question.measures if name in scores.events and variables[name].attrs["units"] == "1"
    ]
    attrs: dict[str, Any] = {
        "analysis": "evaluate",
        "of": json.dumps(question.measures),
        "events": json.dumps(events),
        "level": question.level,
    }
    attrs |= {"benchmark": question.benchmark.words} if question.benchmark else {}
    result = dataset_of(prepared, variables, **attrs)
    used = {dim for variable in variables.values() for dim in variable.dims}
    used |= {
        dim
        for each in result.coords.values()
        if set(each.dims) & set(sizes) and REPLICATE not in each.dims
        for dim in each.dims
    }
    return result.drop_dims([dim for dim in result.dims if dim not in used])


def _warn_of(question: _Question, scores: _Scores, result: xr.Dataset) -> None:
    for name in question.measures:
        if most := int(scores.arrays[f"{name}_missing"].max()):
            where = ", in the option or its benchmark" if question.benchmark else ""
            message = f"`{name}` is missing in up to {most:,} of {question.replicates:,} replicates{where}."
            remedy = f"`{name}_missing` counts them, and the figures are of the rest. `ratio` can give 0/0 a value."
            warn(LifecycleWarning("W780", message, remedy))
    if question.benchmark and question.benchmark.is_every_option:
        swept = (
            listing((f"`{dim}`" for dim in result["flagged"].dims), last="or")
            if result["flagged"].dims
            else "its own"
        )
        message = "The benchmark has the same inputs as each option, so every change is 0."
        remedy = f"It shares the inputs that it does not set. Give it a value of {swept}."
        warn(LifecycleWarning("W781", message, remedy))
