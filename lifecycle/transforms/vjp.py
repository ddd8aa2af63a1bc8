"""Reverse-mode automatic differentiation: vector-Jacobian products, such as a gradient.

Adjoints run in reversed time. They read the run through a `Gather`, and the adjoint of a `Lag` is another `Lag`.
"""

from collections import defaultdict
from collections.abc import Collection, Mapping
from dataclasses import replace
from functools import cache

from lifecycle.plan import build
from lifecycle.plan import nodes as n
from lifecycle.plan.nodes import TIME, Dims, Node, Plan
from lifecycle.plan.rewrite import rebuilt, rewrite
from lifecycle.plan.symbolic import Symbol, equal, where
from lifecycle.transforms.linearisation import Linearisation, SolvedScan

_STEPS = "<steps>"  # time as an ordinary axis, since nothing is scattered over time itself
_ROUNDS = "<rounds>"  # of a spin-up, through the same series
# These are cheaper to work out again than to keep for every step.
_RECOMPUTED = {"outside", "less", "equal", "negate", "not", "is_missing"}


def gradient_of(name: str) -> str:
    return f"<by {name}>"


def gradient(plan: Plan, value: Node, inputs: Mapping[str, n.Input]) -> Plan:
    """Adds the derivative of the sum of `value`'s cells by each of the inputs."""
    linear = Linearisation(plan, [value], inputs.values())
    return vjp(linear, {value: build.constant(1)}, {gradient_of(name): node for name, node in inputs.items()})


def vjp(linear: Linearisation, seeds: Mapping[Node, Node], wanted: Mapping[str, Node]) -> Plan:
    """Adds, under these names, the adjoints of the `wanted` nodes, given those of the roots."""
    reverse = _Reverse(linear.plan)
    for node, seed in seeds.items():
        reverse.add(node, reverse.in_run(reverse.reversed(seed), node.dims), node.dims)
    lags = [step.node for step in linear.steps if isinstance(step.node, n.Lag)]
    names = {lag: f"<later {len(linear.plan.equations)} {number}>" for number, lag in enumerate(lags)}
    for lag, name in names.items():
        reverse.add(linear.plan.equations[lag.name], build.lag(name, lag.dims, lag.steps), lag.dims)
    reverse.sweep(linear)
    outputs = {name: build.repeat(reverse.adjoint(lag), lag.dims) for lag, name in names.items()}
    for name, node in wanted.items():
        outputs[name] = build.repeat(reverse.by_step(reverse.adjoint(node), node), node.dims)
    return rewrite(replace(linear.plan, axes=reverse.axes), outputs=outputs)


class _Reverse:
    """An adjoint may lack axes along which it is the same."""

    def __init__(self, plan: Plan) -> None:
        self.axes, self.early = dict(plan.axes), plan.spin_up
        self.step = build.subtract(plan.axes[TIME] - 1 - self.early, build.clock(plan.axes))  # of the run
        self.parts: dict[Node, dict[Dims, list[Node]]] = defaultdict(lambda: defaultdict(list))
        self.adjoint, self.reversed = cache(self._adjoint), cache(self._reversed)

    def sweep(self, linear: Linearisation) -> None:
        """Passes each step's adjoint to its operands."""
        read: dict[Node, list[n.Scanned]] = defaultdict(list)
        for step in reversed(linear.steps):
            node = step.node
            if isinstance(node, n.Scan) and read[node]:
                self._scan(linear.solved(node), read[node])
            elif (
                isinstance(node, n.Scanned)
                and node in self.parts
                and any(k.operand is node.scan for k in step.links)
            ):
                read[node.scan].append(node)
            elif step.links and node in self.parts:
                own = self.adjoint(node), node.dims
                moved = own if all(link.direct for link in step.links) else self.transposed(node, own[0])
                for link in step.links:
                    adjoint, dims = own if link.direct else moved
                    self.add(link.operand, link.scaled(adjoint, self.reversed), dims)

    def _scan(self, solved: SolvedScan, results: list[n.Scanned]) -> None:
        """The same links, followed the other way. Each variable holds the adjoint of what is sent."""
        scan, variables = solved.scan, [build.variable(node.dims) for node in solved.held]
        body = _Reverse(solved.body.plan)
        body.axes, body.step, body.reversed = self.axes, self.step, self.reversed
        for sent, variable in zip(solved.sent, variables, strict=True):
            body.add(sent, variable, sent.dims)
        body.sweep(solved.body)
        back = [body.adjoint(held) for held in solved.held]
        for result in results:
            back[result.number] = build.add(back[result.number], self.adjoint(result))
        flows = list(zip(variables, back, scan.links, strict=True))
        transposed = build.scan(scan.axis, flows, -scan.waves, not scan.pulls)
        for number, sent in enumerate(solved.sent):
            self.add(sent, build.scanned(transposed, number), sent.dims)

    def turned(self, node: Node) -> Node:
        return build.gather(node, TIME, self.step) if TIME in node.dims else node

    def in_run(self, adjoint: Node, axes: Collection[str]) -> Node:
        """What is summed or seeded over time leaves the spin-up out."""
        return where(Symbol(self.step) < 0, 0, adjoint).node if self.early and TIME in axes else adjoint

    def by_step(self, adjoint: Node, node: Node) -> Node:
        """In the run's own order. A step of a series counts also where the spin-up reads it."""
        turned, steps = self.turned(adjoint), self.axes[TIME]
        if not self.early or TIME not in node.dims:
            return turned
        starts = build.constant(range(-self.early, 0, steps), _ROUNDS)
        self.axes[_ROUNDS] = len(starts.values)
        then = build.add(build.positions(TIME, steps), starts)
        earlier = where(Symbol(then) < 0, build.gather(turned, TIME, then), 0)
        return build.add(turned, earlier.sum(_ROUNDS).node)

    def _reversed(self, node: Node) -> Node:
        if TIME in node.dims and isinstance(node, n.Repeat):
            return self.reversed(node.operands[0])
        if TIME in node.dims and isinstance(node, n.Apply) and node.primitive in _RECOMPUTED:
            return rebuilt(node, {operand: self.reversed(operand) for operand in node.operands})
        return self.turned(node)

    def add(self, node: Node, part: Node, dims: Dims) -> None:
        """Each cell of `dims` contributes."""
        if build.number_in(part) != 0:
            self.parts[node][dims - node.dims].append(part)

    def _adjoint(self, node: Node) -> Node:
        parts = self.parts[node].items()
        # Whatever adds up over time does so in one running total.
        summed = [(TIME in over, build.reduce("add", build.add(*own), over - {TIME})) for over, own in parts]
        timed = [part for over_time, part in summed if over_time]
        total = [build.reduce_with_spin_up("add", build.add(*timed))] if timed else []
        return build.add(*(part for over_time, part in summed if not over_time), *total)

    def transposed(self, node: Node, adjoint: Node) -> tuple[Node, Dims]:
        """The adjoint before the node's own moving or adding of cells, and the axes that it then has."""
        source = node.operands[0]
        match node:
            case n.WholeReduce():
                return adjoint, source.dims
            case n.Reduce():
                return self.in_run(adjoint, [node.axis]), source.dims
            case n.Opening():
                return where(Symbol(self.step) < node.steps - self.early, adjoint, 0).node, node.dims
            case n.Scatter():
                return build.gather(adjoint, node.into, self.reversed(node.operands[1])), source.dims
            case n.Gather():
                scattered = self._scattered(
                    node, build.repeat(adjoint, node.dims), self.reversed(node.operands[1])
                )
                return scattered, scattered.dims | source.dims
            case n.Cumulative(operands=(_, key, group)):
                key, group = self.reversed(key), self.reversed(group)
                ahead = build.cumulative(adjoint, node.axis, key, not node.exclusive, group, node.groups)
                return build.subtract(self._in_group(node, adjoint, group), ahead), node.dims
            case n.Cumulative(operands=(_, key)):
                ahead = build.cumulative(adjoint, node.axis, self.reversed(key), not node.exclusive)
                return build.subtract(build.reduce("add", adjoint, [node.axis]), ahead), node.dims
            case n.Cumulative():
                size = self.axes[node.axis]
                mirror = build.constant(range(size)[::-1], node.axis)
                behind = build.cumulative(
                    build.gather(adjoint, node.axis, mirror), node.axis, None, node.exclusive
                )
                return build.gather(behind, node.axis, mirror), node.dims
        return adjoint, node.dims

    def _in_group(self, node: n.Cumulative, cells: Node, group: Node) -> Node:
        """The total of each cell's group: those up to it, and those after it."""
        backwards = build.constant(range(self.axes[node.axis])[::-1], node.axis)
        halves = ((None, False), (backwards, True))
        return build.add(
            *(build.cumulative(cells, node.axis, key, rest, group, node.groups) for key, rest in halves)
        )

    def _scattered(self, node: n.Gather, adjoint: Node, index: Node) -> Node:
        axis, size = node.axis, self.axes[node.axis]
        along = node.operands[1].dims - (node.operands[0].dims - {axis}) - {TIME}
        if axis == TIME and TIME in node.dims:
            self.axes[_STEPS] = size + self.early
            every = build.constant(range(-self.early, size), _STEPS)
            moved = [build.gather(part, TIME, every) for part in (adjoint, build.add(index, self.early))]
            return build.gather(
                build.scatter(moved[0], _STEPS, moved[1]), _STEPS, build.add(self.step, self.early)
            )
        if axis != TIME and along:
            return build.scatter(
                adjoint, axis if axis in along else max(sorted(along), key=self.axes.__getitem__), index, axis
            )
        place = build.apply(
            "floor", build.clip(where(build.apply("is_missing", index), 0, index).node, 0, size - 1)
        )
        return where(
            equal(place, self.step if axis == TIME else build.positions(axis, size)), adjoint, 0
        ).node
