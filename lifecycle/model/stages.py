"""Stages, as written."""

from __future__ import annotations

import math
import re

from lifecycle.errors import Faults, LifecycleError
from lifecycle.model.entries import InlineTable, Stage, Trait
from lifecycle.model.frame import Frame
from lifecycle.model.scopes import Namespace, check_spelling
from lifecycle.model.values import ValueReader
from lifecycle.quantities import PURE, Unit, parse_unit
from lifecycle.spec.limits import MOST_CELLS
from lifecycle.spec.nodes import Map, Scalar, YamlNode, long_form
from lifecycle.spec.syntax import Term


def read_stage(frame: Frame, scope: Namespace, key: Scalar, node: YamlNode, like: Stage | None) -> Stage:
    name, entry = scope.prefix + key.text, node.mapping("the stage's keys, as in `{unit: fish, dims: [age]}`")
    entry.check_keys(("unit", "dims", "initial", "given", "traits", "like", "doc"), "a stage")
    unit = frame.unit(entry.get("unit")) or (like.unit if like else parse_unit("fish", frame.counts))
    dims = like.dims if like and "dims" not in entry else frame.dims(entry.get("dims"))
    if timed := [dim for dim in dims if dim == frame.timeline.name or dim in frame.axes.periods]:
        remedy = f"Drop `{timed[0]}` from `dims`."
        raise LifecycleError(
            "E203", "Every stage has a value in each step already.", remedy, entry["dims"].at
        )
    if (cells := math.prod(len(frame.axes[dim]) for dim in dims)) > MOST_CELLS or len(dims) > 20:
        message = f"`{name}` would have {cells:,} cells along {len(dims)} dimensions."
        raise LifecycleError(
            "E102", message, f"A stage may have {MOST_CELLS:,} cells and 20 dimensions.", key.at
        )
    traits = dict(like.traits) if like else {}
    for trait, value in entry.section("traits"):
        traits[check_spelling(trait)] = _read_trait(frame, trait, value)
    found = Faults()
    counts = {}
    for word in ("initial", "given"):
        with found.collect():
            counts[word] = read_count(
                frame, scope, entry.get(word), f"{name}.{word}", unit, dims, word == "given"
            )
    found.raise_all()
    return Stage(
        name, unit, dims, counts["initial"], counts["given"], traits, doc=entry.text("doc"), at=key.at
    )


def _read_trait(frame: Frame, key: Scalar, node: YamlNode) -> Trait:
    entry = long_form(node)
    entry.check_keys(("value", "unit", "label_of", "doc"), "a trait")
    if "label_of" in entry:
        return _read_label_trait(frame, key, entry)
    cells = ValueReader(frame, key.text, frame.unit(entry.get("unit")))
    try:
        value = cells.number(entry.get("value") or Scalar(key.source, key.start, key.end, ""))
    except LifecycleError as error:
        if error.code == "E211":
            error.remedy = f"Write a quantity here, and set `{key.text}` on the edge that brings the fish."
        raise
    return Trait(key.text, value, cells.unit or PURE, doc=entry.text("doc"), at=key.at)


def _read_label_trait(frame: Frame, key: Scalar, entry: Map) -> Trait:
    (dimension,) = frame.dims(entry["label_of"].scalar("a dimension's name"))
    if frame.axes[dimension].timeline:
        remedy = "Carry a time as a quantity, such as `0 day`, and set it to `elapsed`."
        raise LifecycleError(
            "E214", "`label_of` names a dimension, and not time.", remedy, entry["label_of"].at
        )
    if "unit" in entry:
        raise LifecycleError(
            "E214", "A trait with `label_of` has no `unit`.", "Remove it.", entry.key("unit").at
        )
    position = 0.0
    if "value" in entry:
        labels = tuple(map(str, frame.axes[dimension].labels))
        position = ValueReader(frame, key.text, None, labels, label_of=dimension).number(entry["value"])
    return Trait(key.text, position, PURE, dimension, doc=entry.text("doc"), at=key.at)


def read_count(
    frame: Frame,
    scope: Namespace,
    node: YamlNode | None,
    owner: str,
    unit: Unit,
    dims: tuple[str, ...],
    series: bool,
) -> Term | None:
    """An expression, or counts by label written in place. With `series`, they may run over time too."""
    if node is None or isinstance(node, Scalar):
        return None if node is None else scope.expression(node)
    cells = ValueReader(frame, owner, unit, others=[frame.timeline.name] * series, counted=True)
    block = cells.spread(cells.read(node, dims), dims, node)
    text = re.sub(r"(?<=[\[{ ])'|'(?=[,:\]}])", "", str(node.plain()))
    if isinstance(node, Map) and "file" in node:
        text = node["file"].scalar("a path").path().name
    return InlineTable(
        block.dims, block.values, unit, text=text if len(text) <= 60 else text[:57] + "...", at=node.at
    )
