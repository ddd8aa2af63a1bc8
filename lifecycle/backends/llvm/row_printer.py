"""Prints Loops for one scenario at a time, with the cells of a row side by side where `rows` allows it.

A row's last vector may reach past its end. Those spare cells are never marked, tested or added to a total.
"""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass, replace

from lifecycle.backends.llvm.ir_builder import REAL, Vector, suffix_of
from lifecycle.backends.llvm.llvm_primitives import FORMS
from lifecycle.backends.llvm.printer import Printed, Printer
from lifecycle.backends.llvm.vectorise import Access, Row, is_column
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
    private: Mapping[object, Vector]  # by buffer, or by a deferred deposit's number and part
    positions: Vector
    real: Vector  # flags the cells that are not spare
    count: Vector  # of those


def _indices(cell: lp.Address) -> list[lp.Register]:
    return list(dict.fromkeys(index.value for index, _ in cell.strides if isinstance(index, lp.Clamped)))


class _RowPrinter(Printer):
    def __init__(self, loops: lp.Loops, rows: Mapping[lp.Counter, Row], widest: int) -> None:
        super().__init__(loops, 1)
        self.rows, self.widest = rows, widest
        self.stretch: _Stretch | None = None
        self.spills: dict[tuple[int, int], Vector] = {}
        self.padded: dict[lp.Buffer, int] = {}  # the room for each row, in whole vectors
        for loop, _ in lp.statements([*loops.shared, *loops.each]):
            if isinstance(loop, lp.For) and loop.counter in rows:
                for use, _ in lp.statements(loop.body):
                    if isinstance(use, Access) and self._is_whole_row(use.cell, loop):
                        self.padded[use.cell.buffer] = loop.size + -loop.size % self._span(loop)

    def _span(self, loop: lp.For) -> int:
        return min(self.widest, 1 << (loop.size - 1).bit_length())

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
        if loop.counter not in self.rows:
            return super()._for(loop)
        row, width, size = self.rows[loop.counter], self._span(loop), self._whole(loop.size)
        counter, name = self._begin_loop(self._whole(0))
        first = self.values[loop.counter] = counter if loop.size > width else self._whole(0)
        positions = first + self.code.lane_numbers(width)
        private: dict[object, Vector] = {
            buffer: self.code.on_stack(REAL, width) for buffer in self.loops.buffers if buffer in row.private
        }
        for number, deposit in enumerate(row.deferred):
            for part in range(1 + len(_indices(deposit.cell))):
                private[number, part] = self.code.on_stack(REAL, width)
                self._write(private[number, part], self.code.constant(0.0).widened(width))
        count = (size - first).call("smin", width)
        self.stretch = _Stretch(loop, row, private, positions, positions < size, count)
        self._body(loop.body)
        if row.deferred:
            self._make_deferred(self.stretch)
        self.stretch = None
        self._end_loop(counter, name, width, size)

    def _body(self, body: Sequence[lp.Statement]) -> None:
        stretch, rest = self.stretch, iter(body)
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

    def _is_needless(self, guard: lp.Guard) -> bool:
        """A row is likelier than a cell to hold something, and slower to test."""
        return self._operand(guard.test).width > 1 and work_of(guard.body) < _WORTH_A_BRANCH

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
        needed = self._only_if(operand.nonzero()) if let.primitive == "add" and not used else nullcontext()
        with needed, self._one_by_one([], operand) as (lane, part):
            before = self._read(total, 1)
            after = FORMS[let.primitive](before, part)
            self._write(total, after)
            for place, value in zip(kept, (before, after), strict=False):
                self._write(self._offset(place.text, lane), value)
        super()._store(load.cell, self._read(total, 1))
        self.values.update((value, self._read(place, width)) for value, place in zip(used, kept, strict=True))

    def _defer(self, statement: lp.Statement, stretch: _Stretch) -> None:
        number, deposit = next(pair for pair in enumerate(stretch.row.deferred) if pair[1] is statement)
        for part, operand in enumerate([deposit.operand, *_indices(deposit.cell)]):
            self._write(stretch.private[number, part], self._operand(operand).widened(stretch.real.width))

    def _make_deferred(self, stretch: _Stretch) -> None:
        with self._one_by_one([]) as (lane,):
            for number, deposit in enumerate(stretch.row.deferred):
                indices = _indices(deposit.cell)
                places = [
                    self._offset(stretch.private[number, n].text, lane) for n in range(1 + len(indices))
                ]
                amount, *positions = (self._read(place, 1) for place in places)
                # An index from outside the loop is still needed after it.
                before = [(index, self.values[index]) for index in indices]
                self.values.update(zip(indices, positions, strict=True))
                with self._only_if(amount.nonzero()):
                    super()._deposit(deposit.cell, amount)
                self.values.update(before)

    def _wide_indices(self, cell: lp.Address) -> list[lp.Register]:
        return [value for value in _indices(cell) if self.values[value].width > 1]

    def _is_contiguous(self, cell: lp.Address, stretch: _Stretch) -> bool:
        by_scenario = cell.buffer.varying and cell.buffer.kind != "work"
        return is_column(cell, stretch.loop.counter) and not by_scenario and not self._wide_indices(cell)

    def _load(self, cell: lp.Address) -> Vector:
        stretch = self.stretch
        if stretch is None:
            return super()._load(cell)
        width = stretch.real.width
        if cell.buffer in stretch.private:
            return self._read(stretch.private[cell.buffer], width)
        if stretch.loop.counter not in dict(cell.strides) and not self._wide_indices(cell):
            return super()._load(cell)
        if self._is_contiguous(cell, stretch):
            if self._is_whole_row(cell, stretch.loop):
                return self._read(self._address(cell), width)
            name, zeros = f"llvm.masked.load.{suffix_of(REAL, width)}.p0", self.code.constant(0.0)
            operands = [self._address(cell), self.code.constant(8, "i32"), stretch.real, zeros.widened(width)]
            return self.code.intrinsic(name, operands, REAL, width)
        gathered = self._spill(-1, self.code.constant(0.0).widened(width))
        with self._one_by_one(self._wide_indices(cell)) as (lane,):
            self._write(self._offset(gathered.text, lane), super()._load(cell))
        return self._read(gathered, width)

    def _store(self, cell: lp.Address, value: Vector) -> None:
        stretch = self.stretch
        if stretch is None:
            super()._store(cell, value)
        elif cell.buffer in stretch.private:
            self._write(stretch.private[cell.buffer], value.widened(stretch.real.width))
        elif self._is_contiguous(cell, stretch) and self._is_whole_row(cell, stretch.loop):
            self._write(self._address(cell), value.widened(stretch.real.width))
        else:
            with self._one_by_one(self._wide_indices(cell), value) as (_, part):
                super()._store(cell, part)

    def _deposit(self, cell: lp.Address, value: Vector) -> None:
        if self.stretch is None:
            super()._deposit(cell, value)
        elif self._wide_indices(cell):
            with self._one_by_one(self._wide_indices(cell), value) as (_, part):
                super()._deposit(cell, part)
        else:
            self._store(cell, self._load(cell) + value)

    @contextmanager
    def _one_by_one(self, indices: Sequence[lp.Register], *given: Vector) -> Iterator[list[Vector]]:
        """A loop over the stretch, in which indices are scalars. It gives the lane, then each value there."""
        assert self.stretch
        counter = self.stretch.loop.counter
        keys: list[lp.Register | lp.Counter] = [counter, *indices]
        before = {key: self.values[key] for key in keys}
        vectors = [*given, *(before[index] for index in indices)]
        spilled = [self._spill(n, vector) if vector.width > 1 else None for n, vector in enumerate(vectors)]
        lane, name = self._begin_loop(self._whole(0))
        parts = [
            self._read(self._offset(place.text, lane), 1) if place else vector
            for place, vector in zip(spilled, vectors, strict=True)
        ]
        self.values[counter] = before[counter] + lane
        self.values.update(zip(indices, parts[len(given) :], strict=True))
        yield [lane, *parts[: len(given)]]
        self.values.update(before)
        self._end_loop(lane, name, 1, self.stretch.count)

    def _spill(self, number: int, vector: Vector) -> Vector:
        key = number, vector.width
        if key not in self.spills:
            self.spills[key] = self.code.on_stack(REAL, vector.width)
        self._write(self.spills[key], vector)
        return self.spills[key]
