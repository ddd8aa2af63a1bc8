"""The native `Kernel`: compiles a Plan, and checks every array before machine code touches it."""

import ctypes
import math
import struct
import sys
from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary, ref

import numpy as np
from numpy.typing import NDArray

from lifecycle import disk_cache
from lifecycle.backends.llvm.deoptimisation import SpeculativeKernel
from lifecycle.backends.llvm.generated import ALIGNMENT, Generated, Request
from lifecycle.backends.llvm.jit import (
    COMPILER,
    BoundCall,
    CompiledFunction,
    is_compiled,
    processor,
    register_lanes,
)
from lifecycle.plan.digest import digest_of
from lifecycle.plan.kernel import Assumptions, Kernel
from lifecycle.plan.nodes import TIME, Array, Input, Lag, Plan, walk

_FEWEST_FOR_VECTORS = 4
_MOST_CELLS_FOR_TWO, _MOST_NODES_FOR_TWO = 200, 2000  # cells are those of the largest array
_MOST_CELLS_FOR_VECTORS = 200_000
_FEWEST_PACKED_ALONE, _FEWEST_PACKED_IN_A_BATCH = 128, 512  # cells of the largest stock
_WORK_IN_A_CALL = 2e8  # in additions: some tens of milliseconds
# Long code is not worth optimising until each of its statements has done this much work, over all calls.
_LONG_CODE, _BRIEF_USE = 2000, 20_000
_LONG_RUN = 1e8  # in cells of nodes, over all steps and scenarios


class _Size(NamedTuple):
    lanes: int
    cells: int  # of all nodes, in one scenario
    stock: int  # cells of the largest array that is kept from step to step
    inputs: dict[str, Input]


_sizes: WeakKeyDictionary[Plan, _Size] = WeakKeyDictionary()


def _size_of(plan: Plan) -> _Size:
    if plan not in _sizes:
        nodes = walk([*plan.equations.values(), *(check.failed for check in plan.checks)])
        shapes, stocks = Counter(node.dims for node in nodes), {n.dims for n in nodes if isinstance(n, Lag)}
        largest = max((math.prod(plan.shape(dims - {TIME})) for dims in shapes), default=1)
        # Two registers for each value hide each other's waiting, but double the code and the workspace.
        registers = 2 if largest <= _MOST_CELLS_FOR_TWO and shapes.total() <= _MOST_NODES_FOR_TWO else 1
        lanes = 1 if largest > _MOST_CELLS_FOR_VECTORS else registers * register_lanes()
        _sizes[plan] = _Size(
            lanes,
            sum(n * math.prod(plan.shape(dims)) for dims, n in shapes.items()),
            max((math.prod(plan.shape(dims - {TIME})) for dims in stocks), default=0),
            {node.name: node for node in nodes if isinstance(node, Input)},
        )
    return _sizes[plan]


def lanes_for(plan: Plan, scenarios: int) -> int:
    """The most scenarios to run side by side. It affects speed and memory, never a result."""
    return 1 if scenarios < _FEWEST_FOR_VECTORS else _size_of(plan).lanes


def is_long(plan: Plan, scenarios: int) -> bool:
    """Whether code for the run's own values is worth a second compiling, should they change."""
    return scenarios >= _FEWEST_FOR_VECTORS and scenarios * _size_of(plan).cells >= _LONG_RUN


def compile_plan(
    plan: Plan,
    outputs: Sequence[str],
    varying: Collection[str],
    scenarios: int,
    assumptions: Assumptions | None = None,
) -> Kernel:
    """A kernel tuned for about this many scenarios in a call, which accepts any number."""
    lanes = lanes_for(plan, scenarios)
    may_pack = _size_of(plan).stock >= (_FEWEST_PACKED_ALONE if lanes == 1 else _FEWEST_PACKED_IN_A_BATCH)
    compiled = partial(NativeKernel, plan, outputs, varying, lanes, scenarios, may_pack=may_pack)
    assumptions = assumptions or (Assumptions({}, {}) if may_pack else None)
    return SpeculativeKernel(assumptions, compiled) if assumptions else compiled()


def _generated(plan: Plan, request: Request) -> Generated:
    key = digest_of(plan), request.key(), processor(), COMPILER
    if stored := disk_cache.read(key):
        return Generated.from_bytes(stored)
    from lifecycle.backends.llvm.codegen import generate  # which a run from the cache never loads

    code = generate(plan, request)
    disk_cache.write(key, code.to_bytes)
    return code


class NativeKernel:
    def __init__(
        self,
        plan: Plan,
        outputs: Sequence[str],
        varying: Collection[str],
        lanes: int,
        scenarios: int = 0,
        assumptions: Assumptions | None = None,
        may_pack: bool = False,
        calls: int = 1,
    ) -> None:
        """Told how many `scenarios` to expect, it runs them one at a time if that is likely to be quicker."""
        vectors = 2 if scenarios >= 2 * lanes > 2 else min(scenarios, 1)
        code = _generated(
            plan, Request((*outputs,), frozenset(varying), lanes, vectors, assumptions, may_pack, calls)
        )
        self.lanes = lanes = code.lanes
        self.specialised, self.may_deoptimise = code.specialised, code.may_deoptimise
        is_brief = code.statements > _LONG_CODE and not is_compiled(code.text)
        self._blocks_unoptimised = _BRIEF_USE * code.statements // (code.work + 1) if is_brief else 0
        opt_level = 0 if calls * scenarios / lanes < self._blocks_unoptimised else 2
        self._function = CompiledFunction(code.text, opt_level)
        self._to_optimise = {} if opt_level else {"text": code.text}
        self._tables, self._tables_address = code.tables, code.tables.ctypes.data
        # A row's spare cells may never be written, and stray bits there could be slow to compute with.
        self._allocate = np.zeros if code.cells > 1 else np.empty
        self._work_cells = code.work_cells + ALIGNMENT
        nodes = {"input": _size_of(plan).inputs, "output": plan.equations}
        self._arguments = [
            (given, plan.shape(nodes[given.kind][given.name].dims)) for given in code.arguments
        ]
        self._table_of = struct.Struct(f"{2 * len(code.arguments)}Q").pack
        # The same fixed inputs come call after call, and to check them can take longer than a small run.
        self._checked: dict[str, tuple[ref[Array], int]] = {}
        self.batch = lanes * max(int(min(_WORK_IN_A_CALL / (code.work // code.cells + 1), 2**18 / lanes)), 1)
        self.workspace_bytes = 8 * self._work_cells
        ranges = assumptions.ranges if assumptions and code.specialised else {}
        lone = (
            given.name
            for given, shape in self._arguments
            if given.kind == "input" and given.varying and not shape
        )
        self.guarded = {name: ranges[name] for name in lone if name in ranges}

    def tested_ranges(self, fixed: Mapping[str, Array]) -> Mapping[str, tuple[float, float]]:
        return {}  # Only its caller sees the marks.

    def __call__(
        self, inputs: Mapping[str, Array], outputs: Mapping[str, Array], status: NDArray[np.uint8]
    ) -> None:
        if status.dtype != np.uint8 or status.ndim != 1 or not status.flags.writeable:
            raise ValueError("The status must be a writable row of uint8.")
        count = len(status)
        if not count:
            return
        padded = max(count, self.lanes)
        arguments: list[int] = []
        alive, stand_ins = [], []
        for buffer, shape in self._arguments:
            written = buffer.kind == "output"
            if (
                not written
                and (known := self._checked.get(buffer.name))
                and known[0]() is inputs[buffer.name]
            ):
                arguments += known[1], 0
                continue
            array = outputs[buffer.name] if written else np.asarray(inputs[buffer.name], dtype=np.float64)
            expected = (*shape, count) if buffer.varying else shape
            if array.shape != expected:
                raise ValueError(
                    f"The {buffer.kind} {buffer.name!r} has shape {array.shape}, not {expected}."
                )
            if written and (array.dtype != np.float64 or not array.flags.writeable):
                raise ValueError(f"The output {buffer.name!r} must be a writable array of float64.")
            row = 0
            if not buffer.varying:
                array = array if array.flags.c_contiguous and array.flags.aligned else array.copy()
            elif padded > count or (row := _row_cells(array)) < 0:
                given, array, row = array, np.empty((*shape, padded)), padded
                if written:
                    stand_ins.append((given, array))
                else:  # Spare lanes repeat a real scenario, so that they skip and stop when it does.
                    array[..., :count], array[..., count:] = given, given[..., -1:]
            alive.append(array)
            arguments += array.ctypes.data, row
            if not (written or buffer.varying) and array is inputs[buffer.name]:
                self._checked[buffer.name] = ref(array), arguments[-2]
        marks = status if padded == count and status.flags.c_contiguous else np.empty(padded, np.uint8)
        work = self._allocate(self._work_cells)
        start = _address_of(work)
        start += -start % (8 * ALIGNMENT)
        function = self._function_for(padded)  # Its code must outlive the call.
        function.call(self._table_of(*arguments), padded, _address_of(marks), start, self._tables_address)
        for given, array in stand_ins:
            given[...] = array[..., :count]
        if marks is not status:
            status[:] = marks[:count]

    def bound(self, arrays: Mapping[str, Array]) -> BoundCall:
        """One scenario on these very arrays, for machine code to repeat. It has a workspace of its own."""
        addresses: list[int] = []
        for buffer, shape in self._arguments:
            array = arrays[buffer.name]
            whole = array.dtype == np.float64 and array.flags.c_contiguous and array.flags.aligned
            if self.lanes > 1 or array.size != math.prod(shape) or not whole:
                raise ValueError(f"The {buffer.kind} {buffer.name!r} must be one scenario's own array.")
            addresses += array.ctypes.data, 1
        table, work, status = (
            np.array(addresses, np.uint64),
            self._allocate(self._work_cells),
            np.zeros(1, np.uint8),
        )
        start = work.ctypes.data + -work.ctypes.data % (8 * ALIGNMENT)
        arguments = (table.ctypes.data, 1, status.ctypes.data, start, self._tables_address)
        return BoundCall(
            self._function_for(sys.maxsize), arguments, (self, dict(arrays), table, work, status)
        )

    def _function_for(self, scenarios: int) -> CompiledFunction:
        self._blocks_unoptimised -= -(-scenarios // self.lanes)
        # Only one thread gets the text. The others go on with the unoptimised code.
        if self._blocks_unoptimised < 0 and (text := self._to_optimise.pop("text", None)):
            self._function = CompiledFunction(text)
        return self._function


def _address_of(array: NDArray[Any]) -> int:
    """Quicker than numpy's own way, for a whole array that may be written."""
    return ctypes.addressof(ctypes.c_char.from_buffer(array.data))


def _row_cells(array: Array) -> int:
    """The cells from one row of scenarios to the next, or -1 unless rows are whole and evenly spaced."""
    *shape, count = array.shape
    if not array.flags.aligned or (count > 1 and array.strides[-1] != 8):
        return -1
    row, rows = 0, 1
    for size, stride in zip(shape[::-1], array.strides[-2::-1], strict=True):
        if size > 1:
            row = stride if rows == 1 else row
            if stride != row * rows or row < 0 or row % 8:
                return -1
            rows *= size
    return row // 8
