"""What a graph declares, read and typed. Expressions stay trees until the compiler checks them."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from lifecycle.errors import Position
from lifecycle.quantities import Unit
from lifecycle.spec.syntax import Name, Term

OUTSIDE = "outside"


@dataclass(frozen=True, eq=False)
class Entry:
    name: str
    doc: str = field(kw_only=True, default="")
    at: Position | None = field(kw_only=True, default=None)


@dataclass(frozen=True, eq=False)
class Dimension(Entry):
    labels: tuple[int, ...] | tuple[float, ...] | tuple[str, ...]
    plus_group: bool = False

    @property
    def is_text(self) -> bool:
        return isinstance(self.labels[0], str)


@dataclass(frozen=True, eq=False)
class Table(Term):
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
class Function(Entry):
    arguments: tuple[str, ...]
    body: Term
    defaults: Mapping[str, Term] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class Trait(Entry):
    value: float
    unit: Unit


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
