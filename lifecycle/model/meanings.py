"""What a written value leaves unsaid: the labels of its lists, and the unit of its bare numbers."""

from __future__ import annotations

import math
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property

from lifecycle.errors import LifecycleError
from lifecycle.model.axes import Axis
from lifecycle.model.constants import read_constant
from lifecycle.model.frame import Frame
from lifecycle.model.values import Relabelled, ValueReader, states_dims
from lifecycle.quantities import PURE, Unit, convert
from lifecycle.spec.nodes import Map, Scalar, Seq, YamlNode, each_value


@dataclass
class Meaning:
    """How the values of one entry are read. Whatever cannot be read is left for the reader to report."""

    frame: Frame
    name: str
    entry: Map  # holds the `unit`, or a `value` that implies it
    dims: tuple[str, ...]
    picks: Mapping[str, Sequence[int]] = field(default_factory=dict)
    used: tuple[str, ...] = ()  # dimensions of which one label is selected
    others: Collection[str] = ()
    counted: bool = False

    @staticmethod
    def of_parameter(frame: Frame, name: str, entry: Map) -> Meaning:
        return Meaning(frame, name, entry, dims_in(entry))

    @property
    def cells(self) -> ValueReader:
        return ValueReader(self.frame, self.name, picks=self.picks, others=self.others, counted=self.counted)

    @cached_property
    def unit(self) -> Unit | None:
        """None if nothing says, as with a choice or a lone 0."""
        if "choices" in self.entry or "label_of" in self.entry:
            return None
        with suppress(LifecycleError):
            if "unit" in self.entry:
                return self.frame.unit(self.entry["unit"])
            found = None
            for leaf in _leaves(self.entry.get("value")):
                value, unit = self.stated(leaf)
                if unit is not None:
                    return PURE if str(unit) == "percent" else unit
                found = PURE if abs(value) > 0 else found
            return found
        return None

    def stated(self, leaf: YamlNode) -> tuple[float, Unit | None]:
        """A constant and the unit that it states; for a file, 1 and the unit that it states."""
        if isinstance(leaf, Map):
            from lifecycle.model.files import unit_of_file

            dims = tuple(
                name for name in self.dims if name in self.frame.axes or self.frame.axes.has_mirror(name)
            )
            return 1.0, unit_of_file(self.cells, leaf, dims)
        return read_constant(leaf.scalar("a value"), self.frame.counts)

    def levels(self, node: YamlNode) -> list[tuple[Map | Seq, Axis]]:
        """Each list and mapping within a value, with what it runs along."""
        found: list[tuple[Map | Seq, Axis]] = []

        def note(level: Map | Seq, axis: Axis) -> YamlNode:
            found.append((level, axis))
            return level

        self._by_level(node, self.dims, self.used, note)
        return found

    def labelled(self, node: YamlNode, along: Collection[str]) -> YamlNode:
        """The value with each list along these dimensions, and each range of words, spelt out by label."""

        def label(level: Map | Seq, axis: Axis) -> YamlNode:
            if axis.name not in along and axis.name.removeprefix("to_") not in along:
                return level
            if isinstance(level, Map):
                return _without_ranges(level, axis)
            wanted, given = self.cells.wanted(axis.name), len(level.items)
            if not (given == len(wanted) or (axis.timeline and 0 < given < len(wanted))):
                return level
            pairs = zip((str(axis.labels[place]) for place in wanted), level.items, strict=False)
            entries = {text: (_text_at(item, text), item) for text, item in pairs}
            return Relabelled(level.source, level.start, level.end, entries)

        return self._by_level(node, self.dims, self.used, label) if along else node

    def _by_level(
        self,
        node: YamlNode,
        dims: tuple[str, ...],
        used: tuple[str, ...],
        change: Callable[[Map | Seq, Axis], YamlNode],
    ) -> YamlNode:
        if not isinstance(node, Map | Seq) or _is_file(node):
            return node
        if isinstance(node, Map) and states_dims(node):
            inner = self._by_level(node["value"], dims_in(node), used, change)
            return node if inner is node["value"] else node.with_entry("value", inner)
        try:
            axis = self.cells.axis_of(node, dims, used)
        except (LifecycleError, KeyError):  # KeyError: a base may leave a dimension to what extends it
            return each_value(node, lambda _, item: self._by_level(item, dims[1:], used, change))
        rest = tuple(name for name in dims if name != axis.name)
        return change(
            each_value(node, lambda _, item: self._by_level(item, rest, (*used, axis.name), change)), axis
        )

    def in_own_unit(self, node: YamlNode, new: Meaning) -> YamlNode:
        """The value with a unit on each bare number, if `new` would read that in another."""
        if not self._may_change_unit(new):
            return node
        if isinstance(node, Map) and states_dims(node):
            return each_value(node, lambda key, item: self.in_own_unit(item, new) if key == "value" else item)
        if isinstance(node, Map | Seq) and not _is_file(node):
            return each_value(node, lambda _, item: self.in_own_unit(item, new))
        if isinstance(node, Map) and "gaps" in node:
            node = each_value(node, lambda key, item: self.in_own_unit(item, new) if key == "gaps" else item)
        try:
            value, stated = self.stated(node)
        except LifecycleError:
            if not isinstance(node, Map) or "unit" in node:
                return node
            value, stated = 1.0, None
        if stated is not None or math.isnan(value) or (units := self._change_of_unit(new)) is None:
            return node
        old, target = units
        if not old.fits(target):
            if value == 0 and not (old.is_absolute or target.is_absolute):
                return node
            raise self._unit_refusal(new, node)
        if isinstance(node, Map):
            return node.with_entry("unit", _text_at(node, str(old)))
        if not old.powers:  # which cannot be written after a number
            value, old = float(convert(value, old, target)), target
        return _text_at(node, f"{value!r}".removesuffix(".0") + f" {old}")

    def _may_change_unit(self, new: Meaning) -> bool:
        keys = ["unit"] if "unit" in self.entry else ["unit", "value"]
        return any(self.entry.get(key) is not new.entry.get(key) for key in keys)

    def _change_of_unit(self, new: Meaning) -> tuple[Unit, Unit] | None:
        """The old unit and the new, if a bare number needs the old one written out."""
        same_value = self.entry.get("value") is new.entry.get("value")
        if self.unit is None or "choices" in new.entry or "label_of" in new.entry:
            return None
        if (same_value and "unit" not in new.entry) or (target := new.unit) is None:
            return (self.unit, self.unit) if self.unit.powers else None
        if same_value and "unit" not in self.entry and not self.unit.powers and target.dimensionality:
            return None  # the same numbers, whose unit is named for the first time
        return None if self.unit == target else (self.unit, target)

    def _unit_refusal(self, new: Meaning, node: YamlNode) -> LifecycleError:
        where = (new.entry.get("unit") or new.entry.get("value") or new.entry).at
        message = (
            f"This was written when `{self.name}` was {(self.unit or PURE).describe()}, "
            f"but it is {(new.unit or PURE).describe()} at {where}."
        )
        return refusal(message, node)


def refusal(message: str, node: YamlNode) -> LifecycleError:
    remedy = (
        "Write it again in the graph that makes the change, or drop it there with `remove` or an empty key."
    )
    return LifecycleError("E142", message, remedy, node.at)


def dims_in(entry: YamlNode | None) -> tuple[str, ...]:
    items = entry["dims"].listed() if isinstance(entry, Map) and "dims" in entry else ()
    return tuple(item.text.rpartition(".")[2] for item in items if isinstance(item, Scalar))


def with_dims(node: YamlNode, dims: Sequence[str]) -> Map:
    """`{dims: ..., value: ...}`."""
    names = Seq(node.source, node.start, node.end, tuple(_text_at(node, name) for name in dims))
    return Map(node.source, node.start, node.end, {}).with_entry("dims", names).with_entry("value", node)


def _text_at(node: YamlNode, text: str) -> Scalar:
    return Scalar(node.source, node.start, node.end, text, quoted=True)


def _is_file(node: YamlNode) -> bool:
    return isinstance(node, Map) and "file" in node


def _leaves(node: YamlNode | None) -> Iterator[YamlNode]:
    if isinstance(node, Map) and states_dims(node):
        yield from _leaves(node["value"])
    elif isinstance(node, Map | Seq) and not _is_file(node):
        for item in node.items if isinstance(node, Seq) else (item for _, item in node):
            yield from _leaves(item)
    elif node is not None:
        yield node


def _without_ranges(node: Map, axis: Axis) -> Map:
    """Which words a range such as `upper..lower` covers depends on their order."""
    if not isinstance(axis.labels[0], str) or not any(".." in key for key in node.entries):
        return node
    pairs = [
        (text, item)
        for key, item in node
        for text in [axis.labels[place] for place in axis.matching(key.text) or ()] or [key.text]
    ]
    entries = {text: (_text_at(item, text), item) for text, item in pairs}
    return replace(node, entries=entries) if len(entries) == len(pairs) else node
