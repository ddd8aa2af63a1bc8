"""Code generation: chooses what to put side by side in a vector (scenarios, a row, or listed cells), and prints it."""

from collections.abc import Mapping

from lifecycle.backends.llvm.generated import Argument, Generated, Request
from lifecycle.backends.llvm.jit import register_count, register_lanes
from lifecycle.backends.llvm.printer import print_llvm
from lifecycle.backends.llvm.row_printer import print_rows
from lifecycle.backends.llvm.vectorise import Row, find_rows, narrow_share
from lifecycle.backends.lowering import loops as lp
from lifecycle.backends.lowering.costs import work_of
from lifecycle.backends.lowering.lower import lower, lower_packed
from lifecycle.caching import no_collection
from lifecycle.plan.kernel import DEOPTIMISE
from lifecycle.plan.nodes import Plan

_REGISTERS_FOR_A_ROW = 2  # so that each has something to do while the others wait
_SHORT_STEP, _SPARE_VALUES = 100, 2  # in additions; and those that a step needs as it goes
_CACHE_BYTES, _MOST_WASTED = 2**21, 0.25


def generate(plan: Plan, request: Request) -> Generated:
    outputs, varying, lanes, assumptions = (
        request.outputs,
        request.varying,
        request.lanes,
        request.assumptions,
    )
    widest = _REGISTERS_FOR_A_ROW * register_lanes()
    with no_collection():
        packed = lower_packed(plan, outputs, varying, assumptions is not None) if request.may_pack else None
        assumptions = assumptions if assumptions and any(assumptions) else None
        loops = packed or lower(plan, outputs, varying, assumptions, request.may_pack)
        rows = find_rows(loops, request.calls) if packed or lanes == 1 or request.vectors else {}
        if packed or (rows and _is_quicker_alone(loops, rows, lanes)):
            lanes = 1
        elif assumptions and request.vectors > 1 < lanes and _has_room_for_twice(loops, lanes):
            lanes *= 2
        in_rows = lanes == 1 and bool(rows or packed)
        printed = print_rows(loops, rows, widest) if in_rows else print_llvm(loops, lanes)
    return Generated(
        printed.text,
        printed.tables,
        [Argument(buffer.kind, buffer.name, buffer.varying) for buffer in printed.arguments],
        lanes,
        widest if in_rows else 1,
        printed.work_cells,
        work_of(loops.each),
        sum(1 for _ in lp.statements(loops.each)),
        bool(assumptions and not packed),
        any(isinstance(s, lp.SetStatus) and s.bit == DEOPTIMISE for s, _ in lp.statements(loops.each)),
    )


def _is_quicker_alone(loops: lp.Loops, rows: Mapping[lp.Counter, Row], lanes: int) -> bool:
    """Whether lanes would crowd the cache, while rows of cells can fill the vectors just as well."""
    cells = sum(buffer.size for buffer in loops.buffers if buffer.kind == "work" and buffer.varying)
    return 8 * cells * lanes > _CACHE_BYTES and narrow_share(loops, rows) * lanes < _MOST_WASTED


def _has_room_for_twice(loops: lp.Loops, lanes: int) -> bool:
    """Whether a short step would still fit in the registers. It mostly waits for the last step's results."""
    steps = max((s for s in loops.each if isinstance(s, lp.For)), key=lambda s: work_of([s]), default=None)
    if steps is None or work_of(steps.body) > _SHORT_STEP:
        return False
    inside = [statement for statement, _ in lp.statements(steps.body)]
    read = {
        value for statement in inside for value in lp.operands(statement) if isinstance(value, lp.Register)
    }
    made = {statement.value for statement in inside if isinstance(statement, lp.Let | lp.Load)}
    carried = {s.cell.buffer for s in inside if isinstance(s, lp.Load) and s.cell.buffer.kind == "register"}
    held = sum(thing.varying for thing in (read - made) | carried)
    return (held + _SPARE_VALUES) * 2 * lanes <= register_count() * register_lanes()
