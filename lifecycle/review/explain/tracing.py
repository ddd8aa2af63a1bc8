"""Backward slicing: follows cells of a Plan's node to the cells of the marks that they were made from."""

from __future__ import annotations

import heapq
import math
from collections.abc import Mapping
from functools import cache

import numpy as np
from numpy.typing import NDArray

from lifecycle.compiler.program import Program
from lifecycle.engine.prepare import Prepared
from lifecycle.plan import build
from lifecycle.plan import nodes as n
from lifecycle.plan.interpreter import open_variables
from lifecycle.plan.nodes import TIME, Array, Node
from lifecycle.review.explain.marks import Mark, Marking

Cells = NDArray[np.intp]  # sorted positions in a node's flattened array
Places = dict[str, NDArray[np.intp]]  # the same cells, by their position along each axis


class Tracer:
    def __init__(self, program: Program, marking: Marking) -> None:
        self.program, self.plan = program, program.plan
        order = n.walk([*self.plan.equations.values(), *marking.marks])
        self._rank = {node: rank for rank, node in enumerate(order)}
        # What depends on the unknown of a `root` has no value outside its search.
        self._open = {node for node, variables in open_variables(order).items() if variables}
        self.marks = {node: mark for node, mark in marking.marks.items() if node not in self._open}
        self._layout = cache(lambda dims: (self.plan.ordered(dims), self.plan.shape(dims)))
        self._rerouted: dict[Node, Node] = {}
        self._between: dict[Node, list[Node]] = {}
        self._values: dict[Node, Array] = {}

    def run(self, prepared: Prepared, root: Mark, depth: int, cell: int) -> bool:
        """One run gives all that a tree of this depth can need. Returns whether it was flagged."""
        shown, level = {root: None}, [root]
        steering: dict[Node, None] = {}
        for _ in range(depth):
            reached = [node for mark in level for node in self._behind(mark.node)]
            steering |= {deciding: None for node in reached if (deciding := self._deciding(node))}
            level = list(
                {self.marks[node]: None for node in reached if node in self.marks}.keys() - shown.keys()
            )
            shown |= dict.fromkeys(level)
        wanted = {self._bare(node) for node in (*(mark.node for mark in shown), *steering)}
        self._values = {
            node: prepared.binding.values(node.name, slice(cell, cell + 1), 1).ravel()
            for node in self.plan.inputs.values()
            if node.name in prepared.model.parameters
            and (node in wanted or node.name in self.program.structural)
        }
        wanted -= self._values.keys()
        nodes = sorted(
            (node for node in wanted if not isinstance(node, n.Constant)), key=self._rank.__getitem__
        )
        probe = prepared.with_outputs({str(place): node for place, node in enumerate(nodes)}, self.program)
        batch = probe(cells=slice(cell, cell + 1))
        probe.report(batch)
        self._values |= {node: batch[str(place)].ravel() for place, node in enumerate(nodes)}
        return bool(batch.flagged[0])

    def within_reach(self, mark: Mark) -> set[Mark]:
        """The marks that any of its cells could be made from."""
        return {self.marks[node] for node in self._behind(mark.node) if node in self.marks}

    def _behind(self, start: Node) -> list[Node]:
        """The nodes between this one and the nearest marks, whatever the cell."""
        if start in self._between:
            return self._between[start]
        found, seen = self._between.setdefault(start, [start]), {start}
        for node in found:
            operands = (self.plan.equations[node.name],) if isinstance(node, n.Lag) else node.operands
            operands = (self._passed_on(node),) if isinstance(node, n.Scanned) else operands
            for operand in () if node in self.marks else operands:
                if operand not in seen:
                    seen.add(operand)
                    found.append(operand)
        return found

    def _passed_on(self, node: n.Scanned) -> Node:
        """A scan's result, as a function of what each label was found to send."""
        if node not in self._rerouted:
            sent = self.plan.equations[node.sent]
            self._rerouted[node] = build.passed_on(node.scan, node.number, sent)
            self._rank |= dict.fromkeys(n.walk([self._rerouted[node]], known=self._rank), self._rank[sent])
        return self._rerouted[node]

    def _bare(self, node: Node) -> Node:
        while isinstance(node, n.Repeat) and node.dims == node.operands[0].dims:
            node = node.operands[0]
        return node

    def _deciding(self, node: Node) -> Node | None:
        """The operand whose values say which cells of the others matter."""
        deciding = None
        if isinstance(node, n.Gather | n.Scatter) or (isinstance(node, n.Cumulative) and node.operands[1:]):
            deciding = node.operands[1]
        elif isinstance(node, n.Apply) and node.primitive == "if":
            deciding = node.operands[0]
        return None if deciding in self._open else deciding

    def values(self, node: Node, cells: Cells) -> Array:
        node = self._bare(node)
        if isinstance(node, n.Constant) and node not in self._values:
            order = [node.axes.index(axis) for axis in self.plan.ordered(node.dims)]
            self._values[node] = node.values.transpose(order).ravel()
        return self._values[node][cells]

    def places(self, node: Node, cells: Cells) -> Places:
        axes, shape = self._layout(node.dims)
        return dict(zip(axes, np.unravel_index(cells, shape), strict=True)) if axes else {}

    def cells(self, node: Node, places: Mapping[str, NDArray[np.intp]], count: int) -> Cells:
        """One for each of `count` places, and so perhaps repeated."""
        flat = np.zeros(count, dtype=np.intp)
        for axis in self._layout(node.dims)[0]:
            flat = flat * self.plan.axes[axis] + places[axis]
        return flat

    def sources(self, start: Node, cells: Cells) -> dict[Mark, Cells]:
        """The nearest marks, with those of their cells that these cells were made from."""
        waiting, queue = {start: cells}, [(0, 0, start)]
        done: dict[Node, Cells] = {}
        while queue:
            *_, node = heapq.heappop(queue)
            new = waiting.pop(node)
            if node in done:
                new = np.setdiff1d(new, done[node], assume_unique=True)
            done[node] = np.union1d(done[node], new) if node in done else new
            for operand, needed in self._needs(node, new) if new.size and node not in self.marks else ():
                if needed.size and (operand in self.marks or not isinstance(operand, n.Constant)):
                    if operand not in waiting:
                        heapq.heappush(queue, (-self._rank[operand] - 1, id(operand), operand))
                    known = waiting.get(operand)
                    waiting[operand] = needed if known is None else self._distinct(operand, known, needed)
        reached = sorted((node for node in done if node in self.marks), key=self._rank.__getitem__)
        return {self.marks[node]: done[node] for node in reached}

    def _distinct(self, node: Node, *parts: Cells) -> Cells:
        size = math.prod(self._layout(node.dims)[1])
        if size > 4096 + 64 * sum(map(len, parts)):
            return np.unique(np.concatenate(parts))
        held = np.zeros(size, dtype=bool)
        for part in parts:
            held[part] = True
        return np.flatnonzero(held)

    def projected(self, node: Node, cells: Cells, operand: Node) -> Cells:
        """The operand's cells under the node's, and all labels of any axis that the node lacks."""
        if operand.dims == node.dims:
            return cells
        shared = Node(node.dims & operand.dims, ())
        under = self._distinct(shared, self.cells(shared, self.places(node, cells), len(cells)))
        if shared.dims == operand.dims:
            return under
        beyond = Node(operand.dims - node.dims, ())
        every = np.arange(math.prod(self.plan.shape(beyond.dims)))
        places = {axis: at.repeat(len(every)) for axis, at in self.places(shared, under).items()}
        places |= {axis: np.tile(at, len(under)) for axis, at in self.places(beyond, every).items()}
        return np.sort(self.cells(operand, places, len(under) * len(every)))

    def _along(self, node: Node, cells: Cells, operand: Node, axis: str) -> Cells:
        """The same, with all labels of `axis` too."""
        rest = Node(node.dims - {axis}, ())
        return self.projected(rest, self.projected(node, cells, rest), operand)

    def _read(self, operand: Node, places: Places, count: int) -> Array:
        return self.values(operand, self.cells(operand, places, count))

    def _position(self, index: Array, axis: str) -> NDArray[np.intp]:
        return np.clip(np.nan_to_num(index), 0, self.plan.axes[axis] - 1).astype(np.intp)

    def _needs(self, node: Node, cells: Cells) -> list[tuple[Node, Cells]]:
        deciding = self._deciding(node)
        if isinstance(node, n.Lag):
            return [self._earlier(node, cells)]
        if isinstance(node, n.Scanned):
            return [(self._passed_on(node), cells)]
        if isinstance(node, n.Opening):
            cells = cells[self.places(node, cells)[TIME] < node.steps - self.plan.spin_up]
        elif isinstance(node, n.Gather | n.Scatter | n.Cumulative):
            return self._relabelled(node, cells, deciding)
        elif deciding is not None:
            test = self._read(deciding, self.places(node, cells), len(cells))
            taken = (cells, cells[(test != 0) & ~np.isnan(test)], cells[test == 0])
            return [(o, self.projected(node, own, o)) for o, own in zip(node.operands, taken, strict=True)]
        return [(operand, self.projected(node, cells, operand)) for operand in node.operands]

    def _earlier(self, node: n.Lag, cells: Cells) -> tuple[Node, Cells]:
        source, each_step = self.plan.equations[node.name], math.prod(self.plan.shape(node.dims - {TIME}))
        cells = cells[cells >= node.steps * each_step] - node.steps * each_step
        if node in source.operands:  # a running sum, which reaches back to the first step
            last = np.full(each_step, -1)
            np.maximum.at(last, cells % each_step, cells // each_step)
            cells = np.flatnonzero(np.arange(self.plan.axes[TIME])[:, None] <= last)
        return source, self.projected(node, cells, source)

    def _relabelled(
        self, node: n.Gather | n.Scatter | n.Cumulative, cells: Cells, deciding: Node | None
    ) -> list[tuple[Node, Cells]]:
        source, axis = node.operands[0], node.axis
        if isinstance(node, n.Gather):
            index, places = node.operands[1], self.places(node, cells)
            if deciding is None:
                read = self._along(node, cells, source, axis)
            else:
                places |= {axis: self._position(self._read(index, places, len(cells)), axis)}
                read = self._distinct(source, self.cells(source, places, len(cells)))
            return [(source, read), (index, self.projected(node, cells, index))]
        read, into = self._along(node, cells, source, axis), getattr(node, "into", axis)
        if isinstance(node, n.Cumulative) and node not in self._open:
            return [(source, self._ahead(node, cells, read)), *((key, read) for key in node.operands[1:])]
        if deciding is not None:
            places = self.places(source, read)
            places |= {into: self._position(self._read(deciding, places, len(read)), into)}
            read = read[np.isin(self.cells(node, places, len(read)), cells)]
        return [(operand, self.projected(source, read, operand)) for operand in node.operands]

    def _ahead(self, node: n.Cumulative, cells: Cells, rows: Cells) -> Cells:
        """Of whole `rows` along a running sum's axis, the cells that come before the wanted ones."""
        rest = Node(node.dims - {node.axis}, ())
        row = self.cells(rest, self.places(node, rows), len(rows))
        if node.groups:
            group = np.clip(np.nan_to_num(self.values(node.operands[2], rows)), 0, node.groups - 1)
            row = row * node.groups + group.astype(row.dtype)
        row = np.unique(row, return_inverse=True)[1]
        key = self.values(node.operands[1], rows) if node.operands[1:] else np.zeros(len(rows))
        turn = np.argsort(np.lexsort((rows, key, row)))
        last, wanted = np.full(row.max() + 1, -1), np.isin(rows, cells)
        np.maximum.at(last, row[wanted], turn[wanted])
        return rows[turn <= last[row] - node.exclusive]
