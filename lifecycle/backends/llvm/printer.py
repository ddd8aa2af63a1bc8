"""SIMD code generation: Loops as LLVM's text, with each varying scalar widened to a vector of scenarios.

The function is `void run(i64* arguments, i64 scenarios, i8* status, double* work, double* tables)`. For each
input and output, `arguments` holds its address and then the cells between its rows of scenarios. There must
be at least `lanes` scenarios: the last block steps back to end with the last of them, and repeats a few.
"""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace

import numpy as np

from lifecycle.backends.llvm.generated import ALIGNMENT
from lifecycle.backends.llvm.ir_builder import FLAG, REAL, WHOLE, Code, Vector, suffix_of, type_of
from lifecycle.backends.llvm.llvm_primitives import FORMS
from lifecycle.backends.llvm.position_tables import position_tables
from lifecycle.backends.llvm.range_checks import Extremes
from lifecycle.backends.llvm.ranking import call_ranked_sum
from lifecycle.backends.llvm.routines import Cells
from lifecycle.backends.lowering import loops as lp
from lifecycle.backends.lowering.costs import COSTS
from lifecycle.plan.kernel import DEOPTIMISE
from lifecycle.plan.nodes import ADVISORY, FAULT, Array

# A processor does not foresee many rows of scenarios by itself, so it is told which cells come soon.
_SCENARIOS_AHEAD, _MOST_ROWS_FORETOLD = 64, 1024
_LONGEST_BLOCK = 400  # in lines; LLVM's time grows with the square of a block's length
_MOST_ARGUMENTS_HELD = 24  # with more, each address is read where it is used
_MOST_INLINED = 2500  # in additions; compiling takes time in proportion
# Tuning for one processor adds a scheduling pass that is slow on long code.
_ATTRIBUTES = """attributes #0 = {
nounwind "min-legal-vector-width"="512" "prefer-vector-width"="512" "tune-cpu"="generic" }"""

_Ranges = dict[tuple[int, float, float], Extremes]  # marks still to be made, by status bit and range


@dataclass(frozen=True)
class Printed:
    text: str
    arguments: list[lp.Buffer]
    tables: Array
    work_cells: int


def print_llvm(loops: lp.Loops, lanes: int) -> Printed:
    return Printer(loops, lanes).print()


class Printer:
    def __init__(self, loops: lp.Loops, lanes: int) -> None:
        self.loops, self.lanes = loops, lanes
        self.code = Code({})
        self.code.logs = {}
        self.values: dict[lp.Register | lp.Counter, Vector] = {}
        self.twins = position_tables(loops)
        self.positions: dict[lp.Clamped, Vector] = {}
        self.registers: dict[lp.Buffer, Vector] = {}
        self.held: dict[lp.Buffer, tuple[Vector, Vector]] = {}
        self.offsets: dict[lp.Buffer, int] = {}
        self.lengths: dict[lp.Selection, Cells] = {}
        self.block, self.block_start = "entry", 0
        self.exits: list[str] = []
        self.scenario = self._whole(0)
        self.inlined = self._worth_inlining()
        rows = sum(b.size for b in loops.buffers if b.varying and b.kind in ("input", "output"))
        self.foretells = lanes > 1 and rows <= _MOST_ROWS_FORETOLD

    def _worth_inlining(self) -> set[lp.Register]:
        """The costly calls that run most often."""
        lets = [(s, times) for s, times in lp.statements(self.loops.each) if isinstance(s, lp.Let)]
        chosen, spent = set(), 0
        for let, _ in sorted(lets, key=lambda pair: -pair[1]):
            cost = COSTS[let.primitive]
            if cost > 20 and spent + cost <= _MOST_INLINED:
                chosen.add(let.value)
                spent += cost
        return chosen

    def print(self) -> Printed:
        code, twins = self.code, (twin for found in self.twins.values() for twin in found.values())
        buffers = [*self.loops.buffers, *dict.fromkeys(twins)]
        arguments = [buffer for buffer in buffers if buffer.kind in ("input", "output")]
        self.slots = {buffer: 2 * number for number, buffer in enumerate(arguments)}
        if len(arguments) <= _MOST_ARGUMENTS_HELD:
            self.held = {buffer: self._argument(buffer) for buffer in arguments}
        used, sharing = {"work": 0, "table": 0}, dict[lp.Buffer, list[lp.Buffer]]()
        for buffer in buffers:
            if buffer.kind == "register":
                self.registers[buffer] = code.on_stack(REAL, self._width(buffer))
                self._store(lp.Address(buffer), code.constant(0.0))
            elif buffer.kind in used:
                sharing.setdefault(buffer.room or buffer, []).append(buffer)
        for room, sharers in sharing.items():
            self.offsets |= dict.fromkeys(sharers, used[room.kind])
            cells = max(map(self._cells_in, sharers))
            used[room.kind] += cells if room.kind == "table" else cells + -cells % ALIGNMENT
        self.marks = {bit: code.on_stack(FLAG, self.lanes) for bit in (FAULT, ADVISORY, DEOPTIMISE)}
        self._body(self.loops.shared)
        self._scenarios()
        self._enter("finish")
        code.lines.append("ret void")
        head = "ptr %arguments, i64 %scenarios, ptr noalias %status, ptr noalias %work, ptr noalias %table"
        lines = [f"define void @run({head}) #0 {{", "entry:", *code.stack, *code.lines, "}"]
        tables = np.concatenate([np.empty(0), *(b.values for b in buffers if b.values is not None)])
        return Printed(
            "\n".join([*lines, *code.declarations.values(), _ATTRIBUTES]), arguments, tables, used["work"]
        )

    def _scenarios(self) -> None:
        code, lanes = self.code, self.lanes
        count = Vector(code, "%scenarios", WHOLE, 1)
        last = count - lanes
        first, ending = self._begin_loop(self._whole(0))
        self.scenario = first.call("smin", last)
        for marks in self.marks.values():
            code.lines.append(f"store {type_of(FLAG, lanes)} zeroinitializer, ptr {marks.text}")
        self._body(self.loops.each)
        status = code.constant(0, "i8")
        for bit, marks in self.marks.items():
            marked = code.emit(f"load {type_of(FLAG, lanes)}, ptr {marks.text}", FLAG, lanes)
            status = status | marked.choose(code.constant(bit, "i8"), 0)
        place = code.emit(f"getelementptr i8, ptr %status, {self.scenario.typed}", "ptr")
        code.lines.append(f"store {status.typed}, ptr {place.text}, align 1")
        self._end_loop(first, ending, lanes, count)

    def _argument(self, buffer: lp.Buffer) -> tuple[Vector, Vector]:
        """An input's or an output's address, and the cells between its rows."""
        start, row = (self._offset("%arguments", self._whole(self.slots[buffer] + part)) for part in (0, 1))
        address = self.code.emit(f"load i64, {start.typed}", WHOLE).cast("inttoptr", "ptr")
        return address, self.code.emit(f"load i64, {row.typed}", WHOLE)

    def _whole(self, number: int) -> Vector:
        return self.code.constant(number, WHOLE)

    def _width(self, thing: lp.Buffer | lp.Register) -> int:
        return self.lanes if thing.varying else 1

    def _cells_in(self, buffer: lp.Buffer) -> int:
        return buffer.size * self._width(buffer)

    def _offset(self, start: str, cells: Vector) -> Vector:
        return self.code.emit(
            f"getelementptr inbounds double, ptr {start}, {cells.typed}", "ptr", cells.width
        )

    def _operand(self, operand: lp.Operand) -> Vector:
        if not isinstance(operand, lp.Register):
            return self.code.constant(operand)
        return replace(self.values[operand], present=True) if operand.present else self.values[operand]

    def _label(self, name: str) -> None:
        self.code.lines.append(f"{name}:")
        self.block, self.block_start = name, len(self.code.lines)

    def _branch(self, flag: Vector, if_set: str, otherwise: str) -> None:
        self.code.lines.append(f"br {flag.typed}, label %{if_set}, label %{otherwise}")

    def _enter(self, name: str) -> None:
        self.code.lines.append(f"br label %{name}")
        self._label(name)

    def _end_block(self) -> None:
        """With a branch that is never taken, but that LLVM cannot remove."""
        going_on = self.code.name()
        self._branch(self.code.emit("load volatile i8, ptr @running", "i8").equals(0), "finish", going_on)
        self.code.declarations["running"] = "@running = internal global i8 1"
        self._label(going_on)

    def _begin_loop(self, start: Vector) -> tuple[Vector, str]:
        """A loop that runs at least once. It gives the counter, and the name that `_end_loop` needs."""
        name, before = self.code.name(), self.block
        self.exits.append(f"{name}.exit")
        self._enter(name)
        return self.code.emit(f"phi i64 [{start.text}, %{before}], [%{name}.next, %{name}.end]", WHOLE), name

    def _end_loop(self, counter: Vector, name: str, step: int, stop: Vector) -> None:
        self._enter(f"{name}.end")
        self.code.lines.append(f"%{name}.next = add nuw nsw {counter.typed}, {step}")
        self._branch(Vector(self.code, f"%{name}.next", WHOLE, 1) < stop, name, self.exits[-1])
        self._label(self.exits.pop())

    def _body(self, body: Sequence[lp.Statement]) -> None:
        code = self.code
        ranges: _Ranges = {}
        for statement in body:
            if isinstance(statement, lp.For | lp.Leave):
                self._mark_ranges(ranges)
            if len(code.lines) - self.block_start > _LONGEST_BLOCK:
                self._end_block()
            match statement:
                case lp.Let(value, primitive, operands):
                    code.inline = value in self.inlined
                    self.values[value] = FORMS[primitive](*map(self._operand, operands))
                case lp.Load(value, cell):
                    self.values[value] = self._load(cell)
                    for size, twin in self.twins.get(value, {}).items():
                        self.positions[lp.Clamped(value, size)] = self._load(
                            replace(cell, buffer=twin)
                        ).bits()
                case lp.Store(cell, operand):
                    self._store(cell, self._operand(operand))
                case lp.Deposit(cell, operand):
                    self._deposit(cell, self._operand(operand))
                case lp.Count(value, counter):
                    whole = self.values[counter]
                    self.values[value] = replace(whole.cast("sitofp", REAL), whole=whole)
                case lp.SetStatus(bit, test):
                    self._mark_or_gather(bit, self._operand(test), ranges)
                case lp.RankedSum():
                    self._ranked_sum(statement)
                case lp.Leave(test):
                    staying = code.name()
                    self._branch(self._anywhere(~self._operand(test).nonzero()), staying, self.exits[-1])
                    self._label(staying)
                case lp.For() | lp.Guard():
                    known, code.logs = code.logs, dict(code.logs or {})
                    if isinstance(statement, lp.For):
                        outer, code.in_a_scan = code.in_a_scan, code.in_a_scan or statement.is_scan
                        self._for(statement)
                        code.in_a_scan = outer
                    else:
                        with self._only_if(self._operand(statement.test).nonzero()):
                            self._body(statement.body)
                    code.logs = known
                case _:
                    self._select(statement)
        self._mark_ranges(ranges)

    def _select(self, statement: lp.Clear | lp.Length | lp.Append) -> None:
        raise TypeError("Only code for one scenario at a time can list cells.")

    def _length(self, selection: lp.Selection) -> Cells:
        if selection not in self.lengths:
            self.lengths[selection] = Cells(self.code.on_stack(WHOLE, 1), WHOLE)
        return self.lengths[selection]

    def _ranked_sum(self, ranked: lp.RankedSum) -> None:
        """Each lane has an order of its own."""
        values, width = ranked.values, self._width(ranked.values)
        count = self._length(ranked.selection)[0] if ranked.selection else self._whole(values.size)
        lane, name = self._begin_loop(self._whole(0))
        starts = [self._address(lp.Address(part or values)) for part in (values, ranked.keys, ranked.group)]
        addresses = [self._offset(start.text, lane) for start in starts]
        call_ranked_sum(
            self.code, ranked, count, width, *addresses, self._address(lp.Address(ranked.scratch))
        )
        self._end_loop(lane, name, 1, self._whole(width))

    def _mark_or_gather(self, bit: int, test: Vector, ranges: _Ranges) -> None:
        if not test.tested or test.width == 1 or self.lanes == 1:
            self._mark(bit, test.nonzero())
        elif (key := (bit, *test.tested[1:])) in ranges:
            ranges[key].add(test.tested[0])
        else:
            ranges[key] = Extremes(test)

    def _mark_ranges(self, ranges: _Ranges) -> None:
        for (bit, _, _), extremes in ranges.items():
            self._mark(bit, extremes.any_outside())
        ranges.clear()

    def _anywhere(self, flags: Vector) -> Vector:
        return flags.across_lanes("or")

    def _mark(self, bit: int, flags: Vector) -> None:
        marks = self.marks[bit].text
        before = self.code.emit(f"load {type_of(FLAG, self.lanes)}, ptr {marks}", FLAG, self.lanes)
        self.code.lines.append(f"store {(before | flags).typed}, ptr {marks}")

    def _for(self, loop: lp.For) -> None:
        if loop.size > 0:
            self.values[loop.counter], name = self._begin_loop(self._whole(0))
            self._body(loop.body)
            self._end_loop(self.values[loop.counter], name, 1, self._whole(loop.size))

    @contextmanager
    def _only_if(self, flags: Vector) -> Iterator[None]:
        inside, after = self.code.name(), self.code.name()
        self._branch(self._anywhere(flags), inside, after)
        self._label(inside)
        yield
        self._enter(after)

    def _clamp(self, position: Vector, size: int) -> Vector:
        position = (position > 0.0).choose(position, 0.0)
        return (position < size - 1.0).choose(position, size - 1.0).cast("fptosi", WHOLE)

    def _place(self, offset: int, strides: Sequence[tuple[lp.Index, int]]) -> Vector:
        place = self._whole(offset)
        for index, stride in strides:
            match index:
                case lp.Counter():
                    position = self.values[index]
                case lp.Wrapped(counter, size):
                    position = self.values[counter].binary("urem", size)
                case lp.Clamped(value, size):
                    position = self.positions.get(index) or self._clamp(self.values[value], size)
            place = place + position * stride
        return place

    def _address(self, cell: lp.Address) -> Vector:
        """One pointer, or one for each lane if they are at different positions."""
        buffer = cell.buffer
        if buffer.kind == "register":
            return self.registers[buffer]
        place = self._place(cell.offset, cell.strides)
        if buffer in self.offsets:
            start = f"%{buffer.kind}"
            place = place * self._width(buffer) + self.offsets[buffer]
        else:
            address, row = self.held.get(buffer) or self._argument(buffer)
            start, place = address.text, place * row + self.scenario if buffer.varying else place
        if buffer.varying and place.width > 1 and self.lanes > 1:
            place = place + self.code.lane_numbers(self.lanes)
        address = self._offset(start, place)
        if self.foretells and buffer.varying and buffer.kind != "work" and place.width == 1:
            self._prefetch(address, written=buffer.kind == "output")
        return address

    def _prefetch(self, address: Vector, written: bool) -> None:
        """Only a hint, so it may point past the end of an array."""
        self.code.declarations["prefetch"] = "declare void @llvm.prefetch.p0(ptr, i32, i32, i32)"
        for ahead in range(_SCENARIOS_AHEAD, _SCENARIOS_AHEAD + self.lanes, ALIGNMENT):
            soon = self.code.emit(f"getelementptr double, {address.typed}, i64 {ahead}", "ptr")
            self.code.lines.append(
                f"call void @llvm.prefetch.p0({soon.typed}, i32 {written:d}, i32 3, i32 1)"
            )

    def _read(self, address: Vector, width: int, element: str = REAL) -> Vector:
        return self.code.emit(f"load {type_of(element, width)}, {address.typed}, align 4", element, width)

    def _write(self, address: Vector, value: Vector) -> None:
        self.code.lines.append(f"store {value.typed}, {address.typed}, align 4")

    def _load(self, cell: lp.Address) -> Vector:
        address, width = self._address(cell), self._width(cell.buffer)
        if address.width == 1:
            return self._read(address, width)
        return self._gather(address, self.code.constant(True, FLAG))

    def _gather(self, addresses: Vector, wanted: Vector) -> Vector:
        code, width = self.code, addresses.width
        name = f"llvm.masked.gather.{suffix_of(REAL, width)}.v{width}p0"
        operands = [
            addresses,
            code.constant(8, "i32"),
            wanted.widened(width),
            code.constant(0.0).widened(width),
        ]
        return code.intrinsic(name, operands, REAL, width)

    def _store(self, cell: lp.Address, value: Vector) -> None:
        self._write(self._address(cell), value.widened(self._width(cell.buffer)))

    def _deposit(self, cell: lp.Address, value: Vector) -> None:
        """Lane by lane where they differ, which is quicker than a processor's own gather and scatter."""
        address, value = self._address(cell), value.widened(self._width(cell.buffer))
        parts = (
            zip(address.each_lane(), value.each_lane(), strict=True)
            if address.width > 1
            else [(address, value)]
        )
        for place, part in parts:
            self._write(place, self._read(place, part.width) + part)
