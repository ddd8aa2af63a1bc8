"""Speculative specialisation: rewrites terms for one run's values, without the work that these make needless.

It takes each fixed input's value as given, and assumes that each varying input stays in its range and no stock
grows vast. A scenario outside the assumed ranges is marked DEOPTIMISE, and its results mean nothing. Every other
scenario gets the same bits and marks as it would have had, unless one of its varying inputs is -0.
"""

import math
from collections.abc import Mapping

import numpy as np

from lifecycle.backends.lowering import intervals as bd
from lifecycle.backends.lowering.constant_folding import ConstantFolder
from lifecycle.backends.lowering.intervals import ANYTHING, Bounds
from lifecycle.backends.lowering.range_analysis import Split, TermBounds
from lifecycle.backends.lowering.terms import Kind, LoopTerm
from lifecycle.backends.lowering.unroll import TermGraph, with_early_effects
from lifecycle.plan.kernel import DEOPTIMISE, Assumptions
from lifecycle.plan.nodes import TIME, topological_order

_VAST = 1e50  # beyond any count, and yet its sixth power is finite
_STOCK, _SIGNED = Bounds(0.0, _VAST), Bounds(-_VAST, _VAST)
_MOST_TRIES = 6
_MOST_INDUCED = 2000  # steps x terms; in a longer step, the test of a stock costs little
_EFFECTS = (Kind.OUTPUT, Kind.MARK)


def specialise(program: TermGraph, assumptions: Assumptions) -> TermGraph:
    """Each delay is first taken for a stock, and then for less and less, until what feeds it bears that out."""
    assumed_ranges = {term: _STOCK for term in program.terms if term.kind is Kind.DELAY}
    known = ConstantFolder(program.sizes, assumptions.fixed)
    for _ in range(_MOST_TRIES):
        rewriting = _Rewriting(program, assumptions, known, assumed_ranges)
        if not (wider := rewriting.wider_ranges()):
            return rewriting.program()
        assumed_ranges |= wider
    return _Rewriting(program, assumptions, known, dict.fromkeys(assumed_ranges, ANYTHING)).program()


class _Rewriting:
    def __init__(
        self,
        source: TermGraph,
        assumptions: Assumptions,
        known: ConstantFolder,
        assumed_ranges: Mapping[LoopTerm, Bounds],
    ) -> None:
        self.source, self.assumptions, self.assumed_ranges, self.maker = (
            source,
            assumptions,
            assumed_ranges,
            source.maker,
        )
        self.known, self.bounds = known, TermBounds()
        self.new: dict[LoopTerm, LoopTerm] = {}
        for term in source.terms:
            self.new[term] = self._rewritten(term, [self.new[operand] for operand in term.operands])
        self.feeds = [self.new[term] for term in source.terms if term.kind in (Kind.BEGIN, Kind.UPDATE)]

    def wider_ranges(self) -> dict[LoopTerm, Bounds]:
        """Size is all that a kernel is left to check, as a sign or a gap in the data would be no surprise."""
        wider = {}
        for feed in self.feeds:
            given, assumed = self.bounds[feed.operands[0]], self.assumed_ranges[feed.delay]
            if given.missing and not assumed.missing:
                wider[feed.delay] = ANYTHING
            elif assumed is _STOCK and (given.low < 0 or feed.operands[0] in self.bounds.minus_zero):
                wider.setdefault(feed.delay, _SIGNED)
        return wider

    def program(self) -> TermGraph:
        given = [
            t for t in self.source.terms if t.kind is Kind.INPUT and t.place.name in self.assumptions.ranges
        ]
        marks = [self._deoptimised(term, ANYTHING, self.bounds[term]) for term in given]
        fed = self.bounds | self._reachable()
        marks += [
            self._deoptimised(f.operands[0], fed[f.operands[0]], self.assumed_ranges[f.delay])
            for f in self.feeds
        ]
        made = [*self.new.values(), *filter(None, marks)]
        effects = [t for t in made if t.kind in _EFFECTS and (t.kind, t.operands[0].number) != (Kind.MARK, 0)]
        feeds: dict[LoopTerm, list[LoopTerm]] = {}
        for feed in self.feeds:
            feeds.setdefault(feed.delay, []).append(feed)
        needed: set[LoopTerm] = set()
        topological_order(effects, needed, feeds)
        order = topological_order([term for term in made if term in needed], set())
        terms = with_early_effects([term for term in order if term.kind is not Kind.UPDATE])
        terms += [term for term in order if term.kind is Kind.UPDATE]
        present = frozenset(term for term in terms if not self.bounds.get(term, ANYTHING).missing)
        return TermGraph(terms, self.source.sizes, self.maker, present)

    def _reachable(self) -> dict[LoopTerm, Bounds]:
        """Bounds by induction over the steps. In a short run, they may show that no stock can grow vast."""
        sizes, updates = self.source.sizes, [feed for feed in self.feeds if feed.kind is Kind.UPDATE]
        needed = topological_order([update.operands[0] for update in updates], set())
        step = [
            t for t in needed if t.operands and t.stateful and TIME in t.dims and TIME not in (t.axis, t.into)
        ]
        if sizes[TIME] * len(step) > _MOST_INDUCED:
            return {}
        bounds = TermBounds()
        bounds.update(self.bounds)
        reached = {f.delay: self.bounds[f.operands[0]] for f in self.feeds if f.kind is Kind.BEGIN}
        for _ in range(sizes[TIME]):
            bounds.update(
                (delay, bd.both(found, self.assumed_ranges[delay])) for delay, found in reached.items()
            )
            for term in step:
                bounds[term] = bd.both(bounds.of_term(term, sizes), self.bounds[term])
            reached = {u.delay: bd.either(reached[u.delay], bounds[u.operands[0]]) for u in updates}
        return bounds

    def _deoptimised(self, term: LoopTerm, known: Bounds, assumed: Bounds) -> LoopTerm | None:
        if known.within(assumed):
            return None
        low = -math.inf if known.low >= assumed.low else assumed.low
        failed = self.maker.plain("outside", (term, self.maker.number(low), self.maker.number(assumed.high)))
        return self.maker.make(Kind.MARK, (failed,), failed.dims, bit=DEOPTIMISE)

    def _number(self, value: float) -> LoopTerm:
        term = self.maker.number(value)
        self.bounds.note(term, bd.of_number(value), math.copysign(1, value) < 0)
        return term

    def _rewritten(self, term: LoopTerm, operands: list[LoopTerm]) -> LoopTerm:
        if term.kind is Kind.APPLY:
            return self._apply(term.primitive, operands)
        if term.kind is Kind.GATHER and term.axis not in operands[0].dims:
            return operands[0]
        if operands != list(term.operands):
            # A delay is updated in place, so what had a term between itself and one must still have.
            pairs = zip(term.operands, operands, strict=True)
            operands = [
                self._bounded(self.maker.copy(new)) if new.kind is Kind.DELAY and new is not old else new
                for old, new in pairs
            ]
            term = self.maker.like(term, tuple(operands))
        return self._settled(term) or self._bounded(term)

    def _bounded(self, term: LoopTerm) -> LoopTerm:
        self.bounds.note(term, found := self._bounds_of(term))
        is_number = found.number is not None and term.kind in (Kind.APPLY, Kind.FOLD)
        return self._number(found.low + 0.0) if is_number and term not in self.bounds.minus_zero else term

    def _settled(self, term: LoopTerm) -> LoopTerm | None:
        """A term whose every cell is known: a number, if they are all the same."""
        values = self.known.values_of(term)
        if values is None:
            return None
        if (values.view(np.int64) == values.view(np.int64).flat[0]).all():
            return self._number(float(values.flat[0]))
        self.bounds.note(term, bd.of_array(values), bool(np.signbit(values[values == 0]).any()))
        return term

    def _bounds_of(self, term: LoopTerm) -> Bounds:
        if term.kind is Kind.INPUT and term.place.name in self.assumptions.ranges:
            low, high = np.clip(self.assumptions.ranges[term.place.name], -_VAST, _VAST).tolist()
            return Bounds(low, high)
        return self.assumed_ranges.get(term) or self.bounds.of_term(term, self.source.sizes)

    def _apply(self, primitive: str, operands: list[LoopTerm]) -> LoopTerm:
        term = self.maker.plain(primitive, tuple(operands))
        settled = self._settled(term)
        if settled and settled.number is not None:
            return settled
        if simpler := self._simplified(primitive, operands) or settled:
            return simpler
        return self._bounded(term)

    def _simplified(self, primitive: str, operands: list[LoopTerm]) -> LoopTerm | None:
        a, b = operands[0], operands[min(1, len(operands) - 1)]
        first, second = self.bounds[a], self.bounds[b]
        present = not (first.missing or second.missing)
        match primitive, first.number, second.number:
            case "add" | "subtract", _, 0 if a not in self.bounds.minus_zero:
                return a
            case "add", 0, _ if b not in self.bounds.minus_zero:
                return b
            case "multiply" | "divide", _, 1:
                return a
            case "multiply" | "multiply_or_zero", 1, _:
                return b
            case "abs", _, _ if first.low >= 0 and a not in self.bounds.minus_zero:
                return a
            case "min" | "max", _, _ if present and (first.high <= second.low or second.high <= first.low):
                return a if (first.high <= second.low) == (primitive == "min") else b
            case "if", 0, _:
                return operands[2]
            case "if", _, _ if not first.missing and not first.has_zero:
                return b
            case "multiply_or_zero", _, _ if not first.has_zero or self._is_product(a, b):
                return self._apply("multiply", operands)
            case "if", _, _ if (split := self.bounds.split_at_zero(*operands)) and self._is_needless(
                a, split
            ):
                return split.elsewhere
        return None

    def _is_product(self, weight: LoopTerm, value: LoopTerm) -> bool:
        signed = self.bounds[value].low < 0 or not self.bounds.minus_zero.isdisjoint([weight, value])
        return self.bounds[value].is_finite and not signed and not self._guards(weight)

    def _is_needless(self, test: LoopTerm, split: Split) -> bool:
        """Whether the formula for a stock with fish gives the right number for an empty one too."""
        there, anyway = (self.bounds.supposing(side, {split.stock: bd.ZERO}).number for side in split[1:])
        same = there is not None and there == anyway and self.bounds.minus_zero.isdisjoint(split[1:])
        return same and not self._guards(test)

    def _guards(self, test: LoopTerm) -> bool:
        """Whether a zero here is worth keeping in sight, for the work that it lets `guards` skip."""
        return bool(test.dims - {TIME}) or (test.applies("outside") and self.bounds.stock_in(test) is None)
