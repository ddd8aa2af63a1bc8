"""Speculation that rates are finite, so that a stock of 0 times a rate is 0 and its cell can be skipped.

A scenario with a rate that is missing or infinite is marked DEOPTIMISE, as in `specialise`.
"""

import math
import sys
from dataclasses import replace

from lifecycle.backends.lowering.terms import Kind, LoopTerm, rewritten
from lifecycle.backends.lowering.unroll import TermGraph
from lifecycle.plan.kernel import DEOPTIMISE
from lifecycle.plan.nodes import TIME, topological_order


def with_finite_rates(program: TermGraph) -> TermGraph:
    """Only a rate with fewer axes than its stock is worth the test."""
    maker, in_rounds = program.maker, set[LoopTerm]()
    rates: dict[LoopTerm, None] = {}

    def rule(old: LoopTerm, term: LoopTerm) -> LoopTerm:
        if term.kind is Kind.VARIABLE or (
            term.kind is not Kind.ITERATE and in_rounds.intersection(old.operands)
        ):
            in_rounds.add(old)
        elif term.applies("multiply") and term.dims - {TIME}:
            for stock, rate in (term.operands, term.operands[::-1]):
                if not stock.stateful or stock.dims != term.dims or rate.number is not None:
                    continue
                if rate.dims - {TIME} < stock.dims - {TIME}:
                    rates[rate] = None
                    return maker.plain("multiply_or_zero", (stock, rate))
                if (owner := _owner_of(rate)) and _is_multiple(stock, owner):
                    rates[rate.operands[1]] = None
                    held = maker.plain("outside", (owner, maker.zero, maker.zero))
                    return maker.plain("multiply_or_zero", (held, term))
        return term

    new = rewritten(program.terms, rule)
    limits = maker.number(-sys.float_info.max), maker.number(sys.float_info.max)
    tests = [maker.plain("outside", (rate, *limits)) for rate in rates]
    marks = [LoopTerm(Kind.MARK, (test,), test.dims, bit=DEOPTIMISE) for test in tests]
    terms = topological_order([*sorted([*new.values(), *marks], key=lambda t: t.kind is Kind.UPDATE)], set())
    return replace(program, terms=terms, present=frozenset(new[term] for term in program.present))


def _owner_of(trait: LoopTerm) -> LoopTerm | None:
    """The stock, if this is if(stock == 0, default, value) with a default that is quick to test."""
    if not trait.applies("if"):
        return None
    test, default, _ = trait.operands
    is_empty = test.applies("equal") and test.operands[1].number == 0
    return test.operands[0] if is_empty and default.dims - {TIME} < trait.dims - {TIME} else None


def _is_multiple(term: LoopTerm, stock: LoopTerm) -> bool:
    while term is not stock:
        by_number = term.applies("multiply") and math.isfinite(term.operands[1].number or math.nan)
        if not (by_number or term.applies("multiply_or_zero")):
            return False
        term = term.operands[0]
    return True
