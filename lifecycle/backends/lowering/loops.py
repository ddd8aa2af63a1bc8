"""The loop IR: a Plan for one scenario as loops over float64 scalars. It knows no target.

A printer may run several scenarios side by side, as lanes. What is not `varying` is the same in all of them,
and a printer with one lane can ignore the word.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Literal

from lifecycle.plan.nodes import Array

USUAL_ROUNDS = 8  # of a loop that ends once it has converged
SPARE_LISTED = 32  # cells that a printer may touch past the end of a list


@dataclass(eq=False, slots=True)
class Register:
    """Set by one statement, and seen by those after it in the same body, however deep."""

    varying: bool
    present: bool = False  # known not to be NaN, wherever it matters


Operand = Register | float


@dataclass(eq=False, slots=True)
class Buffer:
    """A flat array. Inputs and outputs have the Plan's names and layout; a register has one cell."""

    kind: Literal["input", "output", "table", "work", "register"]
    size: int
    varying: bool
    name: str = ""
    values: Array | None = None  # a table's
    row: int = 0  # the length of a work array's last axis
    room: Buffer | None = None  # work arrays with the same one may lie in the same memory


@dataclass(eq=False, slots=True)
class Counter:
    """The whole number that a `For` counts with."""


@dataclass(frozen=True, slots=True)
class Wrapped:
    """A counter's remainder after division by `size`."""

    counter: Counter
    size: int


@dataclass(frozen=True, slots=True)
class Clamped:
    """A position that comes from data: held to 0..size - 1 and rounded down, with NaN as 0."""

    value: Register
    size: int


Index = Counter | Wrapped | Clamped


@dataclass(frozen=True, slots=True)
class Address:
    """The buffer at `offset` plus each index times its stride."""

    buffer: Buffer
    offset: int = 0
    strides: tuple[tuple[Index, int], ...] = ()


@dataclass(slots=True)
class Let:
    """`primitive` is a key of `COSTS`."""

    value: Register
    primitive: str
    operands: tuple[Operand, ...]


@dataclass(slots=True)
class Count:
    value: Register
    counter: Counter


@dataclass(slots=True)
class Load:
    value: Register
    cell: Address


@dataclass(slots=True)
class Store:
    cell: Address
    operand: Operand


@dataclass(slots=True)
class Deposit:
    """Adds to a cell. It is the only way to write where a varying value says."""

    cell: Address
    operand: Operand


@dataclass(slots=True)
class SetStatus:
    """Sets a bit of the scenario's status unless `test` is 0."""

    bit: int
    test: Operand


@dataclass(eq=False, slots=True)
class Selection:
    """A list of some cells of an array with these `sizes`. Only code for one scenario at a time has any."""

    sizes: tuple[int, ...]
    buffer: Buffer  # with 32 bits for each


@dataclass(slots=True)
class Clear:
    selection: Selection


@dataclass(slots=True)
class Length:
    value: Register
    selection: Selection


@dataclass(slots=True)
class Append:
    """Lists the cell at these counters, unless `test` is 0."""

    selection: Selection
    counters: tuple[Counter, ...]
    test: Operand


@dataclass(slots=True)
class RankedSum:
    """Replaces each of the `values` with a running sum, by rising key and apart for each group.

    Missing keys come last, and ties keep their order. Each buffer has `size` cells, or those of the selection.
    """

    values: Buffer
    keys: Buffer | None
    group: Buffer | None  # whole numbers below `groups`
    groups: int
    exclusive: bool
    in_pairs: bool  # whether each sum adds the cells ahead in their own order, and not by key
    scratch: Buffer
    selection: Selection | None = None

    @staticmethod
    def scratch_cells(size: int, groups: int) -> int:
        return 7 * (size + SPARE_LISTED) + groups


@dataclass(slots=True)
class For:
    """Counts from 0 to size - 1, or else the cells of a selection, whose places it gives as `positions`."""

    counter: Counter
    size: int
    body: list[Statement]
    selection: Selection | None = None
    positions: tuple[Counter, ...] = ()
    is_scan: bool = False  # whether its rounds wait for each other's results


@dataclass(slots=True)
class Leave:
    """Ends the `For` whose body holds it, once `test` is other than 0 in every lane."""

    test: Operand


@dataclass(slots=True)
class Guard:
    """Runs its body unless `test` is 0 in every lane."""

    test: Operand
    body: list[Statement]


Access = Load | Store | Deposit
Statement = (
    Let
    | Count
    | Load
    | Store
    | Deposit
    | SetStatus
    | For
    | Leave
    | Guard
    | Clear
    | Length
    | Append
    | RankedSum
)


@dataclass(frozen=True)
class Loops:
    """`shared` runs once, and then `each` runs for every scenario. Work buffers start with any contents."""

    shared: list[Statement]
    each: list[Statement]
    buffers: list[Buffer]

    def every_statement(self) -> list[Statement]:
        return [statement for statement, _ in statements([*self.shared, *self.each])]


def statements(body: Sequence[Statement], times: int = 1) -> Iterator[tuple[Statement, int]]:
    """Every statement, however deep, with about how many times it runs if no guard skips it."""
    for statement in body:
        yield statement, times
        if isinstance(statement, For):
            ends_early = any(isinstance(inner, Leave) for inner in statement.body)
            rounds = min(statement.size, USUAL_ROUNDS) if ends_early else statement.size
            yield from statements(statement.body, times * rounds)
        elif isinstance(statement, Guard):
            yield from statements(statement.body, times)


def operands(statement: Statement) -> Iterator[Operand]:
    if isinstance(statement, Access):
        yield from (index.value for index, _ in statement.cell.strides if isinstance(index, Clamped))
    match statement:
        case Let():
            yield from statement.operands
        case Store() | Deposit():
            yield statement.operand
        case SetStatus() | Leave() | Guard() | Append():
            yield statement.test
