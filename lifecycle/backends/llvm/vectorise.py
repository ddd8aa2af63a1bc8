"""Loop vectorisation: finds the loops whose rounds can run side by side, within one scenario.

Every cell still gets the same operations in the same order, so this changes no result.
"""

from collections import Counter as Tally
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

from lifecycle.backends.lowering import loops as lp
from lifecycle.backends.lowering.costs import work_of
from lifecycle.backends.lowering.loops import Access

_SHORTEST_ROW = 8
_WORTH_WIDENING = 1_000_000  # in additions, for a run; wider code takes longer to compile
_LEAST_ROUNDS = 1000  # of a loop, in a run
_FAR_CELL = 8  # the cost of a cell that lies among other scenarios' cells


@dataclass(frozen=True)
class Row:
    """What a loop writes, other than one column of an array in each round."""

    private: frozenset[lp.Buffer]  # single cells that each round has to itself
    folded: frozenset[lp.Buffer]  # each has one Load, Let and Store together, which rounds must take in turn
    running: frozenset[lp.Buffer]  # those of them whose totals so far are used
    deferred: tuple[lp.Deposit, ...]  # rounds may add to the same cells, so they take turns at these too


def find_rows(loops: lp.Loops, calls: int = 1) -> dict[lp.Counter, Row]:
    """The outermost such loops that do enough work, by their counters."""
    if calls * work_of(loops.each) < _WORTH_WIDENING:
        return {}
    everything = loops.every_statement()
    accesses = Tally(statement.cell.buffer for statement in everything if isinstance(statement, Access))
    rows: dict[lp.Counter, Row] = {}

    def search(body: Sequence[lp.Statement], times: int) -> None:
        for statement in body:
            if isinstance(statement, lp.Guard):
                search(statement.body, times)
            elif isinstance(statement, lp.For) and _is_busy(statement, times):
                if row := _row(statement, accesses):
                    rows[statement.counter] = row
                else:
                    search(statement.body, times * statement.size)

    search([*loops.shared, *loops.each], calls)
    return rows


def _is_busy(loop: lp.For, times: int) -> bool:
    return any(rounds >= _LEAST_ROUNDS for _, rounds in lp.statements([loop], times))


def narrow_share(loops: lp.Loops, rows: Mapping[lp.Counter, Row]) -> float:
    """The share of a scenario's work that is still done one cell at a time."""
    whole = narrow = work_of(loops.each)
    for statement, times in lp.statements(loops.each):
        if isinstance(statement, lp.For) and statement.counter in rows:
            row = rows[statement.counter]
            in_turn = statement.size * (len(row.folded) + len(row.deferred))
            narrow -= times * (work_of([statement]) - in_turn)
        elif isinstance(statement, Access) and statement.cell.buffer.varying:
            narrow += times * _FAR_CELL * (statement.cell.buffer.kind in ("input", "output"))
    return narrow / max(whole, 1)


def is_column(cell: lp.Address, counter: lp.Counter) -> bool:
    """Whether the counter runs along the array's last axis, and no other."""
    return [stride for index, stride in cell.strides if index is counter] == [1]


def _is_own(cell: lp.Address, loop: lp.For) -> bool:
    """Whether no other round reaches the cell."""
    is_listed = bool(loop.positions) and dict(cell.strides).keys() >= set(loop.positions)
    return is_listed or is_column(cell, loop.counter)


def _may_widen(statement: lp.Statement, loop: lp.For) -> bool:
    """A list is made, and ranked, for all rounds at once."""
    if isinstance(statement, lp.Append):
        return statement.counters[-1] in (loop.counter, *loop.positions)
    has_list = isinstance(statement, lp.For) and statement.selection
    return not (has_list or isinstance(statement, lp.Clear | lp.RankedSum))


def _row(loop: lp.For, accesses: Tally[lp.Buffer]) -> Row | None:
    if loop.selection and len(loop.body) == 1 and isinstance(loop.body[0], lp.Store):
        return None  # which goes lane by lane anyway
    if loop.size < _SHORTEST_ROW or any(isinstance(statement, lp.Leave) for statement in loop.body):
        return None
    counter, inside = loop.counter, [statement for statement, _ in lp.statements(loop.body)]
    if not all(_may_widen(statement, loop) for statement in inside):
        return None
    uses: dict[lp.Buffer, list[Access]] = defaultdict(list)
    for statement in inside:
        if isinstance(statement, Access):
            uses[statement.cell.buffer].append(statement)
    indices = [pair for found in uses.values() for use in found for pair in use.cell.strides]
    if any(isinstance(index, lp.Wrapped) and index.counter is counter for index, _ in indices):
        return None
    if _has_better_row(inside, counter):
        return None
    reads = Tally(value for statement in inside for value in lp.operands(statement))
    once = list(_once_a_round(loop.body))
    folds = {load.cell.buffer: reads[load.value] + reads[let.value] for load, let in _folds(once)}
    deposits = [statement for statement in once if isinstance(statement, lp.Deposit)]
    private, folded, shared = set(), set(), set()
    for buffer, found in uses.items():
        cells = [use.cell for use in found]
        if all(isinstance(use, lp.Load) for use in found) or all(_is_own(cell, loop) for cell in cells):
            continue
        if buffer.kind == "output":  # never read, and each of its cells is written once
            if not all(counter in dict(cell.strides) for cell in cells):
                return None
        elif buffer.size == 1 and len(found) == accesses[buffer] and not any(c.strides for c in cells):
            private.add(buffer)
        elif len(found) == 2 and buffer in folds and counter not in dict(cells[0].strides):
            folded.add(buffer)
        elif len(found) == sum(deposit.cell.buffer is buffer for deposit in deposits):
            shared.add(buffer)
        else:
            return None
    running = frozenset(buffer for buffer in folded if folds[buffer] > 2)
    deferred = tuple(deposit for deposit in deposits if deposit.cell.buffer in shared)
    return Row(frozenset(private), frozenset(folded), running, deferred)


def _has_better_row(inside: Sequence[lp.Statement], counter: lp.Counter) -> bool:
    """Whether an inner loop runs along the rows of an array that this one steps across."""
    inner = {statement.counter for statement in inside if isinstance(statement, lp.For)}
    cells = (dict(statement.cell.strides) for statement in inside if isinstance(statement, Access))
    return any(strides.get(counter, 1) > 1 and not inner.isdisjoint(strides) for strides in cells)


def _once_a_round(body: Sequence[lp.Statement]) -> Iterator[lp.Statement | None]:
    """The statements outside inner loops, with None where a guard ends."""
    for statement in body:
        yield statement
        if isinstance(statement, lp.Guard):
            yield from (*_once_a_round(statement.body), None)


def _folds(body: Sequence[lp.Statement | None]) -> Iterator[tuple[lp.Load, lp.Let]]:
    """Where a total is read, combined with a value and written back."""
    for three in zip(body, body[1:], body[2:], strict=False):
        match three:
            case lp.Load(before, cell) as load, lp.Let(after, _, (a, b)) as let, lp.Store(target, stored):
                chained = a is before and b is not before and stored is after and cell == target
                if chained and all(isinstance(index, lp.Counter) for index, _ in cell.strides):
                    yield load, let
