"""An edge's third step: from the source's cells to the target's."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from lifecycle.compiler.axes import DESTINATION
from lifecycle.compiler.checks import ROUNDING, nonzero, not_finite
from lifecycle.compiler.context import Context
from lifecycle.compiler.conversion import quoted
from lifecycle.compiler.flows.amounts import (
    check_rate,
    in_step,
    masked,
    read_for_cells,
    require_within,
    times,
    unless_empty,
)
from lifecycle.compiler.flows.taking import scope_with_taken
from lifecycle.compiler.scope import Scope
from lifecycle.compiler.selections import axis_named, place_of
from lifecycle.compiler.values import Value, derived
from lifecycle.errors import LifecycleError
from lifecycle.model.entries import Edge, Stage
from lifecycle.plan import build
from lifecycle.plan.nodes import TIME, Node
from lifecycle.quantities import PURE
from lifecycle.spec.syntax import Label, Name, Term

_FEW_LABELS = 12


@dataclass(frozen=True)
class Landing:
    """The position along one axis that each cell's fish go to. It is missing where they have none."""

    axis: str
    position: Node


@dataclass(frozen=True)
class Spread:
    """Shares over new axes. Where one replaces a dimension of the source, it is that dimension's `to_` axis."""

    shares: Value
    axes: frozenset[str]
    is_choice: bool = False  # one label has them all
    is_split: bool = False
    landing: Landing | None = None  # the same choice, as a position


@dataclass(frozen=True)
class Move:
    axis: str
    amount: Node | None  # None is one label


@dataclass(frozen=True)
class Route:
    context: Context
    cells: frozenset[str]
    spreads: tuple[Spread, ...] = ()
    moves: tuple[Move, ...] = ()
    river: str = ""  # the axis along which it closes a cycle within the step, if it does

    def _passing(self) -> Node:
        """The share of each source cell that goes beyond a last label."""
        share: Node = build.constant(0)
        for move in self.moves:
            if not self.context.model.dimensions[move.axis].plus_group:
                if below := self.context.axes.downstream(move.axis):
                    beyond: Node = build.constant(np.isnan(below.values), move.axis)
                else:
                    beyond = build.subtract(self._landing(move), self.context.axes.sizes[move.axis] - 1)
                share = build.add(share, build.multiply(build.subtract(1, share), build.clip(beyond, 0, 1)))
        return share

    def passed(self, count: Node) -> Node | None:
        """The fish of each source cell that go beyond a last label."""
        share = self._passing()
        return None if build.number_in(share) == 0 else build.apply("multiply_or_zero", count, share)

    def overflowing(self) -> Self:
        """Fish that passed the end reach a stage that has the dimension at its last label, or at their mouth."""
        axes, spreads = self.context.axes, list(self.spreads)
        if len(self.moves) == 1 and not self.context.axes.downstream(self.moves[0].axis):
            axis = DESTINATION + self.moves[0].axis
            last = build.apply("equal", axes.positions(axis), axes.sizes[axis] - 1)
            spreads.append(Spread(Value(last, known=True), frozenset([axis]), is_choice=True))
        return replace(self, spreads=tuple(spreads), moves=(), river="")

    def relabelled(self) -> list[str]:
        """The dimensions that the spreads and moves set, once for each."""
        spread = [self._final(axis) for spread in self.spreads for axis in spread.axes]
        return spread + [move.axis for move in self.moves]

    def reaches(self) -> set[str]:
        return {*self.cells, *self.relabelled()}

    def carry(
        self, count: Node, dims: Iterable[str], only: Node | None = None, trait: Node | None = None
    ) -> Node:
        """Fish by the labels of `dims`; or, with a trait, the sum of its values. `only` masks some cells."""
        wanted = set(dims)
        extras = [node for node in (only, trait) if node is not None]
        needed = wanted.union(*(node.dims for node in extras))
        spreads = [s for s in self.spreads if any(self._final(axis) in needed for axis in s.axes)]
        landings = self.landings(spreads, wanted)
        for landing, _ in landings:
            spreads = [spread for spread in spreads if spread.landing is not landing]
            if landing.axis not in self.cells:
                only, trait = (n and build.gather(n, landing.axis, landing.position) for n in (only, trait))
        replaced = {self._final(axis) for spread in spreads for axis in spread.axes} & self.cells
        new = {DESTINATION + axis for axis in replaced & wanted}
        kept = (wanted - replaced) | new | {TIME}
        read = {axis for landing, along in landings for axis in (along, *landing.position.dims)}
        count = self._travelled(count, spreads, (wanted - replaced) | read, only, trait)
        if landings:
            count = build.reduce("add", count, count.dims - kept - read)
        for landing, along in landings:
            placed = build.choose(build.apply("is_missing", landing.position), 0, count)
            count = build.scatter(placed, along, landing.position, landing.axis)
        count = build.reduce("add", count, count.dims - kept)
        for axis in sorted(new):
            count = self.context.axes.renamed(count, axis, self._final(axis))
        return build.repeat(count, wanted)

    def landings(self, spreads: Sequence[Spread], wanted: set[str]) -> list[tuple[Landing, str]]:
        """What is scattered after all else, each with the source's axis that it takes the place of.

        A share for every label would cost the square of their number. Only the longest `into` is spared that.
        """
        sizes, moved = self.context.axes.sizes, {move.axis for move in self.moves}
        rivers = {axis: below for axis in sorted(moved) if (below := self.context.axes.downstream(axis))}
        relabelled = set(self.relabelled())
        found = []
        for landing in (spread.landing for spread in spreads if spread.landing):
            varies = landing.position.dims - {TIME}
            free = {landing.axis} & self.cells or varies - wanted - relabelled
            worth = varies or sizes[landing.axis] > _FEW_LABELS or landing.axis == self.river
            if (
                free
                and worth
                and landing.axis in wanted
                and moved.isdisjoint(varies)
                and self.river in ("", landing.axis)
            ):
                found.append((landing, max(sorted(free), key=sizes.__getitem__)))
        found = sorted(found, key=lambda pair: sizes[pair[0].axis])[-1:]
        found += [(Landing(axis, below), axis) for axis, below in rivers.items()]
        return sorted(found, key=lambda pair: pair[0].axis == self.river)

    def _travelled(
        self, count: Node, spreads: Sequence[Spread], kept: set[str], only: Node | None, trait: Node | None
    ) -> Node:
        """The fish after their spreads and moves. Of the source's dimensions, only those `kept` need remain."""
        extras = [node for node in (only, trait) if node is not None]
        # Summing first is cheaper, for each dimension that nothing on the way depends on.
        on_the_way = [*extras, *(s.shares.node for s in spreads), *(m.amount for m in self.moves if m.amount)]
        in_use = {move.axis for move in self.moves}.union(*(node.dims for node in on_the_way))
        count = build.reduce("add", count, self.cells - kept - in_use)
        for spread in spreads:
            fixed = spread.is_choice and spread.shares.known
            count = masked(count, spread.shares.node) if fixed else times(count, spread.shares)
        count = masked(count, only)
        count = count if trait is None else build.apply("multiply_or_zero", count, trait)
        for move in self.moves:
            count = self._moved(count, move)
        return count

    def _final(self, axis: str) -> str:
        base = axis.removeprefix(DESTINATION)
        return base if base in self.cells else axis

    def _landing(self, move: Move) -> Node:
        position = build.add(self.context.axes.positions(move.axis), move.amount or 1)
        last = self.context.axes.sizes[move.axis] - self.context.model.dimensions[move.axis].plus_group
        return build.clip(position, 0, last)

    def _moved(self, count: Node, move: Move) -> Node:
        axis, positions = move.axis, self.context.axes.positions(move.axis)
        size = self.context.axes.sizes[axis]
        if self.context.axes.downstream(axis):  # one of the landings
            return count
        if move.amount is None:
            shifted = build.gather(count, axis, build.subtract(positions, 1))
            moved = masked(shifted, build.apply("less", 0, positions))
            if self.context.model.dimensions[axis].plus_group:
                return build.add(moved, masked(count, build.apply("equal", positions, size - 1)))
            return moved
        landing = self._landing(move)
        near = build.apply("floor", landing)
        far_share = build.subtract(landing, near)
        parts = []
        for label, share in ((near, build.subtract(1, far_share)), (build.add(near, 1), far_share)):
            inside = masked(share, build.apply("less", label, size))
            parts.append(build.scatter(build.apply("multiply_or_zero", count, inside), axis, label))
        return build.add(*parts)


def route(context: Context, edge: Edge) -> Route:
    alive: Node = context.get(f"{edge.name}:survival").survivors.node
    scope, target = scope_with_taken(context, edge), context.model.stages[edge.target]
    spreads = [_into(scope, edge, key, term, alive) for key, term in edge.into]
    if edge.split is not None:
        spreads.append(_split(scope, edge, edge.split, alive))
    moves = [_move(scope, edge, key, term, alive) for key, term in edge.advance]
    river = context.river_edges.get(edge.name, "")
    found = Route(context, alive.dims - {TIME}, tuple(spreads), _in_workable_order(moves, edge), river)
    relabelled = found.relabelled()
    for axis in relabelled:
        if relabelled.count(axis) > 1:
            remedy = "Keep just one of `into`, `split` and `advance` for it, or add a stage between."
            raise LifecycleError("E407", f"`{edge.name}` sets `{axis}` twice.", remedy, edge.at)
    if river and all(landing.axis != river for landing, _ in found.landings(spreads, set(target.dims))):
        message = f"The `{river}` that `{edge.name}` sends fish to depends on a dimension that it advances."
        raise LifecycleError("E407", message, "Make the moves on two edges, with a stage between.", edge.at)
    for stage in (target, *(context.model.stages[name] for name in [edge.overflow] if name)):
        if lacking := set(stage.dims) - found.reaches():
            axis = context.axes.ordered(lacking)[0]
            raise LifecycleError(
                "E407",
                f"`{stage.name}` has {context.axes.named(lacking)}, but the fish from `{edge.source}` do not.",
                f"Say where they go: `into: {{{axis}: {context.axes.labels[axis][0]}}}`, "
                f"or `split:` with shares by {axis}.",
                edge.at,
            )
    return found


def _require_in(stage: Stage, axis: str, key: Term, what: str) -> None:
    if axis not in stage.dims:
        message = f"`{stage.name}` has no dimension `{key.text}` for {what}."
        raise LifecycleError(
            "E407", message, f"Add it to the `dims` of `{stage.name}`, or leave it out here.", key.at
        )


def _as_label(scope: Scope, key: Name, term: Term) -> Term:
    """YAML strips the quotes from `into: {origin: "hatchery"}`, and a number could not be meant there."""
    model = scope.context.model
    if not isinstance(term, Name) or term.name not in scope.context.axes.texts(axis_named(scope, key)):
        return term
    parameter = model.parameters.get(term.name)
    is_number = term.name in model.stages or (parameter is not None and not parameter.choices)
    return Label(term.name, text=term.text, at=term.at) if is_number else term


def _into(scope: Scope, edge: Edge, key: Name, term: Term, alive: Node) -> Spread:
    term = _as_label(scope, key, term)
    context, where = scope.context, scope.context.get(f"{edge.name}:where")
    axis, start = axis_named(scope, key), len(context.checks)
    _require_in(context.model.stages[edge.target], axis, key, "`into`")
    place = place_of(scope, axis, term)
    label = in_step(context, place.label, term, where is not None)
    require_within(context, label, term, edge.source, alive.dims)
    missing = build.apply("is_missing", label.node)
    if build.number_in(missing) != 0:
        stranded = build.apply("multiply_or_zero", missing, nonzero(alive))
        context.check(stranded, label.node, f"the label {quoted(term)}", "missing", term.at)
    for applies in (where, alive if label.on_fish else None):
        if applies is not None:
            context.guard_checks(start, nonzero(applies))
    new = DESTINATION + axis if axis in alive.dims else axis
    chosen = build.apply("equal", place.position, context.axes.positions(new))
    if build.number_in(place.lost) == 0:
        landing = Landing(axis, place.position)
        return Spread(derived(chosen, PURE, label), frozenset([new]), is_choice=True, landing=landing)
    landing = Landing(axis, build.choose(place.lost, math.nan, place.position))
    shares = masked(build.choose(place.lost, 0, chosen), where)
    return Spread(derived(shares, PURE, label), frozenset([new]), landing=landing)


def _split(scope: Scope, edge: Edge, term: Term, alive: Node) -> Spread:
    context, where = scope.context, scope.context.get(f"{edge.name}:where")
    target = context.model.stages[edge.target]
    shares = read_for_cells(scope, term, PURE, "a split", alive, where)
    axes = shares.dims - alive.dims
    if not axes:
        remedy = (
            "Give shares over a dimension that only the target has, or a matrix over `site` and `to_site`."
        )
        raise LifecycleError(
            "E407", f"{quoted(term)} has no new dimension to split the fish over.", remedy, term.at
        )
    moved = [DESTINATION + dim for dim in target.dims if dim in alive.dims]
    require_within(context, shares, term, target.name, [*alive.dims, *target.dims, *moved])
    total = build.reduce("add", shares.node, axes)
    wrong = unless_empty(
        masked(build.apply("outside", total, 1 - ROUNDING, 1 + ROUNDING), where), shares, alive
    )
    context.check(wrong, total, f"the sum of the split on `{edge.name}`", "not 1", term.at)
    shares = replace(shares, node=masked(shares.node, where))
    check_rate(context, shares, alive, 1, f"the split on `{edge.name}`", term)
    return Spread(shares, axes, is_split=True)


def _move(scope: Scope, edge: Edge, key: Name, term: Term | None, alive: Node) -> Move:
    context, where = scope.context, scope.context.get(f"{edge.name}:where")
    axis = axis_named(scope, key)
    if axis not in alive.dims - {TIME}:
        message = f"The fish from `{edge.source}` have no `{key.text}` to advance."
        remedy = (
            "To wait, use `delay:`."
            if axis == TIME
            else f"To give them a label, write `into: {{{axis}: ...}}`."
        )
        raise LifecycleError("E407", message, remedy, key.at)
    if term is None or (term.text == "1" and context.axes.downstream(axis)):
        return Move(axis, None)
    if context.axes.downstream(axis):
        remedy = f"Write `advance: {axis}`. For some of the fish to move, give the edge a `share`."
        raise LifecycleError(
            "E407", f"Along the river network `{axis}`, fish advance one label.", remedy, term.at
        )
    amount = read_for_cells(scope, term, PURE, "the number of labels to advance", alive, where)
    require_within(context, amount, term, edge.source, alive.dims)
    wrong = unless_empty(masked(not_finite(amount.node), where), amount, alive)
    context.check(wrong, amount.node, f"the advance on `{edge.name}`", "missing", term.at)
    return Move(axis, amount.node)


def _in_workable_order(moves: list[Move], edge: Edge) -> tuple[Move, ...]:
    """An amount is read at the source's labels, so it is applied before those labels change."""
    ordered: list[Move] = []
    while moves:
        reads = {axis for m in moves if m.amount for axis in m.amount.dims - {m.axis}}
        ready = [move for move in moves if move.axis not in reads]
        if not ready:
            message = f"Each advance on `{edge.name}` depends on a dimension that another changes."
            raise LifecycleError(
                "E407", message, "Make the moves on two edges, with a stage between.", edge.at
            )
        ordered, moves = ordered + ready, [move for move in moves if move not in ready]
    return tuple(ordered)
