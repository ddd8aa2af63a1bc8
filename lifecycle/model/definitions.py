"""Parameters, formulas and functions."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from lifecycle.errors import LifecycleError, LifecycleWarning, suggest
from lifecycle.model.dimensions import read_words
from lifecycle.model.entries import Formula, Function, Observation, Parameter
from lifecycle.model.frame import Frame
from lifecycle.model.keys import PARAMETER_KEYS
from lifecycle.model.scopes import Namespace
from lifecycle.model.values import ValueReader
from lifecycle.quantities import PURE
from lifecycle.spec.grammar import expression_in
from lifecycle.spec.nodes import Map, Scalar, YamlNode, long_form, nodes_in
from lifecycle.spec.syntax import Call, Name

STATUSES = ("printed", "corrected", "inferred", "borrowed", "calibrated", "assumed")


def read_parameter(
    frame: Frame, scope: Namespace, key: Scalar, node: YamlNode, warnings: list[LifecycleWarning]
) -> Parameter:
    name, entry = scope.prefix + key.text, _parameter_entry(frame, node)
    value = entry.get("value")
    if value is None or value.is_empty:
        remedy = "Give it a `value`" + (", or `bind` it where the part is included." if scope.prefix else ".")
        raise LifecycleError("E210", f"`{name}` has no value.", remedy, key.at)
    cells, dims = _cells(frame, name, entry), frame.dims(entry.get("dims"))
    if "dims" not in entry and isinstance(value, Map) and "file" in value:
        cells.others = list(frame.axes)
    cells.shape(dims, key)
    block = cells.spread(cells.read(value, dims), dims, value)
    gaps = (value.get("gaps") if isinstance(value, Map) and "file" in value else None) or entry.get("gaps")
    cells.gap_rule(gaps)
    cells.settle_unit()
    bounds = _read_range(cells, entry)
    status = entry.text("status")
    if status and status not in STATUSES:
        raise LifecycleError(
            "E216", f"`{status}` is not a status.", suggest(status, STATUSES), entry["status"].at
        )
    parameter = Parameter(
        name,
        block.dims,
        block.values,
        cells.unit or PURE,
        cells.choices,
        tuple(sorted(cells.uncovered)),
        bounds,
        scope.expression(entry["prior"]) if "prior" in entry else None,
        status,
        entry.text("source"),
        gaps.scalar("a rule for gaps").text if gaps else "missing" if cells.label_of else "error",
        cells.label_of,
        doc=entry.text("doc"),
        at=key.at,
    )
    if bounds and np.any(outside := (block.values < bounds[0]) | (block.values > bounds[1])):
        unit = f" {parameter.unit}" * bool(parameter.unit.powers)
        found = block.values[outside].flat[0]
        message = f"`{name}` is {found:g}{unit}, outside its range of {bounds[0]:g} to {bounds[1]:g}{unit}."
        warnings.append(LifecycleWarning("W201", message, "Check the value, or widen the range.", value.at))
    if str(parameter.unit) == "degree" and "arcdeg" not in str([entry.text("unit"), value.plain()]):
        message = f"`{name}` is in degrees of angle, and counts as radians in expressions."
        remedy = "For a temperature write `degC` or `degF`. For an angle write `arcdeg`."
        warnings.append(LifecycleWarning("W202", message, remedy, value.at))
    return parameter


def filled_cells(frame: Frame, parameter: Parameter, node: YamlNode) -> NDArray[np.bool_] | None:
    """Found by reading its values again, with nothing filled."""
    entry = _parameter_entry(frame, node)
    maps = [part for part in nodes_in(entry) if isinstance(part, Map)]
    if not any(
        "else" in part or ("gaps" in part and part.text("gaps") not in ("error", "missing")) for part in maps
    ):
        return None
    cells, dims = _cells(frame, parameter.name, entry), frame.dims(entry.get("dims"))
    cells.fills_gaps, cells.others = False, [dim for dim in parameter.dims if dim not in dims]
    bare = cells.read(entry["value"], dims).along(parameter.dims)
    filled = np.isnan(bare) & ~np.isnan(parameter.values)
    return filled if filled.any() else None


def read_observation(scope: Namespace, key: Scalar, node: YamlNode) -> Observation:
    entry = long_form(node)
    entry.check_keys(("value", "doc"), "an observation")
    return Observation(
        scope.full(key.text), scope.expression(_required(entry, key)), doc=entry.text("doc"), at=key.at
    )


def read_binding(
    frame: Frame, scope: Namespace, key: Scalar, node: YamlNode, outer: Namespace, bound: YamlNode
) -> Formula:
    """A part's parameter, replaced by an expression of the graph that includes it."""
    entry = _parameter_entry(frame, node)
    cells, value = _cells(frame, scope.prefix + key.text, entry), entry.get("value")
    if value is not None and not value.is_empty and cells.unit is None and not cells.choices:
        cells.others = list(frame.axes)
        cells.read(value, frame.dims(entry.get("dims")))
        cells.settle_unit()
    bounds = _read_range(cells, entry)
    return Formula(
        cells.owner, outer.expression(bound), cells.unit, bounds, doc=entry.text("doc"), at=bound.at
    )


def _parameter_entry(frame: Frame, node: YamlNode) -> Map:
    entry = long_form(node)
    if entry.entries and entry.entries.keys().isdisjoint(PARAMETER_KEYS):
        for axis in reversed(frame.axes.values()):  # time last, since any whole number could be a year
            if all(key == "else" or axis.matching(key) for key in entry.entries):
                remedy = f"Write `{{dims: [{axis.name}], value: {{...}}}}`."
                raise LifecycleError("E111", "Values by label go under `value`.", remedy, entry.at)
    entry.check_keys(PARAMETER_KEYS, "a parameter")
    return entry


def _cells(frame: Frame, name: str, entry: Map) -> ValueReader:
    choices = read_words(entry["choices"], "choice") if "choices" in entry else ()
    word, dimension = "choices", ""
    if "label_of" in entry:
        (dimension,), word = frame.dims(entry["label_of"].scalar("a dimension's name")), "label_of"
        if frame.axes[dimension].timeline:
            remedy = "Give it the year as a number, and select with it: `flow[year=chosen]`."
            raise LifecycleError(
                "E214", "`label_of` names a dimension, and not time.", remedy, entry[word].at
            )
        choices = tuple(map(str, frame.axes[dimension].labels))
    for key in ("unit", "range", "choices"):
        if choices and key in entry and key != word:
            raise LifecycleError(
                "E214", f"A parameter with `{word}` has no `{key}`.", "Remove it.", entry.key(key).at
            )
    return ValueReader(
        frame, name, frame.unit(entry.get("unit")), choices, entry.get("gaps"), label_of=dimension
    )


def _read_range(cells: ValueReader, entry: Map) -> tuple[float, float] | None:
    node = entry.get("range")
    if node is None:
        return None
    ends = node.listed()
    if isinstance(node, Scalar):
        ends = tuple(Scalar(node.source, node.start, node.end, end.strip()) for end in node.text.split(".."))
    bounds = [cells.number(end) for end in ends]
    cells.settle_unit()
    if len(bounds) != 2 or not bounds[0] <= bounds[1]:
        raise LifecycleError(
            "E216", "A range is its lowest value, then its highest.", "Write one like `[0, 1]`.", node.at
        )
    return bounds[0], bounds[1]


def read_formula(frame: Frame, scope: Namespace, key: Scalar, node: YamlNode) -> Formula:
    entry = long_form(node)
    entry.check_keys(("value", "unit", "doc"), "a formula")
    value = scope.expression(_required(entry, key))
    return Formula(
        scope.prefix + key.text, value, frame.unit(entry.get("unit")), doc=entry.text("doc"), at=key.at
    )


def function_name(signature: str) -> str:
    return signature.partition("(")[0].strip()


def read_function(scope: Namespace, key: Scalar, node: YamlNode) -> Function:
    head = expression_in(key)
    remedy = "Write one like `ricker(n, a, b=1): a * n * exp(-b * n)`."
    if not isinstance(head, Call) or "." in head.function or head.function == "if":
        raise LifecycleError("E205", f"`{key.text}` does not start a function.", remedy, key.at)
    arguments = [name for name, _ in head.keywords]
    for argument in reversed(head.arguments):
        if not isinstance(argument, Name) or "." in argument.name or argument.name in arguments:
            raise LifecycleError("E205", "Each argument needs a plain name of its own.", remedy, argument.at)
        arguments.insert(0, argument.name)
    entry = long_form(node)
    entry.check_keys(("value", "doc"), "a function")
    return Function(
        scope.prefix + head.function,
        tuple(arguments),
        scope.expression(_required(entry, key), arguments),
        {name: scope.renamed(default, arguments) for name, default in head.keywords},
        doc=entry.text("doc"),
        at=key.at,
    )


def _required(entry: Map, key: Scalar) -> YamlNode:
    if "value" not in entry:
        raise LifecycleError(
            "E110", f"`{key.text}` has no expression.", "Write one, or remove the entry.", key.at
        )
    return entry["value"]
