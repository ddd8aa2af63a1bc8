"""The axes, counts and names that a graph's entries are read against."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from lifecycle.errors import AlreadyReported, LifecycleError, Position, listing, located, suggest
from lifecycle.model.axes import Axis, AxisTable
from lifecycle.model.entries import Dimension
from lifecycle.model.timeline import Timeline
from lifecycle.quantities import Unit, parse_unit
from lifecycle.spec.nodes import YamlNode


@dataclass
class Frame:
    timeline: Timeline
    counts: frozenset[str]
    axes: AxisTable = field(default_factory=AxisTable)
    names: Collection[str] = ()
    faulty: set[str] = field(default_factory=set)
    tables: dict[str, Any] = field(default_factory=dict)
    surveyed: dict[object, Any] = field(default_factory=dict)  # the files that are open
    columns: dict[Path, list[str]] = field(default_factory=dict)  # all that the graph wants of each file
    data_files: dict[str, str] = field(default_factory=dict)

    @staticmethod
    def of(timeline: Timeline, counts: frozenset[str], dimensions: Mapping[str, Dimension]) -> Frame:
        axes = AxisTable({timeline.name: Axis.of_time(timeline)})
        for name, dimension in dimensions.items():
            if not (axes.has_mirror(name) and axes[name].labels == dimension.labels):
                axes[name] = Axis(name, dimension.labels)
        return Frame(timeline, counts, axes)

    def axis(self, name: str, at: Position | None) -> Axis:
        if name in self.axes or self.axes.has_mirror(name):
            return self.axes[name]
        if name in self.faulty:
            raise AlreadyReported
        remedy = suggest(
            name, self.axes, f"Declare it under `dimensions:`, or use {listing(self.axes, last='or')}."
        )
        if name in ("year", "date", "time", "day", "week", "month"):
            remedy = f"This model's time dimension is `{self.timeline.name}`."
        raise LifecycleError("E203", f"`{name}` is not a dimension.", remedy, at)

    def dims(self, node: YamlNode | None) -> tuple[str, ...]:
        dims: list[str] = []
        for item in node.listed() if node else ():
            name = item.scalar("a dimension's name").text
            part, _, bare = name.rpartition(".")
            name = self.axis(bare if part and bare in self.axes else name, item.at).name
            if name in dims:
                raise LifecycleError("E203", f"`{name}` is listed twice.", "Remove one of them.", item.at)
            dims.append(name)
        return tuple(dims)

    def unit(self, node: YamlNode | None) -> Unit | None:
        if node is None:
            return None
        with located(node.at):
            return parse_unit(node.scalar("a unit").text, self.counts)
