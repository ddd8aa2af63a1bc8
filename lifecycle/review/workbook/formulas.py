"""Prints the Plan one cell at a time. A part that is shared or long gets named rows on the Working sheet."""

from __future__ import annotations

import math
from collections import Counter
from functools import reduce as fold

import numpy as np

from lifecycle.plan import build
from lifecycle.plan import nodes as n
from lifecycle.plan.nodes import TIME, Node
from lifecycle.review.workbook import grid as g
from lifecycle.review.workbook import operations as op
from lifecycle.review.workbook.grid import Place, RowBlock
from lifecycle.review.workbook.layout import SheetLayout
from lifecycle.review.workbook.operations import Piece, Text, applied, number
from lifecycle.review.workbook.sizing import MOST_LISTED, Sizing

_LONGEST_FORMULA = 8192
_FOLDS = {"add": "SUM", "multiply": "PRODUCT", "min": "MIN", "max": "MAX"}


class FormulaPrinter:
    def __init__(self, layout: SheetLayout) -> None:
        self.layout, self.grid, self.plan = layout, layout.grid, layout.program.plan
        self.homes, self.sizing = layout.homes, Sizing(layout)
        self._copies: dict[tuple[Node, str], RowBlock] = {}
        self._made: dict[tuple[str, Node], Node] = {}
        self._constants: dict[tuple[tuple[str, ...], bytes], Node] = {}
        self._parts: Counter[str] = Counter()
        self._stems: dict[RowBlock, str] = {}
        self._block: RowBlock
        self._step, self._reads_step = 0, False

    def print_all(self) -> None:
        for block in self.grid.blocks:  # which grows as parts are set apart
            if block.style != "input":
                self._block = block
                self.sizing.measure(block.node)
                block.formulas = [self._row(block, place) for place in block.places()]

    def _fixed_at(self, node: Node, place: Place) -> float | None:
        if (values := self.sizing.fixed(node)) is None:
            return None
        self._reads_step |= TIME in node.dims
        return float(values[tuple(place[axis] for axis in self.plan.ordered(node.dims))])

    def _row(self, block: RowBlock, place: Place) -> list[str]:
        formulas: list[str] = []
        steps = self.plan.axes[TIME] if block.timed else 1
        for step in range(steps):
            self._step, self._reads_step = step if block.timed else -1, False
            at = {**place, TIME: step}
            is_copy = self.homes.get(block.node, block) is not block
            formulas.append(number(self._read(block.node, at) if is_copy else self._compute(block.node, at)))
            if len(formulas[-1]) >= _LONGEST_FORMULA:
                raise g.too_large(f"A formula for `{self._stem}` would be longer than a spreadsheet allows.")
            if not self._reads_step and step == 0:
                return formulas * steps
        return formulas

    @property
    def _stem(self) -> str:
        return self._stems.get(self._block) or (
            self._block.names[0] if self._block.sheet == g.CHECKS else self._block.title
        )

    def _set_apart(self, node: Node, last: str = "") -> RowBlock:
        axes = tuple(sorted(self.plan.ordered(node.dims - {TIME}), key=lambda axis: axis == last))
        stem = self._stem
        if isinstance(node, n.Constant) and not last:
            twin = self._constants.setdefault((node.axes, node.values.tobytes()), node)
            if twin is not node:
                return self.homes.setdefault(node, self.homes[twin])
        if isinstance(node, n.Input) and node not in self.homes:
            title, note = f"{node.name}.position", f"the place of {node.name} on the Choices sheet"
        elif self._is_calendar(node):
            title, note = self.layout.program.model.timeline.name, "the step's label"
        else:
            self._parts[stem] += 1
            title = f"{stem}.part{self._parts[stem]}"
            note = f"{self.homes[node].title}, by {last}" if node in self.homes else f"a part of {stem}"
        block = self.grid.add(node, g.WORKING, title, axes, note=note)
        self._stems[block] = stem
        self.homes.setdefault(node, block)
        return block

    def _is_calendar(self, node: Node) -> bool:
        labels = self.layout.program.axes.numbers(TIME)
        return isinstance(node, n.Constant) and node.axes == (TIME,) and np.array_equal(node.values, labels)

    def _home(self, node: Node) -> RowBlock:
        while isinstance(node, n.Repeat) and node not in self.homes:
            node = node.operands[0]
        return self.homes.get(node) or self._set_apart(node)

    def _refer(self, block: RowBlock, place: Place) -> Text:
        if not block.timed or place[TIME] == self._step:
            return Text(block.names[block.offset(place)])
        self._reads_step = True
        return Text(self._sheet_of(block) + block.address(place))

    def _sheet_of(self, block: RowBlock) -> str:
        return f"{block.sheet}!" * (block.sheet != self._block.sheet)

    def _span(self, node: Node, axis: str, place: Place, last: int | None = None) -> str:
        """The range that holds a node along an axis."""
        block = self.homes.get(node)
        if block is None or (axis != TIME and block.axes[-1] != axis):
            if (node, axis) not in self._copies:
                self._copies[node, axis] = self._set_apart(node, axis)
            block = self._copies[node, axis]
        self._reads_step |= block.timed and axis != TIME
        ends = (0, self.plan.axes[axis] - 1 if last is None else last)
        return self._sheet_of(block) + ":".join(block.address({**place, axis: i}, axis == TIME) for i in ends)

    def _read(self, node: Node, place: Place) -> Piece:
        varies = isinstance(node, n.Input) or (isinstance(node, n.Constant) and TIME in node.dims)
        if node in self.homes or node in self.sizing.apart or varies:
            return self._refer(self.homes.get(node) or self._set_apart(node), place)
        return self._compute(node, place)

    def _compute(self, node: Node, place: Place) -> Piece:
        match node:
            case n.Constant():
                self._reads_step |= TIME in node.dims
                return float(node.values[tuple(place[axis] for axis in node.axes)])
            case n.Input():
                return self._choice(node, place)
            case n.Apply():
                return self._apply(node, place)
            case n.Repeat():
                return self._read(node.operands[0], place)
            case n.Opening():
                self._reads_step = True
                return self._read(node.operands[0], place) if place[TIME] < node.steps else 0.0
            case n.Lag():
                self._reads_step, then = True, {**place, TIME: place[TIME] - node.steps}
                return (
                    self._refer(self._home(self.plan.equations[node.name]), then) if then[TIME] >= 0 else 0.0
                )
            case n.Reduce():
                return self._reduce(node, place)
            case n.Gather():
                return self._gather(node, place)
            case n.Scatter():
                return self._scatter(node, place)
            case n.Scanned():
                return self._compute(self._passed_on(node), place)
            case n.Cumulative():
                return self._cumulative(node, place)
        raise TypeError(f"No formula says a {type(node).__name__}.")

    def _passed_on(self, node: n.Scanned) -> Node:
        """A spreadsheet finds the order of a river's cells by itself, so each refers to those that send to it."""
        if ("passed on", node) not in self._made:
            sent = self.plan.equations[node.sent]
            self._home(sent)
            self._made["passed on", node] = build.passed_on(node.scan, node.number, sent)
        return self._made["passed on", node]

    def _apply(self, node: n.Apply, place: Place) -> Piece:
        if found := self.sizing.look_up(node):
            gather, choice = found
            span = self._span(gather.operands[0], gather.axis, place)
            return Text(f"INDEX({span},1+{number(self._read(choice, place))})")
        first = self._read(node.operands[0], place)
        if isinstance(first, float) and node.primitive == "if" and not math.isnan(first):
            return self._read(node.operands[1 if first else 2], place)
        pieces = [first, *(self._read(operand, place) for operand in node.operands[1:])]
        return applied(node.primitive, pieces, node in self.sizing.unbounded)

    def _choice(self, node: n.Input, place: Place) -> Piece:
        """MATCH would ignore case, and read `*` and `?` as wildcards. A word that is no choice is missing."""
        given = self.layout.inputs[node.name]
        chosen = self._refer(given, place).text
        words, places = (self.layout.choice_cells(node.name, column) for column in "BC")
        same = f"EXACT({chosen},{words})"
        return Text(f"SUMPRODUCT({same}*{places})/SUMPRODUCT({same}*1)", op.PRODUCT)

    def _reduce(self, node: n.Reduce, place: Place) -> Piece:
        (source,), size = node.operands, self.plan.axes[node.axis]
        if TIME not in source.dims and (fixed := self._fixed_at(node, place)) is not None:
            return fixed
        if node.axis == TIME or size > MOST_LISTED:
            return Text(f"{_FOLDS[node.primitive]}({self._span(source, node.axis, place)})")
        pieces = [self._read(source, {**place, node.axis: i}) for i in range(size)]
        if node.primitive in ("min", "max"):
            return Text(f"{_FOLDS[node.primitive]}({','.join(map(number, pieces))})")
        return fold(lambda a, b: applied(node.primitive, (a, b)), pieces)

    def _position(self, value: float, axis: str) -> int:
        return 0 if math.isnan(value) else int(min(max(value, 0), self.plan.axes[axis] - 1))

    def _gather(self, node: n.Gather, place: Place) -> Piece:
        source, index = node.operands
        if (fixed := self._fixed_at(index, place)) is not None:
            self._reads_step |= node.axis == TIME
            there = {**place, node.axis: self._position(fixed, node.axis)}
            return self._refer(self._home(source), there) if node.axis == TIME else self._read(source, there)
        position = f"IFERROR({number(self._read(index, place))},0)"
        last = self.plan.axes[node.axis] - 1
        return Text(f"INDEX({self._span(source, node.axis, place)},1+INT(MEDIAN(0,{position},{last})))")

    def _scatter(self, node: n.Scatter, place: Place) -> Piece:
        (source, index), axis = node.operands, node.axis
        others = [{**place, axis: i} for i in range(self.plan.axes[axis])]
        if self.sizing.fixed(index) is not None:
            landing = [
                o
                for o in others
                if self._position(self._fixed_at(index, o) or 0, node.into) == place[node.into]
            ]
            if (
                len(landing) <= MOST_LISTED or node in self._made.values()
            ):  # A range would hold the cell itself.
                return _sum([self._read(source, other) for other in landing])
        if ("landing", node) not in self._made:
            known = build.choose(build.apply("is_missing", index), 0, index)
            whole = build.apply("floor", build.clip(known, 0, self.plan.axes[node.into] - 1))
            self._made["landing", node] = build.repeat(whole, source.dims)
        landings = self._span(self._made["landing", node], axis, place)
        return Text(f"SUMIF({landings},{place[node.into]},{self._span(source, axis, place)})")

    def _cumulative(self, node: n.Cumulative, place: Place) -> Piece:
        source, axis, own = node.operands[0], node.axis, place[node.axis]
        if len(node.operands) == 1:
            last = own - node.exclusive
            return Text(f"SUM({self._span(source, axis, place, last)})") if last >= 0 else 0.0
        if ("key", node) not in self._made:
            key = node.operands[1]
            self._made["key", node] = build.choose(build.apply("is_missing", key), 1e300, key)
            if node.groups:
                group = node.operands[2]
                group = build.choose(
                    build.apply("is_missing", group), 0, build.clip(group, 0, node.groups - 1)
                )
                self._made["group", node] = build.apply("floor", group)
        keys, sources = self._home(self._made["key", node]), self._home(source)
        terms: list[Piece] = [] if node.exclusive else [self._refer(sources, place)]
        for other in ({**place, axis: i} for i in range(self.plan.axes[axis]) if i != own):
            order = "less_equal" if other[axis] < own else "less"
            before = applied(order, (self._refer(keys, other), self._refer(keys, place)))
            if node.groups:
                groups = self._home(self._made["group", node])
                together = applied("equal", (self._refer(groups, other), self._refer(groups, place)))
                before = applied("and", (before, together))
            terms.append(applied("if", (before, self._refer(sources, other), 0.0)))
        return _sum(terms)


def _sum(pieces: list[Piece]) -> Piece:
    total: Piece = 0.0
    for piece in pieces:
        total = applied("add", (total, piece))
    return total
