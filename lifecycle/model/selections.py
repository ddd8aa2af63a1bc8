"""The part of a parameter that a key such as `flow[year=2005..2010]` names."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from lifecycle.errors import AlreadyReported, LifecycleError, Position, suggest
from lifecycle.model.entries import ParameterSlice
from lifecycle.model.frame import Frame
from lifecycle.spec.grammar import parse_expression
from lifecycle.spec.syntax import Label, Name, Number, Selection, Span, Term

if TYPE_CHECKING:
    from lifecycle.model.model import Model


def frame_of(model: Model) -> Frame:
    frame = Frame.of(model.timeline, model.counts, model.dimensions)
    frame.names, frame.faulty = {*model.parameters, *model.formulas}, set(model.faulty)
    return frame


def part_of(model: Model, key: str, at: Position | None = None) -> ParameterSlice:
    if key in model.parameters:
        return ParameterSlice(key, key)
    return select(model, frame_of(model), key, at)


def select(model: Model, frame: Frame, key: str, at: Position | None, clip: bool = False) -> ParameterSlice:
    """With `clip`, steps outside the run are left out, which may leave the part with none."""
    term = parse_expression(str(key), at)
    choices: list[tuple[Name, Term]] = []
    while isinstance(term, Selection):
        choices, term = [*term.choices, *choices], term.operand
    if not isinstance(term, Name):
        remedy = "Write a parameter's name, or a selection such as `maturation[age=2]`."
        raise LifecycleError("E220", f"`{key}` does not name a parameter.", remedy, term.at)
    if term.name not in model.parameters:
        raise _not_a_parameter(model, term)
    picks: dict[str, int | tuple[int, ...]] = {}
    for dimension, choice in choices:
        name, found = _pick(frame, dimension, choice, clip, model.parameters[term.name].dims)
        if name in picks and isinstance(found, tuple) and isinstance(earlier := picks[name], tuple):
            found = tuple(sorted(set(earlier) & set(found)))
            if not found and not clip:
                raise LifecycleError(
                    "E221", f"`{key}` selects nothing.", "Choose labels that overlap.", choice.at
                )
        elif name in picks:
            raise LifecycleError("E221", f"`{name}` is selected twice.", "Select it once.", dimension.at)
        picks[name] = found
    return ParameterSlice(key, term.name, picks)


def _not_a_parameter(model: Model, term: Name) -> Exception:
    if term.name in model.faulty:
        return AlreadyReported()
    kinds = {"a formula": model.formulas, "a stage": model.stages, "a dimension": model.dimensions}
    for kind, names in (kinds | {"an edge": model.edges, "a scenario": model.scenarios}).items():
        if term.name in names:
            remedy = "Only parameters can be set. Set one that it depends on, or make it a parameter."
            if kind == "a scenario":
                remedy = "Ask for it as the run's scenario."
            return LifecycleError("E220", f"`{term.name}` is {kind}, not a parameter.", remedy, term.at)
    return LifecycleError(
        "E220", f"`{term.name}` is not a parameter.", suggest(term.name, model.parameters), term.at
    )


def label_written(term: Term) -> str:
    if isinstance(term, Label):
        return term.label
    if isinstance(term, Name | Number):
        return term.text
    remedy = "Write a label or a range of labels. Put a label that holds spaces or signs in quotes."
    raise LifecycleError("E221", f"`{term.text}` is not a label.", remedy, term.at)


def _pick(
    frame: Frame, dimension: Name, choice: Term, clip: bool, own: Sequence[str]
) -> tuple[str, int | tuple[int, ...]]:
    ends = [choice.first, choice.last] if isinstance(choice, Span) else [choice]
    texts = [label_written(end) for end in ends]
    timeline = frame.timeline
    if timeline.dated and dimension.name not in (*frame.axes, *own) and dimension.name in timeline.calendar():
        facts = timeline.calendar()[dimension.name]
        numbers = [end.value if isinstance(end, Number) else np.nan for end in ends]
        steps = np.flatnonzero((facts >= numbers[0]) & (facts <= numbers[-1]))
        if not len(steps) and not clip:
            remedy = f"The run's `{dimension.name}` goes from {facts.min():.0f} to {facts.max():.0f}."
            raise LifecycleError("E221", f"No step has {dimension.name} {choice.text}.", remedy, choice.at)
        return timeline.name, tuple(steps.tolist())
    bare = dimension.name.rpartition(".")[2]
    axis = frame.axis(bare if bare in frame.axes else dimension.name, dimension.at)
    found: Sequence[int] | None = axis.span(*texts) if len(texts) == 2 else None
    if len(texts) == 1 and (position := axis.position(texts[0])) is not None:
        found = [position]
    if found and axis.timeline and clip:
        found = range(max(found[0], 0), min(found[-1] + 1, len(axis)))
    elif not found or found[0] < 0 or found[-1] >= len(axis):
        what = "a range of the labels" if len(texts) == 2 else "a label"
        message = f"`{choice.text}` is not {what} of `{axis.name}`."
        raise LifecycleError("E221", message, axis.remedy_for(texts[0]), choice.at)
    return axis.name, found[0] if found and len(texts) == 1 else tuple(found)
