"""Inherited values keep the labels, steps and unit that they were written for, or are refused.

Where a graph changes what an inherited value would mean, the value is rewritten to say what it meant. The
result is an ordinary document, so it can be saved, or extended again.
"""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import replace
from typing import TYPE_CHECKING

from lifecycle.errors import Faults, LifecycleError
from lifecycle.model.extending import key_by_key
from lifecycle.model.frame import Frame
from lifecycle.model.label_order import check_order, reordered
from lifecycle.model.meanings import Meaning, refusal, with_dims
from lifecycle.model.outlines import DocumentOutline, Slot, rewritten, selection_in, slots_of
from lifecycle.model.settings import is_long_form
from lifecycle.model.timeline import Timeline
from lifecycle.model.values import states_dims
from lifecycle.spec.nodes import Map, Scalar, Seq, YamlNode, each_value, long_form

if TYPE_CHECKING:
    from lifecycle.model.documents import Document


def anchored(document: Document, timeline: Timeline) -> Document:
    """The document and its parts, with each list over time turned into a mapping by step."""
    outline = DocumentOutline(document, timeline)

    def label(slot: Slot, node: YamlNode) -> YamlNode:
        return _labelled(outline, slot, node, [timeline.name])

    def file(own: Document, prefix: str) -> Document:
        parts = {name: file(part, f"{prefix}{name}.") for name, part in own.parts.items()}
        return replace(own, root=rewritten(own.root, prefix, label), parts=parts)

    return file(document, "")


def laid_over(frame: Frame, name: str, entry: Map, change: Map) -> Map:
    """A part's parameter with some keys changed. The others mean what they did."""
    merged = key_by_key(entry, change)
    old, new = (Meaning.of_parameter(frame, name, each) for each in (entry, merged))
    return each_value(
        merged, lambda key, node: node if key in change else _parameter_key(key, node, old, new, ())
    )


def with_meanings_kept(base: Document, merged: Document, faults: Faults) -> Document:
    """`merged` is what `extends` made of `base`."""
    heir = _Heir(DocumentOutline(base), DocumentOutline(merged))
    inherited = slots_of(base.root)

    def keep(slot: Slot, node: YamlNode) -> YamlNode:
        if inherited.get(slot) is node:
            with faults.collect():
                return heir.kept(slot, node)
        return node

    root = rewritten(merged.root, "", keep)
    for prefix, part in heir.old.files.items():
        if prefix and heir.new.files.get(prefix) is part:
            for slot, node in slots_of(part, prefix).items():
                with faults.collect():
                    root = heir.kept_in_part(root, slot, node)
    return replace(merged, root=root)


class _Heir:
    def __init__(self, old: DocumentOutline, new: DocumentOutline) -> None:
        self.old, self.new = old, new
        after = new.frame.axes
        self.changed = {
            name
            for name, axis in old.frame.axes.items()
            if name not in after or list(axis.labels) != list(after[name].labels)
        }
        self.reordered = reordered(old.frame.axes, after, self.changed & after.keys())
        # A date stands for its whole week or month, but in steps of another length it would not.
        steps = [outline.timeline.step for outline in (old, new) if outline.timeline]
        self.lost_step = steps[0] if len(set(steps)) == 2 and steps[0] in ("week", "month") else ""

    def kept(self, slot: Slot, node: YamlNode) -> YamlNode:
        check_order(slot, node, self.reordered, self.old)
        old, new = self.old.meaning(slot, node), self.new.meaning(slot, node)
        if old is None or new is None:
            return node
        if self.lost_step:
            self._check_steps(slot, node, old)
        if slot.section == "parameters":
            return _parameter_key(slot.key, node, old, new, self.changed)
        if slot.section == "scenarios":
            return _setting(node, old, new, self.changed)
        return _value(node, old, new, self.changed)

    def kept_in_part(self, root: Map, slot: Slot, node: YamlNode) -> Map:
        """A saved model only names a part's file, so the labels go in a change to the part's parameter."""
        if slot.section == "scenarios":  # a part's are not used
            return root
        name, new = slot.name, self.new.parameter(slot.name)
        if slot.section == "parameters" and (not new or new.entry.get(slot.key) is not node):
            return root
        check_order(slot, node, self.reordered, self.old)
        if _labelled(self.old, slot, node, self.changed) is node:
            return root
        if slot.section != "parameters":
            message = f"This list in a part was written for other labels of `{min(self.changed)}`."
            raise LifecycleError("E142", message, "In the part, map labels to values.", node.at)
        if name in self.new.bound or not new:
            return root
        entry, *changes = [
            layer for layer in self.old.layers[name] if "value" not in layer or layer["value"] is node
        ]
        for change in changes:
            entry = laid_over(self.old.frame, name, entry, change)
        old = Meaning.of_parameter(self.old.frame, name, entry)
        if self.lost_step:
            self._check_steps(slot, node, old)
        section = root.section("parameters")
        own = long_form(section[name]) if name in section else replace(entry, entries={})
        value = _value(entry["value"], old, new, self.changed)
        return root.with_entry("parameters", section.with_entry(name, own.with_entry("value", value)))

    def _check_steps(self, slot: Slot, node: YamlNode, old: Meaning) -> None:
        gaps = (node.get("gaps") if isinstance(node, Map) else None) or old.entry.get("gaps")
        filled = isinstance(gaps, Scalar) and gaps.text in ("hold", "interpolate")
        value = node.mapping("")["value"] if is_long_form(node) else node
        series = slot.key != "range" and any(axis.timeline for _, axis in old.levels(value))
        choices = selection_in(slot.key)[1] if slot.section == "scenarios" else []
        if (series and not filled) or any(dimension.name == "date" for dimension, _ in choices):
            raise refusal(f"This gives `{old.name}` by the {self.lost_step}, but the step has changed.", node)


def _labelled(outline: DocumentOutline, slot: Slot, node: YamlNode, along: Collection[str]) -> YamlNode:
    if not along or isinstance(node, Scalar) or (slot.section == "parameters" and slot.key != "value"):
        return node
    if (meaning := outline.meaning(slot, node)) is None:
        return node
    if slot.section == "scenarios" and is_long_form(node):
        return each_value(
            node.mapping(""), lambda key, item: meaning.labelled(item, along) if key == "value" else item
        )
    return meaning.labelled(node, along)


def _parameter_key(
    key: str, node: YamlNode, old: Meaning, new: Meaning, changed: Collection[str]
) -> YamlNode:
    if key == "value":
        return _value(node, old, new, changed)
    if key == "range" and isinstance(node, Scalar) and ".." in node.text:
        ends = tuple(replace(node, text=end.strip()) for end in node.text.split(".."))
        listed = Seq(node.source, node.start, node.end, ends)
        return node if (kept := old.in_own_unit(listed, new)) is listed else kept
    return old.in_own_unit(node, new) if key in ("range", "gaps") else node


def _value(node: YamlNode, old: Meaning, new: Meaning, changed: Collection[str]) -> YamlNode:
    value = old.labelled(old.in_own_unit(node, new), changed)
    if old.dims == new.dims or isinstance(node, Scalar) or states_dims(node):
        return value
    levels = [(level, axis.name) for level, axis in old.levels(node)]
    for level, name in levels:
        if name in old.dims and name not in new.dims:
            if isinstance(level, Seq) or old.frame.axes[name].labels != _only_new_labels(old, new):
                raise refusal(f"These values run along `{name}`, which `{old.name}` no longer has.", node)
            return value  # the dimension has another name, and the same labels
    shared = [name for name in old.dims if name in new.dims]
    if list(new.dims[: len(shared)]) == shared and not (levels and new.counted):
        return value
    is_in_order = shared == [name for name in new.dims if name in shared]
    return with_dims(value, shared) if levels or not is_in_order else value


def _only_new_labels(old: Meaning, new: Meaning) -> object:
    added = [name for name in new.dims if name not in old.dims and name in new.frame.axes]
    return new.frame.axes[added[0]].labels if len(added) == 1 else None


def _setting(node: YamlNode, old: Meaning, new: Meaning, changed: Collection[str]) -> YamlNode:
    entry = node.mapping("") if is_long_form(node) else Map(node.source, 0, 0, {}).with_entry("value", node)

    def keep(key: str, item: YamlNode) -> YamlNode:
        if key in ("value", "gaps") and "unit" not in entry:
            item = old.in_own_unit(item, new)
        return old.labelled(item, changed) if key == "value" else item

    kept = each_value(entry, keep)
    if old.dims != new.dims and not isinstance(entry["value"], Scalar):
        along = {axis.name for _, axis in old.levels(entry["value"])}
        if along or len(old.dims) > 1:
            dims = [name for name in old.dims if name in along or name in new.dims]
            return kept.over(with_dims(kept["value"], dims))
    return kept if is_long_form(node) else kept["value"]
