"""The Plan's axes: time, the model's dimensions, and those that the compiler adds."""

from collections.abc import Iterable
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lifecycle.errors import LifecycleError, listing
from lifecycle.model.model import Model
from lifecycle.plan import build
from lifecycle.plan.nodes import SPIN_UP, TIME, Constant, Node

DESTINATION = "to_"  # `to_segment` has the labels of `segment`


class Axes:
    def __init__(self, model: Model) -> None:
        self.time = model.timeline.name
        self.labels: dict[str, NDArray[Any]] = {TIME: model.timeline.labels}
        self.labels.update((name, model.labels(name)) for name in model.dimensions)
        for name in model.dimensions:
            self.labels.setdefault(DESTINATION + name, self.labels[name])
        self.periods = model.timeline.periods()
        self.labels.update((name, np.array(labels)) for name, labels in self.periods.items())
        self.sizes = {axis: len(labels) for axis, labels in self.labels.items()}
        if model.timeline.spin_up:
            self.sizes[SPIN_UP] = model.timeline.spin_up
        self._model = model
        self._texts: dict[str, tuple[str, ...]] = {}

    @cached_property
    def word_lists(self) -> list[tuple[str, ...]]:
        """The labels of each dimension of words, and the choices of each parameter."""
        choices = [parameter.choices for parameter in self._model.parameters.values()]
        return list(filter(None, dict.fromkeys([*map(self.texts, self._model.dimensions), *choices])))

    def axis_of(self, dimension: str) -> str:
        return TIME if dimension == self.time else dimension

    def name_of(self, axis: str) -> str:
        return self.time if axis == TIME else axis

    def ordered(self, axes: Iterable[str]) -> tuple[str, ...]:
        wanted = set(axes)
        return tuple(axis for axis in self.sizes if axis in wanted)

    def named(self, axes: Iterable[str]) -> str:
        """For messages."""
        return listing(f"`{self.name_of(axis)}`" for axis in self.ordered(axes))

    def spare(self, purpose: str, size: int) -> str:
        """An axis that no user's value has."""
        axis = f"<{purpose} {size}>"
        self.sizes[axis] = size
        return axis

    def positions(self, axis: str) -> Constant:
        return build.positions(axis, self.sizes[axis])

    def in_spin_up(self, early: build.Operand, usual: build.Operand) -> Node:
        """One value during the spin-up, and another in the run itself."""
        if SPIN_UP not in self.sizes:
            return build.node_of(usual)
        return build.choose(build.apply("less", build.clock(self.sizes), 0), early, usual)

    def downstream(self, axis: str) -> Constant | None:
        """The position that each label drains to, missing at a mouth; None unless the axis is a river network."""
        dimension = self._model.dimensions.get(axis)
        if not dimension or not dimension.downstream:
            return None
        below = np.array(dimension.downstream)
        return build.constant(np.where(below < 0, np.nan, below), axis)

    def texts(self, axis: str) -> tuple[str, ...]:
        """The labels of a dimension of words; empty for any other."""
        if axis not in self._texts:
            labels = self.labels[axis]
            self._texts[axis] = tuple(map(str, labels.tolist())) if labels.dtype.kind in "UO" else ()
        return self._texts[axis]

    def numbers(self, axis: str) -> NDArray[np.float64]:
        """The labels as a Value holds them."""
        labels = self.labels[axis]
        if labels.dtype.kind == "M":
            return (labels - labels[0]).astype(np.float64)
        return np.arange(len(labels), dtype=np.float64) if self.texts(axis) else labels.astype(np.float64)

    def renamed(self, node: Node, old: str, new: str) -> Node:
        if (
            old in self.labels
            and new in self.labels
            and not np.array_equal(self.labels[old], self.labels[new])
        ):
            mirror = max(old, new, key=len)
            message = f"`{old}` and `{new}` do not have the same labels in the same order."
            raise LifecycleError(
                "E407", message, f"Leave `{mirror}` out of `dimensions:`; it needs no declaring."
            )
        return build.gather(node, old, self.positions(new))
