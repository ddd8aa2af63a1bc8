"""What the forms show of a graph: each entry's keys as written, its lines in the text, and what it comes to."""

from __future__ import annotations

import math
import re
from contextlib import suppress
from typing import Any

from lifecycle.compiler.program import program_of
from lifecycle.editor import spelling
from lifecycle.editor.checking import Checked
from lifecycle.editor.operations import QUANTITY
from lifecycle.editor.places import Place, inherited, own_data, places_of
from lifecycle.editor.syntax_tree import Span, tree_of
from lifecycle.errors import LifecycleError
from lifecycle.model.dependencies import reads
from lifecycle.model.documents import Document
from lifecycle.model.edges import edge_ends
from lifecycle.model.entries import Parameter
from lifecycle.model.model import Model
from lifecycle.model.values import magnitude_of
from lifecycle.results.formatting import unit_text
from lifecycle.review.diagram.inputs import value_text
from lifecycle.review.source_text import unit_caption
from lifecycle.spec.nodes import nodes_in

_MOST_LABELS = 500


def outline_of(checked: Checked) -> dict[str, Any] | None:
    """None if the text is not valid YAML."""
    if (own := own_data(checked)) is None:
        return None
    model, base, source = checked.partial, inherited(checked, own), checked.draft.source
    root, sources = tree_of(source.text), reads(model) if model else {}
    entries = []
    for place in places_of(checked, own).values():
        about = _as_written(place) | (_as_read(checked, model, place) if model else {})
        if place.path:
            start, end = _extent(root, place)
            first, last = source.position(start, start), source.position(end, end)
            about["span"] = [first.line, first.column, last.line, last.column]
        entries.append(about | {"reads": sources.get(place.name, [])})
    time = _time(base.get("time")) | _time(own.get("time"))
    top = {key: value for key, value in (base | own).items() if key in ("title", "source", "doc")}
    found = {
        "entries": entries,
        "keys": top | {"time": time},
        "sections": list(own),
        "extends": own.get("extends"),
    }
    if model is None:
        return found | {"labels": {}, "time": "", "names": [], "counts": [], "files": []}
    dims = [model.timeline.name, *model.dimensions]
    return found | {
        "time": model.timeline.name,
        "labels": {dim: [str(label) for label in model.labels(dim)[:_MOST_LABELS]] for dim in dims},
        "names": _names(checked, model),
        "counts": sorted(model.counts),
        "files": sorted({*model.data_files, *_files(model.document)} - {source.name}),
    }


def _files(document: Document | None) -> set[str]:
    if document is None:
        return set()
    names = {node.source.name for node in nodes_in(document.root) if node.source.text}
    return names.union(*map(_files, document.parts.values()))


def _time(time: Any) -> dict[str, Any]:
    if isinstance(time, str):
        return dict(zip(("first", "last"), re.split(r"\s*\.\.\s*", time), strict=False))
    return time if isinstance(time, dict) else {}


def _extent(root: Span, place: Place) -> tuple[int, int]:
    node, start = root, 0
    for key in place.path or ():
        if (child := node.child(key)) is None:  # it comes from an alias
            break
        start, node = pair[0].start if (pair := node.pair(key)) else child.start, child
    return start, node.end


def _as_written(place: Place) -> dict[str, Any]:
    keys = place.keys
    about: dict[str, Any] = {
        "id": place.id,
        "section": place.section,
        "name": place.name,
        "key": place.key,
        "keys": keys,
    }
    about |= {"own": list(place.own), "base": None if place.base is None else list(place.base)}
    about |= {"origin": place.origin, "included": place.included}
    about["yaml"] = {
        key: spelling.inline(value) for key, value in keys.items() if isinstance(value, dict | list)
    }
    if place.section == "edges":
        about["ends"] = edge_ends(place.key)
    return about


def _as_read(checked: Checked, model: Model, place: Place) -> dict[str, Any]:
    program = None if checked.faults else program_of(model)
    if place.section == "stages" and (stage := model.stages.get(place.name)):
        return {"unit": str(stage.unit), "dims": stage.dims}
    if place.section == "edges" and (edge := model.edges.get(place.name)):
        return {"ends": [edge.source, edge.target]}
    if place.section == "parameters" and (parameter := model.parameters.get(place.name)):
        about: dict[str, Any] = {"unit": unit_text(parameter.unit), "dims": parameter.dims}
        about |= {"summary": value_text(parameter), "choices": parameter.choices}
        # Each value of a delay needs its own compilation.
        if not (program and place.name in program.structural):
            with suppress(LifecycleError):
                about["slider"] = _slider(model, parameter, place.keys.get("value"))
        return about
    if place.section in ("parameters", "formulas") and place.name in model.formulas:
        about = {"bound": place.section == "parameters"}
        if program:
            about |= {"unit": unit_caption(program, place.name), "dims": program.variables[place.name].dims}
        return about
    return {}


def _slider(model: Model, parameter: Parameter, value: Any) -> dict[str, Any] | None:
    """Its numbers are in the unit that the value is written in, which stays as its `suffix`."""
    if parameter.choices or not isinstance(value, str) or not (found := QUANTITY.fullmatch(value)):
        return None
    now, suffix = float(found[1]), found[2]
    zero, one = (magnitude_of(f"{number}{suffix}", parameter, model.counts) for number in (0, 1))
    if parameter.range and all(map(math.isfinite, parameter.range)):
        low, high = (float(f"{(end - zero) / (one - zero):.12g}") for end in parameter.range)
    elif not suffix and not model.timeline.dated and now > 1000 and now in model.timeline.labels:  # a year
        low, high = (float(model.timeline.labels[end]) for end in (0, -1))
        return {"value": now, "suffix": suffix, "low": low, "high": high, "step": 1}
    else:
        is_share = not parameter.unit.powers and 0 <= now * one <= 1
        low, high = min(2 * now, 0), max(2 * now, 0) or (0 if now else 1)
        high = min(high, 1 / one) if is_share else high
    low, high = min(low, now), max(high, now)
    if not low < high < math.inf:
        return None
    step = 10.0 ** math.floor(math.log10((high - low) / 50))
    return {"value": now, "suffix": suffix, "low": low, "high": high, "step": step}


def _names(checked: Checked, model: Model) -> list[tuple[str, str, str]]:
    """Each name that an expression may use, with its kind and unit."""
    program = None if checked.faults else program_of(model)
    found = [(name, "parameter", unit_text(p.unit)) for name, p in model.parameters.items()]
    for name, stage in model.stages.items():
        found.append((name, "stage", str(stage.unit)))
        found += [(f"{name}.{trait.name}", "trait", unit_text(trait.unit)) for trait in stage.traits.values()]
    found += [(name, "formula", unit_caption(program, name) if program else "") for name in model.formulas]
    found += [(name, "dimension", "") for name in (model.timeline.name, *model.dimensions)]
    for name, edge in model.edges.items():
        for part, end in (
            ("taken", edge.source if edge.takes_fish else edge.target),
            ("arrived", edge.target),
        ):
            found.append(
                (f"{name}.{part}", "flow", str(model.stages[end].unit) if end in model.stages else "")
            )
    return found + [(name, "function", f"({', '.join(f.arguments)})") for name, f in model.functions.items()]
