"""Data provenance: `lc.explain`."""

from __future__ import annotations

import math
from collections import deque
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lifecycle.engine.arguments import is_whole, whole_number
from lifecycle.engine.prepare import Prepared, prepare
from lifecycle.errors import LifecycleError, listing
from lifecycle.model.entries import Formula
from lifecycle.model.terms import names_in, selection_text
from lifecycle.plan.nodes import Constant
from lifecycle.results.formatting import label_text
from lifecycle.results.kinds import REPLICATE
from lifecycle.review.explain.captions import Captions
from lifecycle.review.explain.explanation import Explanation
from lifecycle.review.explain.marks import Mark, Marking, marked
from lifecycle.review.explain.tracing import Cells, Tracer
from lifecycle.review.source_text import text_of
from lifecycle.spec.grammar import parse_expression
from lifecycle.spec.syntax import Name, Selection, Term

_DEEPEST = 200
_MOST_ENTRIES = 5000
_MOST_CELLS = 20_000_000
_MOST_SPANS = 6


def explain(
    model: Any, of: str, inputs: Any = None, *, depth: int = 5, replicate: int | None = None, **keywords: Any
) -> Explanation:
    """Show how one number was worked out: its equation, each input's value, and so on down to parameters.

    The result prints as a tree, and folds in a notebook. It has the number as `value`, with its `unit` and
    `equation`, and its `inputs`, which are explanations too. A parameter has `status`, `source` and `set_by`.

    Args:
        model: A loaded model, or anything that `load` takes.
        of: An expression with one value, such as `spawners[year=2003]` or `mean(total(catch), year)`.
        inputs: New values for parameters, as for `run`, but for one scenario only.
        depth: How many levels of inputs to show, up to 200.
        replicate: With `replicates`, the one to explain. They count from 0, which is the default.
        keywords: Those of `run`, such as `scenario`, `time`, `replicates` and `seed`.
    """
    depth = whole_number("depth", depth, 0, _DEEPEST, "E822")
    if not isinstance(of, str):
        remedy = 'Name it in quotes, as in `explain(model, "spawners[year=2003]")`.'
        raise LifecycleError("E820", f"The number to explain cannot be a {type(of).__name__}.", remedy)
    term = parse_expression(of)
    question = Formula("=explained", term, at=term.at)
    prepared = prepare(model, (), {"explained": question}, inputs, **keywords)
    _require_one_value(prepared, term)
    cell = _scenario(prepared, replicate)
    program, marking = marked(prepared, [question])
    tracer, root = Tracer(program, marking), Mark("call", term.text, marking.results[question.name], term)
    selected = _selected(term) in marking.readable
    flagged = tracer.run(prepared, root, depth + selected, cell)
    tree = _Tree(prepared, marking, tracer)
    cells = np.zeros(1, dtype=np.intp)
    if selected and len(found := tree.inputs(root, cells, [])) == 1 and found[0][1].size == 1:
        ((root, cells),) = found  # `spawners[year=2003]` is that stage's own cell
    elif isinstance(term, Name) and selected:
        root = marking.named(term.name)
    explanation = tree.grown(root, cells, depth)
    if root.term is term:
        explanation.kind = "expression"
    explanation.about = _about(prepared, cell, flagged)
    return explanation


def _selected(term: Term) -> str:
    while isinstance(term, Selection):
        term = term.operand
    return term.name if isinstance(term, Name) else ""


def _require_one_value(prepared: Prepared, term: Term) -> None:
    program = prepared.program
    several = {
        dim: labels for dim in prepared.outputs["explained"].dims if len(labels := program.labels(dim)) > 1
    }
    if several:
        count = math.prod(map(len, several.values()))
        picks, text = selection_text("", {dim: labels[-1] for dim, labels in several.items()}), text_of(term)
        example = f"{text[:-1]}, {picks[1:]}" if isinstance(term, Selection) else f"({text}){picks}"
        example = text + picks if isinstance(term, Name) else example
        raise LifecycleError(
            "E820",
            f"`{text}` is {count:,} numbers, one for each {listing(several)}.",
            f"Choose one, as in `{example}`, or take a `sum` or `mean`.",
            term.at,
        )


def _scenario(prepared: Prepared, replicate: int | None) -> int:
    count = prepared.options.replicates or 0
    swept = [
        dim for dim, size in prepared.sweep.sizes.items() if size > 1 and not (count and dim == REPLICATE)
    ]
    if swept:
        message = f"A number belongs to one scenario, but these inputs sweep over {listing(swept)}."
        raise LifecycleError("E821", message, "Give each parameter one value, and name one scenario.")
    if replicate is not None and not is_whole(replicate, 0, count - 1):
        remedy = (
            f"They count from 0 to {count - 1:,}." if count else "Give the run's `replicates` and `seed` too."
        )
        raise LifecycleError("E821", f"There is no replicate {replicate!r}.", remedy)
    return int(replicate or 0)


def _about(prepared: Prepared, cell: int, flagged: bool) -> str:
    model, options = prepared.model, prepared.options
    facts = [model.title or model.name]
    facts += [f"scenario {prepared.binding.scenario}"] * bool(prepared.binding.scenario)
    facts += [f"replicate {cell} with seed {options.seed}"] * bool(options.replicates)
    facts += ["each fish's fate is drawn, so counts differ from their expected values"] * bool(
        options.demographic
    )
    return "; ".join(facts + ["this run is FLAGGED: see its warning"] * flagged)


class _Tree:
    def __init__(self, prepared: Prepared, marking: Marking, tracer: Tracer) -> None:
        self.marking, self.tracer, self.captions = marking, tracer, Captions(prepared)
        self.axes = tracer.program.axes

    def grown(self, root: Mark, cells: Cells, depth: int) -> Explanation:
        """Level by level, so that a value which recurs is opened where it is nearest to the root."""
        top, names = self._entry(root, cells)
        waiting = deque([(top, names, root, cells, 0)])
        opened: set[tuple[Mark, bytes]] = set()
        entries = held = 0
        while waiting:
            entry, names, mark, cells, level = waiting.popleft()
            if entry.kind == "parameter":
                continue
            if (key := (mark, cells.tobytes())) in opened:
                entry.cut = "repeat"
            elif entries > _MOST_ENTRIES or held > _MOST_CELLS:
                entry.cut = "size"
            elif level == depth:
                entry.cut = (
                    "depth" if self.tracer.within_reach(mark) or any(map(self._settled_early, names)) else ""
                )
            elif found := self.inputs(mark, cells, names):
                opened.add(key)
                for inner, own in found:
                    below, words = self._entry(inner, own)
                    entry.inputs.append(below)
                    waiting.append((below, words, inner, own, level + 1))
                    entries, held = entries + 1, held + own.size
        return top

    def inputs(self, mark: Mark, cells: Cells, names: list[str]) -> list[tuple[Mark, Cells]]:
        """Fish first, then the rest in the order written."""
        found = self.tracer.sources(mark.node, cells)
        traced = self.tracer.within_reach(mark)
        elsewhere = {*(mark.function.arguments if mark.function else ()), *names_in([m.term for m in traced])}
        for name in names or names_in(mark.term):
            if name not in elsewhere and (fixed := self._settled_early(name)) and fixed not in traced:
                found[fixed] = np.arange(math.prod(self.tracer.plan.shape(fixed.node.dims)))
                if fixed.node.dims <= mark.node.dims and isinstance(fixed.node, Constant):
                    found[fixed] = self.tracer.projected(mark.node, cells, fixed.node)

        def place(inner: Mark) -> tuple[bool, int]:
            own = names_in(inner.term) if inner.term else [inner.name]
            is_fish = inner.kind == "named" and inner.value.on_fish and inner.name not in names
            return not is_fish, min((names.index(name) for name in own if name in names), default=len(names))

        return sorted(found.items(), key=lambda pair: place(pair[0]))

    def _settled_early(self, name: str) -> Mark | None:
        """A formula of plain numbers, or a parameter that sets a delay, may leave no trace in the Plan."""
        if name not in self.marking.readable:
            return None
        mark = self.marking.named(name)
        return mark if isinstance(mark.node, Constant) or name in self.tracer.program.structural else None

    def _entry(self, mark: Mark, cells: Cells) -> tuple[Explanation, list[str]]:
        places = self.tracer.places(mark.node, cells)
        caption, names = self.captions.of(mark, places)
        variable = self.tracer.program.variables.get(mark.name) if mark.kind == "named" else None
        axes = [self.axes.axis_of(dim) for dim in variable.dims] if variable else list(places)
        # Cells are listed in the order of the dimensions that users see.
        order = np.lexsort([places[axis] for axis in reversed(axes)]) if axes != list(places) else slice(None)
        labels = {self.axes.name_of(axis): self.axes.labels[axis][places[axis][order]] for axis in axes}
        spans = {self.axes.name_of(axis): _spans(self.axes.labels[axis], places[axis]) for axis in axes}
        values, unit, choices = (
            self.tracer.values(mark.node, cells)[order],
            str(mark.value.unit or 1),
            mark.value.labels,
        )
        if mark.value.is_date:
            unit = f"days since {self.marking.model.timeline.labels[0]}"
        return Explanation(
            **caption, values=values, labels=labels, unit=unit, choices=choices, _spans=spans
        ), names


def _spans(labels: NDArray[Any], places: NDArray[np.intp]) -> str:
    """`3..5`, or `1; 4..6`."""
    held = np.flatnonzero(np.bincount(places))
    runs = np.split(held, np.flatnonzero(np.diff(held) > 1) + 1)
    if labels.dtype.kind in "UO" and len(held) <= _MOST_SPANS:
        runs = list(held[:, None])
    if len(runs) > _MOST_SPANS:
        return f"{len(held):,} of {label_text(labels[held[0]])}..{label_text(labels[held[-1]])}"
    return "; ".join(
        "..".join(dict.fromkeys(label_text(labels[end]) for end in run[[0, -1]])) for run in runs
    )
