"""Rewrites terms for the values that one run really has, leaving out work and checks that these make needless.

It takes each fixed input's value as given, and hopes that each varying input stays in its range and no stock
grows vast. A scenario that dashes a hope is marked UNUSUAL, and its results mean nothing. Every other
scenario gets the same bits and marks as it would have had, except in the sign of a zero.
"""

import math
from collections.abc import Mapping

import numpy as np

from lifecycle.native import bounds as bd
from lifecycle.native.bounds import ANYTHING, Bounds
from lifecycle.native.known import Known
from lifecycle.native.loops import UNUSUAL
from lifecycle.native.terms import Kind, Term, in_order
from lifecycle.native.unroll import Program, with_early_effects
from lifecycle.plan.kernel import Usual
from lifecycle.plan.nodes import TIME

_VAST = 1e50  # beyond any count, and yet its sixth power is finite
_STOCK, _SIGNED = Bounds(0.0, _VAST), Bounds(-_VAST, _VAST)
_MOST_TRIES, _DEEPEST_SUPPOSED = 6, 4
_EFFECTS = (Kind.OUTPUT, Kind.MARK)


def specialise(program: Program, usual: Usual) -> Program:
    """Each delay is first taken for a stock, and then for less and less, until what feeds it bears that out."""
    hopes = {term: _STOCK for term in program.terms if term.kind is Kind.DELAY}
    for _ in range(_MOST_TRIES):
        rewriting = _Rewriting(program, usual, hopes)
        if not (lesser := rewriting.lesser_hopes()):
            return rewriting.program()
        hopes |= lesser
    return _Rewriting(program, usual, dict.fromkeys(hopes, ANYTHING)).program()


class _Rewriting:
    def __init__(self, source: Program, usual: Usual, hopes: Mapping[Term, Bounds]) -> None:
        self.source, self.usual, self.hopes, self.maker = source, usual, hopes, source.maker
        self.bounds: dict[Term, Bounds] = {}
        self.known = Known(source.sizes, usual.fixed)
        self.new: dict[Term, Term] = {}
        for term in source.terms:
            self.new[term] = self._rewritten(term, [self.new[operand] for operand in term.operands])
        self.feeds = [self.new[term] for term in source.terms if term.kind in (Kind.BEGIN, Kind.UPDATE)]

    def lesser_hopes(self) -> dict[Term, Bounds]:
        """Size is all that a kernel is left to check, as a sign or a gap in the data would be no surprise."""
        lesser = {}
        for feed in self.feeds:
            given, hope = self.bounds[feed.operands[0]], self.hopes[feed.detail]
            if given.missing and not hope.missing:
                lesser[feed.detail] = ANYTHING
            elif given.low < 0 and hope is _STOCK:
                lesser.setdefault(feed.detail, _SIGNED)
        return lesser

    def program(self) -> Program:
        given = [t for t in self.source.terms if t.kind is Kind.INPUT and t.detail.name in self.usual.ranges]
        marks = [self._unusual(term, ANYTHING, self.bounds[term]) for term in given]
        marks += [
            self._unusual(f.operands[0], self.bounds[f.operands[0]], self.hopes[f.detail]) for f in self.feeds
        ]
        made = [*self.new.values(), *filter(None, marks)]
        effects = [t for t in made if t.kind in _EFFECTS and (t.kind, t.operands[0].number) != (Kind.MARK, 0)]
        feeds: dict[Term, list[Term]] = {}
        for feed in self.feeds:
            feeds.setdefault(feed.detail, []).append(feed)
        needed: set[Term] = set()
        in_order(effects, needed, feeds)
        order = in_order([term for term in made if term in needed], set())
        terms = with_early_effects([term for term in order if term.kind is not Kind.UPDATE])
        terms += [term for term in order if term.kind is Kind.UPDATE]
        present = frozenset(term for term in terms if not self.bounds.get(term, ANYTHING).missing)
        return Program(terms, self.source.sizes, self.maker, present)

    def _unusual(self, term: Term, known: Bounds, hope: Bounds) -> Term | None:
        if known.within(hope):
            return None
        low = -math.inf if known.low >= hope.low else hope.low
        failed = self.maker.plain("outside", (term, self.maker.number(low), self.maker.number(hope.high)))
        return self.maker.make(Kind.MARK, (failed,), failed.dims, UNUSUAL)

    def _number(self, value: float) -> Term:
        term = self.maker.number(value)
        self.bounds[term] = bd.of_number(value)
        return term

    def _rewritten(self, term: Term, operands: list[Term]) -> Term:
        if term.kind is Kind.APPLY:
            return self._apply(term.detail, operands)
        if term.kind is Kind.GATHER and term.axis not in operands[0].dims:
            return operands[0]
        if operands != list(term.operands):
            # A delay is updated in place, so what had a term between itself and one must still have.
            pairs = zip(term.operands, operands, strict=True)
            operands = [
                self._copy(new) if new.kind is Kind.DELAY and new is not old else new for old, new in pairs
            ]
            term = self.maker.make(term.kind, tuple(operands), term.dims, term.detail, term.axis)
        if settled := self._settled(term):
            return settled
        self.bounds[term] = found = self._bounds_of(term)
        return self._number(0.0) if found.number == 0 and term.kind is Kind.FOLD else term

    def _settled(self, term: Term) -> Term | None:
        """A term whose every cell is known: a number, if they are all the same."""
        values = self.known.values_of(term)
        if values is None:
            return None
        if (values.view(np.int64) == values.view(np.int64).flat[0]).all():
            return self._number(float(values.flat[0]))
        self.bounds[term] = bd.of_array(values)
        return term

    def _copy(self, term: Term) -> Term:
        copy = self.maker.copy(term)
        self.bounds[copy] = self.bounds[term]
        return copy

    def _bounds_of(self, term: Term) -> Bounds:
        operands, sizes = [self.bounds[operand] for operand in term.operands], self.source.sizes
        match term.kind:
            case Kind.ORDER:
                return Bounds(0.0, sizes[term.axis] - 1.0)
            case Kind.INPUT if term.detail.name in self.usual.ranges:
                low, high = np.clip(self.usual.ranges[term.detail.name], -_VAST, _VAST).tolist()
                return Bounds(low, high)
            case Kind.DELAY:
                return self.hopes[term]
            case Kind.FOLD if term.detail == "multiply":
                return ANYTHING
            case Kind.FOLD | Kind.RUNNING if term.detail not in ("min", "max"):
                return bd.of_sum(operands[0], sizes[term.axis])
            case Kind.COPY | Kind.PICK | Kind.GATHER | Kind.FOLD:
                return operands[0]
            case Kind.SCATTER:
                each = bd.ZERO
                for source in operands[::2]:
                    each = bd.either(each, source)
                return bd.of_sum(each, sizes[term.axis] * len(operands[::2]))
        return ANYTHING

    def _apply(self, primitive: str, operands: list[Term]) -> Term:
        term = self.maker.plain(primitive, tuple(operands))
        settled = self._settled(term)
        if settled and settled.number is not None:
            return settled
        if simpler := self._simplified(primitive, operands) or settled:
            return simpler
        self.bounds[term] = found = self._supposing(term, {}, 0)
        # A product with a negative factor may be -0, which a division would tell from 0.
        sign_is_sure = primitive in ("outside", "is_missing") or all(
            self.bounds[o].low >= 0 for o in operands
        )
        if found.number is not None and (found.number or sign_is_sure):
            return self._number(found.number + 0.0)
        return term

    def _simplified(self, primitive: str, operands: list[Term]) -> Term | None:
        a, b = operands[0], operands[min(1, len(operands) - 1)]
        first, second = self.bounds[a], self.bounds[b]
        present = not (first.missing or second.missing)
        match primitive, first.number, second.number:
            case ("add" | "subtract", _, 0) | ("multiply" | "weigh" | "divide", _, 1):
                return a
            case ("add", 0, _) | ("multiply" | "weigh", 1, _):
                return b
            case "abs", _, _ if first.low >= 0:
                return a
            case "min" | "max", _, _ if present and (first.high <= second.low or second.high <= first.low):
                return a if (first.high <= second.low) == (primitive == "min") else b
            case "if", 0, _:
                return operands[2]
            case "if", _, _ if not first.missing and not first.has_zero:
                return b
            case "weigh", _, _ if not first.has_zero or (second.is_finite and not self._guards(a)):
                return self._apply("multiply", operands) if second.low >= 0 or not first.has_zero else None
            case "if", _, _ if (split := self._split_at_zero(*operands)) and not self._guards(a):
                stock, at_zero, elsewhere = split
                there, anyway = (
                    self._supposing(side, {stock: bd.ZERO}).number for side in (at_zero, elsewhere)
                )
                return elsewhere if there is not None and there == anyway else None
        return None

    def _guards(self, test: Term) -> bool:
        """Whether a zero here is worth keeping in sight, for the work that it lets `guards` skip."""
        return bool(test.dims - {TIME}) or (test.applies("outside") and self._stock_in(test) is None)

    def _stock_in(self, test: Term) -> Term | None:
        """The value, never below 0, that this test only tells from 0."""
        if not (test.applies("equal") or test.applies("outside")) or test.operands[-1].number != 0:
            return None
        value, low = self.bounds[test.operands[0]], self.bounds[test.operands[1]]
        return None if value.missing or value.low < 0 or low.missing or low.high > 0 else test.operands[0]

    def _split_at_zero(self, test: Term, a: Term, b: Term) -> tuple[Term, Term, Term] | None:
        """An `if`'s stock, what it gives where that is 0, and what elsewhere."""
        stock = self._stock_in(test)
        if stock is None:
            return None
        return (stock, a, b) if test.applies("equal") else (stock, b, a)

    def _supposing(self, term: Term, supposed: dict[Term, Bounds], depth: int = _DEEPEST_SUPPOSED) -> Bounds:
        """A term's bounds, worked out again from `depth` operands further down."""
        if term in supposed or term.kind is not Kind.APPLY or depth < 0:
            return supposed.get(term) or self.bounds[term]
        operands = term.operands
        found = [self._supposing(operand, supposed, depth - 1) for operand in operands]
        if term.applies("if") and not supposed and (split := self._split_at_zero(*operands)):
            stock, at_zero, elsewhere = split
            some = Bounds(math.ulp(0.0), max(self.bounds[stock].high, math.ulp(0.0)))
            return bd.either(self.bounds[at_zero], self._supposing(elsewhere, {stock: some}))
        if (
            term.applies("if")
            and operands[0].applies("is_missing")
            and operands[0].operands[0] is operands[2]
        ):
            found[2] = found[2]._replace(missing=False)
        result = bd.of_primitive(term.detail, found)
        squared = term.applies("multiply") and operands[0] is operands[1]
        rest = term.applies("subtract") and self._at_least(*operands, _DEEPEST_SUPPOSED)
        return result._replace(low=max(result.low, 0.0)) if squared or rest else result

    def _at_least(self, whole: Term, part: Term, depth: int) -> bool:
        """Whether `part` is surely no more than `whole`, as what an edge takes from a stock often is."""
        if part is whole:
            return True
        if not depth or part.kind is not Kind.APPLY:
            return False
        if part.applies("min"):
            return any(self._at_least(whole, side, depth - 1) for side in part.operands)
        stock, rate = part.operands[0], self.bounds[part.operands[-1]]
        if self.bounds[stock].low < 0 or part.detail not in ("multiply", "divide"):
            return False
        if part.detail == "multiply" and whole.applies("multiply") and whole.operands[0] is stock:
            return rate.high <= self.bounds[whole.operands[1]].low
        shrinks = rate.high <= 1 if part.detail == "multiply" else rate.low >= 1
        return shrinks and self._at_least(whole, stock, depth - 1)
