"""What a graph declares, read and typed. Expressions stay trees until the compiler checks them."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lifecycle.errors import Position
from lifecycle.model.drainage import waves_of
from lifecycle.quantities import Unit
from lifecycle.spec.nodes import Map
from lifecycle.spec.syntax import Name, Term

OUTSIDE = "outside"
ADDED = {"added": True}  # marks a field that the digests of format 1 lack


@dataclass(frozen=True, eq=False)
class Entry:
    name: str
    doc: str = field(kw_only=True, default="")
    at: Position | None = field(kw_only=True, default=None)


@dataclass(frozen=True, eq=False)
class Dimension(Entry):
    labels: tuple[int, ...] | tuple[float, ...] | tuple[str, ...]
    plus_group: bool = False
    names: tuple[str, ...] = field(default=(), metadata=ADDED)  # to show in place of the labels
    # In a river network, the position of the label that each drains to, or -1 at a mouth.
    downstream: tuple[int, ...] = field(default=(), metadata=ADDED)
    from_file: bool = field(default=False, metadata=ADDED)  # so its numbers are codes, not amounts

    @cached_property
    def waves(self) -> list[int]:
        """In a river network, how many labels lie above each, by the longest way."""
        return waves_of(len(self.labels), (move for move in enumerate(self.downstream) if move[1] >= 0))

    slots: bool = field(default=False, metadata=ADDED)  # its labels only number individuals

    @property
    def is_text(self) -> bool:
        return isinstance(self.labels[0], str)


@dataclass(frozen=True, eq=False)
class InlineTable(Term):
    """Numbers by label written in place, as in `initial: [100 fish, 50 fish]`."""

    dims: tuple[str, ...]
    values: NDArray[np.float64]
    unit: Unit


@dataclass(frozen=True, eq=False)
class Formula(Entry):
    value: Term
    unit: Unit | None = None  # asserted, and reported in
    range: tuple[float, float] | None = None  # in `unit`; a part's parameter keeps it when it is bound


@dataclass(frozen=True, eq=False)
class Observation(Entry):
    """It has the name of its data."""

    value: Term  # the draw that they are


@dataclass(frozen=True, eq=False)
class Function(Entry):
    arguments: tuple[str, ...]
    body: Term
    defaults: Mapping[str, Term] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class Trait(Entry):
    value: float
    unit: Unit
    label_of: str = field(default="", metadata=ADDED)  # a dimension, along which `value` is then a position


@dataclass(frozen=True, eq=False)
class Stage(Entry):
    unit: Unit
    dims: tuple[str, ...] = ()
    initial: Term | None = None
    given: Term | None = None
    traits: Mapping[str, Trait] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class Edge(Entry):
    source: str  # a stage, or OUTSIDE
    target: str
    # harvest, maturation, share, take, fecundity, offspring or release, with its `amount`; or remainder
    kind: str = "remainder"
    amount: Term | None = None
    survival: tuple[tuple[str, Term], ...] = ()  # (cause, factor); a lone factor's cause is empty
    survivors: Term | None = None
    where: Term | None = None
    into: tuple[tuple[Name, Term], ...] = ()
    split: Term | None = None
    advance: tuple[tuple[Name, Term | None], ...] = ()  # None moves one label
    overflow: str | None = None
    delay: Term | None = None
    in_transit: Term | None = None
    traits: tuple[tuple[Name, Term], ...] = ()

    @property
    def takes_fish(self) -> bool:
        """Whether its fish leave the source, rather than being born or released."""
        return self.kind not in ("fecundity", "offspring", "release")


@dataclass(frozen=True, eq=False)
class Parameter(Entry):
    """`values` runs along `dims`, over the model's own labels and steps, in `unit`.

    With `choices`, a value is its choice's position. `uncovered` lists the steps that a series does not
    reach, where `values` is missing; that is a fault only if the model needs those steps.
    """

    dims: tuple[str, ...]
    values: NDArray[np.float64]
    unit: Unit
    choices: tuple[str, ...] = ()
    uncovered: tuple[int, ...] = ()
    range: tuple[float, float] | None = None  # in `unit`
    prior: Term | None = None
    status: str = ""
    source: str = ""
    gaps: str = "error"  # or hold, interpolate, repeat, missing, or a quantity's text
    label_of: str = field(default="", metadata=ADDED)  # the dimension whose labels are its `choices`
    # Where `gaps` or `else` gave the value. Only a graph with observations works it out.
    filled: NDArray[np.bool_] | None = field(default=None, metadata=ADDED)


@dataclass(frozen=True, eq=False)
class ParameterSlice:
    """A parameter, or the cells of it that a selection such as `flow[year=2005..2010]` names.

    `picks` gives positions along dimensions, which the parameter itself may lack. A single position drops
    its dimension from the part; a range keeps it.
    """

    key: str  # as written
    parameter: str
    picks: Mapping[str, int | tuple[int, ...]] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class Setting:
    """New values for a part: an array along `dims`, over the part's labels, as in `Parameter`."""

    part: ParameterSlice
    dims: tuple[str, ...]
    values: NDArray[np.float64]
    uncovered: tuple[int, ...] = ()
    at: Position | None = None
    data_files: Mapping[str, str] = field(default_factory=dict)  # read for it alone, with their SHA-256


@dataclass(frozen=True, eq=False)
class Scenario(Entry):
    settings: tuple[Setting, ...] = ()


@dataclass(frozen=True, eq=False)
class Study(Entry):
    """A saved analysis, which `analysis` checks. Each of `node`'s keys and values has its position."""

    node: Map

    @property
    def options(self) -> dict[str, Any]:
        """Its keys as plain data, with each `file` made absolute."""
        return self.node.plain()
