"""Loop fusion and invariant code motion: each term goes inside the loops of its own axes, and no others.

Axes nest in the Plan's order. Two terms share a loop unless one needs the other's whole axis first.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace

from lifecycle.backends.lowering.costs import COSTS
from lifecycle.backends.lowering.guards import Condition, find_guards
from lifecycle.backends.lowering.staging import in_fewest_loops
from lifecycle.backends.lowering.terms import ACCUMULATED, LOOPS, NO_DIMS, PURE, Kind, LoopTerm, rewritten
from lifecycle.backends.lowering.unroll import TermGraph
from lifecycle.plan.nodes import TIME, Dims, topological_order
from lifecycle.plan.schedule import assign_passes

SCENARIO = "<scenario>"
_MOST_STEPS_SHARED = 200
_SHORT_STEP = 400  # in terms
_WORTH_A_LOOP = 40  # in additions
_NEVER_SHARED = (Kind.OUTPUT, Kind.MARK, Kind.BEGIN, Kind.UPDATE, Kind.DELAY, Kind.PICK)

Need = tuple[LoopTerm, Dims]  # a term that comes first, and the axes whose loops it must have left


@dataclass(eq=False)
class Nest:
    """One loop. A guarded block, a loop over a list of cells, or an ITERATE's rounds, is a nest with no axis."""

    axis: str
    outer: tuple[Nest, ...]
    guard: Condition | None = None
    items: list[LoopTerm | Nest] = field(default_factory=list)

    @property
    def chain(self) -> tuple[Nest, ...]:
        return (*self.outer, self)

    @property
    def packed(self) -> Condition | None:
        return self.guard if self.guard and self.guard.packed else None

    @property
    def axes(self) -> Dims:
        return _axes_of(self.guard or self.axis)


def _axes_of(nest: str | Condition) -> Dims:
    if isinstance(nest, str):
        return frozenset([nest] if nest else [])
    return nest.dims - {TIME} if nest.packed else NO_DIMS


def is_fetched(term: LoopTerm) -> bool:
    """Whether a term is read afresh wherever it is used, and so has no place of its own."""
    if term.kind is Kind.INPUT:
        return bool(term.dims)
    return term.kind in (Kind.NUMBER, Kind.POSITION, Kind.TABLE, Kind.DELAY, Kind.VARIABLE)


def _circular(order: Sequence[LoopTerm], guards: Mapping[LoopTerm, Sequence[Condition]]) -> Condition | None:
    """A guard whose test needs what it guards, as when each factor of a product guards the other."""
    rank = {term: place for place, term in enumerate(order)}
    needs = {term: [*term.operands, *(c.test for c in guards.get(term, ()))] for term in order}
    if all(rank[first] < rank[term] for term in order for first in needs[term]):
        return None
    import networkx as nx

    parts = nx.strongly_connected_components(nx.DiGraph(needs))
    part_of = {term: number for number, part in enumerate(parts) for term in part}
    inside = (c for term in order for c in guards.get(term, ()) if part_of[c.test] == part_of[term])
    return min(inside, key=lambda condition: condition.packed, default=None)


class LoopSchedule:
    """`root` holds the shared work, and last of all the nest over scenarios."""

    def __init__(self, program: TermGraph, varying: Collection[str]) -> None:
        self.program, self.terms = program, list(program.terms)
        self.root = Nest("", ())
        self.home: dict[LoopTerm, Nest] = {}
        self.rounds: dict[
            LoopTerm, tuple[Nest, int]
        ] = {}  # an ITERATE's loop, and how many items its test needs
        self.present, self._inputs = program.present, varying
        self._find_varying()
        self._pool_shared_marks()
        self._find_bodies()
        passes = self._passes()
        if self._copy_late_delays(passes):
            self._find_varying()
            self._find_bodies()
            passes = self._passes()
        own = self._each_scenario()
        self._find_guards(passes, own)
        self._find_needs()

        placed = [term for term in self.bodies[None] if not is_fetched(term)]
        self._arrange(self.root, [term for term in placed if term not in own])
        scenarios = self._open(self.root, SCENARIO)
        for number in sorted(set(passes.values())):
            members = [term for term in placed if term in own and passes[term] == number]
            self._arrange(scenarios, [term for term in members if TIME not in term.span])
            stepped = [term for term in members if TIME in term.span]
            if stepped:
                self._arrange(self._open(scenarios, TIME), stepped)

    def _find_varying(self) -> None:
        self.varying = self._reached(
            t for t in self.terms if t.kind is Kind.INPUT and t.place.name in self._inputs
        )

    def _reached(self, starts: Iterable[LoopTerm]) -> set[LoopTerm]:
        """These terms and all that depend on them, across steps and rounds too."""
        users = defaultdict(list)
        for term in self.terms:
            for operand in term.operands:
                users[operand].append(term)
            if term.kind in (Kind.BEGIN, Kind.UPDATE):
                users[term].append(term.delay)
            elif term.kind in LOOPS:
                users[term] += term.variables
        waiting = list(starts)
        found = set(waiting)
        while waiting:
            fresh = set(users[waiting.pop()]) - found
            found |= fresh
            waiting += fresh
        return found

    def _each_scenario(self) -> set[LoopTerm]:
        """All other terms are worked out once. A shared series takes memory, so it must be short."""
        short_run = self.program.sizes[TIME] <= _MOST_STEPS_SHARED

        def is_own(term: LoopTerm) -> bool:
            if term in self.varying or term.kind in _NEVER_SHARED:
                return True
            if TIME not in term.span:
                return False
            # Which step it is, is quicker to test than to look up.
            tests_step = term.applies("equal") and term.operands[0].kind is Kind.POSITION
            return tests_step or not short_run or len(term.span) > 1

        return self._reached(filter(is_own, self.terms))

    def _pool_shared_marks(self) -> None:
        """Checks that are the same in all scenarios are made once, and leave one mark for each bit."""
        own, maker = self._each_scenario(), self.program.maker
        pooled = {t: t.operands[0] for t in self.terms if t.kind is Kind.MARK and t.operands[0] not in own}
        totals: dict[int, LoopTerm] = {}
        for mark, failed in pooled.items():
            for axis in reversed(self._ordered(failed.dims)):
                failed = maker.fold("add", failed, axis)
            totals[mark.bit] = maker.apply("add", totals.get(mark.bit, maker.zero), failed)
        self.terms = [term for term in self.terms if term not in pooled]
        marks = [LoopTerm(Kind.MARK, (total,), NO_DIMS, bit=bit) for bit, total in totals.items()]
        self.terms += topological_order(marks, set(self.terms))

    def _ordered(self, dims: Dims) -> list[str]:
        return [axis for axis in self.program.sizes if axis in dims]

    def _find_bodies(self) -> None:
        """`owner` is the innermost ITERATE or SCAN that must work a term out in every round, or None."""
        loop_of = {v: term for term in self.terms if term.kind in LOOPS for v in term.variables}
        rank = {term: number for number, term in enumerate(self.terms)}
        unfinished: dict[LoopTerm, frozenset[LoopTerm]] = {}
        self.owner: dict[LoopTerm, LoopTerm | None] = {}
        self.bodies: dict[LoopTerm | None, list[LoopTerm]] = defaultdict(list)
        for term in self.terms:
            loops = frozenset[LoopTerm]().union(*[unfinished[operand] for operand in term.operands]) - {term}
            unfinished[term] = loops = frozenset([loop_of[term]]) if term in loop_of else loops
            self.owner[term] = min(loops, key=rank.__getitem__) if loops else None
            self.bodies[self.owner[term]].append(term)

    def _passes(self) -> dict[LoopTerm, int]:
        """Which pass through time each term belongs to: what looks across time waits for the next one."""
        edges: dict[LoopTerm, list[tuple[LoopTerm, int]]] = defaultdict(list)
        for term in self.terms:
            for operand, axes in _reads(term):
                finished = TIME in axes and (operand.kind is Kind.DELAY or not is_fetched(operand))
                edges[operand].append((term, int(finished)))
            if term.kind in (Kind.BEGIN, Kind.UPDATE):
                edges[term].append((term.delay, 0))
                edges[term.delay].append((term, 0))
            elif term.kind in LOOPS:
                edges[term] += [(part, 0) for part in self.bodies[term]]
        passes = dict.fromkeys(self.terms, 0)
        assign_passes(passes, edges)
        # What no stock feeds can wait for the pass that uses it, and then needs no history.
        for term in reversed(self.bodies[None]):
            if (
                term.kind in (Kind.APPLY, Kind.COPY)
                and TIME in term.dims
                and not term.stateful
                and edges[term]
            ):
                passes[term] = min(passes[user] - gap for user, gap in edges[term])

        self.terms = topological_order(self.terms, set())
        return passes

    def _copy_late_delays(self, passes: Mapping[LoopTerm, int]) -> bool:
        """A delay's own store is soon overwritten, so a later pass reads a copy."""
        copies: dict[LoopTerm, LoopTerm] = {}

        def reading_copies(old: LoopTerm, term: LoopTerm) -> LoopTerm:
            late = {
                delay: copies.setdefault(delay, LoopTerm(Kind.COPY, (delay,), delay.dims, stateful=True))
                for delay in old.operands
                if delay.kind is Kind.DELAY and passes[delay] < passes[old]
            }
            return replace(term, operands=tuple(late.get(o, o) for o in term.operands)) if late else term

        new = rewritten(self.terms, reading_copies)
        if copies:
            self.terms = topological_order([*copies.values(), *new.values()], set())
            self.present = frozenset(new.get(term, term) for term in self.present)
        return bool(copies)

    def _find_guards(self, passes: Mapping[LoopTerm, int], own: Collection[LoopTerm]) -> None:
        def can_see(term: LoopTerm, test: LoopTerm) -> bool:
            ready = passes[test] + (TIME in _need(test)[1])
            in_time = ready == passes[term] or (ready < passes[term] and TIME not in test.dims)
            return (
                in_time and self.owner[test] in (None, self.owner[term]) and (term in own or test not in own)
            )

        repeated = {term for term, owner in self.owner.items() if owner and owner.kind is Kind.ITERATE}
        stepped = own if self.program.maker.packed else ()
        packable = {term for term in stepped if TIME in term.span and not self.owner[term]}
        empty = {t.delay for t in self.terms if t.kind is Kind.BEGIN and t.operands[0].number == 0}
        packable -= {
            t for t in packable if t.kind is Kind.UPDATE and (t.delay not in empty or t.delay.steps > 1)
        }
        self.guards = find_guards(self.terms, self.program.sizes, repeated, can_see, packable)
        while True:
            tests = {term: [condition.test for condition in found] for term, found in self.guards.items()}
            order = topological_order(self.terms, set(), tests)
            if (circular := _circular(order, self.guards)) is None:
                break
            kept = {term: tuple(c for c in found if c != circular) for term, found in self.guards.items()}
            self.guards = {term: found for term, found in kept.items() if found}
        self.terms = order
        self.bodies.clear()
        for term in self.terms:
            self.bodies[self.owner[term]].append(term)

    def _find_needs(self) -> None:
        self.needs: dict[LoopTerm, list[Need]] = {}
        for term in self.terms:
            needs = _reads(term) + [_need(condition.test) for condition in self.guards.get(term, ())]
            if term.kind in LOOPS:
                needs += [need for part in self.bodies[term] for need in self.needs[part]]
                needs = [need for need in needs if self.owner[need[0]] is not term]
            self.needs[term] = needs
        # A delay is updated in place, after all that read it.
        updates = {term.delay: term for term in self.terms if term.kind is Kind.UPDATE}
        for term in self.bodies[None]:
            for operand, axes in self.needs[term]:
                if operand in updates:
                    # One over a list clears the whole array first.
                    update = updates[operand]
                    self.needs[update].append(
                        (term, axes | update.dims - {TIME} if update in self.guards else axes)
                    )

    def _open(self, outer: Nest, what: str | Condition) -> Nest:
        nest = Nest(what, outer.chain) if isinstance(what, str) else Nest("", outer.chain, what)
        outer.items.append(nest)
        return nest

    def _next_nests(self, nest: Nest, terms: Sequence[LoopTerm]) -> dict[LoopTerm, str | Condition]:
        """The guard or the loop that each term must enter next, or "" if its place is in this nest."""
        bound = {axis for outer in nest.chain for axis in outer.axes}
        entered = {outer.guard for outer in nest.chain}
        axis = {dims: next(iter(self._ordered(dims - bound)), "") for dims in {term.span for term in terms}}
        found = {}
        for term in terms:
            span = term.span
            waiting = (c for c in self.guards.get(term, ()) if c not in entered)
            ready = (c for c in waiting if c.packed or c.dims & span <= bound)
            found[term] = next(ready, None) or axis[span]
        return found

    def _arrange(self, nest: Nest, terms: Sequence[LoopTerm]) -> None:
        """Appends the terms to the nest in stages. A stage is some scalars, and then the nests inside."""
        loop = self._next_nests(nest, terms)
        stage: dict[LoopTerm, int] = {}
        users: dict[LoopTerm, list[tuple[LoopTerm, int]]] = defaultdict(list)
        for term in terms:
            stage[term] = 0
            for first, axes in self.needs[term]:
                if first in loop:
                    apart = loop[first] != loop[term] or (axes and axes & _axes_of(loop[first]))
                    gap = int(bool(loop[first] and apart))
                    stage[term] = max(stage[term], stage[first] + gap)
                    users[first].append((term, gap))
        # In a short step with no loops the guards come early, so that few values must be held across them.
        flat = nest.axis == TIME and len(terms) <= _SHORT_STEP and all(term.span == {TIME} for term in terms)
        last, earliest = max(stage.values(), default=0), dict(stage)
        # A value made just before its first use is less likely to need an array, and easier to skip.
        for term in reversed(terms):
            if flat and not loop[term] and term.kind in (Kind.MARK, Kind.OUTPUT, Kind.UPDATE):
                stage[term] = min([last, *(stage[user] - gap for user, gap in users[term])])
            elif term.kind in PURE and users[term]:
                stage[term] = min(stage[user] - gap for user, gap in users[term])

        if any(isinstance(inner, Condition) and inner.packed for inner in loop.values()):
            stage = in_fewest_loops(terms, loop, earliest, users)
        groups = defaultdict(list)
        for term in terms:
            groups[stage[term], loop[term]].append(term)
        for (_, inner), members in sorted(groups.items(), key=lambda group: (group[0][0], bool(group[0][1]))):
            if inner:
                for part in self._with_outer_work_apart(nest, inner, members):
                    self._arrange(self._open(nest, inner), part)
                continue
            for term in members:
                self.home[term] = nest
                nest.items.append(term)
                if term.kind in LOOPS:
                    self._arrange_rounds(term, nest)

    def _with_outer_work_apart(
        self, nest: Nest, inner: str | Condition, terms: list[LoopTerm]
    ) -> list[list[LoopTerm]]:
        """Costly work that waits for no inner loop gets a loop of its own, whose rounds can overlap."""
        if not isinstance(inner, str):
            return [terms]
        bound, waiting = {inner}.union(*(outer.axes for outer in nest.chain)), set(terms)
        for term in terms:
            flat = term.kind is Kind.APPLY and term.span <= bound
            if flat and waiting.isdisjoint(first for first, _ in self.needs[term]):
                waiting.remove(term)
        early = [term for term in terms if term not in waiting]
        costly = sum(COSTS[term.primitive] for term in early) >= _WORTH_A_LOOP
        if costly and any(term.span - bound for term in waiting):
            return [early, [term for term in terms if term in waiting]]
        return [terms]

    def _arrange_rounds(self, loop: LoopTerm, nest: Nest) -> None:
        body = [term for term in self.bodies[loop] if not is_fetched(term)]
        if loop.kind is Kind.SCAN:
            self.rounds[loop] = Nest(loop.axis, nest.chain), 0
            self._arrange(self.rounds[loop][0], body)
            return
        tested = {loop.operands[0]}
        for term in reversed(body):
            if term in tested:
                tested.update(first for first, _ in self.needs[term])
        rounds = Nest("", nest.chain)
        self._arrange(rounds, [term for term in body if term in tested])
        self.rounds[loop] = rounds, len(rounds.items)
        self._arrange(rounds, [term for term in body if term not in tested])


def _need(term: LoopTerm) -> Need:
    return term, frozenset([term.axis]) if term.kind in ACCUMULATED else NO_DIMS


def _reads(term: LoopTerm) -> list[Need]:
    needs = [_need(operand) for operand in term.operands]
    if term.kind is Kind.GATHER:
        needs[0] = needs[0][0], needs[0][1] | {term.axis}
    return needs
