"""Lowering, with array contraction: a term gets an array only along the loops between it and its readers."""

import math
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, nullcontext
from itertools import takewhile
from typing import Any

import numpy as np

from lifecycle.backends.lowering.axis_terms import MOST_COMPARED_IN_PAIRS, clamped
from lifecycle.backends.lowering.finite_rates import with_finite_rates
from lifecycle.backends.lowering.guards import Condition, has_a_long_row
from lifecycle.backends.lowering.liveness import share_rooms
from lifecycle.backends.lowering.loop_schedule import LoopSchedule, Nest, is_fetched
from lifecycle.backends.lowering.loops import (
    SPARE_LISTED,
    Address,
    Append,
    Buffer,
    Clamped,
    Clear,
    Count,
    Counter,
    Deposit,
    For,
    Guard,
    Index,
    Leave,
    Length,
    Let,
    Load,
    Loops,
    Operand,
    RankedSum,
    Register,
    Selection,
    SetStatus,
    Statement,
    Store,
    Wrapped,
)
from lifecycle.backends.lowering.specialise import specialise
from lifecycle.backends.lowering.terms import ACCUMULATED, Kind, LoopTerm, Strides
from lifecycle.backends.lowering.unroll import unroll
from lifecycle.plan.kernel import Assumptions
from lifecycle.plan.nodes import TIME, Array, Plan

_IDENTITY = {"add": 0.0, "multiply": 1.0, "min": math.inf, "max": -math.inf}
# Beyond this many, values that outlast a loop go to memory: a printer would be slow to find that they must.
_MOST_HELD = 128
_FEW_LISTED = 0.15  # of an array's cells; to clear more, clearing it all is quicker
_SLOT = "<slot>"  # the axis of a delay's ring of past steps
_LISTED = "<listed>"  # the axis of a list of cells

Moved = Mapping[str, Index | int]  # positions that stand in for the loops' own counters


def lower(
    plan: Plan,
    outputs: Sequence[str],
    varying: Collection[str],
    assumptions: Assumptions | None = None,
    for_rows: bool = False,
) -> Loops:
    """`for_rows` nests the loops so that the innermost suits vectors, whatever the Plan's own order."""
    program = unroll(plan, outputs, for_rows)
    layout = LoopSchedule(specialise(program, assumptions) if assumptions else program, varying)
    return _Writer(layout).loops()


def lower_packed(plan: Plan, outputs: Sequence[str], varying: Collection[str], hopeful: bool) -> Loops | None:
    """Code for one scenario at a time, which lists the cells that hold fish and works on those alone.

    None if too little work could be skipped. `hopeful` code may mark a scenario DEOPTIMISE.
    """
    if not has_a_long_row(size for axis, size in plan.axes.items() if axis != TIME):
        return None
    program = unroll(plan, outputs, for_rows=True, packed=True)
    layout = LoopSchedule(with_finite_rates(program) if hopeful else program, varying)
    return _Writer(layout).loops() if any(first.packed for first, *_ in layout.guards.values()) else None


def _axes_in(nests: Sequence[Nest]) -> set[str]:
    return {axis for nest in nests for axis in nest.axes}


def _list_of(nest: Nest) -> tuple[Nest, Condition] | None:
    """Loops over the same condition, in one pass through time, share a list."""
    return next(((outer.outer[-1], outer.packed) for outer in nest.chain if outer.packed), None)


def _in_turn(table: Strides, scan: LoopTerm) -> Array:
    order = np.asarray(scan.operands[0].place.values, np.intp)
    return np.reshape(np.asarray(table.values), (-1, len(order), table.strides[scan.axis]))[:, order].ravel()


class _Writer:
    def __init__(self, layout: LoopSchedule) -> None:
        self.layout, self.sizes = layout, layout.program.sizes
        self.body: list[Statement] = []
        self.nest = layout.root
        self.counters: dict[str, Index | int] = {}
        self.values: dict[LoopTerm, Operand] = {}
        self.buffers: dict[object, Buffer] = {}
        self.arrays: dict[object, tuple[Buffer, dict[str, int]]] = {}
        self.folded: dict[Nest, list[LoopTerm]] = {}
        self.escaping: dict[Nest, list[LoopTerm]] = {}
        self.parked: set[LoopTerm] = set()
        self.lists: dict[tuple[Nest, Condition], Selection] = {}
        # Values that leave a list for a whole array, by the loop that makes them; with the cells that are not 0.
        self.spread: dict[Nest, dict[LoopTerm, Selection]] = {}
        self.fetched: dict[LoopTerm, Operand] = {}
        self.list_nest: tuple[Nest, ...] = ()
        self.temporary: set[Buffer] = set()  # arrays that are needed within one step alone
        self.rankings: dict[LoopTerm, RankedSum] = {}
        self.scan: tuple[LoopTerm, Counter] | None = (
            None  # the one being written, unless its order is the axis's own
        )
        self._allocate()

    def loops(self) -> Loops:
        *shared, scenarios = self.layout.root.items
        assert isinstance(scenarios, Nest)
        self._items(shared)
        before, self.body, self.nest = self.body, [], scenarios
        self._items(scenarios.items)
        return Loops(before, self.body, list(self.buffers.values()))

    def _allocate(self) -> None:
        layout = self.layout
        shared_loops: dict[LoopTerm, int] = {}
        readings = [(term, reader) for term, reader in self._readings() if not is_fetched(term)]
        held = {
            term for term, reader in readings if TIME not in term.dims and layout.home[term] in reader.outer
        }
        if len(held) > _MOST_HELD:
            self.parked = held
        # What is read only in loops over its own list of cells is stored in that list's order.
        unlisted = {term.operands[0] for term in layout.home if term.kind is Kind.GATHER}
        for term, reader in readings:
            if not self._sees(reader, term):
                common = len(set(layout.home[term].chain) & set(reader.chain))
                shared_loops[term] = min(common, shared_loops.get(term, common))
                if _list_of(reader) != _list_of(layout.home[term]):
                    unlisted.add(term)
        for term, nest in layout.home.items():
            if term in shared_loops:
                self._allocate_result(term, nest.chain[shared_loops[term] :], term not in unlisted)
            if term.kind in (*ACCUMULATED, Kind.RUNNING):
                depth = next(number for number, outer in enumerate(nest.chain) if term.axis in outer.axes)
                self.folded.setdefault(nest.chain[depth], []).append(term)
                if term.kind is Kind.RUNNING:
                    self._array((term, "own"), term, nest.chain[depth + 1 :])
                elif term.kind is Kind.RANKED:
                    self._allocate_ranking(term, nest.chain[depth:])
            elif term.kind is Kind.UPDATE:
                self._array(
                    term.delay, term.delay, [n for n in nest.chain if n.axis != TIME], term.delay.steps
                )
                if nest.packed:
                    self._spread(term.delay, nest)
            elif term.kind is Kind.ITERATE:
                for variable in term.variables:
                    self._array(variable, term, ())
            elif term.kind is Kind.SEND:
                self._array(term.operands[0], term.operands[0], [n for n in nest.chain if n.axis != TIME])

    def _allocate_result(self, term: LoopTerm, nests: Sequence[Nest], listed: bool) -> None:
        """`nests` are those that the value leaves. Where they skip a cell, it must hold 0."""
        skipped = term.kind not in ACCUMULATED
        guards = list(takewhile(lambda nest: nest.guard and not nest.packed, nests[::-1]))
        if listed and nests and nests[0].packed and (skipped or term.kind is Kind.RANKED):
            cells = self._cells_of(nests)
            self.buffers[term] = Buffer("work", cells, term in self.layout.varying, row=cells)
            self.arrays[term] = self.buffers[term], {_LISTED: 1}
        else:
            self._array(term, term, nests)
            guards = [nest for nest in nests if nest.packed] or guards
            if skipped and nests and nests[0].packed:
                return self._spread(term, nests[0])
        if (
            nests
            and TIME in term.span
            and all(nest.axis != TIME for nest in nests)
            and not self.layout.owner[term]
        ):
            self.temporary.add(self.buffers[term])
        if guards and skipped:
            self.escaping.setdefault(guards[-1], []).append(term)

    def _spread(self, term: LoopTerm, nest: Nest) -> None:
        self.spread.setdefault(nest, {})[term] = self._selection((term, "written"), nest)

    def _allocate_ranking(self, term: LoopTerm, nests: Sequence[Nest]) -> None:
        """All the cells of these nests are ranked together, with their other axes as further groups."""
        cells, varying = self._cells_of(nests), term in self.layout.varying
        groups = term.steps * cells // self.sizes[term.axis]
        keyed = term.axis in term.operands[1].dims

        def buffer(part: str, size: int = cells, varying: bool = varying) -> Buffer:
            return self.buffers.setdefault((term, part), Buffer("work", size, varying))

        self.rankings[term] = RankedSum(
            buffer("values"),
            buffer("keys") if keyed else None,
            buffer("group") if groups > 1 else None,
            groups,
            term.exclusive,
            keyed and self.sizes[term.axis] <= MOST_COMPARED_IN_PAIRS,
            buffer("scratch", RankedSum.scratch_cells(cells, groups), False),
        )
        strides = {_LISTED: 1} if nests[0].packed else self._strides(term.dims & _axes_in(nests))[0]
        for part in ("values", "keys", "group"):
            if (term, part) in self.buffers:
                self.arrays[term, part] = self.buffers[term, part], strides
                self.temporary.add(self.buffers[term, part])

    def _cells_of(self, nests: Sequence[Nest]) -> int:
        return math.prod(self.sizes[axis] for axis in _axes_in(nests))

    def _strides(self, axes: Collection[str]) -> tuple[dict[str, int], int]:
        strides, size = {}, 1
        for axis in reversed([axis for axis in self.sizes if axis in axes]):
            strides[axis], size = size, size * self.sizes[axis]
        return strides, size

    def _readings(self) -> Iterator[tuple[LoopTerm, Nest]]:
        """Each use of a term, and the nest that it is read in."""
        for user, nest in self.layout.home.items():
            for number, term in enumerate(() if user.kind in (Kind.SCAN, Kind.SCANNED) else user.operands):
                each_round = user.kind is Kind.ITERATE and not 1 <= number <= len(user.variables)
                yield term, self.layout.rounds[user][0] if each_round else nest
        for nest in {outer for home in self.layout.home.values() for outer in home.chain}:
            if nest.guard:
                yield nest.guard.test, nest.outer[-1]

    def _sees(self, reader: Nest, term: LoopTerm) -> bool:
        home = self.layout.home[term]
        inherited = home in reader.outer and term not in self.parked
        return term.kind not in ACCUMULATED and (home is reader or inherited)

    def _array(self, key: object, term: LoopTerm, nests: Sequence[Nest], slots: int = 1) -> None:
        strides, size = self._strides({*_axes_in(nests), term.into} & term.dims)
        if slots > 1:
            strides[_SLOT], size = size, size * slots
        # A PICK is written once in a long loop, so it is not worth a register there.
        in_memory = strides or term.kind is Kind.PICK or key in self.parked
        row = next((self.sizes[axis] for axis in strides if axis != _SLOT), 0)
        varying = term in self.layout.varying
        self.buffers[key] = Buffer("work" if in_memory else "register", size, varying, row=row)
        self.arrays[key] = self.buffers[key], strides

    def _address(
        self, buffer: Buffer, offset: int, strides: Mapping[str, int], moved: Moved | None
    ) -> Address:
        at = self.counters | dict(moved or {})
        steps = []
        for axis, stride in strides.items():
            index = at[axis]
            if isinstance(index, int):
                offset += index * stride
            else:
                steps.append((index, stride))
        return Address(buffer, offset, tuple(steps))

    def _cell(self, key: object, moved: Moved | None = None) -> Address:
        buffer, strides = self.arrays[key]
        if _SLOT in strides and _SLOT not in self.counters:
            step = self.counters[TIME]
            assert isinstance(step, Counter)
            moved = {**(moved or {}), _SLOT: Wrapped(step, buffer.size // strides[_SLOT])}
        return self._address(buffer, 0, strides, moved)

    def _outside_cell(self, term: LoopTerm, moved: Moved | None = None) -> Address:
        place = term.place
        if term.kind is Kind.TABLE and self.scan and self.scan[0].axis in term.dims and not moved:
            # In the scan's own order, a link is known without waiting for its label.
            scan, turn = self.scan
            buffer = Buffer("table", place.size, False, values=_in_turn(place, scan))
            buffer, moved = self.buffers.setdefault((term, scan), buffer), {scan.axis: turn}
        elif term.kind is Kind.TABLE:
            buffer = self.buffers.setdefault(term, Buffer("table", place.size, False, values=place.values))
        elif term.kind is Kind.INPUT:
            buffer = Buffer("input", place.size, term in self.layout.varying, place.name)
        else:
            buffer = Buffer("output", place.size, True, place.name)
        if term.kind is not Kind.TABLE:
            buffer = self.buffers.setdefault((buffer.kind, place.name), buffer)
        return self._address(buffer, place.offset, place.strides, moved)

    def _let(self, primitive: str, *operands: Operand) -> Register:
        value = Register(any(isinstance(operand, Register) and operand.varying for operand in operands))
        self.body.append(Let(value, primitive, operands))
        return value

    def _load(self, cell: Address) -> Register:
        by_lane = any(isinstance(index, Clamped) and index.value.varying for index, _ in cell.strides)
        value = Register(cell.buffer.varying or by_lane)
        self.body.append(Load(value, cell))
        return value

    def _count(self, index: Index | int) -> Operand:
        if isinstance(index, int):
            return float(index)
        if isinstance(index, Clamped):
            low = self._let("if", self._let("outside", index.value, 0.0, math.inf), 0.0, index.value)
            return self._let("floor", self._let("min", low, index.size - 1.0))
        assert isinstance(index, Counter)
        value = Register(False)
        self.body.append(Count(value, index))
        return value

    def _read(self, term: LoopTerm, moved: Moved | None = None) -> Operand:
        home = self.layout.home.get(term)
        # A listed cell is slow to reach, so each loop over a list fetches it once.
        once = _LISTED in self.counters and not moved and term.kind is not Kind.VARIABLE
        if once and not (home and home.chain[: len(self.list_nest)] == self.list_nest):
            value = self.fetched[term] = (
                self.fetched[term] if term in self.fetched else self._fetch(term, moved)
            )
        else:
            value = self._fetch(term, moved)
        if isinstance(value, Register) and term in self.layout.present:
            value.present = True
        return value

    def _fetch(self, term: LoopTerm, moved: Moved | None) -> Operand:
        if term.number is not None:
            return term.number
        if term.kind is Kind.POSITION:
            return self._count((moved or self.counters)[term.axis])
        if is_fetched(term):
            given = term.kind in (Kind.INPUT, Kind.TABLE)
            return self._load(self._outside_cell(term, moved) if given else self._cell(term, moved))
        if not self._sees(self.nest, term):
            loaded = self._load(self._cell(term, moved))
            # This changes nothing, but shows a printer that the value is 1 or 0.
            is_flag = term.applies("outside") or term.applies("is_missing")
            return self._let("outside", loaded, 0.0, 0.0) if is_flag else loaded
        return self.values[term]

    def _index(self, term: LoopTerm, axis: str) -> Index | int:
        size = self.sizes[axis]
        if term.kind is Kind.POSITION and self.sizes[term.axis] <= size:
            return self.counters[term.axis]
        value = self._read(term)
        return Clamped(value, size) if isinstance(value, Register) else clamped(value, size)

    @contextmanager
    def _inside(self, statement: For | Guard) -> Iterator[None]:
        self.body.append(statement)
        outer = self.body, self.fetched
        self.body, self.fetched = statement.body, dict(self.fetched)
        yield
        self.body, self.fetched = outer

    @contextmanager
    def _over(self, axis: str, size: int | None = None, is_scan: bool = False) -> Iterator[Counter]:
        counter, outer = Counter(), self.counters
        self.counters = outer | {axis: counter}
        with self._inside(For(counter, self.sizes[axis] if size is None else size, [], is_scan=is_scan)):
            yield counter
        self.counters = outer

    @contextmanager
    def _over_rest(self, axes: Collection[str]) -> Iterator[None]:
        """Loops over those of the axes that no loop counts yet."""
        with ExitStack() as loops:
            for axis in [*self.sizes]:
                if axis in axes and axis not in self.counters:
                    loops.enter_context(self._over(axis))
            yield

    @contextmanager
    def _over_list(self, nest: Nest, selection: Selection | None = None) -> Iterator[None]:
        selection, outer = selection or self._list(nest), self.counters
        counter, positions = Counter(), {axis: Counter() for axis in self.sizes if axis in nest.axes}
        self.counters, self.list_nest = outer | positions | {_LISTED: counter}, nest.chain
        with self._inside(For(counter, math.prod(selection.sizes), [], selection, (*positions.values(),))):
            yield
        self.counters = outer

    def _selection(self, key: object, nest: Nest) -> Selection:
        self.buffers[key] = Buffer("work", (self._cells_of([nest]) + SPARE_LISTED) // 2 + 1, False)
        return Selection(
            tuple(size for axis, size in self.sizes.items() if axis in nest.axes), self.buffers[key]
        )

    def _list(self, nest: Nest) -> Selection:
        """The first loop that needs a list, in each step, makes it."""
        key = _list_of(nest)
        assert key
        if key not in self.lists:
            self.lists[key] = self._selection(key, nest)
            self.body.append(Clear(self.lists[key]))
            with self._over_rest(nest.axes):
                self._append(self.lists[key], nest, self._test(key[1]))
        return self.lists[key]

    def _append(self, selection: Selection, nest: Nest, test: Operand) -> None:
        counters: Any = tuple(self.counters[axis] for axis in self.sizes if axis in nest.axes)
        self.body.append(Append(selection, counters, test))

    def _wipe(self, term: LoopTerm, written: Selection, nest: Nest) -> None:
        """Clears what the step before left in a whole array."""
        self.body.append(Length(length := Register(False), written))
        are_few = self._let("less", length, _FEW_LISTED * self._cells_of([nest]))
        with self._inside(Guard(are_few, [])), self._over_list(nest, written):
            self.body.append(Store(self._cell(term), 0.0))
        with self._inside(Guard(self._let("not", are_few), [])):
            self._fill(term, 0.0)
        self.body.append(Clear(written))

    def _test(self, condition: Condition) -> Operand:
        test = self._read(condition.test)
        return self._let("not", test) if condition.negated else test

    def _items(self, items: Sequence[LoopTerm | Nest]) -> None:
        for item in items:
            if isinstance(item, Nest):
                (self._guarded if item.guard and not item.packed else self._loop)(item)
            elif (value := self._term(item)) is not None:
                self.values[item] = value
                if item in self.arrays:
                    self._keep(item, value)

    def _keep(self, term: LoopTerm, value: Operand) -> None:
        written = self.spread.get(self.list_nest[-1], {}).get(term) if _LISTED in self.counters else None
        with self._inside(Guard(value, [])) if written else nullcontext():
            self.body.append(Store(self._cell(term), value))
            if written:
                self._append(written, self.list_nest[-1], value)

    def _guarded(self, nest: Nest) -> None:
        assert nest.guard
        self.body += [Store(self._cell(term), 0.0) for term in self.escaping.get(nest, ())]
        test = self._test(nest.guard)
        outer, self.nest = self.nest, nest
        with self._inside(Guard(test, [])):
            self._items(nest.items)
        self.nest = outer

    def _loop(self, nest: Nest) -> None:
        folded = self.folded.get(nest, [])
        for term in (*folded, *self.escaping.get(nest, ())):
            if term.kind not in (Kind.PICK, Kind.RANKED):
                key = (term, "own") if term.kind is Kind.RUNNING else term
                self._fill(key, _IDENTITY[term.primitive] if term.kind is Kind.FOLD else 0.0)
        for term, written in (
            pair for inner in self.spread if inner.outer[-1] is nest for pair in self.spread[inner].items()
        ):
            self._fill(term, 0.0)
            self.body.append(Clear(written))
        for term, written in self.spread.get(nest, {}).items():
            self._wipe(term, written, nest)
        with self._over_list(nest) if nest.packed else self._over(nest.axis):
            outer, self.nest = self.nest, nest
            self._items(nest.items)
            self.nest = outer
            if nest.axis == TIME and self.layout.program.maker.packed:
                share_rooms(self.body, self.temporary)
        for term in folded:
            if term.kind is Kind.RANKED:
                self._rank(term, nest)

    def _fill(self, key: object, value: float) -> None:
        with self._over_rest(self.arrays[key][1]):
            self.body.append(Store(self._cell(key), value))

    def _rank(self, term: LoopTerm, nest: Nest) -> None:
        self.rankings[term].selection = self._list(nest) if nest.packed else None
        self.body.append(self.rankings[term])
        with self._over_list(nest) if nest.packed else self._over_rest(self.arrays[term, "values"][1]):
            self.body.append(Store(self._cell(term), self._load(self._cell((term, "values")))))

    def _enter_for_ranking(self, term: LoopTerm) -> None:
        (source, key, group), ranking = term.operands, self.rankings[term]
        self.body.append(Store(self._cell((term, "values")), self._read(source)))
        if ranking.keys:
            self.body.append(Store(self._cell((term, "keys")), self._read(key)))
        if ranking.group:
            given = self._read(group)
            steps = term.steps
            label = self._count(
                Clamped(given, steps) if isinstance(given, Register) else clamped(given, steps)
            )
            own = self.nest.axes if self.nest.packed else self.arrays[term, "group"][1]
            for axis in (axis for axis in self.sizes if axis in own and axis != term.axis):
                label = self._let("multiply", label, float(self.sizes[axis]))
                label = self._let("add", label, self._count(self.counters[axis]))
            self.body.append(Store(self._cell((term, "group")), label))

    def _term(self, term: LoopTerm) -> Operand | None:
        """Writes a term's statements, and gives its value if it has one at once."""
        operands = term.operands
        match term.kind:
            case Kind.APPLY:
                return self._let(term.primitive, *map(self._read, operands))
            case Kind.INPUT:
                return self._load(self._outside_cell(term))
            case Kind.COPY:
                return self._read(operands[0])
            case Kind.GATHER:
                return self._read(operands[0], {term.axis: self._index(operands[1], term.axis)})
            case Kind.ITERATE:
                return self._iterate(term)
            case Kind.SCAN:
                self._scan(term)
            case Kind.SCANNED:
                return self._read(term.variables[0])
            case Kind.SEND if len(operands) == 2:
                self.body.append(Store(self._cell(operands[0]), self._read(operands[1])))
            case Kind.SEND:
                cell = self._cell(operands[0], {term.axis: self._index(operands[2], term.axis)})
                self.body.append(Deposit(cell, self._read(operands[1])))
            case Kind.RUNNING:
                before, after = self._accumulate(self._cell((term, "own")), "add", self._read(operands[0]))
                return before if term.exclusive else after
            case Kind.FOLD if term.dims - {TIME} and term.axis != TIME and _list_of(self.nest):
                self.body.append(Deposit(self._cell(term), self._read(operands[0])))
            case Kind.FOLD:
                self._accumulate(self._cell(term), term.primitive, self._read(operands[0]))
            case Kind.PICK:
                self.body.append(Store(self._cell(term), self._read(operands[0])))
            case Kind.SCATTER:
                for source, index in zip(map(self._read, operands[::2]), operands[1::2], strict=True):
                    with nullcontext() if _LISTED in self.counters else self._inside(Guard(source, [])):
                        cell = self._cell(term, {term.into: self._index(index, term.into)})
                        self.body.append(Deposit(cell, source))
            case Kind.RANKED:
                self._enter_for_ranking(term)
            case Kind.BEGIN:
                initial, slots = self._read(operands[0]), term.delay.steps
                with self._over(_SLOT, slots) if slots > 1 else ExitStack():
                    self.body.append(Store(self._cell(term.delay), initial))
            case Kind.UPDATE:
                self._keep(term.delay, self._read(operands[0]))
            case Kind.OUTPUT:
                self.body.append(Store(self._outside_cell(term), self._read(operands[0])))
            case Kind.MARK:
                self.body.append(SetStatus(term.bit, self._read(operands[0])))
        return None

    def _accumulate(self, cell: Address, primitive: str, operand: Operand) -> tuple[Register, Register]:
        before = self._load(cell)
        after = self._let(primitive, before, operand)
        self.body.append(Store(cell, after))
        return before, after

    def _scan(self, term: LoopTerm) -> None:
        for variable in term.variables:
            with self._over_rest(variable.dims - {TIME}):
                self.body.append(Store(self._cell(variable), 0.0))
        rounds, outer = self.layout.rounds[term][0], self.nest
        self.nest = rounds
        with self._over(term.axis, term.steps, is_scan=True) as turn:
            self.counters[term.axis] = self._index(term.operands[0], term.axis)
            self.scan = (term, turn) if term.operands[0].kind is Kind.TABLE else None
            self._items(rounds.items)
        self.nest, self.scan = outer, None

    def _iterate(self, term: LoopTerm) -> Operand:
        variables, limit = term.variables, term.steps
        done, *rest = term.operands
        cells = [self._cell(variable) for variable in variables]
        for cell, start in zip(cells, rest, strict=False):
            self.body.append(Store(cell, self._read(start)))
        rounds, tested = self.layout.rounds[term]
        outer, self.nest = self.nest, rounds
        with self._inside(For(Counter(), limit, [])):
            self._items(rounds.items[:tested])
            finished = self._let("outside", self._read(done), 0.0, 0.0)
            self.body.append(Leave(finished))
            self._items(rounds.items[tested:])
            updates = zip(cells, rest[len(cells) :], strict=True)
            values = [self._let("if", finished, self._load(cell), self._read(new)) for cell, new in updates]
            self.body += map(Store, cells, values)
        self.nest = outer
        return self._load(cells[0])
