"""The two things that are compared, each as a model with its scenario and inputs written into it."""

from __future__ import annotations

import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from lifecycle import bundled
from lifecycle.engine.answers import answers_in, conditions_alone, time_of, without_conditions
from lifecycle.engine.prepare import prepare
from lifecycle.errors import LifecycleError, listing
from lifecycle.loading import load
from lifecycle.model.documents import find_graph
from lifecycle.model.entries import ParameterSlice
from lifecycle.model.model import Model
from lifecycle.review.diff.revisions import commit_of, load_revision, top_of


@dataclass(frozen=True)
class Side:
    label: str
    declared: Model
    model: Model
    parts: Mapping[str, list[ParameterSlice]] = field(default_factory=dict)  # by parameter, those set apart


def sides_of(
    old: Any, new: Any, scenario: Any, inputs: Any, time: Any, uncertainty: Any
) -> tuple[Side, Side, Any]:
    """Also returns the inputs that both sides share. With one graph, a lone scenario or inputs are the change."""
    names = [scenario] if scenario is None or isinstance(scenario, str) else scenario
    if not isinstance(names, Sequence) or len(names) not in (1, 2):
        remedy = "Name two, the old and then the new; or one, for both sides."
        raise LifecycleError("E830", "A diff has two sides, so it takes one or two scenarios.", remedy)
    scenarios, given = [names[0], names[-1]], [None, None]
    has_inputs = inputs is not None and (not hasattr(inputs, "__len__") or len(inputs) > 0)
    if new is None and len(names) == 1 and not has_inputs and scenario is None:
        old, new = ("HEAD", old) if _file_of(old) and not _revision_in(old) else (old, _file_in(old))
    if new is None:
        graphs = [_graph(old, None)] * 2
        if len(names) == 1 and has_inputs:
            given[1], inputs = inputs, None
        elif len(names) == 1:
            scenarios[0] = None
    else:
        graphs = [_graph(old, new), _graph(new, old)]
    # What a shared answer brings lies beneath each side's scenario, so it is written into the sides too.
    brought = list(map(conditions_alone, answers_in(uncertainty, inputs)))
    time = time_of(graphs[1][1], answers_in(given[1]), time)
    first, second = (
        _side(*graph, name, own, brought, time, uncertainty is not False)
        for graph, name, own in zip(graphs, scenarios, given, strict=True)
    )
    return first, second, without_conditions(inputs)


def _file_in(source: Any) -> Path:
    """Today's copy of a graph that was named with a revision."""
    found = _revision_in(source)
    if found is None:
        load(source)
        remedy = "Give a second graph, a git revision, a scenario, or new inputs."
        raise LifecycleError("E830", "There is nothing to compare this graph with.", remedy)
    return found[1]


def _file_of(source: Any) -> Path | None:
    if isinstance(source, Model):
        return source.path
    if not isinstance(source, str | os.PathLike):
        return None
    text = os.fsdecode(source)
    if isinstance(source, str) and text in bundled.model_names():
        return bundled.GRAPHS / f"{text}.yaml"
    try:
        return find_graph(text, Path(os.path.abspath(os.path.expanduser(text))))
    except (LifecycleError, ValueError):
        return None


def _revision_in(source: Any) -> tuple[str, Path] | None:
    """`HEAD~1:graphs/river.yaml`, as git writes it, or `river.yaml@HEAD~1`."""
    if not isinstance(source, str) or _file_of(source) or os.path.splitdrive(source)[0] or "\0" in source:
        return None
    if ":" in source:
        revision, _, name = source.partition(":")
    else:
        name, _, revision = source.partition("@")
    if not revision or not name or revision.startswith(("{", "//")) or name.startswith("//"):
        return None
    path = _file_of(name) or Path(os.path.abspath(name))
    if not path.exists() and (top := top_of(Path.cwd() / "graph")) and (top / name).parent.is_dir():
        path = top / name if (top / name).exists() or not path.parent.is_dir() else path
    return revision, path


def _graph(source: Any, other: Any) -> tuple[str, Model]:
    if isinstance(source, str) and not _file_of(source):
        # A revision alone means the other side's file.
        path = _file_of(other) or (_revision_in(other) or (None, None))[1]
        if path and (re.fullmatch(r"HEAD[~^\d]*|.+~\d*", source) or commit_of(source, path)):
            return f"{path.name} at {source}", load_revision(path, source)
        if found := _revision_in(source):
            return f"{found[1].name} at {found[0]}", load_revision(found[1], found[0])
    model = load(source)
    return os.fsdecode(source) if isinstance(
        source, str
    ) else model.path.name if model.path else model.name, model


def _side(
    label: str, model: Model, scenario: str | None, inputs: Any, brought: list[Any], time: Any, drawn: bool
) -> Side:
    try:
        prepared = prepare(
            model, (), [], [*brought, inputs] if brought else inputs, scenario=scenario, time=time
        )
    except LifecycleError as error:
        error.message = error.message if error.code != "E504" else f"In {label}: {error.message}"
        raise
    model, binding = prepared.model, prepared.binding
    if prepared.sweep.size > 1:
        message = f"The inputs are the new side, so they cannot sweep over {listing(prepared.sweep.dims)}."
        raise LifecycleError(
            "E830", message, "Give one value each; or name two scenarios, which can share a sweep."
        )
    parameters = dict(model.parameters)
    for name, layers in binding.layers.items():
        # What is set wins over a draw from the prior.
        kept = not drawn or all(layer.part.picks for layer in layers)
        parameters[name] = replace(
            parameters[name],
            dims=tuple(map(binding.axes.name_of, binding.axes_of(name))),
            values=binding.fixed(name),
            uncovered=(),
            prior=parameters[name].prior if kept else None,
        )
    parts = {name: [layer.part for layer in layers] for name, layers in binding.layers.items()}
    label += f", scenario {scenario}" * (scenario is not None) + ", with the inputs" * (inputs is not None)
    return Side(label, model, replace(model, parameters=parameters), parts)
