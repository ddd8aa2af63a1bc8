"""Lowering, with array contraction: a term gets an array only along the loops between it and its readers."""

import math
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from itertools import takewhile

import numpy as np

from lifecycle.backends.lowering.axis_terms import clamped
from lifecycle.backends.lowering.loop_schedule import LoopSchedule, Nest, is_fetched
from lifecycle.backends.lowering.loops import (
    Address,
    Buffer,
    Clamped,
    Count,
    Counter,
    Deposit,
    For,
    Guard,
    Index,
    Leave,
    Let,
    Load,
    Loops,
    Operand,
    Register,
    SetStatus,
    Statement,
    Store,
    Wrapped,
)
from lifecycle.backends.lowering.specialise import specialise
from lifecycle.backends.lowering.terms import ACCUMULATED, Kind, LoopTerm
from lifecycle.backends.lowering.unroll import unroll
from lifecycle.plan.kernel import Assumptions
from lifecycle.plan.nodes import TIME, Plan

_IDENTITY = {"add": 0.0, "multiply": 1.0, "min": math.inf, "max": -math.inf}
# Beyond this many, values that outlast a loop go to memory: a printer would be slow to find that they must.
_MOST_HELD = 128
_SLOT = "<slot>"  # the axis of a delay's ring of past steps

Moved = Mapping[str, Index | int]  # positions that stand in for the loops' own counters


def lower(
    plan: Plan, outputs: Sequence[str], varying: Collection[str], assumptions: Assumptions | None = None
) -> Loops:
    program = unroll(plan, outputs)
    layout = LoopSchedule(specialise(program, assumptions) if assumptions else program, varying)
    return _Writer(layout).loops()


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
        for term, reader in readings:
            if not self._sees(reader, term):
                common = len(set(layout.home[term].chain) & set(reader.chain))
                shared_loops[term] = min(common, shared_loops.get(term, common))
        for term, nest in layout.home.items():
            if term in shared_loops:
                self._array(term, term, nest.chain[shared_loops[term] :])
                guards = list(takewhile(lambda outer: outer.guard, nest.chain[shared_loops[term] :][::-1]))
                if guards and term.kind not in ACCUMULATED:
                    self.escaping.setdefault(guards[-1], []).append(term)
            if term.kind in (*ACCUMULATED, Kind.RUNNING):
                depth = [outer.axis for outer in nest.chain].index(term.axis)
                self.folded.setdefault(nest.chain[depth], []).append(term)
                if term.kind in (Kind.RUNNING, Kind.ORDER):
                    self._array((term, "own"), term, nest.chain[depth + (term.kind is Kind.RUNNING) :])
            elif term.kind is Kind.UPDATE:
                self._array(
                    term.delay, term.delay, [n for n in nest.chain if n.axis != TIME], term.delay.steps
                )
            elif term.kind is Kind.ITERATE:
                for variable in term.variables:
                    self._array(variable, term, ())

    def _readings(self) -> Iterator[tuple[LoopTerm, Nest]]:
        """Each use of a term, and the nest that it is read in."""
        for user, nest in self.layout.home.items():
            for number, term in enumerate(user.operands):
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
        strides, size = {}, 1
        axes = {*(nest.axis for nest in nests), term.into} & term.dims
        for axis in reversed([axis for axis in self.sizes if axis in axes]):
            strides[axis], size = size, size * self.sizes[axis]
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
        if term.kind is Kind.TABLE:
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
        outer, self.body = self.body, statement.body
        yield
        self.body = outer

    @contextmanager
    def _over(self, axis: str, size: int | None = None) -> Iterator[Counter]:
        counter, outer = Counter(), self.counters
        self.counters = outer | {axis: counter}
        with self._inside(For(counter, self.sizes[axis] if size is None else size, [])):
            yield counter
        self.counters = outer

    @contextmanager
    def _over_rest(self, key: object, but: str = "") -> Iterator[None]:
        """Loops over those axes of an array that no loop counts yet."""
        with ExitStack() as loops:
            for axis in reversed(self.arrays[key][1]):
                if axis not in self.counters and axis != but:
                    loops.enter_context(self._over(axis))
            yield

    def _items(self, items: Sequence[LoopTerm | Nest]) -> None:
        for item in items:
            if isinstance(item, Nest):
                (self._guarded if item.guard else self._loop)(item)
            elif (value := self._term(item)) is not None:
                self.values[item] = value
                if item in self.arrays:
                    self.body.append(Store(self._cell(item), value))

    def _guarded(self, nest: Nest) -> None:
        assert nest.guard
        self.body += [Store(self._cell(term), 0.0) for term in self.escaping.get(nest, ())]
        test = self._read(nest.guard.test)
        outer, self.nest = self.nest, nest
        with self._inside(Guard(self._let("not", test) if nest.guard.negated else test, [])):
            self._items(nest.items)
        self.nest = outer

    def _loop(self, nest: Nest) -> None:
        folded = self.folded.get(nest, [])
        for term in folded:
            if term.kind in (Kind.FOLD, Kind.SCATTER, Kind.RUNNING):
                key = (term, "own") if term.kind is Kind.RUNNING else term
                with self._over_rest(key):
                    self.body.append(Store(self._cell(key), _IDENTITY.get(term.primitive, 0.0)))
        outer, self.nest = self.nest, nest
        with self._over(nest.axis):
            self._items(nest.items)
        self.nest = outer
        for term in folded:
            if term.kind is Kind.ORDER:
                with self._over_rest(term, but=term.axis):
                    self._sort(term)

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
            case Kind.RUNNING:
                before, after = self._accumulate(self._cell((term, "own")), "add", self._read(operands[0]))
                return before if term.exclusive else after
            case Kind.FOLD:
                self._accumulate(self._cell(term), term.primitive, self._read(operands[0]))
            case Kind.PICK:
                self.body.append(Store(self._cell(term), self._read(operands[0])))
            case Kind.SCATTER:
                for source, index in zip(map(self._read, operands[::2]), operands[1::2], strict=True):
                    with self._inside(Guard(source, [])):
                        cell = self._cell(term, {term.into: self._index(index, term.into)})
                        self.body.append(Deposit(cell, source))
            case Kind.ORDER:
                self.body.append(Store(self._cell((term, "own")), self._read(operands[0])))
                self.body.append(Store(self._cell(term), self._count(self.counters[term.axis])))
            case Kind.BEGIN:
                initial, slots = self._read(operands[0]), term.delay.steps
                with self._over(_SLOT, slots) if slots > 1 else ExitStack():
                    self.body.append(Store(self._cell(term.delay), initial))
            case Kind.UPDATE:
                self.body.append(Store(self._cell(term.delay), self._read(operands[0])))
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

    def _sort(self, term: LoopTerm) -> None:
        """A bitonic network: which cells it compares does not depend on the data, so lanes keep in step."""
        size, let = self.sizes[term.axis], self._let
        levels = range(1, (size - 1).bit_length() + 1)
        sweeps = np.array(
            [(2**block, block == level) for level in levels for block in range(level, 0, -1)], float
        )
        table = self.buffers[term, "sweeps"] = Buffer("table", sweeps.size, False, values=sweeps.ravel())
        with self._over("<sweep>", len(sweeps)) as sweep:
            row = Address(table, 0, ((sweep, 2),))
            block, mirrored = self._load(row), self._load(replace(row, offset=1))
            half = let("multiply", block, 0.5)
            with self._over(term.axis) as counter:
                own = self._count(counter)
                within = let("subtract", own, let("multiply", block, let("floor", let("divide", own, block))))
                across = let("subtract", let("subtract", block, 1.0), let("multiply", within, 2.0))
                partner = let("add", own, let("if", mirrored, across, half))
                paired = let("and", let("less", within, half), let("less", partner, float(size)))
                with self._inside(Guard(paired, [])):
                    self._exchange(term, {term.axis: Clamped(partner, size)})

    def _exchange(self, term: LoopTerm, partner: Moved) -> None:
        let = self._let
        pairs = [(self._cell(key), self._cell(key, partner)) for key in ((term, "own"), term)]
        keys, places = loaded = [(self._load(low), self._load(high)) for low, high in pairs]
        stays = let(
            "if", let("less", *places), let("in_order", *keys), let("not", let("in_order", *keys[::-1]))
        )
        for (low, high), (a, b) in zip(pairs, loaded, strict=True):
            self.body += [Store(low, let("if", stays, a, b)), Store(high, let("if", stays, b, a))]
