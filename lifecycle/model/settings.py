"""New values for parameters, from a scenario or from Python."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from lifecycle.errors import AlreadyReported, Faults, LifecycleError, Position, located
from lifecycle.model.entries import Parameter, ParameterSlice, Scenario, Setting
from lifecycle.model.frame import Frame
from lifecycle.model.selections import frame_of, part_of, select
from lifecycle.model.values import ValueReader
from lifecycle.quantities import DATE, Unit, convert
from lifecycle.spec.limits import MOST_CELLS
from lifecycle.spec.nodes import Map, Scalar, YamlNode
from lifecycle.spec.python_data import from_python

if TYPE_CHECKING:
    from lifecycle.model.model import Model


def setting_of(model: Model, key: str, value: Any) -> Setting:
    """Read whatever a scenario could hold, given as plain data or as a document's node."""
    parameter = model.parameters.get(key)
    # A bare number needs no reader, which would take longer than a small run.
    is_plain = type(value) in (float, int) and abs(value) < 2**53
    if is_plain and parameter and not (parameter.choices or parameter.unit == DATE):
        at = Position(key, 0, 1, len(repr(value)), repr(value))
        return Setting(ParameterSlice(key, key), (), np.array(float(value)), (), at)
    frame = frame_of(model)
    setting = _read_setting(model, frame, part_of(model, key), from_python(value, key, MOST_CELLS))
    return replace(setting, data_files=frame.data_files)


def read_scenario(model: Model, frame: Frame, key: Scalar, node: YamlNode, faults: Faults) -> Scenario:
    entry = node.mapping("`parameter: value` entries")
    settings = []
    for name, value in entry.without("doc"):
        try:
            part = select(model, frame, name.text, name.at, clip=model.timeline.moved)
            if () not in part.picks.values():
                settings.append(_read_setting(model, frame, part, value))
        except LifecycleError as error:
            faults.add(error)
        except AlreadyReported:
            pass
    settings.sort(key=lambda setting: bool(setting.part.picks))  # a part wins over its whole, in any order
    return Scenario(key.text, tuple(settings), doc=entry.text("doc"), at=key.at)


def is_long_form(node: YamlNode) -> bool:
    """Whether this is `{value: ..., unit: ...}`, rather than a mapping by label."""
    return (
        isinstance(node, Map)
        and "value" in node
        and set(node.entries) <= {"value", "dims", "unit", "gaps", "doc"}
    )


def _read_setting(model: Model, frame: Frame, part: ParameterSlice, node: YamlNode) -> Setting:
    parameter = model.parameters[part.parameter]
    entry = node.mapping("") if is_long_form(node) else Map(node.source, 0, 0, {}).with_entry("value", node)
    ranges = {name: pick for name, pick in part.picks.items() if isinstance(pick, tuple)}
    single = tuple(name for name in part.picks if name not in ranges)
    dims = tuple(name for name in dict.fromkeys([*parameter.dims, *ranges]) if name not in single)
    if "dims" in entry:
        dims = frame.dims(entry["dims"])
        if chosen := [name for name in dims if name in single]:
            message = f"`{part.key}` has only one `{chosen[0]}`."
            raise LifecycleError("E221", message, "Drop it from `dims`.", entry["dims"].at)
    unit = frame.unit(entry.get("unit")) or parameter.unit
    with located(node.at):
        gaps = entry.get("gaps") or _inherited_gaps(frame, parameter, unit)
    cells = ValueReader(frame, part.key, unit, parameter.choices, gaps, ranges, others=list(frame.axes))
    block = cells.read(entry["value"], dims, single)
    order = tuple(name for name in dict.fromkeys([*dims, *block.dims]) if name in block.dims)
    with located(node.at):
        values = convert(block.along(order), unit, parameter.unit).copy()
    return Setting(part, order, values, tuple(sorted(cells.uncovered)), node.at)


def _inherited_gaps(frame: Frame, parameter: Parameter, unit: Unit) -> YamlNode:
    """The parameter's rule for gaps, for values that are given in `unit`."""
    gaps = from_python(parameter.gaps, parameter.name)
    rule = ValueReader(frame, parameter.name, parameter.unit, parameter.choices).gap_rule(gaps)
    if isinstance(rule, str) or unit == parameter.unit:
        return gaps
    return from_python(float(convert(rule, parameter.unit, unit)), parameter.name)
