"""The Cholesky factor of a matrix of correlations, worked out by the Plan, and products and solves with it."""

from collections.abc import Sequence
from dataclasses import dataclass

from lifecycle.plan import build
from lifecycle.plan.nodes import Node
from lifecycle.plan.symbolic import Symbol, equal, log, where

_NO_VARIANCE = 1e-12  # what is left of a label that the ones before it decide


@dataclass(frozen=True)
class Cholesky:
    axis: str
    columns: dict[int, Node]  # by position, in the order of elimination
    rest: Node  # what the factor does not give back

    @staticmethod
    def of(matrix: Node, axis: str, other: str, order: Sequence[int]) -> "Cholesky":
        columns, across = {}, build.positions(other, len(order))
        for position in order:
            column = build.gather(matrix, other, position)
            pivot = build.gather(column, axis, position)
            scale = build.choose(
                build.apply("less", _NO_VARIANCE, pivot), build.divide(1, build.apply("sqrt", pivot)), 0
            )
            columns[position] = column = build.multiply(column, scale)
            matrix = build.subtract(matrix, build.multiply(column, build.gather(column, axis, across)))
        return Cholesky(axis, columns, matrix)

    def times(self, independent: Node) -> Node:
        parts = (
            build.multiply(c, build.gather(independent, self.axis, at)) for at, c in self.columns.items()
        )
        return build.add(*parts)

    def solve(self, correlated: Node) -> tuple[Symbol, Symbol]:
        """By forward substitution: the independent values, and the log of the factor's diagonal."""
        rest, places = Symbol(correlated), build.positions(self.axis, len(self.columns))
        solved = diagonal = Symbol(build.constant(0))
        for position, column in self.columns.items():
            pivot = Symbol(build.gather(column, self.axis, position))
            value = Symbol(build.gather(rest.node, self.axis, position)) / pivot
            rest, here = rest - value * column, equal(places, position)
            solved, diagonal = where(here, value, solved), where(here, log(pivot), diagonal)
        return solved, diagonal
