"""Zero-skipping guards: finds work that a zero makes needless, such as all the work of an empty cell.

A term may be skipped where its users would discard it, or where it is sure to be 0, which is what a skipped
term holds. So skipping never changes a result, except in the sign of a zero.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from typing import NamedTuple

from lifecycle.backends.lowering.costs import COSTS, RANKING_COST
from lifecycle.backends.lowering.loops import USUAL_ROUNDS
from lifecycle.backends.lowering.terms import PURE, Kind, LoopTerm
from lifecycle.plan.nodes import TIME, Dims

# In additions. Long axes are often mostly empty, so a branch is likelier to pay in a loop over one.
_WORTH_A_BRANCH, _WORTH_A_BRANCH_IN_A_LOOP = 60, 12
_WORTH_A_BRANCH_ON_A_FAULT = 8  # Such a branch is hardly ever taken.
_SCATTER_COST = 8
# For each cell. A list takes a pass to make, and each value that enters or leaves it is moved on its own.
_WORTH_A_LIST, _WORTH_PACKING = 16, 300
_FEWEST_PACKED = 128  # cells in a row. Shorter rows do better in place, where fish can move a row at a time.
_COSTS = {Kind.RANKED: RANKING_COST}
_MOST_FACTORS, _MOST_CANDIDATES, _MOST_NESTED = 12, 40, 3


class Condition(NamedTuple):
    """Work can be skipped where `test` is 0 or, if `negated`, where it is not."""

    test: LoopTerm
    negated: bool
    dims: Dims  # it is looked at inside the loops over these
    packed: bool = False  # the cells that pass are listed, and one loop over the list replaces those loops


Factor = tuple[LoopTerm, bool]  # a condition's `test` and `negated`
CanSee = Callable[[LoopTerm, LoopTerm], bool]


def has_a_long_row(sizes: Iterable[int]) -> bool:
    return max(sizes, default=0) >= _FEWEST_PACKED


def find_guards(
    terms: Sequence[LoopTerm],
    sizes: Mapping[str, int],
    repeated: Collection[LoopTerm],
    can_see: CanSee,
    packable: Collection[LoopTerm] = (),
) -> dict[LoopTerm, tuple[Condition, ...]]:
    """The conditions to put each term under, outermost first.

    `repeated` terms are in an ITERATE's body. `can_see(term, test)` says whether the test can come first.
    A `packable` term's first condition may be packed.
    """
    covered: dict[Condition, list[LoopTerm]] = defaultdict(list)
    for term, conditions in _conditions(terms, can_see).items():
        if term.kind is Kind.PICK:
            covered[_pick_condition(term)].append(term)
        elif term.kind in (*PURE, Kind.FOLD, Kind.SCATTER, Kind.RANKED, Kind.MARK) or (
            term in packable and term.kind is Kind.UPDATE
        ):
            for condition in conditions:
                covered[condition].append(term)

    def cost(term: LoopTerm, condition: Condition) -> int:
        own = COSTS[term.primitive] if term.kind is Kind.APPLY else _COSTS.get(term.kind, 1)
        own *= _SCATTER_COST * len(term.operands) // 2 if term.kind is Kind.SCATTER else 1
        cells = math.prod(sizes[axis] for axis in term.dims - condition.dims)
        return own * cells * (USUAL_ROUNDS if term in repeated else 1)

    saving = {c: sum(cost(term, c) for term in found) for c, found in covered.items()}
    picks = {_pick_condition(term) for term in terms if term.kind is Kind.PICK}
    faults = {_fault_behind(term) for term in terms}
    rank = {term: number for number, term in enumerate(terms)}
    by_saving = sorted(covered, key=lambda c: (-saving[c], -rank[c.test], c.negated, sorted(c.dims)))
    guards: dict[LoopTerm, tuple[Condition, ...]] = {}
    for condition in by_saving if packable else ():
        axes, packed = condition.dims - {TIME}, condition._replace(packed=True)
        if (
            not condition.negated
            and axes <= condition.test.dims
            and has_a_long_row(sizes[axis] for axis in axes)
        ):
            found = [
                t for t in covered[condition] if t in packable and t not in guards and t.span == packed.dims
            ]
            if condition.test.kind is Kind.DELAY:  # It would have to be listed before its own update.
                found = [term for term in found if term.kind is not Kind.UPDATE]
            saving[packed] = sum(cost(term, condition) for term in found)
            if saving[packed] >= _WORTH_A_LIST:
                guards |= dict.fromkeys(found, (packed,))
    if sum(saving[packed] for (packed,) in set(guards.values())) < _WORTH_PACKING:
        guards = {}
    _move_to_users(terms, guards, covered)
    for condition in by_saving:
        found = [term for term in covered[condition] if _may_nest(term, guards.get(term, ()), condition)]
        worth = _WORTH_A_BRANCH_IN_A_LOOP if condition.dims - {TIME} else _WORTH_A_BRANCH
        if any(term in guards and guards[term][0].packed for term in found):
            worth = _WORTH_A_BRANCH  # Listed cells are seldom empty.
        if condition.test in faults and not condition.negated:
            worth = _WORTH_A_BRANCH_ON_A_FAULT
        # Inside a guard, the next one must leave out a good part of its work, or it is only a second look.
        outer = {guards[term][-1] if term in guards else None for term in found}
        distinct = any(c is None or saving[condition] < 0.75 * saving[c] for c in outer)
        if condition in picks or (distinct and sum(cost(term, condition) for term in found) >= worth):
            for term in found:
                guards[term] = (*guards.get(term, ()), condition)
    return guards


def _move_to_users(
    terms: Sequence[LoopTerm],
    lists: dict[LoopTerm, tuple[Condition, ...]],
    covered: Mapping[Condition, list[LoopTerm]],
) -> None:
    """A cheap function of one array joins its users' list, so that it needs no array of its own."""
    wanted: dict[LoopTerm, set[Condition | None]] = defaultdict(set)
    members = {first: set(covered[first._replace(packed=False)]) for (first,) in set(lists.values())}
    for term in reversed(terms) if lists else ():
        arrays = [operand for operand in term.operands if operand.dims == term.dims]
        if term.kind is Kind.APPLY and COSTS[term.primitive] <= 2 and len(arrays) == len(wanted[term]) == 1:
            (there,) = wanted[term]
            if there and term in members[there] and term in lists:
                lists[term] = (there,)
        for operand in term.operands:
            wanted[operand].add(lists[term][0] if term in lists else None)


def _may_nest(term: LoopTerm, outer: Sequence[Condition], condition: Condition) -> bool:
    is_new = condition._replace(packed=True) not in outer
    return is_new and len(outer) < _MOST_NESTED and term.kind not in (Kind.RANKED, Kind.UPDATE)


def _fault_behind(term: LoopTerm) -> LoopTerm | None:
    """The test of a rate, if this is a mark that goes on to ask whether any cell holds fish."""
    if term.kind is Kind.MARK and term.operands[0].applies("multiply_or_zero"):
        wrong, held = term.operands[0].operands
        return wrong if wrong.applies("outside") and held.applies("add") else None
    return None


def _pick_condition(pick: LoopTerm) -> Condition:
    return Condition(pick.operands[1], False, pick.dims | {pick.axis})


def _conditions(terms: Sequence[LoopTerm], can_see: CanSee) -> dict[LoopTerm, list[Condition]]:
    """For each term, the conditions under which it may be skipped."""
    factors = _Factors(terms)
    found: dict[LoopTerm, list[Condition]] = {}

    def usable(term: LoopTerm, conditions: list[Condition]) -> list[Condition]:
        kept = (
            c for c in conditions if c.test is not term and c.test.dims <= term.span and can_see(term, c.test)
        )
        return list(dict.fromkeys(kept))[-_MOST_CANDIDATES:]

    for term in reversed(terms):
        found[term] = conditions = [c for c in found.get(term, ()) if _is_apart(term, c, factors)]
        if term.kind is Kind.SCAN:
            conditions.clear()
        elif term.span - {TIME} or _fault_behind(term):
            conditions[:] = usable(
                term, conditions + [Condition(*f, term.span) for f in factors.idle_if(term)]
            )
        for number, operand in enumerate(term.operands):
            own = [Condition(*factor, term.dims) for factor in factors.asked_if(term, number)]
            if term.kind is Kind.PICK and number == 0:
                own = [_pick_condition(term)]
            passed = [c for c in conditions + own if c.test.dims <= operand.dims]
            found[operand] = (
                [c for c in found[operand] if c in passed] if operand in found else usable(operand, passed)
            )
    return found


def _is_apart(term: LoopTerm, condition: Condition, factors: "_Factors") -> bool:
    """A cell along the term's axis may be needed for any other cell along it, unless it adds nothing to them."""
    if term.kind is Kind.RANKED:
        return condition.dims == term.span and condition[:2] in factors.zero[term.operands[0]]
    return condition.test.dims.isdisjoint((term.axis, term.into))


def _is_truth(term: LoopTerm, depth: int = 3) -> bool:
    """Whether it is made of tests that are never missing."""
    if term.number is not None or term.applies("outside") or term.applies("is_missing"):
        return math.isfinite(term.number or 0)
    is_logic = (
        depth > 0 and term.kind is Kind.APPLY and term.primitive in ("subtract", "multiply", "max", "not")
    )
    return is_logic and all(_is_truth(operand, depth - 1) for operand in term.operands)


class _Factors:
    """For each term, the factors whose zero makes it 0 (`zero`), or else either 0 or NaN (`void`)."""

    def __init__(self, terms: Sequence[LoopTerm]) -> None:
        self.zero: dict[LoopTerm, list[Factor]] = {}
        self.void: dict[LoopTerm, list[Factor]] = {}
        for term in terms:
            for known, rule in ((self.zero, self._zero), (self.void, self._void)):
                known[term] = [(term, False), *(rule(term) if term.kind is Kind.APPLY else ())]
                del known[term][_MOST_FACTORS // 2 : -_MOST_FACTORS // 2]

    def _zero(self, term: LoopTerm) -> list[Factor]:
        first, *rest = term.operands
        match term.primitive:
            case "multiply_or_zero" | "negate" | "abs" | "if_ahead":
                return self.zero[first]
            case "outside" if rest[0].number == rest[1].number == 0:
                return self.zero[first]
            case "multiply" if rest[0].number is not None and math.isfinite(rest[0].number):
                return self.zero[first]
            case "if" if rest[1].number == 0 and _is_truth(first):
                return self.zero[rest[0]]
            case "add" | "subtract" | "min" | "max":
                return [factor for factor in self.zero[first] if factor in self.zero[rest[0]]]
        return []

    def _void(self, term: LoopTerm) -> list[Factor]:
        void, operands = self.void, term.operands
        match term.primitive:
            case "multiply":  # Rates are left out, as they are seldom 0.
                return [factor for o in operands if o.stateful and o.dims == term.dims for factor in void[o]]
            case "and":
                return void[operands[0]] + void[operands[1]]
            case "multiply_or_zero" | "divide" | "negate" | "abs":
                return void[operands[0]]
            case "not":
                return self._unless(operands[0])
            case "add" | "subtract" | "min" | "max":
                return [factor for factor in void[operands[0]] if factor in void[operands[1]]]
            case "if" if operands[2].number == 0:
                return void[operands[0]] + void[operands[1]]
            case "if" if operands[1].number == 0:
                return self._unless(operands[0]) + void[operands[2]]
        return self._zero(term)

    def _unless(self, test: LoopTerm) -> list[Factor]:
        """Factors whose zero makes the test other than 0."""
        if test.applies("not") or (test.applies("equal") and test.operands[1].number == 0):
            return self.void[test.operands[0]]
        return [(test, True)]

    def asked_if(self, term: LoopTerm, number: int) -> list[Factor]:
        """Factors whose zero makes a term discard one of its operands."""
        if number == 1 and (term.applies("multiply_or_zero") or term.applies("if")):
            return self.void[term.operands[0]]
        return self._unless(term.operands[0]) if number == 2 and term.applies("if") else []

    def idle_if(self, term: LoopTerm) -> list[Factor]:
        """Factors whose zero makes a term 0, or leaves it nothing to add or to mark."""
        if term.kind in (Kind.MARK, Kind.SCATTER, Kind.UPDATE) or (
            term.kind is Kind.FOLD and term.primitive == "add"
        ):
            sources = [self.zero[source] for source in term.operands[::2]]
            return [factor for factor in sources[0] if all(factor in other for other in sources[1:])]
        return self.zero[term][1:]
