"""The reference interpreter, in numpy. It runs a Plan exactly as written, and is the definition of right."""

import math
from collections import deque
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from copy import copy
from dataclasses import replace
from functools import reduce as fold
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lifecycle.plan import nodes as n
from lifecycle.plan.nodes import TIME, Array, Node, Plan
from lifecycle.plan.primitives import PRIMITIVES
from lifecycle.plan.schedule import looks_across_time, passes
from lifecycle.plan.spin_up import unfolded

_BATCH_BYTES = 64e6

# Sees a node's value in one step, or with step None if it does not change with time.
_Observer = Callable[[int | None, Array], None]


class Interpreter:
    """A `Kernel` in numpy."""

    def __init__(self, plan: Plan, outputs: Sequence[str], varying: Collection[str]) -> None:
        plan = unfolded(plan, outputs)
        self.plan, self.varying = plan, varying
        roots = [plan.equations[name] for name in outputs] + [check.failed for check in plan.checks]
        self.schedule = Schedule(plan, roots)
        each = 8 * self.schedule.cells()
        self.batch = int(min(max(_BATCH_BYTES // each, 1), 8192))
        self.workspace_bytes = each * self.batch

    def tested_ranges(self, fixed: Mapping[str, Array]) -> Mapping[str, tuple[float, float]]:
        return {}

    def __call__(
        self, inputs: Mapping[str, Array], outputs: Mapping[str, Array], status: NDArray[np.uint8]
    ) -> None:
        def marker(bit: int) -> _Observer:
            def mark(_: int | None, failed: Array) -> None:
                anywhere = (failed != 0).reshape(-1, failed.shape[-1]).any(axis=0)
                np.bitwise_or(status, anywhere * np.uint8(bit), out=status)

            return mark

        status[:] = 0
        observers = [(c.failed, marker(n.ADVISORY if c.advisory else n.FAULT)) for c in self.plan.checks]
        observers += [(self.plan.equations[name], _writer(array)) for name, array in outputs.items()]
        self.schedule.run(inputs, self.varying, observers)


def evaluate(plan: Plan, nodes: Sequence[Node], inputs: Mapping[str, Array]) -> list[Array]:
    """Whole values of any nodes, for one scenario."""
    arrays = [np.empty((*plan.shape(node.dims), 1)) for node in nodes]
    if plan.spin_up:
        named = {f"<value {number}>": node for number, node in enumerate(nodes)}
        plan = unfolded(replace(plan, equations={**plan.equations, **named}, checks=()), list(named))
        nodes = [plan.equations[name] for name in named]
    Schedule(plan, nodes).run(inputs, (), zip(nodes, map(_writer, arrays), strict=True))
    return [array[..., 0] for array in arrays]


def _writer(array: Array) -> _Observer:
    def write(step: int | None, value: Array) -> None:
        target = array if step is None else array[step]
        target[...] = value.reshape(*target.shape[:-1], -1)

    return write


class Schedule:
    """What to compute in which pass, and whose past to remember."""

    def __init__(self, plan: Plan, roots: Iterable[Node]) -> None:
        self.plan, self.passes = plan, passes(plan, roots)
        level = {node: index for index, nodes in enumerate(self.passes) for node in nodes}
        self.open = open_variables(list(level))
        self.remembered: set[Node] = set()
        self.delays: dict[Node, int] = {}
        self.running: dict[Node, list[n.Reduce]] = {}
        for node, index in level.items():
            operands = node.operands
            if isinstance(node, n.Lag):
                operands = (plan.equations[node.name],)
                self.delays[operands[0]] = max(node.steps, self.delays.get(operands[0], 0))
            elif isinstance(node, n.Reduce) and node.axis == TIME and level[operands[0]] < index:
                self.running.setdefault(operands[0], []).append(node)
                continue
            across = looks_across_time(node)
            self.remembered.update(o for o in operands if TIME in o.dims and (across or level[o] < index))
        self.bodies = {
            node: [part for part in n.walk(node.operands) if self.open[part] & set(node.variables)]
            for node in level
            if isinstance(node, n.Loop)
        }

    def cells(self) -> int:
        """The most values held at once, for one scenario."""

        def held(node: Node) -> int:
            steps = self.plan.axes[TIME]
            copies = steps if node in self.remembered else 1 + min(self.delays.get(node, 0), steps)
            return copies * math.prod(self.plan.shape(node.dims - {TIME}))

        return 1 + sum(held(node) for nodes in self.passes for node in nodes)

    def run(
        self,
        inputs: Mapping[str, Array],
        varying: Collection[str],
        observers: Iterable[tuple[Node, _Observer]],
    ) -> None:
        with np.errstate(all="ignore"):
            _Run(self, inputs, varying).run(list(observers))


def open_variables(nodes: Sequence[Node]) -> dict[Node, frozenset[Node]]:
    """For each node, the variables of unfinished loops that it depends on."""
    found: dict[Node, frozenset[Node]] = {}
    for node in nodes:
        inherited = frozenset[Node]().union(*(found[operand] for operand in node.operands))
        if isinstance(node, n.Loop):
            inherited -= set(node.variables)
        found[node] = frozenset([node]) if isinstance(node, n.LoopVariable) else inherited
    return found


class _Labels(dict[Node, Array]):
    """A run's values at some labels of one axis."""

    def __init__(self, plan: Plan, whole: Mapping[Node, Array], axis: str, labels: NDArray[np.intp]) -> None:
        self.plan, self.whole, self.axis, self.labels = plan, whole, axis, labels

    def __missing__(self, node: Node) -> Array:
        value = self.whole[node]
        if self.axis in node.dims:
            along = self.plan.ordered(node.dims - {TIME}).index(self.axis)
            value = np.moveaxis(np.moveaxis(value, along, 0)[self.labels], 0, along)
        return self.setdefault(node, value)


class _Run:
    """A value has its node's axes in the Plan's order, less time, and then the scenario (or length 1)."""

    def __init__(self, schedule: Schedule, inputs: Mapping[str, Array], varying: Collection[str]) -> None:
        self.schedule, self.plan, self.inputs, self.varying = schedule, schedule.plan, inputs, varying
        self.values: dict[Node, Array] = {}
        self.history: dict[Node, Array] = {}  # with time first
        self.recent: dict[Node, deque[Array]] = {}
        self.totals: dict[Node, Array] = {}
        self.scanned: dict[Node, list[Array]] = {}
        self.step = 0

    def run(self, observers: Sequence[tuple[Node, _Observer]]) -> None:
        for nodes in self.schedule.passes:
            closed = [node for node in nodes if not self.schedule.open[node]]
            for node in closed:
                if isinstance(node, n.Constant | n.Input):
                    (self.history if TIME in node.dims else self.values)[node] = self._given(node)
                elif TIME not in node.dims:
                    self.values[node] = self._compute(node)
            members = set(closed)
            watched = [(node, observe) for node, observe in observers if node in members]
            for node, observe in watched:
                if TIME not in node.dims:
                    observe(None, self.values[node])
            stepped = [node for node in closed if TIME in node.dims]
            if stepped:
                self._step_through(stepped, [pair for pair in watched if TIME in pair[0].dims])

    def _step_through(self, nodes: Sequence[Node], observers: Sequence[tuple[Node, _Observer]]) -> None:
        schedule = self.schedule
        computed = [node for node in nodes if node not in self.history]
        kept: dict[Node, list[Array]] = {node: [] for node in computed if node in schedule.remembered}
        folded = [(node, total) for node in nodes for total in schedule.running.get(node, ())]
        self.recent = {
            node: deque(maxlen=schedule.delays[node]) for node in computed if node in schedule.delays
        }
        for step in range(self.plan.axes[TIME]):
            self.step = step
            self.values.update((node, whole[step]) for node, whole in self.history.items())
            for node in computed:
                self.values[node] = self._compute(node)
            for node, past in (*self.recent.items(), *kept.items()):
                past.append(self.values[node])
            for node, total in folded:
                value, combine = self.values[node], PRIMITIVES[total.primitive].numpy
                self.totals[total] = combine(self.totals[total], value) if step else value
            for node, observe in observers:
                observe(step, self.values[node])
        self.history.update((node, np.stack(np.broadcast_arrays(*past))) for node, past in kept.items())

    def _given(self, node: n.Constant | n.Input) -> Array:
        if isinstance(node, n.Constant):
            order = [node.axes.index(axis) for axis in self.plan.ordered(node.dims)]
            return node.values.transpose(order)[..., None]
        value = np.asarray(self.inputs[node.name], dtype=np.float64)
        return value if node.name in self.varying else value[..., None]

    def _spread(self, node: Node, axes: Sequence[str], whole_run: bool = False) -> Array:
        """A node's value, with length 1 along those of `axes` that it lacks."""
        value = self.history[node] if whole_run else self.values[node]
        own = node.dims if whole_run else node.dims - {TIME}
        return value if len(own) == len(axes) else n.with_axes(value, own, axes)

    def _filled(self, value: Array, axes: Sequence[str]) -> Array:
        return np.broadcast_to(value, (*(self.plan.axes[axis] for axis in axes), value.shape[-1]))

    def _position(self, index: Array, axis: str) -> NDArray[np.intp]:
        return np.clip(np.nan_to_num(index), 0, self.plan.axes[axis] - 1).astype(np.intp)

    def _compute(self, node: Node) -> Array:
        axes = self.plan.ordered(node.dims - {TIME})
        match node:
            case n.Apply():
                return PRIMITIVES[node.primitive].numpy(*(self._spread(o, axes) for o in node.operands))
            case n.Repeat():
                return self._filled(self._spread(node.operands[0], axes), axes)
            case n.Opening() if self.step < node.steps:
                return self.values[node.operands[0]]
            case n.Lag() if self.step >= node.steps:
                source = self.plan.equations[node.name]
                if source in self.recent:
                    return self.recent[source][-node.steps]
                return self.history[source][self.step - node.steps]
            case n.Opening() | n.Lag():
                return self._filled(np.zeros(1), axes)
            case n.Reduce():
                return self._reduce(node)
            case n.Gather():
                return self._gather(node, axes)
            case n.Scatter():
                return self._scatter(node, axes)
            case n.Cumulative():
                return self._cumulative(node, axes)
            case n.Iterate():
                return self._iterate(node, axes)
            case n.Scan():
                self.scanned[node] = self._scan(node)
                return np.zeros(1)
            case n.Scanned():
                return self.scanned[node.scan][node.number]
        raise TypeError(f"No rule computes a {type(node).__name__}.")

    def _reduce(self, node: n.Reduce) -> Array:
        (source,), combine = node.operands, PRIMITIVES[node.primitive].numpy
        if node.axis == TIME:
            return self.totals[node] if node in self.totals else fold(combine, self.history[source])
        along = self.plan.ordered(source.dims - {TIME}).index(node.axis)
        # `reduce` would add in pairs or in order, depending on how many scenarios there are.
        running = combine.accumulate(self.values[source], axis=along)  # type: ignore[attr-defined]
        return running.take(-1, axis=along)

    def _gather(self, node: n.Gather, axes: Sequence[str]) -> Array:
        source, index = node.operands
        whole_run = node.axis == TIME
        value = self.history[source] if whole_run else self.values[source]
        picks = [
            self._position(self._spread(index, axes), axis)
            if axis == node.axis
            else np.arange(self.plan.axes[axis]).reshape([-1 if a == axis else 1 for a in (*axes, "")])
            for axis in self.plan.ordered(source.dims if whole_run else source.dims - {TIME})
        ]
        return value[(*picks, np.arange(value.shape[-1]))]

    def _scatter(self, node: n.Scatter, axes: Sequence[str]) -> Array:
        own = self.plan.ordered(node.operands[0].dims - {TIME})
        source, index = np.broadcast_arrays(*(self._spread(operand, own) for operand in node.operands))
        places: dict[str, Any] = dict(zip((*own, ""), np.indices(source.shape, sparse=True), strict=True))
        places[node.into] = self._position(index, node.into)
        shape = (*(self.plan.axes[axis] for axis in axes), source.shape[-1])
        flat = np.ravel_multi_index(tuple(places[axis] for axis in (*axes, "")), shape)
        return np.bincount(flat.ravel(), source.ravel(), math.prod(shape)).astype(np.float64).reshape(shape)

    def _cumulative(self, node: n.Cumulative, axes: Sequence[str]) -> Array:
        source, *keys = np.broadcast_arrays(*(self.values[operand] for operand in node.operands))
        along = axes.index(node.axis)
        if node.groups:
            keys[1] = np.floor(np.clip(np.nan_to_num(keys[1]), 0, node.groups - 1))
        order = np.lexsort(keys or [np.zeros(source.shape)], axis=along)
        ranked = np.moveaxis(np.take_along_axis(source, order, along), along, -1)
        starts = np.zeros(ranked.shape, bool)
        starts[..., 0] = True
        if node.groups:
            starts[..., 1:] = np.diff(np.moveaxis(np.take_along_axis(keys[1], order, along), along, -1)) != 0
            sums = _sums_in_runs(ranked.ravel(), starts.ravel()).reshape(ranked.shape)
        else:
            sums = np.cumsum(ranked, axis=-1)
        if node.exclusive:
            sums = np.where(starts, 0.0, np.roll(sums, 1, axis=-1))
        return np.take_along_axis(np.moveaxis(sums, -1, along), np.argsort(order, axis=along), along)

    def _body(self, node: n.Loop) -> list[Node]:
        """An inner loop's own body waits for that loop."""
        known = self.schedule.open[node] | set(node.variables)
        return [p for p in self.schedule.bodies[node] if self.schedule.open[p] <= known and p not in known]

    def _scan(self, node: n.Scan) -> list[Array]:
        """One wave of labels at a time. `held` has what each variable has gained, or what has been sent to it."""
        layouts = [self.plan.ordered(variable.dims - {TIME}) for variable in node.variables]
        held = [np.zeros((*(self.plan.axes[axis] for axis in axes), 1)) for axes in layouts]
        found, body, wave, order = list(held), self._body(node), copy(self), node.order
        for labels in np.split(order, np.flatnonzero(np.diff(node.waves[order])) + 1):
            wave.plan = replace(self.plan, axes={**self.plan.axes, node.axis: len(labels)})
            wave.values = _Labels(self.plan, self.values, node.axis, labels)
            ends = [
                wave._ends(node.axis, labels, links, axes)
                for links, axes in zip(node.links, layouts, strict=True)
            ]
            for variable, array, (own, other, linked) in zip(node.variables, held, ends, strict=True):
                wave.values[variable] = np.where(linked, array[other], 0) if node.pulls else array[own]
            for part in body:
                wave.values[part] = wave._compute(part)
            for number, (own, other, linked) in enumerate(ends):
                sent = wave.values[node.sent[number]]
                if sent.shape[-1] > held[number].shape[-1]:
                    held[number] = held[number].repeat(sent.shape[-1], axis=-1)
                if node.pulls:
                    held[number][own] = sent
                else:
                    np.add.at(held[number], other, np.where(linked, sent, 0))
        for number, axes in enumerate(layouts):
            _, other, linked = self._ends(node.axis, np.arange(len(order)), node.links[number], axes)
            found[number] = np.where(linked, held[number][other], 0) if node.pulls else held[number]
        return found

    def _ends(
        self, axis: str, labels: NDArray[np.intp], links: Node, axes: Sequence[str]
    ) -> tuple[Any, Any, Any]:
        """Indices of these labels' cells and of those that they link to, and whether they do."""
        own = np.ix_(*(labels if name == axis else np.arange(self.plan.axes[name]) for name in axes))
        target = self._spread(links, axes)
        linked = np.maximum(target[..., 0], 0).astype(np.intp)
        return (
            own,
            tuple(linked if name == axis else at for name, at in zip(axes, own, strict=True)),
            target >= 0,
        )

    def _iterate(self, node: n.Iterate, axes: Sequence[str]) -> Array:
        done, *rest = node.operands
        starts, updates = rest[: len(node.variables)], rest[len(node.variables) :]
        state = [self._filled(self._spread(start, axes), axes) for start in starts]
        body = self._body(node)
        for _ in range(node.limit):
            self.values.update(zip(node.variables, state, strict=True))
            for part in body:
                self.values[part] = self._compute(part)
            finished = self._spread(done, axes) != 0
            if finished.all():
                break
            state = [
                np.where(finished, old, self._spread(u, axes)) for old, u in zip(state, updates, strict=True)
            ]
        return state[0]


def _sums_in_runs(values: Array, starts: NDArray[np.bool_]) -> Array:
    """Running sums that begin again at each start. Runs of about one length are summed together."""
    (firsts,) = np.nonzero(starts)
    lengths, sums = np.diff(firsts, append=len(values)), np.empty_like(values)
    classes = np.frexp(lengths)[1]
    for chosen in (classes == each for each in np.unique(classes)):
        steps = np.arange(lengths[chosen].max())
        cells, inside = firsts[chosen, None] + steps, steps < lengths[chosen, None]
        sums[cells[inside]] = np.cumsum(values.take(cells, mode="clip"), axis=1)[inside]
    return sums
