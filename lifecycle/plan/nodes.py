"""The Plan's operations. Each node is a float64 array over named axes, for one scenario.

Arrays broadcast by axis name. Time is the axis `TIME`; NaN is a missing value; truth is 1 or 0.
Nodes compare by identity and form a DAG: only `Lag`, which names what it reads, closes a cycle.
"""

from __future__ import annotations

from collections.abc import Callable, Container, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Literal, Protocol, TypeVar

import numpy as np
from numpy.typing import NDArray

from lifecycle.errors import Position

TIME = "<time>"
SPIN_UP = "<spin-up>"  # an axis that no node has: so many steps are run first. See `plan.spin_up`

Dims = frozenset[str]
Array = NDArray[np.float64]


@dataclass(frozen=True, eq=False, repr=False)
class Node:
    dims: Dims
    operands: tuple[Node, ...]


@dataclass(frozen=True, eq=False, repr=False)
class Constant(Node):
    values: Array
    axes: tuple[str, ...]  # the order of `values`' own axes


@dataclass(frozen=True, eq=False, repr=False)
class Input(Node):
    """An argument of the kernel: a parameter's values."""

    name: str


@dataclass(frozen=True, eq=False, repr=False)
class Apply(Node):
    """One of `primitives.PRIMITIVES`, cell by cell."""

    primitive: str


@dataclass(frozen=True, eq=False, repr=False)
class Rounding(Apply):
    """`floor` or `round` of a count, whose steps are small beside its slope."""


@dataclass(frozen=True, eq=False, repr=False)
class Repeat(Node):
    """The operand, repeated along the axes in `dims` that it lacks."""


@dataclass(frozen=True, eq=False, repr=False)
class Alias(Repeat):
    """The operand unchanged, as a node of its own, so that a transformation can tell this use from its others."""


@dataclass(frozen=True, eq=False, repr=False)
class Reduce(Node):
    """The operand folded along one axis, which may be time, in label order."""

    primitive: Literal["add", "multiply", "min", "max"]
    axis: str


@dataclass(frozen=True, eq=False, repr=False)
class WholeReduce(Reduce):
    """Over time, with the spin-up, which a plain `Reduce` leaves out."""


@dataclass(frozen=True, eq=False, repr=False)
class Clock(Node):
    """The step's position along time, which is negative during the spin-up."""


@dataclass(frozen=True, eq=False, repr=False)
class Gather(Node):
    """Operands (source, index): the source at position `index` along `axis`, which may be time.

    The index may vary along any axes, `axis` included. It is clamped to the axis, and NaN reads position 0.
    """

    axis: str


@dataclass(frozen=True, eq=False, repr=False)
class Scatter(Node):
    """Operands (source, index): each cell along `axis` is added, in label order, at position `index` along `into`.

    Neither axis is time, and they may be the same. The source has all of the index's axes, and lacks `into`
    unless that is `axis`. The index is clamped as in `Gather`.
    """

    axis: str
    into: str


@dataclass(frozen=True, eq=False, repr=False)
class Cumulative(Node):
    """Operands (source), (source, key) or (source, key, group): a running sum along `axis`, which is never time.

    Cells are taken by rising key (NaN last, ties in label order). An exclusive sum leaves the cell's own
    value out. Each of the `groups` has a sum of its own; `group` is a position among them, clamped as in
    `Gather`. Every operand has all of this node's axes.
    """

    axis: str
    exclusive: bool
    groups: int = 0


@dataclass(frozen=True, eq=False, repr=False)
class Lag(Node):
    """The equation `name`, `steps` (at least 1) steps ago; 0 until then. Both have the same axes."""

    name: str
    steps: int
    asked: int = 0  # the graph's own delay, where `steps` was cut to the run's length


@dataclass(frozen=True, eq=False, repr=False)
class Opening(Node):
    """The operand during the first `steps` steps, and 0 afterwards."""

    steps: int


@dataclass(frozen=True, eq=False, repr=False)
class LoopVariable(Node):
    """A value that one `Loop` updates."""


@dataclass(frozen=True, eq=False, repr=False)
class Loop(Node):
    """What depends on its variables is its body, and has no value outside it."""

    variables: tuple[LoopVariable, ...]


@dataclass(frozen=True, eq=False, repr=False)
class Iterate(Loop):
    """A masked loop. Operands are (done, *starts, *updates), with a start and an update for each variable.

    In each cell, at most `limit` times: stop if `done` is not 0, or else replace all variables at once by
    their updates. The value is then the first variable's. Variables have this node's axes, and what depends
    on them is never lagged, nor reduced, gathered or scattered along one of those axes: cells are apart.
    """

    limit: int
    # For a search for a zero: which operands are a trial point, and the function's value there.
    zero: tuple[int, int] | None = None


@dataclass(frozen=True, eq=False, repr=False)
class Scan(Loop):
    """A recurrence over the labels of `axis`. Operands are (*sent, *links), with one of each for each variable.

    A link is a Constant: for each cell, a position along the axis, or -1 for none. A variable holds the sum of the
    cells of its `sent` that link to it; or, if the scan `pulls`, the cell that it links to, or else 0. Labels are
    taken by rising wave and then in order, and each needs only those of earlier waves. A variable has the axes of
    its `sent`. The body keeps labels apart, and holds no other scan. Only `Scanned` reads this node.
    """

    axis: str
    waves: Array
    pulls: bool

    @property
    def sent(self) -> tuple[Node, ...]:
        return self.operands[: len(self.variables)]

    @property
    def links(self) -> tuple[Node, ...]:
        return self.operands[len(self.variables) :]

    @property
    def order(self) -> NDArray[np.intp]:
        return np.argsort(self.waves, kind="stable")


@dataclass(frozen=True, eq=False, repr=False)
class Scanned(Node):
    """Operand (scan): what one of its variables came to."""

    number: int
    sent: str = ""  # for tools that follow single cells: the equation that holds what its `sent` came to

    @property
    def scan(self) -> Scan:
        assert isinstance(self.operands[0], Scan)
        return self.operands[0]


@dataclass(frozen=True, eq=False)
class Check:
    """A run is marked wherever `failed`, which is 1 or 0 and never missing, is 1 in any cell or step."""

    failed: Node
    value: Node  # to show in the report; its axes are among `failed`'s
    subject: str  # such as "the survival of `eggs_to_smolts`"
    problem: str  # such as "outside 0..1"
    at: Position | None = None
    advisory: bool = False  # worth a warning, but not a flag
    consequence: bool = False  # not worth reporting beside another failure

    def renewed(self, new: Mapping[Node, Node]) -> Check:
        return replace(self, failed=new.get(self.failed, self.failed), value=new.get(self.value, self.value))


FAULT, ADVISORY = 1, 2  # the bits of a scenario's status


@dataclass(frozen=True, eq=False)
class Plan:
    """`axes` gives each axis's length, in the order that arrays are laid out; `TIME` is first."""

    axes: Mapping[str, int]
    equations: Mapping[str, Node]
    checks: tuple[Check, ...] = ()
    inputs: Mapping[str, Input] = field(default_factory=dict)

    @property
    def spin_up(self) -> int:
        return self.axes.get(SPIN_UP, 0)

    def ordered(self, dims: Dims) -> tuple[str, ...]:
        return tuple(axis for axis in self.axes if axis in dims)

    def shape(self, dims: Dims) -> tuple[int, ...]:
        return tuple(size for axis, size in self.axes.items() if axis in dims)

    def reachable(self, roots: Iterable[Node]) -> list[Node]:
        """All that the roots need, in this step or an earlier one."""
        return walk(roots, self.equations.__getitem__)

    def nodes(self) -> list[Node]:
        checked = [node for check in self.checks for node in (check.failed, check.value)]
        return walk([*self.equations.values(), *checked])


def with_axes(values: NDArray[Any], own: Container[str], axes: Iterable[str]) -> NDArray[Any]:
    """A view with length 1 along those of `axes` that are not its `own`, which are already in that order."""
    return values[tuple(slice(None) if axis in own else None for axis in axes)]


class _HasOperands(Protocol):
    @property
    def operands(self) -> Sequence[Any]: ...


Item = TypeVar("Item", bound=_HasOperands)


def topological_order(
    roots: Iterable[Item], seen: set[Item], first: Mapping[Item, Sequence[Item]] | None = None
) -> list[Item]:
    """Depth-first postorder: what the roots need that is not yet `seen`, each after its operands and its `first`."""
    order = []
    for root in roots:
        stack = [(root, False)]
        while stack:
            item, expanded = stack.pop()
            if expanded:
                order.append(item)
            elif item not in seen:
                seen.add(item)
                stack.append((item, True))
                stack.extend((operand, False) for operand in reversed(item.operands))
                if first and item in first:
                    stack.extend((other, False) for other in first[item])
    return order


def walk(
    roots: Iterable[Node], lagged: Callable[[str], Node] | None = None, known: Iterable[Node] = ()
) -> list[Node]:
    """Every node that the roots need, each after its operands, stopping short of the `known` ones.

    `lagged` looks up what a `Lag` reads.
    """
    seen = set(known)
    order = topological_order(roots, seen)
    for node in order if lagged else ():  # which grows
        if lagged and isinstance(node, Lag):
            order += topological_order([lagged(node.name)], seen)
    return order
