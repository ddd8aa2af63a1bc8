"""The state-transition function: a run's Plan as one step of it, under the conditions of one chosen step.

Whatever a step reads from the past becomes an Input, and whatever it leaves for the future is an output. How the
run began (`initial`, `in_transit`, `given`) is dropped.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Literal

import networkx as nx
import numpy as np
from numpy.typing import NDArray

from lifecycle.compiler.program import Program
from lifecycle.compiler.roles import Role
from lifecycle.model.entries import OUTSIDE, Edge, Stage
from lifecycle.plan import build
from lifecycle.plan import nodes as n
from lifecycle.plan.interpreter import evaluate, open_variables
from lifecycle.plan.nodes import TIME, Dims, Input, Lag, Node, Plan, walk
from lifecycle.plan.schedule import looks_across_time
from lifecycle.transforms.outputs import with_outputs

BIRTHS = "<births>"  # the input that multiplies every birth
STEP = "<step>"  # the input that says whose conditions hold, unless they are those of one fixed step
RELEASED = "<released>"  # the output that counts the fish from outside


@dataclass(eq=False)
class DelayLine:
    """Values on their way to later steps. Each lag's equation enters it that many steps before it is read."""

    title: str
    dims: Dims
    # A stage's fish, the sum of one of their traits, the fish of one edge that is read by name, or a `previous`.
    kind: Literal["fish", "trait", "edge", "previous"]
    lags: list[Lag]
    carrier: DelayLine | None = None  # for a trait, the fish that have it
    usual: float = 0
    node: Input = field(init=False)

    def __post_init__(self) -> None:
        self.node = Input(self.dims, (), f"<{self.kind} {self.lags[0].name} {delay_of(self.lags[0])}>")


def delay_of(lag: Lag) -> int:
    return lag.asked or lag.steps


class StepExtractor:
    """`frozen` gives each node in the one step. `held` gives it over a whole run that stays in that state."""

    def __init__(self, program: Program, step: int | None) -> None:
        self.program, self.equations = program, program.plan.equations
        self.step: Node = Input(frozenset(), (), STEP) if step is None else build.constant(step)
        order = program.plan.nodes()
        self.stores: list[DelayLine] = []
        self.frozen: dict[Node, Node] = {}
        self.held: dict[Node, Node] = {}
        self._lags: dict[Role, list[Lag]] = {}
        for node in order:
            if isinstance(node, Lag):
                self._lags.setdefault(program.roles[node.name], []).append(node)
        self._inflows: dict[Node, tuple[Stage, DelayLine]] = {}
        self._arrivals: dict[Node, tuple[list[Lag], DelayLine | None]] = {}
        self._given: dict[Node, Node] = {}
        for stage in program.model.stages.values():
            self._declare(stage)
        born = [e for e in program.model.edges.values() if not e.takes_fish and e.source != OUTSIDE]
        self._births = {program.node_of(edge.name, "taken") for edge in born}
        self.births = Input(frozenset(), (), BIRTHS)
        self._stages = {self.equations[name] for name in program.model.stages}
        self._named = {self.equations[name]: name for name in reversed(list(self._users_names()))}
        self._moving: set[Node] = set()
        self._whole_run: set[Node] = set()
        for node in order:
            self._convert(node)

    def _users_names(self) -> Iterable[str]:
        model = self.program.model
        return (*model.parameters, *model.stages, *model.formulas, *self.program.public_names)

    def _lags_of(self, edge: Edge, trait: str = "") -> list[Lag]:
        own = (
            role for role in self._lags if (role.owner, role.part, role.trait) == (edge.name, "sent", trait)
        )
        return [lag for role in own for lag in self._lags[role]]

    def _declare(self, stage: Stage) -> None:
        every = self.program.model.edges.values()
        if stage.given is not None and any(stage.name in (edge.target, edge.overflow) for edge in every):
            self._given[self.equations[stage.name]] = self.program.node_of(stage.name, "inflow")
        edges = [edge for edge in every if edge.target == stage.name and self._lags_of(edge)]
        if not edges:
            return
        dims = frozenset(stage.dims)
        fish = DelayLine(stage.name, dims, "fish", [lag for edge in edges for lag in self._lags_of(edge)])
        self.stores.append(fish)
        self._inflows[self.program.node_of(stage.name, "inflow")] = stage, fish
        if len(edges) == 1:
            self._arrivals[self.program.node_of(edges[0].name, "arrived")] = fish.lags, fish
        for name, trait in stage.traits.items():
            lags = [self._lags_of(edge, name) for edge in edges]
            every_lag = [lag for own in lags for lag in own]
            store = DelayLine(f"{stage.name}.{name}", dims, "trait", every_lag, fish, trait.value)
            self.stores.append(store)
            for edge, own in zip(edges, lags, strict=True):
                arrived = self.program.node_of(edge.name, "arrived", name)
                self._arrivals[arrived] = own, store if edge is edges[0] else None

    def _convert(self, node: Node) -> None:
        remembers = isinstance(node, Lag) and not self._sums_conditions(node)
        opens = isinstance(node, n.Opening)
        if remembers or opens or node in self._stages or not self._moving.isdisjoint(node.operands):
            self._moving.add(node)
        across = looks_across_time(node) and node.operands[0] in self._moving
        if across or not self._whole_run.isdisjoint(node.operands):
            self._whole_run.add(node)
        self.frozen[node] = build.repeat(self._frozen(node), node.dims - {TIME})
        if node not in self._moving:
            self.held[node] = node
        elif not node.operands or opens or (node in self._named and node not in self._whole_run):
            self.held[node] = build.repeat(self.frozen[node], node.dims)
        else:
            self.held[node] = replace(node, operands=tuple(self.held[o] for o in node.operands))

    def _sums_conditions(self, lag: Lag) -> bool:
        """A running total of data, such as degree-days, is a condition of its step and not a state."""
        others = (part for part in walk([self.equations[lag.name]]) if part is not lag)
        return self.program.roles[lag.name].part == "cumulative" and not any(
            isinstance(p, Lag) or p in self._stages for p in others
        )

    def _frozen(self, node: Node) -> Node:
        if node in self._given:
            return self.frozen[self._given[node]]
        if node in self._inflows:
            return self._inflow(*self._inflows[node])
        if node in self._arrivals:
            lags, store = self._arrivals[node]
            return build.add(self._without(node, lags), store.node if store else 0)
        if TIME not in node.dims and node not in self._moving:
            return node
        operands = tuple(self.frozen[operand] for operand in node.operands)
        match node:
            case n.Constant() if (step := build.number_in(self.step)) is not None:
                others = [axis for axis in node.axes if axis != TIME]
                return build.constant(node.values.take(int(step), axis=node.axes.index(TIME)), *others)
            case n.Clock():
                return self.step
            case n.Constant() | Input() | Lag() if node not in self._moving:
                return build.gather(node, TIME, self.step)
            case Lag():
                self.stores.append(self._store_of(node))
                return self.stores[-1].node
            case n.Opening():
                return build.constant(0)
            case n.Reduce() | n.Gather() if looks_across_time(node):
                operands = (self.held[node.operands[0]], *operands[1:])
            case n.Loop():
                variables = tuple(self.frozen[variable] for variable in node.variables)
                return replace(node, dims=node.dims - {TIME}, operands=operands, variables=variables)  # type: ignore[arg-type]
        plain = isinstance(node, n.Repeat)
        result = operands[0] if plain else replace(node, dims=node.dims - {TIME}, operands=operands)
        return build.multiply(result, self.births) if node in self._births else result

    def _store_of(self, lag: Lag) -> DelayLine:
        owner, kind = self.program.roles[lag.name].owner, self.program.roles[lag.name].part
        if kind == "sent":
            return DelayLine(f"{owner}.arrived", lag.dims - {TIME}, "edge", [lag])
        read = self.equations[lag.name]
        while read not in self._named and isinstance(read, n.Repeat):
            read = read.operands[0]
        title = self._named.get(read, f"... in {owner}") if kind == "previous" else f"total in {owner}"
        return DelayLine(title, lag.dims - {TIME}, "previous", [lag])

    def _inflow(self, stage: Stage, store: DelayLine) -> Node:
        parts: list[Node] = [store.node]
        for edge in self.program.model.edges.values():
            if edge.target == stage.name:
                parts.append(self._without(self.program.node_of(edge.name, "arrived"), self._lags_of(edge)))
            if edge.overflow == stage.name:
                parts.append(self.frozen[self.program.node_of(edge.name, "overflowed")])
        return build.add(*parts)

    def _without(self, total: Node, lags: list[Lag]) -> Node:
        """A sum, frozen, less those of its terms that are among `lags`."""
        if total in lags:
            return build.constant(0)
        if not lags or not set(lags) & set(walk([total])):
            return self.frozen[total]
        return build.add(*(self._without(term, lags) for term in total.operands))

    def conditions(self, stores: Iterable[DelayLine]) -> list[Node]:
        """The series that the fish do not affect, and that decide what enters the stores."""
        waiting = [self.equations[lag.name] for store in stores for lag in store.lags]
        unfinished = open_variables(walk(waiting, self.equations.__getitem__))
        seen, found = set(), []
        for node in waiting:
            if node in seen or isinstance(node, n.Opening):
                continue
            seen.add(node)
            if node in self._given:
                waiting.append(self._given[node])
            elif node not in self._moving and not unfinished.get(node):
                found += [node] * (TIME in node.dims)
            else:
                waiting += [self.equations[node.name]] if isinstance(node, Lag) else node.operands
        return found

    def in_whole_run(self, node: Node) -> bool:
        return node in self._whole_run

    def reach(self, lag: Lag) -> NDArray[np.bool_]:
        """The cells that an edge can feed, whatever the parameters and the fish."""
        nodes = walk([self.equations[lag.name]])
        known: set[Node] = set()
        masked: dict[Node, Node] = {}
        for node in nodes:
            leaf = isinstance(node, Input | Lag | n.LoopVariable) or node in self._stages
            if not leaf and TIME not in node.dims and known.issuperset(node.operands):
                known.add(node)
                masked[node] = node
            else:
                unknown = build.constant(math.nan)
                value = unknown if leaf else _zeros_kept(node, [masked[o] for o in node.operands], known)
                masked[node] = build.repeat(value or unknown, node.dims - {TIME})
        return evaluate(Plan(self.program.plan.axes, {}), [masked[nodes[-1]]], {})[0] != 0


def _zeros_kept(node: Node, operands: list[Node], known: set[Node]) -> Node | None:
    """The node where a missing value stands for any number: so it is 0 only where it always is."""
    if isinstance(node, n.Apply) and node.primitive in ("multiply", "multiply_or_zero"):
        first, second = operands
        return build.apply("multiply_or_zero", first, build.apply("multiply_or_zero", second, 1))
    additive = isinstance(node, n.Apply) and node.primitive in ("add", "subtract", "if")
    sums = isinstance(node, n.Reduce) and node.primitive == "add"
    moves = isinstance(node, n.Gather | n.Scatter) and node.operands[1] in known
    if (additive or sums or moves or isinstance(node, n.Repeat)) and not looks_across_time(node):
        return replace(node, dims=node.dims - {TIME}, operands=tuple(operands))
    if isinstance(node, n.Scatter):
        return build.reduce("add", build.apply("abs", operands[0]), [node.axis])
    return None


def sent_by(lag: Lag) -> str:
    return f"<sent {lag.name}>"


def reads(extractor: StepExtractor) -> nx.DiGraph:
    """An edge leads from each store to those that it helps to fill."""
    stores = {store.node: store for store in extractor.stores}
    graph = nx.DiGraph()
    graph.add_nodes_from(extractor.stores)
    for store in extractor.stores:
        sent = [extractor.frozen[extractor.equations[lag.name]] for lag in store.lags]
        sources = [stores[node] for node in walk(sent) if isinstance(node, Input) and node in stores]
        graph.add_edges_from((source, store) for source in sources)
    return graph


@dataclass(frozen=True)
class OneStep:
    extractor: StepExtractor
    stores: list[DelayLine]
    reads: nx.DiGraph
    program: Program  # of one step
    shown: dict[str, str]  # its equation for each output
    from_run: Program  # of the whole run, giving what that step sends on
    sent: tuple[str, ...]


def one_step(program: Program, step: int, outputs: Sequence[str], any_step: bool = False) -> OneStep:
    """With `any_step`, the input `STEP` chooses the conditions, and `step` only the state that the run gives."""
    extractor, plan = StepExtractor(program, None if any_step else step), program.plan
    keys, shown = {name: f"<shown {name}>" for name in outputs}, {}
    for name, key in keys.items():
        node = plan.equations[name]
        shown[key] = (extractor.held if extractor.in_whole_run(node) else extractor.frozen)[node]
    graph, read = reads(extractor), set(walk(shown.values()))
    wanted = {
        store
        for store in extractor.stores
        if store.node in read
        or store.kind in ("fish", "trait")
        or program.roles[store.lags[0].name].part == "previous"
    }
    wanted = wanted.union(*(nx.ancestors(graph, store) for store in wanted))
    stores = [store for store in extractor.stores if store in wanted]
    sources = {sent_by(lag): plan.equations[lag.name] for store in stores for lag in store.lags}

    lacking = {store.node for store in extractor.stores if store not in wanted}
    checks = [
        replace(check, failed=extractor.frozen[check.failed], value=extractor.frozen[check.value])
        for check in plan.checks
        if not check.consequence and not extractor.in_whole_run(check.failed)
    ]
    checks = [check for check in checks if lacking.isdisjoint(walk([check.failed, check.value]))]
    frozen = {key: extractor.frozen[node] for key, node in sources.items()}
    releases = [edge for edge in program.model.edges.values() if edge.source == OUTSIDE]
    counts = [extractor.frozen[program.node_of(edge.name, "taken")] for edge in releases]
    counts = [count for count in counts if lacking.isdisjoint(walk([count]))]
    frozen[RELEASED] = build.add(*(build.reduce("add", count, count.dims) for count in counts))
    inputs = [*(store.node for store in stores), extractor.births]
    inputs += [extractor.step] if isinstance(extractor.step, Input) else []
    like = {key: program.variables[name] for name, key in keys.items()}
    stepped = with_outputs(program, frozen | shown, checks, inputs, like=like)
    from_run = with_outputs(
        program, {key: build.gather(node, TIME, step) for key, node in sources.items()}, ()
    )
    return OneStep(extractor, stores, graph, stepped, keys, from_run, tuple(sources))
