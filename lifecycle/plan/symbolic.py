"""Operator overloading for Plan nodes, so that a formula reads as mathematics."""

from __future__ import annotations

from dataclasses import dataclass

from lifecycle.plan import build
from lifecycle.plan.nodes import Node


@dataclass(frozen=True, eq=False)
class Symbol:
    node: Node

    def __add__(self, other: Operand) -> Symbol:
        return call("add", self, other)

    def __radd__(self, other: float) -> Symbol:
        return call("add", other, self)

    def __sub__(self, other: Operand) -> Symbol:
        return call("subtract", self, other)

    def __rsub__(self, other: float) -> Symbol:
        return call("subtract", other, self)

    def __mul__(self, other: Operand) -> Symbol:
        return call("multiply", self, other)

    def __rmul__(self, other: float) -> Symbol:
        return call("multiply", other, self)

    def __truediv__(self, other: Operand) -> Symbol:
        return call("divide", self, other)

    def __rtruediv__(self, other: float) -> Symbol:
        return call("divide", other, self)

    def __neg__(self) -> Symbol:
        return call("negate", self)

    def __lt__(self, other: Operand) -> Symbol:
        return call("less", self, other)

    def sum(self, *axes: str) -> Symbol:
        return Symbol(build.reduce("add", self.node, axes))

    def highest(self, *axes: str) -> Symbol:
        return Symbol(build.reduce("max", self.node, axes))


Operand = Symbol | Node | float


def node_in(operand: Operand) -> Node:
    return operand.node if isinstance(operand, Symbol) else build.node_of(operand)


def call(primitive: str, *operands: Operand) -> Symbol:
    return Symbol(build.apply(primitive, *map(node_in, operands)))


def symbol(operand: Operand) -> Symbol:
    return Symbol(node_in(operand))


def exp(x: Operand) -> Symbol:
    return call("exp", x)


def log(x: Operand) -> Symbol:
    return call("log", x)


def sqrt(x: Operand) -> Symbol:
    return call("sqrt", x)


def equal(a: Operand, b: Operand) -> Symbol:
    return call("equal", a, b)


def nonzero(x: Operand) -> Symbol:
    """1 or 0, and never missing."""
    return call("outside", x, 0, 0)


def where(test: Operand, a: Operand, b: Operand) -> Symbol:
    known = build.number_in(node_in(test))
    return symbol(a if known else b) if known in (0, 1) else call("if", test, a, b)


def times_or_zero(weight: Operand, x: Operand) -> Symbol:
    known = build.number_in(node_in(weight))
    return symbol(0) if known == 0 else call("multiply_or_zero" if known is None else "multiply", weight, x)
