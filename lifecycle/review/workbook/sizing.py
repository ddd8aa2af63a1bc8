"""How long each node's formula would be, and so which nodes get rows of their own."""

from __future__ import annotations

import math

import numpy as np

from lifecycle.plan import build
from lifecycle.plan import nodes as n
from lifecycle.plan.interpreter import evaluate
from lifecycle.plan.nodes import TIME, Node
from lifecycle.review.workbook import operations as op
from lifecycle.review.workbook.layout import SheetLayout

MOST_LISTED = 6  # the cells that a sum names one by one; more are a range
_MOST_TERMS, _MOST_TERMS_REPEATED = 16, 3


class Sizing:
    def __init__(self, layout: SheetLayout) -> None:
        self.layout, self.plan = layout, layout.program.plan
        self.apart: set[Node] = set()
        self.unbounded = self._bounded_later()
        self._terms: dict[Node, int] = {}
        self._known: dict[Node, np.ndarray | None] = {}
        self._measure(layout.nodes)

    def _bounded_later(self) -> set[Node]:
        """The nodes whose infinity could come back to a number, as in `min(1, quota / run)`."""
        stages = {self.plan.equations[name] for name in self.layout.program.model.stages}
        found: set[Node] = set()
        for node in reversed(self.layout.nodes):
            primitive = getattr(node, "primitive", "")
            if op.can_bound(primitive) or (node in found and node not in stages):
                found.update(node.operands)
            elif primitive == "divide":
                found.add(node.operands[1])
        return found

    def measure(self, root: Node) -> None:
        self._measure(n.walk([root], known=self._terms))

    def _measure(self, nodes: list[Node]) -> None:
        """Decides which nodes to set apart, so that no formula is long and nothing is worked out twice."""
        for node in nodes:
            if self.look_up(node) or isinstance(node, n.Scan):
                self._terms[node] = 2
                continue
            repeated = (
                op.repeated(node.primitive, node in self.unbounded) if isinstance(node, n.Apply) else ()
            )
            listed = self.plan.axes[node.axis] if isinstance(node, n.Reduce) else 1
            for position in repeated:
                self._limit(node.operands[position], _MOST_TERMS_REPEATED)
            if isinstance(node, n.Reduce):
                listed = listed if listed <= MOST_LISTED and node.axis != TIME else 1
                self._limit(node.operands[0], _MOST_TERMS // listed)
            for operand in sorted(node.operands, key=self._size, reverse=True):
                if sum(map(self._size, node.operands)) > _MOST_TERMS:
                    self._limit(operand, 1)
            # One more for each step, so that a long chain of one operand is cut before it nests too deeply.
            own = int(isinstance(node, n.Apply) and len(node.operands) == 1)
            own += sum(self._size(node.operands[position]) for position in repeated)
            sized = node.operands[:1] if isinstance(node, n.Gather) else node.operands
            self._terms[node] = max(listed * sum(map(self._size, sized)) + own, 1)
            if self.layout.readers[node] > 1:
                self._limit(node, _MOST_TERMS_REPEATED)

    def look_up(self, node: Node) -> tuple[n.Gather, Node] | None:
        """`rate[type=year_type]` rounds, bounds and tests its label. A parameter's choice needs none of that."""
        if not (
            isinstance(node, n.Apply) and node.primitive == "if" and isinstance(node.operands[2], n.Gather)
        ):
            return None
        test, missing, gather = *node.operands[:2], node.operands[2]
        index = gather.operands[1]
        for primitive, bound in (("min", self.plan.axes[gather.axis] - 1), ("max", 0), ("round", None)):
            if getattr(index, "primitive", "") != primitive or build.number_in(index.operands[-1]) != bound:
                return None
            index = index.operands[0]
        choices = (
            self.layout.program.model.parameters[index.name].choices if isinstance(index, n.Input) else ()
        )
        fits = 0 < len(choices) <= self.plan.axes[gather.axis] and math.isnan(build.number_in(missing) or 0)
        tested = getattr(test, "primitive", "") == "outside" and test.operands[0].operands
        return (gather, index) if fits and tested == (index, gather.operands[1]) else None

    def _size(self, node: Node) -> int:
        return 1 if node in self.layout.homes or node in self.apart else self._terms[node]

    def _limit(self, node: Node, most: int) -> None:
        if self._size(node) > most and (TIME in node.dims or self.fixed(node) is None):
            self.apart.add(node)

    def fixed(self, node: Node) -> np.ndarray | None:
        """The node's values, if no input can change them."""
        if node not in self._known:
            seen, waiting = set[Node](), [node]
            while waiting and not isinstance(waiting[-1], n.Input | n.Lag | n.LoopVariable | n.Scanned):
                fresh = set(waiting.pop().operands) - seen
                seen |= fresh
                waiting += fresh
            self._known[node] = None if waiting else evaluate(self.plan, [node], {})[0]
        return self._known[node]
