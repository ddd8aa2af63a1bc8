"""Finds costly terms that matter only where a weight or a test allows, so that they can be skipped elsewhere.

A skipped term holds any number, which its users then discard: skipping never changes a result.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Collection, Mapping, Sequence
from typing import NamedTuple

from lifecycle.native.forms import FORMS
from lifecycle.native.terms import PURE, Kind, Term
from lifecycle.plan.nodes import Dims

_WORTH_A_BRANCH = 60  # in `Form.cost`
_USUAL_ROUNDS = 8
_MOST_FACTORS, _MOST_CANDIDATES, _MOST_NESTED = 12, 40, 3


class Condition(NamedTuple):
    """Met where `test` is neither 0 nor missing or, if `negated`, where it is 0."""

    test: Term
    negated: bool
    dims: Dims  # it is looked at inside the loops over these


Factor = tuple[Term, bool]


def find_guards(
    terms: Sequence[Term],
    sizes: Mapping[str, int],
    repeated: Collection[Term],
    can_see: Callable[[Term, Term], bool],
) -> dict[Term, tuple[Condition, ...]]:
    """The conditions to put each term under, outermost first.

    `repeated` terms are in the body of an ITERATE. `can_see(term, test)` says whether the test can come first.
    """
    covered: dict[Condition, list[Term]] = defaultdict(list)
    picks = {_pick_condition(term) for term in terms if term.kind is Kind.PICK}
    for term, conditions in _conditions(terms, can_see).items():
        if term.kind is Kind.PICK:
            covered[_pick_condition(term)].append(term)
        elif term.kind in (*PURE, Kind.FOLD):
            for condition in conditions:
                covered[condition].append(term)

    def cost(term: Term, condition: Condition) -> int:
        own = FORMS[term.detail].cost if term.kind is Kind.APPLY else 1
        cells = math.prod(sizes[axis] for axis in term.dims - condition.dims)
        return own * cells * (_USUAL_ROUNDS if term in repeated else 1)

    saving = {condition: sum(cost(term, condition) for term in found) for condition, found in covered.items()}
    rank = {term: number for number, term in enumerate(terms)}
    guards: dict[Term, tuple[Condition, ...]] = {}
    taken = set()
    # Of conditions that cover the same terms, the latest is the strictest.
    for condition in sorted(covered, key=lambda c: (-saving[c], -rank[c.test], c.negated, sorted(c.dims))):
        found = tuple(covered[condition])
        if condition in picks or (saving[condition] >= _WORTH_A_BRANCH and found not in taken):
            taken.add(found)
            for term in found:
                guards[term] = (*guards.get(term, ()), condition)[:_MOST_NESTED]
    return guards


def _pick_condition(pick: Term) -> Condition:
    return Condition(pick.operands[1], False, pick.dims | {pick.axis})


def _conditions(terms: Sequence[Term], can_see: Callable[[Term, Term], bool]) -> dict[Term, list[Condition]]:
    """For each term, conditions that all its uses are under."""
    factors: dict[Term, list[Factor]] = {}
    for term in terms:
        factors[term] = [(term, False), *_factors(term, factors)]
        del factors[term][_MOST_FACTORS // 2 : -_MOST_FACTORS // 2]
    found: dict[Term, list[Condition]] = {}
    for term in reversed(terms):
        inherited = found.setdefault(term, [])
        for number, operand in enumerate(term.operands):
            own = [Condition(*factor, term.dims) for factor in _asked_if(term, number, factors)]
            if term.kind is Kind.PICK and number == 0:
                own = [_pick_condition(term)]
            # A cell along the term's axis may be needed for any other cell along it.
            conditions = [c for c in inherited if term.axis not in c.test.dims] + own
            if operand in found:
                found[operand] = [c for c in found[operand] if c in conditions]
            else:
                usable = (c for c in conditions if c.test.dims <= operand.dims and can_see(operand, c.test))
                found[operand] = list(dict.fromkeys(usable))[-_MOST_CANDIDATES:]
    return found


def _asked_if(term: Term, number: int, factors: Mapping[Term, list[Factor]]) -> list[Factor]:
    """What must hold for one of a term's operands to matter to it."""
    if number == 1 and (term.applies("weigh") or term.applies("if")):
        return factors[term.operands[0]]
    return _when_zero(term.operands[0], factors) if number == 2 and term.applies("if") else []


def _when_zero(test: Term, factors: Mapping[Term, list[Factor]]) -> list[Factor]:
    if test.applies("not") or (test.applies("equal") and test.operands[1].number == 0):
        return factors[test.operands[0]]
    return [(test, True)]


def _factors(term: Term, factors: Mapping[Term, list[Factor]]) -> list[Factor]:
    """What must hold for a term to be neither 0 nor missing. Rates are left out: they are seldom 0."""
    operands = term.operands
    match term.detail if term.kind is Kind.APPLY else None:
        case "multiply" | "weigh":
            return [factor for operand in operands if operand.stateful for factor in factors[operand]]
        case "and":
            return factors[operands[0]] + factors[operands[1]]
        case "divide" | "negate" | "abs":
            return factors[operands[0]]
        case "not":
            return _when_zero(operands[0], factors)
        case "add" | "subtract" | "min" | "max":
            return [factor for factor in factors[operands[0]] if factor in factors[operands[1]]]
        case "if" if operands[2].number == 0:
            return factors[operands[0]] + factors[operands[1]]
        case "if" if operands[1].number == 0:
            return _when_zero(operands[0], factors) + factors[operands[2]]
    return []
