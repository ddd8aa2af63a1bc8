"""Prints Loops for one scenario at a time, with the cells of a row side by side where `rows` allows it.

A row's last vector may reach past its end. Those spare cells are never marked, tested or added to a total.
A selection is a row too: its cells are gathered into full vectors, and their results scattered.
"""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import reduce
from operator import or_

from lifecycle.backends.llvm.ir_builder import FLAG, REAL, WHOLE, Vector, suffix_of
from lifecycle.backends.llvm.llvm_primitives import FORMS
from lifecycle.backends.llvm.printer import Printed, Printer
from lifecycle.backends.llvm.routines import Cells
from lifecycle.backends.llvm.vectorise import Row, is_column
from lifecycle.backends.lowering import loops as lp
from lifecycle.backends.lowering.costs import work_of

_WORTH_A_BRANCH = 12  # in additions


def print_rows(loops: lp.Loops, rows: Mapping[lp.Counter, Row], widest: int) -> Printed:
    """`widest` is a power of two: the most cells in a vector."""
    return _RowPrinter(loops, rows, widest).print()


@dataclass(frozen=True)
class _Stretch:
    """The cells of a row that one round of the printed loop works on."""

    loop: lp.For
    row: Row
    private: Mapping[object, Vector]  # by buffer, or by a deferred deposit's number and its part's type
    positions: Vector
    real: Vector  # flags the cells that are not spare


def _bits_for(size: int) -> int:
    return (size - 1).bit_length()


class _RowPrinter(Printer):
    def __init__(self, loops: lp.Loops, rows: Mapping[lp.Counter, Row], widest: int) -> None:
        super().__init__(loops, 1)
        self.rows, self.widest = rows, widest
        self.stretch: _Stretch | None = None
        self.lane_offsets: dict[object, list[Vector]] = {}  # those worked out in the bodies that are open
        self.spills: dict[tuple[int, str], Vector] = {}
        self.padded: dict[lp.Buffer, int] = {}  # the room for each row, in whole vectors
        for loop in loops.every_statement():
            if isinstance(loop, lp.For) and loop.counter in rows:
                for use, _ in lp.statements(loop.body):
                    if isinstance(use, lp.Access) and self._is_whole_row(use.cell, loop):
                        self.padded[use.cell.buffer] = loop.size + -loop.size % self._span(loop)

    def _span(self, loop: lp.For) -> int:
        return min(self.widest, 1 << _bits_for(loop.size))

    def _is_whole_row(self, cell: lp.Address, loop: lp.For) -> bool:
        return cell.buffer.row == loop.size and is_column(cell, loop.counter)

    def _cells_in(self, buffer: lp.Buffer) -> int:
        return self._spaced(buffer, buffer.size)

    def _spaced(self, buffer: lp.Buffer, cells: int) -> int:
        if buffer not in self.padded:
            return cells
        return cells // buffer.row * self.padded[buffer] + cells % buffer.row

    def _address(self, cell: lp.Address) -> Vector:
        strides = tuple((index, self._spaced(cell.buffer, stride)) for index, stride in cell.strides)
        return super()._address(lp.Address(cell.buffer, self._spaced(cell.buffer, cell.offset), strides))

    def _for(self, loop: lp.For) -> None:
        if loop.selection and loop.body:
            length = self._length(loop.selection)[0]
            with self._only_if(length > 0):
                self._rounds(loop, length)
        elif loop.size and loop.body:
            self._rounds(loop, self._whole(loop.size))

    def _rounds(self, loop: lp.For, size: Vector) -> None:
        row = self.rows.get(loop.counter)
        width = self._span(loop) if row else 1
        counter, name = self._begin_loop(self._whole(0))
        first = self.values[loop.counter] = counter if loop.size > width else self._whole(0)
        if loop.selection:
            self._unpack(loop, loop.selection, first, width, size)
        if row:
            self._stretch(loop, row, first + self.code.lane_numbers(width), size)
        else:
            self._body(loop.body)
        self._end_loop(counter, name, width, size)

    def _stretch(self, loop: lp.For, row: Row, positions: Vector, size: Vector) -> None:
        code, width = self.code, positions.width
        private: dict[object, Vector] = {
            buffer: code.on_stack(REAL, width) for buffer in self.loops.buffers if buffer in row.private
        }
        for number, deposit in enumerate(row.deferred):
            for start in (code.constant(0.0), self._address(lp.Address(deposit.cell.buffer))):
                private[number, start.element] = code.on_stack(start.element, width)
                self._write(private[number, start.element], start.widened(width))
        is_full = not loop.selection and loop.size % width == 0
        real = code.constant(True, FLAG).widened(width) if is_full else positions < size
        self.stretch = _Stretch(loop, row, private, positions, real)
        self._body(loop.body)
        self._make_deferred(self.stretch)
        self.stretch = None

    def _entry(self, selection: lp.Selection, number: Vector) -> Vector:
        """Where a cell is listed, as 32 bits that hold its position along each axis."""
        start = self._address(lp.Address(selection.buffer))
        return self.code.emit(f"getelementptr i32, {start.typed}, {number.typed}", "ptr")

    def _unpack(
        self, loop: lp.For, selection: lp.Selection, first: Vector, width: int, length: Vector
    ) -> None:
        """Spare lanes repeat the first lane's cell."""
        entries = self._read(self._entry(selection, first), width, "i32")
        if width > 1:
            real = first + self.code.lane_numbers(width) < length
            entries = real.choose(entries, self._read(self._entry(selection, first), 1, "i32"))
        for position, size in zip(loop.positions[::-1], selection.sizes[::-1], strict=True):
            self.values[position] = (entries & 2 ** _bits_for(size) - 1).cast("zext", WHOLE)
            entries = entries >> _bits_for(size)

    def _select(self, statement: lp.Clear | lp.Length | lp.Append) -> None:
        selection, stretch, code = statement.selection, self.stretch, self.code
        length = self._length(selection)
        if isinstance(statement, lp.Clear):
            length[0] = 0
            return
        if isinstance(statement, lp.Length):
            self.values[statement.value] = length[0].cast("sitofp", REAL)
            return
        entries, chosen = self._whole(0), self._operand(statement.test).nonzero()
        for counter, size in zip(statement.counters, selection.sizes, strict=True):
            entries = entries * 2 ** _bits_for(size) + self.values[counter]
        entries = entries.cast("trunc", "i32")
        if stretch:
            chosen, width = chosen & stretch.real, stretch.real.width
            if not stretch.loop.selection:
                entries = entries + code.lane_numbers(width).cast("trunc", "i32")
            name = f"llvm.experimental.vector.compress.{suffix_of('i32', width)}"
            operands = [entries, chosen, code.constant(0, "i32").widened(width)]
            entries = code.intrinsic(name, operands, "i32", width)
        self._write(self._entry(selection, length[0]), entries)
        length[0] = length[0] + self._as_bits(chosen).call("ctpop")

    def _as_bits(self, flags: Vector) -> Vector:
        if flags.width > 1:
            flags = self.code.emit(f"bitcast {flags.typed} to i{flags.width}", f"i{flags.width}")
        return flags.cast("zext", WHOLE)

    def _body(self, body: Sequence[lp.Statement]) -> None:
        stretch, rest = self.stretch, iter(body)
        known, self.lane_offsets = self.lane_offsets, dict(self.lane_offsets)
        for statement in rest:
            if stretch and isinstance(statement, lp.Load) and statement.cell.buffer in stretch.row.folded:
                let, _ = next(rest), next(rest)
                assert isinstance(let, lp.Let)
                self._fold(statement, let, stretch)
            elif stretch and any(statement is deposit for deposit in stretch.row.deferred):
                self._defer(statement, stretch)
            elif stretch and isinstance(statement, lp.Count) and statement.counter is stretch.loop.counter:
                positions = stretch.positions
                self.values[statement.value] = replace(positions.cast("sitofp", REAL), whole=positions)
            elif stretch and isinstance(statement, lp.Guard) and self._is_needless(statement):
                self._body(statement.body)
            else:
                super()._body([statement])
        self.lane_offsets = known

    def _is_needless(self, guard: lp.Guard) -> bool:
        """A row is likelier than a cell to hold something, and slower to test."""
        is_light = work_of(guard.body) < _WORTH_A_BRANCH and not any(
            isinstance(s, lp.Append) for s in guard.body
        )
        return is_light and self._operand(guard.test).width > 1

    def _anywhere(self, flags: Vector) -> Vector:
        return super()._anywhere(flags & self.stretch.real if self.stretch and flags.width > 1 else flags)

    def _mark(self, bit: int, flags: Vector) -> None:
        super()._mark(bit, self._anywhere(flags))

    def _fold(self, load: lp.Load, let: lp.Let, stretch: _Stretch) -> None:
        operand, width = self._operand(let.operands[1]), stretch.real.width
        used = (load.value, let.value) if load.cell.buffer in stretch.row.running else ()
        kept = [self._spill(-1 - n, self.code.constant(0.0).widened(width)) for n in range(len(used))]
        total = self.code.on_stack(REAL, 1)
        self._write(total, self._load(load.cell))
        needed = operand.nonzero() if let.primitive == "add" and not used else None
        with self._one_by_one(needed, operand) as (lane, part):
            before = self._read(total, 1)
            after = FORMS[let.primitive](before, part)
            self._write(total, after)
            for place, value in zip(kept, (before, after), strict=False):
                self._write(self._offset(place.text, lane), value)
        super()._store(load.cell, self._read(total, 1))
        self.values.update((value, self._read(place, width)) for value, place in zip(used, kept, strict=True))

    def _defer(self, statement: lp.Statement, stretch: _Stretch) -> None:
        number, deposit = next(pair for pair in enumerate(stretch.row.deferred) if pair[1] is statement)
        for part in (self._operand(deposit.operand), self._addresses(deposit.cell, stretch)):
            self._write(stretch.private[number, part.element], part.widened(stretch.real.width))

    def _make_deferred(self, stretch: _Stretch) -> None:
        """Adding 0 changes nothing, and is quicker than asking first."""
        deferred, width = stretch.row.deferred, stretch.real.width
        for buffer in dict.fromkeys(deposit.cell.buffer for deposit in deferred):
            numbers = [number for number, deposit in enumerate(deferred) if deposit.cell.buffer is buffer]
            needed = reduce(or_, (self._read(stretch.private[n, REAL], width).nonzero() for n in numbers))
            with self._one_by_one(needed) as (lane,):
                for number in numbers:
                    amount, place = (
                        self._read(self._offset(stretch.private[number, element].text, lane), 1, element)
                        for element in (REAL, "ptr")
                    )
                    self._write(place, self._read(place, 1) + amount)

    def _is_scattered(self, cell: lp.Address) -> bool:
        """Whether data, or a list, says where each lane's cell is."""
        keys = (index.value if isinstance(index, lp.Clamped) else index for index, _ in cell.strides)
        return any(not isinstance(key, lp.Wrapped) and self.values[key].width > 1 for key in keys)

    def _is_contiguous(self, cell: lp.Address, stretch: _Stretch) -> bool:
        by_scenario = cell.buffer.varying and cell.buffer.kind != "work"
        return is_column(cell, stretch.loop.counter) and not by_scenario and not self._is_scattered(cell)

    def _addresses(self, cell: lp.Address, stretch: _Stretch) -> Vector:
        """One for each lane. Those of spare lanes may lie outside the array."""
        counter = stretch.loop.counter
        first, self.values[counter] = self.values[counter], stretch.positions
        addresses = self._address(cell)
        self.values[counter] = first
        return addresses.widened(stretch.real.width)

    def _load(self, cell: lp.Address) -> Vector:
        stretch = self.stretch
        if stretch is None:
            return super()._load(cell)
        width = stretch.real.width
        if cell.buffer in stretch.private:
            return self._read(stretch.private[cell.buffer], width)
        if stretch.loop.counter not in dict(cell.strides):
            return self._load_each(cell) if self._is_scattered(cell) else super()._load(cell)
        if not self._is_contiguous(cell, stretch):
            return self._gather(self._addresses(cell, stretch), stretch.real)
        if self._is_whole_row(cell, stretch.loop):
            return self._read(self._address(cell), width)
        name, zeros = f"llvm.masked.load.{suffix_of(REAL, width)}.p0", self.code.constant(0.0)
        operands = [self._address(cell), self.code.constant(8, "i32"), stretch.real, zeros.widened(width)]
        return self.code.intrinsic(name, operands, REAL, width)

    def _each_address(self, cell: lp.Address) -> list[Vector]:
        """To go lane by lane is, on many processors, several times as quick as their own gather or scatter."""
        strides = tuple((index, self._spaced(cell.buffer, stride)) for index, stride in cell.strides)
        if strides not in self.lane_offsets:
            self.lane_offsets[strides] = self._place(0, strides).each_lane()
        start = self._address(lp.Address(cell.buffer, cell.offset))
        return [self._offset(start.text, offset) for offset in self.lane_offsets[strides]]

    def _load_each(self, cell: lp.Address) -> Vector:
        if cell.buffer.varying and cell.buffer.kind != "work":
            return super()._load(cell)
        places = self._each_address(cell)
        values = Vector(self.code, "poison", REAL, len(places))
        for lane, place in enumerate(places):
            insert = f"insertelement {values.typed}, {self._read(place, 1).typed}, i32 {lane}"
            values = self.code.emit(insert, REAL, len(places))
        return values

    def _store(self, cell: lp.Address, value: Vector) -> None:
        stretch = self.stretch
        if stretch is None:
            return super()._store(cell, value)
        value = value.widened(stretch.real.width)
        if cell.buffer in stretch.private:
            self._write(stretch.private[cell.buffer], value)
        elif stretch.loop.positions and cell.buffer.kind == "work" and self._is_scattered(cell):
            # The first lane is written last, over what spare lanes have put in its cell.
            for place, part in reversed([*zip(self._each_address(cell), value.each_lane(), strict=True)]):
                self._write(place, part)
        elif not self._is_contiguous(cell, stretch):
            with self._one_by_one(None, self._addresses(cell, stretch), value) as (_, place, part):
                self._write(place, part)
        elif self._is_whole_row(cell, stretch.loop):
            self._write(self._address(cell), value)
        else:
            operands = [value, self._address(cell), self.code.constant(8, "i32"), stretch.real]
            self.code.intrinsic(f"llvm.masked.store.{suffix_of(REAL, value.width)}.p0", operands, "void", 1)

    def _deposit(self, cell: lp.Address, value: Vector) -> None:
        """No other lane adds to the same cell."""
        if self.stretch is None:
            super()._deposit(cell, value)
        else:
            self._store(cell, self._load(cell) + value)

    @contextmanager
    def _one_by_one(self, needed: Vector | None, *given: Vector) -> Iterator[list[Vector]]:
        """A loop over the stretch's cells, or those that are needed. It gives the lane, then each value there."""
        assert self.stretch
        code, real = self.code, self.stretch.real
        waiting = Cells(code.on_stack(WHOLE, 1), WHOLE)
        waiting[0] = self._as_bits(needed & real if needed else real)
        with self._only_if(waiting[0].compare("ne", 0)):
            spilled = [self._spill(n, vector) if vector.width > 1 else None for n, vector in enumerate(given)]
            top, after = code.name(), code.name()
            self._enter(top)
            lanes = waiting[0]
            lane = code.intrinsic("llvm.cttz.i64", [lanes, code.constant(True, FLAG)], WHOLE, 1)
            parts = [
                self._read(self._offset(place.text, lane), 1, vector.element) if place else vector
                for place, vector in zip(spilled, given, strict=True)
            ]
            yield [lane, *parts]
            waiting[0] = lanes = lanes & (lanes - 1)
            self._branch(lanes.compare("ne", 0), top, after)
            self._label(after)

    def _spill(self, number: int, vector: Vector) -> Vector:
        key = number, vector.type
        if key not in self.spills:
            self.spills[key] = self.code.on_stack(vector.element, vector.width)
        self._write(self.spills[key], vector)
        return self.spills[key]
