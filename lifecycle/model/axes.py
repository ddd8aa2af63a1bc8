"""Finding a label, or a range of them, along a dimension or time."""

from __future__ import annotations

import re
from bisect import bisect_left, bisect_right
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from lifecycle.errors import listing, suggest
from lifecycle.model.timeline import Timeline
from lifecycle.spec.tokens import NUMBER


def label_number(text: str) -> float | None:
    return float(text) if re.fullmatch(rf"[-+]?{NUMBER}", text) and np.isfinite(float(text)) else None


@dataclass(frozen=True, eq=False)
class Axis:
    """A dimension, or time. Along time, a position may lie before or after the run."""

    name: str
    labels: Sequence[Any]
    timeline: Timeline | None = None

    @staticmethod
    def of_time(timeline: Timeline) -> Axis:
        return Axis(timeline.name, timeline.labels, timeline)  # type: ignore[arg-type]

    def __len__(self) -> int:
        return len(self.labels)

    @cached_property
    def _positions(self) -> dict[Any, int]:
        return {label: position for position, label in enumerate(self.labels)}

    def places(self, labels: Sequence[Any]) -> list[int | None]:
        """Of labels that are spelt and typed just as these are."""
        return list(map(self._positions.get, labels))

    def position(self, text: str) -> int | None:
        if self.timeline:
            place = self.timeline.place(text)
            return int(place) if place is not None and place == int(place) else None
        return self._positions.get(text if isinstance(self.labels[0], str) else label_number(text))

    def span(self, first: str, last: str) -> Sequence[int] | None:
        """The positions from one label to another, or None if an end is not a label."""
        if self.timeline:
            start, stop = self.timeline.place(first), self.timeline.place(last)
            if start is None or stop is None:
                return None
            return range(int(np.ceil(start)), int(np.floor(stop)) + 1) or None
        start, stop = self.position(first), self.position(last)
        if start is None or stop is None:
            return None
        if isinstance(self.labels[0], str):
            return range(start, stop + 1) or None
        values, order = self._sorted
        return (
            sorted(order[bisect_left(values, self.labels[start]) : bisect_right(values, self.labels[stop])])
            or None
        )

    @cached_property
    def _sorted(self) -> tuple[list[Any], list[int]]:
        order = sorted(range(len(self)), key=self.labels.__getitem__)
        return [self.labels[i] for i in order], order

    def matching(self, key: str) -> Sequence[int] | None:
        """The positions that a mapping's key stands for: one label, or a range of them."""
        if (position := self.position(key)) is not None:
            return [position]
        first, dots, last = key.partition("..")
        return self.span(first.strip(), last.strip()) if dots else None

    def spelt(self, positions: Sequence[int]) -> str:
        """Labels for a message, with long runs as ranges."""
        runs = np.split(np.asarray(positions), np.flatnonzero(np.diff(positions) != 1) + 1)
        words: list[Any] = []
        for run in runs:
            ranged = len(run) > 3 and not isinstance(self.labels[0], str)
            words += (
                [f"{self.labels[run[0]]}..{self.labels[run[-1]]}"]
                if ranged
                else [self.labels[i] for i in run]
            )
        return listing(words)

    def remedy_for(self, text: str) -> str:
        known = f"The labels of `{self.name}` are {self.spelt(range(len(self)))}."
        return suggest(text, self.labels[:1000], known) if isinstance(self.labels[0], str) else known


class AxisTable(dict[str, Axis]):
    """Axes by name. `to_site` needs no declaring: it mirrors `site`, but is never guessed from its labels.

    The same goes for the `month`, `year` and `water_year` of a dated model.
    """

    def __init__(self, axes: Mapping[str, Axis] | None = None) -> None:
        super().__init__(axes or {})
        self.mirrors: dict[str, Axis] = {}  # those that have been asked for
        self.periods = next((axis.timeline.periods() for axis in self.values() if axis.timeline), {})

    def has_mirror(self, name: str) -> bool:
        base = name.removeprefix("to_")
        return name in self.periods or (base != name and base in self and base not in ("year", "date"))

    def __missing__(self, name: str) -> Axis:
        if not self.has_mirror(name):
            raise KeyError(name)
        labels = self.periods.get(name) or self[name.removeprefix("to_")].labels
        return self.mirrors.setdefault(name, Axis(name, labels))
