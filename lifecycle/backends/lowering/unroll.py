"""Loop unrolling: a term for each cell along a Plan's short axes, which is still an array along the long ones."""

import math
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import partial, reduce
from itertools import product

import numpy as np
from numpy.typing import NDArray

from lifecycle.backends.lowering.axis_terms import AxisTerms
from lifecycle.backends.lowering.interchange import nested_by_cost
from lifecycle.backends.lowering.terms import NO_DIMS, Kind, LoopTerm, Strides, rewritten
from lifecycle.plan import build
from lifecycle.plan import nodes as n
from lifecycle.plan.nodes import TIME, Dims, Node, Plan, topological_order
from lifecycle.plan.spin_up import unfolded

_LONGEST_UNROLLED = 12
_MOST_OTHER_ADDENDS = 16
_MOST_TERMS = 6000  # beyond this, unrolling costs more in compiling than it is likely to save

_MOST_TERMS_WITH_A_SCAN = 50_000
At = dict[str, int]  # a position along each unrolled axis


@dataclass(frozen=True)
class TermGraph:
    """`terms` holds all that the outputs and checks need, each after its operands, and UPDATEs last."""

    terms: list[LoopTerm]
    sizes: dict[str, int]  # the looped axes, outermost first
    maker: AxisTerms
    present: frozenset[LoopTerm] = frozenset()  # those that are known never to be missing


def unroll(plan: Plan, outputs: Sequence[str], for_rows: bool = False, packed: bool = False) -> TermGraph:
    unrolled, plan = unrolled_axes(plan), unfolded(plan, outputs)
    looped = [axis for axis in plan.axes if axis not in unrolled]
    if for_rows:
        looped = nested_by_cost(plan, all_nodes(plan), looped)
    terms = AxisTerms({axis: plan.axes[axis] for axis in looped}, packed)
    return _Unroller(plan, unrolled, terms).program(outputs)


def all_nodes(plan: Plan) -> list[Node]:
    return n.walk([*plan.equations.values(), *(check.failed for check in plan.checks)])


def unrolled_axes(plan: Plan) -> Dims:
    """The shortest axes that the code can afford. It reads the whole Plan, so that `keep` changes no bits."""
    shapes: Counter[tuple[Dims, str]] = Counter()
    for node in all_nodes(plan):
        # Unrolled, these compare each cell along their axis with each other one.
        by_data = isinstance(node, n.Gather | n.Scatter | n.Cumulative) and any(
            not isinstance(index, n.Constant) for index in node.operands[1:]
        )
        squared = node.axis if by_data else ""  # type: ignore[attr-defined]
        if node.operands:
            shapes[node.dims, squared] += 1

    def terms(axes: Dims) -> int:
        return sum(
            count * math.prod(plan.shape(dims & axes)) * (plan.axes[squared] if squared in axes else 1)
            for (dims, squared), count in shapes.items()
        )

    chosen = NO_DIMS
    for axis in sorted(plan.axes, key=plan.axes.__getitem__):
        size = plan.axes[axis]
        affordable = size <= _LONGEST_UNROLLED and terms(chosen | {axis}) <= max(_MOST_TERMS, terms(chosen))
        if axis != TIME and affordable:
            chosen |= {axis}
    # A short scan is worth more: its body and that body's copy become one, and a label skips what it does not use.
    for axis in sorted({node.axis for node in all_nodes(plan) if isinstance(node, n.Scan)}):
        if plan.axes[axis] <= _LONGEST_UNROLLED and terms(chosen | {axis}) <= _MOST_TERMS_WITH_A_SCAN:
            chosen |= {axis}
    return chosen


def with_early_effects(order: list[LoopTerm]) -> list[LoopTerm]:
    """Writes and checks each value as soon as it is made, which frees its register."""
    effects = defaultdict(list)
    for term in order:
        if term.kind in (Kind.OUTPUT, Kind.MARK):
            effects[term.operands[0]].append(term)
    return list(dict.fromkeys(each for term in order for each in (term, *effects.get(term, ()))))


def _without_empty_delays(
    order: list[LoopTerm], updates: list[LoopTerm]
) -> tuple[list[LoopTerm], list[LoopTerm]]:
    """A delay that starts with 0 and is given only 0 needs no store, where it is only added to others."""
    empty = {term.delay for term in updates if term.operands[0].number == 0}
    empty &= {term.delay for term in order if term.kind is Kind.BEGIN and term.operands[0].number == 0}
    if not empty:
        return order, updates

    def without_empty(_: LoopTerm, term: LoopTerm) -> LoopTerm:
        rest = tuple(operand for operand in term.operands if operand not in empty)
        # A delay is updated in place, so what takes its value still needs a term between.
        if term.applies("add") and len(rest) == 1 and rest[0].dims == term.dims:
            return replace(term, kind=Kind.COPY, operands=rest, primitive="")
        return term

    new = rewritten([*order, *updates], without_empty)
    empty -= {operand for term in new.values() for operand in term.operands}

    def needed(terms: list[LoopTerm]) -> list[LoopTerm]:
        return [new[t] for t in terms if (t.delay if t.kind in (Kind.BEGIN, Kind.UPDATE) else t) not in empty]

    return needed(order), needed(updates)


def _linked(links: Node, axis: str, size: int) -> NDArray[np.bool_]:
    """Whether each of a scan's links leads anywhere, with a row for each label."""
    assert isinstance(links, n.Constant)
    return np.moveaxis(links.values >= 0, links.axes.index(axis), 0).reshape(size, -1)


@dataclass(frozen=True)
class _Arrivals:
    """A sum of `Lag`s and `Opening`s of one length, which needs only one store between steps."""

    steps: int
    names: tuple[str, ...]
    initials: tuple[Node, ...]


class _Unroller:
    def __init__(self, plan: Plan, unrolled: Dims, terms: AxisTerms) -> None:
        self.plan, self.unrolled = plan, unrolled
        self.terms = terms
        self.cells: dict[Node, tuple[tuple[str, ...], dict[tuple[int, ...], LoopTerm]]] = {}
        self.arrivals: dict[Node, _Arrivals] = {}
        self.mixed: dict[Node, tuple[tuple[Node, ...], _Arrivals, Dims]] = {}  # arrivals, and other addends
        self.delays: dict[LoopTerm, tuple[_Arrivals, At]] = {}
        self.shared: dict[object, LoopTerm] = {}
        self.lines: dict[tuple[object, ...], list[LoopTerm]] = {}
        self.stateful: set[Node] = set()
        self.scans: dict[
            Node, tuple[n.Scan, Node]
        ] = {}  # for each variable of a scan, that scan and its links
        self.stores: dict[tuple[object, ...], LoopTerm] = {}  # the arrays of looped scans
        # The 0 behind a constant mask. Unlike other zeros, it stays 0 when a stock multiplies it.
        self.empty = LoopTerm(Kind.NUMBER, (), NO_DIMS, number=0.0)

    def program(self, outputs: Sequence[str]) -> TermGraph:
        plan = self.plan
        roots = [plan.equations[name] for name in outputs] + [check.failed for check in plan.checks]
        nodes = n.walk(roots, plan.equations.__getitem__)
        self._find_stateful(nodes)
        for node in nodes:
            self._note_arrivals(node)
            axes = plan.ordered(node.dims & self.unrolled)
            self.cells[node] = axes, {tuple(at.values()): self._cell(node, at) for at in self._places(axes)}
        seen: set[LoopTerm] = set()
        order = topological_order([*self._marks(), *self._outputs(outputs)], seen)
        updates = []
        for term in order:  # which grows, as delays bring in their sources
            if term.kind is Kind.DELAY:
                begin, update = self._feed(term)
                order += topological_order([begin, *update.operands], seen)
                updates.append(update)
        order, updates = _without_empty_delays(order, updates)
        return TermGraph(with_early_effects(order) + updates, self.terms.sizes, self.terms)

    def _find_stateful(self, nodes: Sequence[Node]) -> None:
        """A scan's variables are, if the scan is. Its body then gives the same terms as its copy outside."""
        scans = [node for node in nodes if isinstance(node, n.Scan)]
        self.scans = {
            v: (scan, links) for scan in scans for v, links in zip(scan.variables, scan.links, strict=True)
        }
        for _ in range(2 if scans else 1):
            self.stateful.update(v for v, (scan, _) in self.scans.items() if scan in self.stateful)
            for node in nodes:
                if isinstance(node, n.Lag) or not self.stateful.isdisjoint(node.operands):
                    self.stateful.add(node)

    def _places(self, axes: Sequence[str]) -> list[At]:
        ranges = [range(self.plan.axes[axis]) for axis in axes]
        return [dict(zip(axes, cell, strict=True)) for cell in product(*ranges)]

    def _at(self, node: Node, at: At) -> LoopTerm:
        axes, cells = self.cells[node]
        return cells[tuple([at[axis] for axis in axes])]

    def _along(self, node: Node, axis: str, at: At) -> list[LoopTerm]:
        return [self._at(node, at | {axis: position}) for position in range(self.plan.axes[axis])]

    def _place(self, name: str, dims: Dims, at: At) -> Strides:
        strides, size = {}, 1
        for axis in reversed(self.plan.ordered(dims)):
            strides[axis], size = size, size * self.plan.axes[axis]
        offset = sum(strides.pop(axis) * position for axis, position in at.items())
        return Strides(name, size, offset, strides)

    def _outputs(self, names: Sequence[str]) -> Iterable[LoopTerm]:
        for name in dict.fromkeys(names):
            node = self.plan.equations[name]
            for at in self._places(self.cells[node][0]):
                place = self._place(name, node.dims, at)
                yield LoopTerm(Kind.OUTPUT, (self._at(node, at),), node.dims - self.unrolled, place=place)

    def _marks(self) -> Iterable[LoopTerm]:
        """Where many cells ask whether they hold fish and one rate is wrong, the rate is asked first."""
        terms = self.terms
        for check in self.plan.checks:
            failures: list[LoopTerm] = []
            askers: dict[LoopTerm, list[LoopTerm]] = defaultdict(list)
            for failed in dict.fromkeys(self.cells[check.failed][1].values()):
                if failed.applies("multiply_or_zero") and all(
                    part.applies("outside") for part in failed.operands
                ):
                    askers[failed.operands[1]].append(failed)
                elif failed.number != 0:
                    failures.append(failed)
            for wrong, cells in askers.items():
                held = terms.total(cell.operands[0] for cell in cells)
                failures.append(terms.apply("multiply_or_zero", wrong, held) if len(cells) > 1 else cells[0])
            for failed in failures:
                yield terms.make(
                    Kind.MARK, (failed,), failed.dims, bit=n.ADVISORY if check.advisory else n.FAULT
                )

    def _note_arrivals(self, node: Node) -> None:
        if isinstance(node, n.Lag):
            self.arrivals[node] = _Arrivals(node.steps, (node.name,), ())
        elif isinstance(node, n.Opening) and TIME not in node.operands[0].dims:
            self.arrivals[node] = _Arrivals(node.steps, (), node.operands)
        elif isinstance(node, n.Repeat) and node.operands[0] in self.arrivals:
            self.arrivals[node] = self.arrivals[node.operands[0]]
        elif isinstance(node, n.Apply) and node.primitive == "add":
            (first, a, a_dims), (second, b, b_dims) = map(self._split, node.operands)
            both = a or b
            if a and b:
                # A start that is a summary of the run must not hold back the values that it summarises.
                if a.steps != b.steps or not self.stateful.isdisjoint(a.initials + b.initials):
                    return
                both = _Arrivals(a.steps, a.names + b.names, a.initials + b.initials)
            if both and not first + second:
                self.arrivals[node] = both
            elif both and both.names and len(first + second) <= _MOST_OTHER_ADDENDS:
                self.mixed[node] = first + second, both, a_dims | b_dims

    def _split(self, node: Node) -> tuple[tuple[Node, ...], _Arrivals | None, Dims]:
        """A sum's addends that are not arrivals; then its arrivals, and their axes."""
        if node in self.arrivals:
            return (), self.arrivals[node], node.dims
        return self.mixed.get(node, ((node,), None, NO_DIMS))

    def _delay(self, arrivals: _Arrivals, dims: Dims, at: At) -> LoopTerm:
        if arrivals.steps >= self.plan.axes[TIME]:
            return self.terms.total(self._at(initial, at) for initial in arrivals.initials)
        key = (arrivals, dims, *at.values())
        if key not in self.shared:
            delay = self.shared[key] = LoopTerm(
                Kind.DELAY, (), dims - self.unrolled, steps=arrivals.steps, stateful=True
            )
            self.delays[delay] = arrivals, at
        return self.shared[key]

    def _feed(self, delay: LoopTerm) -> tuple[LoopTerm, LoopTerm]:
        arrivals, at = self.delays[delay]
        initial = self.terms.total(self._at(node, at) for node in arrivals.initials)
        sources = [self._at(self.plan.equations[name], at) for name in arrivals.names]
        # Scatters come first, so that they share one array.
        source = self.terms.total(sorted(sources, key=lambda term: term.kind is not Kind.SCATTER))
        if source.kind is Kind.DELAY:  # It must be read before its own update.
            source = self.terms.copy(source)
        begin = LoopTerm(Kind.BEGIN, (initial,), delay.dims - {TIME}, variables=(delay,))
        return begin, LoopTerm(Kind.UPDATE, (source,), delay.dims, variables=(delay,))

    def _cell(self, node: Node, at: At) -> LoopTerm:
        terms, looped = self.terms, node.dims - self.unrolled
        if node in self.arrivals and self.arrivals[node].names and not isinstance(node, n.Repeat):
            return self._delay(self.arrivals[node], node.dims, at)
        if node in self.mixed:
            others, arrivals, dims = self.mixed[node]
            delay = self._delay(arrivals, dims, {axis: at[axis] for axis in at if axis in dims})
            return terms.total([*(self._at(other, at) for other in others), delay])
        match node:
            case n.Apply():
                return self._apply(node, [self._at(operand, at) for operand in node.operands])
            case n.Constant():
                return self._constant(node, at)
            case n.Input():
                key = (node.name, *at.values())
                return self.shared.setdefault(
                    key, LoopTerm(Kind.INPUT, (), looped, place=self._place(node.name, node.dims, at))
                )
            case n.Repeat():
                return self._at(node.operands[0], at)
            case n.Opening():
                value = self._at(node.operands[0], at)
                early = terms.apply("less", terms.position(TIME), terms.number(node.steps))
                return value if value.number == 0 else terms.apply("if", early, value, terms.zero)
            case n.LoopVariable() if node in self.scans:
                return terms.zero if self.scans[node][0].axis in self.unrolled else self._received(node, at)
            case n.Scan():
                return self._unrolled_scan(node) if node.axis in self.unrolled else self._looped_scan(node)
            case n.Scanned():
                variable = node.scan.variables[node.number]
                if node.scan.axis in self.unrolled:
                    return self._at(variable, at)
                return self._received(variable, at, self._at(node.scan, {}))
            case n.LoopVariable():
                return LoopTerm(Kind.VARIABLE, (), looped)
            case n.Iterate():
                for variable in node.variables:  # Nothing may have read it.
                    axes = self.plan.ordered(variable.dims & self.unrolled)
                    self.cells.setdefault(variable, (axes, {}))[1].setdefault(
                        tuple(at.values()), LoopTerm(Kind.VARIABLE, (), looped)
                    )
                variables = tuple(self._at(variable, at) for variable in node.variables)
                operands = tuple(self._at(operand, at) for operand in node.operands)
                return terms.make(Kind.ITERATE, operands, looped, variables=variables, steps=node.limit)
            case n.Scatter() if (node.axis in self.unrolled) != (node.into in self.unrolled):
                return self._scattered_across(node, at)
            case n.Reduce() | n.Gather() | n.Scatter() | n.Cumulative():
                return self._unrolled(node, at) if node.axis in self.unrolled else self._looped(node, at)
        raise TypeError(f"No rule compiles a {type(node).__name__}.")

    def _apply(self, node: n.Apply, operands: list[LoopTerm]) -> LoopTerm:
        if (
            node.primitive in ("multiply", "multiply_or_zero")
            and node in self.stateful
            and self.empty in operands
        ):
            return self.empty
        term = self.terms.apply(node.primitive, *operands)
        masked = node.primitive == "if" and operands[0].number == 0 and node.operands[0].dims
        return self.empty if masked and term.number == 0 else term

    def _constant(self, node: n.Constant, at: At) -> LoopTerm:
        axes = self.plan.ordered(node.dims - self.unrolled)
        values = node.values[tuple(at.get(axis, slice(None)) for axis in node.axes)]
        if not axes:
            return self.terms.number(float(values))
        rest = [axis for axis in node.axes if axis not in at]
        values = values.transpose([rest.index(axis) for axis in axes])
        for along, axis in reversed(list(enumerate(axes))):
            first = values.take([0], axis=along)
            if (values == first).all():
                values, axes = first.squeeze(along), tuple(other for other in axes if other != axis)
        if not axes:
            return self.terms.number(float(values))
        if len(axes) == 1 and (values == np.arange(len(values))).all():
            return self.terms.position(axes[0])
        key = (axes, values.tobytes())
        if key not in self.shared:
            strides = self._place("", frozenset(axes), {}).strides
            place = Strides("", values.size, 0, strides, values.flatten())
            self.shared[key] = LoopTerm(Kind.TABLE, (), frozenset(axes), place=place)
        return self.shared[key]

    def _store(self, variable: Node, at: At) -> LoopTerm:
        made = LoopTerm(Kind.VARIABLE, (), variable.dims - self.unrolled, stateful=variable in self.stateful)
        return self.stores.setdefault((variable, *at.values()), made)

    def _received(self, variable: Node, at: At, after: LoopTerm | None = None) -> LoopTerm:
        """A looped scan's variable, in its body or `after` it."""
        (scan, links), held = self.scans[variable], self._store(variable, at)
        if after:
            held = self.terms.make(Kind.SCANNED, (after,), held.dims, variables=(held,))
        if not scan.pulls:
            return held
        index = self._cell(links, at)
        return self.terms.linked(index, self.terms.gather(held, scan.axis, index))

    def _looped_scan(self, node: n.Scan) -> LoopTerm:
        """Unless it pulls, it passes over the labels that have no link, such as a river's mouth."""
        terms, sends = self.terms, []
        linked = [_linked(links, node.axis, len(node.waves)) for links in node.links]
        visited = np.logical_or.reduce([cells.any(axis=1) | node.pulls for cells in linked])
        for variable, sent, links, cells in zip(node.variables, node.sent, node.links, linked, strict=True):
            for at in self._places(self.plan.ordered(variable.dims & self.unrolled)):
                held, value, index = self._store(variable, at), self._at(sent, at), self._at(links, at)
                moving = value if node.pulls or cells[visited].all() else terms.linked(index, value)
                given = (value,) if node.pulls else (moving, index)
                sends.append(terms.make(Kind.SEND, (held, *given), held.dims, axis=node.axis))
        turns = node.order[np.argsort(~visited[node.order], kind="stable")]
        order = self._constant(build.constant(turns, node.axis), {})
        variables = tuple(send.operands[0] for send in sends)
        return terms.make(
            Kind.SCAN,
            (order, *sends),
            node.dims,
            axis=node.axis,
            variables=variables,
            steps=int(visited.sum()),
        )

    def _unrolled_scan(self, node: n.Scan) -> LoopTerm:
        """The body's cells are made again, label by label, now that what reaches each is known."""
        inside = n.walk([*node.variables, *node.sent], known=node.variables)
        changing = set[Node](node.variables)
        for part in inside:
            if not changing.isdisjoint(part.operands):
                changing.add(part)
        body = [part for part in inside if part in changing]
        self.lines = {line: cells for line, cells in self.lines.items() if line[0] not in changing}
        for variable in node.variables:  # Nothing may have read it.
            self.cells[variable] = self.plan.ordered(variable.dims & self.unrolled), {}
        done: list[int] = []
        for label in node.order.tolist():
            for part in (*node.variables, *body):
                axes, cells = self.cells[part]
                for at in self._places(axes):
                    if at[node.axis] == label:
                        made = (
                            self._sent_to(node, part, at, done)
                            if part in node.variables
                            else self._cell(part, at)
                        )
                        cells[tuple(at.values())] = made
            done.append(label)
        return self.terms.zero

    def _sent_to(self, node: n.Scan, variable: Node, at: At, done: Sequence[int]) -> LoopTerm:
        number, parts = node.variables.index(variable), []
        sent, links = node.sent[number], node.links[number]
        assert isinstance(links, n.Constant)
        for other in (at | {node.axis: label} for label in done):
            start, end = (at, other) if node.pulls else (other, at)
            joined = self._constant(replace(links, values=1.0 * (links.values == end[node.axis])), start)
            parts.append(self.terms.apply("if", joined, self._at(sent, other), self.terms.zero))
        return self.terms.total(parts)

    def _scattered_across(self, node: n.Scatter, at: At) -> LoopTerm:
        """From a looped axis into an unrolled one, or the other way."""
        terms = self.terms
        if node.axis in self.unrolled:
            pairs = zip(*(self._along(operand, node.axis, at) for operand in node.operands), strict=True)
            return terms.total(terms.spread_along(cell, index, node.into) for cell, index in pairs)
        cell, index = (self._at(operand, at) for operand in node.operands)
        return terms.fold(
            "add", terms.only_at(cell, index, at[node.into], self.plan.axes[node.into]), node.axis
        )

    def _looped(self, node: n.Reduce | n.Gather | n.Scatter | n.Cumulative, at: At) -> LoopTerm:
        source, *rest = (self._at(operand, at) for operand in node.operands)
        match node:
            case n.Reduce():
                return self.terms.fold(node.primitive, source, node.axis)
            case n.Gather():
                return self.terms.gather(source, node.axis, rest[0])
            case n.Scatter():
                return self.terms.scatter(source, node.axis, rest[0], node.into)
        return self.terms.cumulative(node.axis, node.exclusive, node.groups, source, *rest)

    def _unrolled(self, node: n.Reduce | n.Gather | n.Scatter | n.Cumulative, at: At) -> LoopTerm:
        along: Callable[[Node], list[LoopTerm]] = partial(self._along, axis=node.axis, at=at)
        source, *rest = node.operands
        if isinstance(node, n.Reduce):
            return reduce(partial(self.terms.apply, node.primitive), along(source))
        if isinstance(node, n.Gather):
            return self.terms.gather_cells(along(source), self._at(rest[0], at))
        into = node.into if isinstance(node, n.Scatter) else node.axis
        line = (node, *(at | {into: 0}).values())
        if line not in self.lines:
            if isinstance(node, n.Scatter):
                self.lines[line] = self.terms.scatter_cells(
                    along(source), along(rest[0]), self.plan.axes[into]
                )
            else:
                operands = map(along, node.operands)
                self.lines[line] = self.terms.cumulative_cells(node.exclusive, node.groups, *operands)
        return self.lines[line][at[into]]
