"""Range analysis. Where operands are related, as a stock is to its catch, it sees more than `intervals` can."""

import math
from collections.abc import Mapping
from functools import reduce
from typing import NamedTuple

from lifecycle.backends.lowering import intervals as bd
from lifecycle.backends.lowering.intervals import Bounds
from lifecycle.backends.lowering.terms import TESTS, Kind, LoopTerm

_DEEPEST = 4  # operands down, that a relation is looked for


class Split(NamedTuple):
    """An `if` that only asks whether a stock is 0."""

    stock: LoopTerm
    at_zero: LoopTerm
    elsewhere: LoopTerm


class TermBounds(dict[LoopTerm, Bounds]):
    """A term's operands must be here before it is asked about."""

    def __init__(self) -> None:
        super().__init__()
        self.minus_zero: set[LoopTerm] = set()  # those that may be -0, which a division would tell from 0

    def note(self, term: LoopTerm, found: Bounds, minus_zero: bool | None = None) -> None:
        self[term] = found
        if found.has_zero and (self._may_give_minus_zero(term) if minus_zero is None else minus_zero):
            self.minus_zero.add(term)

    def _may_give_minus_zero(self, term: LoopTerm) -> bool:
        given = [operand in self.minus_zero for operand in term.operands]
        match term.primitive if term.kind is Kind.APPLY else "":
            case name if name in TESTS or name in ("abs", "exp"):
                return False
            case "add":
                return all(given)
            case "subtract":
                return given[0]
            case "min" | "max" | "if":
                return any(given)
            case "negate":
                return True
        return any(given) or any(self[operand].low < 0 for operand in term.operands or [term])

    def of_term(self, term: LoopTerm, sizes: Mapping[str, int]) -> Bounds:
        operands = [self[operand] for operand in term.operands]
        match term.kind:
            case Kind.APPLY:
                return self.supposing(term, {}, 0)
            case Kind.FOLD if term.primitive == "multiply":
                return bd.ANYTHING
            case Kind.FOLD | Kind.RUNNING | Kind.RANKED if term.primitive not in ("min", "max"):
                return bd.of_sum(operands[0], sizes[term.axis])
            case Kind.COPY | Kind.PICK | Kind.GATHER | Kind.FOLD:
                return operands[0]
            case Kind.SCATTER:
                return bd.of_sum(reduce(bd.either, operands[::2]), sizes[term.axis] * len(operands[::2]))
        return bd.ANYTHING

    def supposing(self, term: LoopTerm, supposed: Mapping[LoopTerm, Bounds], depth: int = _DEEPEST) -> Bounds:
        """A term's bounds, worked out again from `depth` operands further down."""
        if term in supposed or term.kind is not Kind.APPLY or depth < 0:
            return supposed.get(term) or self[term]
        operands = term.operands
        found = [self.supposing(operand, supposed, depth - 1) for operand in operands]
        if term.applies("if"):
            if not supposed and (split := self.split_at_zero(*operands)):
                some = Bounds(math.ulp(0.0), max(self[split.stock].high, math.ulp(0.0)))
                return bd.either(self[split.at_zero], self.supposing(split.elsewhere, {split.stock: some}))
            if operands[0].applies("is_missing") and operands[0].operands[0] is operands[2]:
                found[2] = found[2]._replace(missing=False)
        result = bd.of_primitive(term.primitive, found)
        is_square = term.applies("multiply") and operands[0] is operands[1]
        is_rest = term.applies("subtract") and self._at_least(operands[0], operands[1], _DEEPEST)
        return result._replace(low=max(result.low, 0.0)) if is_square or is_rest else result

    def stock_in(self, test: LoopTerm) -> LoopTerm | None:
        """The value, never below 0, that this test only tells from 0."""
        if not (test.applies("equal") or test.applies("outside")) or test.operands[-1].number != 0:
            return None
        value, low = self[test.operands[0]], self[test.operands[1]]
        return None if value.missing or value.low < 0 or low.missing or low.high > 0 else test.operands[0]

    def split_at_zero(self, test: LoopTerm, a: LoopTerm, b: LoopTerm) -> Split | None:
        stock = self.stock_in(test)
        if stock is None:
            return None
        return Split(stock, a, b) if test.applies("equal") else Split(stock, b, a)

    def _at_least(self, whole: LoopTerm, part: LoopTerm, depth: int) -> bool:
        """Whether `part` is never more than `whole`."""
        if part is whole:
            return True
        if not depth or part.kind is not Kind.APPLY:
            return False
        if part.applies("min"):
            return any(self._at_least(whole, side, depth - 1) for side in part.operands)
        stock, rate = part.operands[0], self[part.operands[-1]]
        if self[stock].low < 0 or part.primitive not in ("multiply", "divide"):
            return False
        if part.primitive == "multiply" and whole.applies("multiply") and whole.operands[0] is stock:
            return rate.high <= self[whole.operands[1]].low
        shrinks = rate.high <= 1 if part.primitive == "multiply" else rate.low >= 1
        return shrinks and self._at_least(whole, stock, depth - 1)
