"""An IR builder: LLVM instructions through Python's operators. A scalar that meets a vector is widened."""

from __future__ import annotations

import struct
from dataclasses import dataclass
from typing import Any

REAL, WHOLE, FLAG = "double", "i64", "i1"
SELDOM = '!prof !{!"branch_weights", i32 1, i32 2000}'


class Code:
    """The lines of one function, and the declarations that its module needs."""

    def __init__(self, declarations: dict[str, str]) -> None:
        self.lines: list[str] = []
        self.stack: list[str] = []  # lines that must open the function
        self.declarations = declarations
        self.inline = False  # whether calls of the module's own functions are to be expanded in place
        self.in_a_scan = False  # where a branch on a missing value is quicker than waiting for its test
        # Logs that later powers of the same base can use. Whoever sets it must forget those in a branch.
        self.logs: dict[str, tuple[Vector, Vector]] | None = None
        self._names = 0

    def name(self) -> str:
        self._names += 1
        return f"v{self._names}"

    def emit(self, instruction: str, element: str, width: int = 1) -> Vector:
        name = "%" + self.name()
        self.lines.append(f"{name} = {instruction}")
        return Vector(self, name, element, width)

    def on_stack(self, element: str, width: int) -> Vector:
        name = "%" + self.name()
        self.stack.append(f"{name} = alloca {type_of(element, width)}, align {min(8 * width, 64)}")
        return Vector(self, name, "ptr", 1)

    def lane_numbers(self, width: int) -> Vector:
        return Vector(self, f"<{', '.join(f'i64 {lane}' for lane in range(width))}>", WHOLE, width)

    def constant(self, number: float, element: str = REAL) -> Vector:
        if element == REAL:
            return Vector(self, "0x" + struct.pack(">d", number).hex(), REAL, 1, number)
        return Vector(self, str(int(number)), element, 1, number)

    def intrinsic(self, name: str, operands: list[Vector], element: str, width: int) -> Vector:
        result = type_of(element, width)
        self.declarations[name] = f"declare {result} @{name}({', '.join(o.type for o in operands)})"
        call = f"call {result} @{name}({', '.join(o.typed for o in operands)})"
        if element == "void":
            self.lines.append(call)
            return operands[0]
        return self.emit(call, element, width)


def type_of(element: str, width: int) -> str:
    return element if width == 1 else f"<{width} x {element}>"


def suffix_of(element: str, width: int) -> str:
    return ("" if width == 1 else f"v{width}") + ("f64" if element == REAL else element)


@dataclass(eq=False, slots=True)
class Vector:
    """An LLVM value: reals, 64-bit whole numbers or flags, in one lane or several."""

    code: Code
    text: str
    element: str
    width: int
    number: float | None = None  # if it is a constant
    truth: tuple[Vector, Vector] | None = None  # a test's `holds` and `missing`, known without comparing
    tested: tuple[Vector, float, float] | None = None  # a test for being outside two numbers either side of 0
    whole: Vector | None = None  # the counter that a real was made from
    present: bool = False  # known not to be NaN
    seldom: bool = False  # a flag that is hardly ever set

    @property
    def type(self) -> str:
        return type_of(self.element, self.width)

    @property
    def typed(self) -> str:
        return f"{self.type} {self.text}"

    def widened(self, width: int) -> Vector:
        if self.width == width:
            return self
        if self.number is not None:
            return Vector(self.code, f"splat ({self.typed})", self.element, width, self.number)
        wide = type_of(self.element, width)
        first = self.code.emit(f"insertelement {wide} poison, {self.typed}, i32 0", self.element, width)
        spread = f"shufflevector {first.typed}, {wide} poison, <{width} x i32> zeroinitializer"
        return self.code.emit(spread, self.element, width)

    def _with(self, *others: Any) -> list[Vector]:
        given = [o if isinstance(o, Vector) else self.code.constant(o, self.element) for o in (self, *others)]
        width = max(operand.width for operand in given)
        return [operand.widened(width) for operand in given]

    def binary(self, instruction: str, other: Vector | float, element: str = "") -> Vector:
        a, b = self._with(other)
        return self.code.emit(f"{instruction} {a.typed}, {b.text}", element or self.element, a.width)

    def _arithmetic(self, instruction: str, other: Vector | float) -> Vector:
        if self.element == REAL:
            return self.binary("f" + instruction, other)
        if not isinstance(other, Vector):  # Most of an address is known already.
            if self.number is not None:
                known = {"add": self.number + other, "sub": self.number - other, "mul": self.number * other}
                return self.code.constant(known[instruction], self.element).widened(self.width)
            if other == (instruction == "mul"):
                return self
        elif self.number == 0 and instruction == "add":
            return other.widened(max(self.width, other.width))
        return self.binary(instruction, other)

    def __add__(self, other: Vector | float) -> Vector:
        return self._arithmetic("add", other)

    def __sub__(self, other: Vector | float) -> Vector:
        return self._arithmetic("sub", other)

    def __rsub__(self, other: float) -> Vector:
        return self.code.constant(other, self.element) - self

    def __mul__(self, other: Vector | float) -> Vector:
        return self._arithmetic("mul", other)

    def __truediv__(self, other: Vector | float) -> Vector:
        return self.binary("fdiv", other)

    def __rtruediv__(self, other: float) -> Vector:
        return self.code.constant(other) / self

    def __neg__(self) -> Vector:
        return self.code.emit(f"fneg {self.typed}", REAL, self.width)

    def __and__(self, other: Vector | int) -> Vector:
        return self.binary("and", other)

    def __or__(self, other: Vector | int) -> Vector:
        if isinstance(other, Vector) and 0 in (self.number, other.number):
            return other if self.number == 0 else self
        return self.binary("or", other)

    def __xor__(self, other: Vector | int) -> Vector:
        return self.binary("xor", other)

    def __invert__(self) -> Vector:
        return self ^ (1 if self.element == FLAG else -1)

    def __lshift__(self, bits: int) -> Vector:
        return self.binary("shl", bits)

    def __rshift__(self, bits: int) -> Vector:
        """Shifts zeros in."""
        return self.binary("lshr", bits)

    def compare(self, predicate: str, other: Vector | float) -> Vector:
        """`predicate` is LLVM's: for reals, `olt` is false if either is NaN, and `ult` is true."""
        if self.element != REAL:
            return self.binary(f"icmp {predicate}", other, FLAG)
        number = other.number if isinstance(other, Vector) else other
        if self.whole and number is not None and abs(number) < 2**53 and number == int(number):
            signed = {"oeq": "eq", "olt": "slt", "ole": "sle"}.get(predicate)
            if signed:
                return self.whole.compare(signed, number)
        return self.binary(f"fcmp {predicate}", other, FLAG)

    def __lt__(self, other: Vector | float) -> Vector:
        return self.compare("olt" if self.element == REAL else "slt", other)

    def __le__(self, other: Vector | float) -> Vector:
        return self.compare("ole" if self.element == REAL else "sle", other)

    def __gt__(self, other: Vector | float) -> Vector:
        return self.compare("ogt" if self.element == REAL else "sgt", other)

    def __ge__(self, other: Vector | float) -> Vector:
        return self.compare("oge" if self.element == REAL else "sge", other)

    def equals(self, other: Vector | float) -> Vector:
        return self.compare("oeq" if self.element == REAL else "eq", other)

    def holds(self) -> Vector:
        """Where a real is neither 0 nor missing."""
        return self.truth[0] if self.truth else self.compare("one", 0.0)

    def missing(self) -> Vector:
        if self.truth and not self.present:
            return self.truth[1]
        if self.present or self.whole or self.number is not None:
            return self.code.constant(self.number != self.number, FLAG)
        flag = self.compare("uno", 0.0)
        flag.seldom = self.code.in_a_scan and self.width == 1
        return flag

    def nonzero(self) -> Vector:
        return self.truth[0] | self.missing() if self.truth else self.compare("une", 0.0)

    def choose(self, a: Vector | float, b: Vector | float) -> Vector:
        """`a` where this flag is set, and `b` elsewhere."""
        element = next((side.element for side in (a, b) if isinstance(side, Vector)), REAL)
        a, b = (side if isinstance(side, Vector) else self.code.constant(side, element) for side in (a, b))
        if self.number is not None:
            return a if self.number else b
        flag, a, b = self._with(a, b)
        hint = f", {SELDOM}" if flag.seldom else ""
        return self.code.emit(f"select {flag.typed}, {a.typed}, {b.typed}{hint}", element, a.width)

    def call(self, intrinsic: str, *others: Vector | float) -> Vector:
        operands = self._with(*others)
        width = operands[0].width
        return self.code.intrinsic(
            f"llvm.{intrinsic}.{suffix_of(self.element, width)}", operands, self.element, width
        )

    def each_lane(self) -> list[Vector]:
        return [
            self.code.emit(f"extractelement {self.typed}, i32 {n}", self.element) for n in range(self.width)
        ]

    def across_lanes(self, operation: str) -> Vector:
        if self.width == 1:
            return self
        name = f"llvm.vector.reduce.{operation}.{suffix_of(self.element, self.width)}"
        return self.code.intrinsic(name, [self], self.element, 1)

    def cast(self, instruction: str, element: str) -> Vector:
        return self.code.emit(
            f"{instruction} {self.typed} to {type_of(element, self.width)}", element, self.width
        )

    def bits(self) -> Vector:
        return self.cast("bitcast", WHOLE)

    def from_bits(self) -> Vector:
        return self.cast("bitcast", REAL)
