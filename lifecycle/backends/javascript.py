"""Prints Loops as JavaScript, for one scenario at a time. No text of a user's enters the code."""

import math
from collections.abc import Sequence

from lifecycle.backends.javascript_sampling import random_functions
from lifecycle.backends.lowering import loops as lp
from lifecycle.plan.primitives import PRIMITIVES
from lifecycle.plan.sampling import RANDOM

_ONLY_IN_LOOPS = {
    "if_ahead": "{1} < {3} || ({1} === {3} && {2} < {4}) ? {0} : 0",
    "in_order": "{0} <= {1} || {1} !== {1} ? 1 : 0",
}
_RANKED_SUM = """function rankedSum(values, keys, group, groups, exclusive) {
const order = Array.from(values.keys()), totals = new Float64Array(groups);
if (keys) order.sort((a, b) => keys[a] - keys[b] || (keys[a] !== keys[a]) - (keys[b] !== keys[b]));
for (const cell of order) {
const label = group ? group[cell] : 0, before = totals[label];
totals[label] += values[cell];
values[cell] = exclusive ? before : totals[label];
}
}"""
# Browsers optimise only functions that are short and often called, so a loop with this much work gets its own.
_WORK_FOR_A_FUNCTION = 200
_STATEMENTS_IN_A_FUNCTION = 150  # and a longer body is cut into several


def print_javascript(loops: lp.Loops) -> tuple[str, dict[str, list[str]]]:
    """A function that makes `{input, output, run}`, and the names of the arrays in those two lists.

    Fill the inputs, and call `run`, which fills the outputs and returns the scenario's status.
    """
    printer = _Printer()
    body = printer.block([*loops.shared, *loops.each], set(), {})
    arrays = [
        f"const {printer.name(buffer)} = new Float64Array({_contents(buffer)});" for buffer in loops.buffers
    ]
    given = {
        kind: [buffer for buffer in loops.buffers if buffer.kind == kind] for kind in ("input", "output")
    }
    lists = "".join(f"{kind}: [{', '.join(map(printer.name, given[kind]))}], " for kind in given)
    draws = [random_functions()] if printer.draws else []
    lines = ["function () {", "let status = 0;", *draws, *arrays, *printer.functions]
    lines.append(f"const held = new Float64Array({len(printer.held)});")
    lines += ["function run() {", "status = 0;", *body, "return status;", "}", f"return {{{lists}run}};", "}"]
    return "\n".join(lines), {kind: [buffer.name for buffer in buffers] for kind, buffers in given.items()}


def _contents(buffer: lp.Buffer) -> str:
    return str(buffer.size) if buffer.values is None else f"[{','.join(map(_number, buffer.values.ravel()))}]"


def _applied(primitive: str, operands: Sequence[str]) -> str:
    if primitive in _ONLY_IN_LOOPS:
        return _ONLY_IN_LOOPS[primitive].format(*operands)
    if primitive in RANDOM:
        return f"{primitive}({', '.join(operands)})"
    row = PRIMITIVES[primitive]
    if not row.javascript:
        raise TypeError(f"No JavaScript says `{primitive}`.")
    return row.javascript.format_map(dict(zip(row.operands, operands, strict=True)))


def _number(value: float) -> str:
    if math.isnan(value):
        return "NaN"
    text = "Infinity" if math.isinf(value) else repr(abs(float(value)))
    return f"(-{text})" if math.copysign(1, value) < 0 else text


def _pieces(statements: Sequence[lp.Statement]) -> list[list[lp.Statement]]:
    """Only one, if a statement may leave the loop that they are in."""

    def leaves(statement: lp.Statement) -> bool:
        return isinstance(statement, lp.Leave) or (
            isinstance(statement, lp.Guard) and any(map(leaves, statement.body))
        )

    if any(map(leaves, statements)):
        return [list(statements)]
    pieces: list[list[lp.Statement]] = []
    room = 0
    for statement in statements:
        if room <= 0:
            pieces.append([])
            room = _STATEMENTS_IN_A_FUNCTION
        pieces[-1].append(statement)
        room -= sum(1 for _ in lp.statements([statement]))
    return pieces


class _Printer:
    def __init__(self) -> None:
        self.names: dict[object, str] = {}
        self.functions: list[str] = []
        self.draws = False
        self.held: dict[str, int] = {}  # the places of registers that pass between the pieces of a body

    def name(self, thing: lp.Register | lp.Counter | lp.Buffer) -> str:
        return self.names.setdefault(thing, f"{type(thing).__name__[0].lower()}{len(self.names)}")

    def block(self, statements: Sequence[lp.Statement], own: set[str], given: dict[str, None]) -> list[str]:
        """As `body`, but in pieces if it is long. Numbers pass between them in an array, since an argument is boxed."""
        pieces = _pieces(statements)
        if len(pieces) < 2:
            return self.body(statements, own, given)
        scopes = [(set[str](), dict[str, None]()) for _ in pieces]
        bodies = [self.body(piece, *scope) for piece, scope in zip(pieces, scopes, strict=True)]
        needed = dict.fromkeys(name for _, needs in scopes for name in needs)
        counters = {name for thing, name in self.names.items() if isinstance(thing, lp.Counter)}
        outer = [name for name in needed if not any(name in sets for sets, _ in scopes)]
        given.update((name, None) for name in outer if name not in own)

        def cell(name: str) -> str:
            return f"held[{self.held.setdefault(name, len(self.held))}]"

        lines = [f"{cell(name)} = {name};" for name in outer if name not in counters]
        for (sets, needs), body in zip(scopes, bodies, strict=True):
            call = f"f{len(self.functions)}({', '.join(name for name in needs if name in counters)})"
            loads = [f"const {name} = {cell(name)};" for name in needs if name not in counters]
            stores = [f"{cell(name)} = {name};" for name in needed if name in sets]
            self.functions.append("\n".join([f"function {call} {{", *loads, *body, *stores, "}"]))
            lines.append(f"{call};")
        return lines

    def body(self, statements: Sequence[lp.Statement], own: set[str], given: dict[str, None]) -> list[str]:
        """`own` gathers what this function sets, and `given` what it needs as arguments."""

        def read(operand: lp.Operand | lp.Counter) -> str:
            if not isinstance(operand, lp.Register | lp.Counter):
                return _number(operand)
            if self.name(operand) not in own:
                given[self.name(operand)] = None
            return self.name(operand)

        def let(value: lp.Register, text: str) -> str:
            own.add(self.name(value))
            return f"const {self.name(value)} = {text};"

        def position(index: lp.Index) -> str:
            if isinstance(index, lp.Wrapped):
                return f"({read(index.counter)} % {index.size})"
            if isinstance(index, lp.Clamped):
                return f"(Math.min(Math.max({read(index.value)}, 0), {index.size - 1}) | 0)"
            return read(index)

        def at(cell: lp.Address) -> str:
            terms = [position(index) + f" * {stride}" * (stride != 1) for index, stride in cell.strides]
            return f"{self.name(cell.buffer)}[{' + '.join([*terms, *[str(cell.offset)] * bool(cell.offset)]) or 0}]"

        lines = []
        for statement in statements:
            match statement:
                case lp.Let(value, primitive, operands):
                    self.draws |= primitive in RANDOM
                    lines.append(let(value, _applied(primitive, [read(operand) for operand in operands])))
                case lp.Count():
                    lines.append(let(statement.value, read(statement.counter)))
                case lp.Load():
                    lines.append(let(statement.value, at(statement.cell)))
                case lp.Store():
                    lines.append(f"{at(statement.cell)} = {read(statement.operand)};")
                case lp.Deposit():
                    lines.append(f"{at(statement.cell)} += {read(statement.operand)};")
                case lp.SetStatus():
                    lines.append(f"if ({read(statement.test)} !== 0) status |= {statement.bit};")
                case lp.Leave():
                    lines.append(f"if ({read(statement.test)} !== 0) break;")
                case lp.RankedSum(values, keys, group, groups, exclusive):
                    if _RANKED_SUM not in self.functions:
                        self.functions.append(_RANKED_SUM)
                    arrays = ", ".join(self.name(part) if part else "null" for part in (values, keys, group))
                    lines.append(f"rankedSum({arrays}, {groups}, {exclusive:d});")
                case lp.Guard():
                    lines += [
                        f"if ({read(statement.test)} !== 0) {{",
                        *self.body(statement.body, own, given),
                        "}",
                    ]
                case lp.For() if sum(n for _, n in lp.statements([statement])) < _WORK_FOR_A_FUNCTION:
                    lines += self._loop(statement, own, given)
                case lp.For():
                    needs: dict[str, None] = {}
                    inside = self._loop(statement, set(), needs)
                    call = f"f{len(self.functions)}({', '.join(needs)})"
                    self.functions.append("\n".join([f"function {call} {{", *inside, "}"]))
                    given.update((name, None) for name in needs if name not in own)
                    lines.append(f"{call};")
                case _:
                    raise TypeError(f"No JavaScript says a {type(statement).__name__}.")
        return lines

    def _loop(self, loop: lp.For, own: set[str], given: dict[str, None]) -> list[str]:
        own.add(i := self.name(loop.counter))
        return [f"for (let {i} = 0; {i} < {loop.size}; {i}++) {{", *self.block(loop.body, own, given), "}"]
