"""Operations along an axis, as terms. An unrolled axis is a list of cells; a looped one is a name."""

import math
from collections.abc import Sequence

from lifecycle.backends.lowering.terms import Kind, LoopTerm, Terms
from lifecycle.plan.nodes import TIME

# Up to this length, comparing every pair of keys is quicker in vectors than sorting them. A sum then takes the
# cells ahead in label order.
MOST_COMPARED_IN_PAIRS = 64


def clamped(index: float, size: int) -> int:
    return 0 if math.isnan(index) else int(min(max(index, 0), size - 1))


def possible(index: LoopTerm, size: int) -> Sequence[int]:
    """The positions that an index may give."""
    if index.kind is Kind.TABLE and index.place.values is not None:
        return sorted({clamped(value, size) for value in set(index.place.values.tolist())})
    return range(size) if index.number is None else [clamped(index.number, size)]


class AxisTerms(Terms):
    def __init__(self, sizes: dict[str, int], packed: bool = False) -> None:
        """`sizes` gives the looped axes in nesting order. Axes that only the terms need are added to it."""
        super().__init__()
        self.sizes, self.packed = sizes, packed

    def gather_cells(self, cells: Sequence[LoopTerm], index: LoopTerm) -> LoopTerm:
        if index.number is not None:
            return cells[clamped(index.number, len(cells))]
        first, *rest = possible(index, len(cells))
        result = cells[first]
        for position in rest:
            result = self.apply("if", self._below(index, position), result, cells[position])
        return result

    def scatter_cells(
        self, cells: Sequence[LoopTerm], indices: Sequence[LoopTerm], size: int
    ) -> list[LoopTerm]:
        totals = [self.zero] * size
        for cell, index in zip(cells, indices, strict=True):
            if cell.number == 0:
                continue
            for position in possible(index, size):
                totals[position] = self.apply(
                    "add", totals[position], self.only_at(cell, index, position, size)
                )
        return totals

    def only_at(self, cell: LoopTerm, index: LoopTerm, position: int, size: int) -> LoopTerm:
        """The cell where its index is this position, and 0 elsewhere."""
        if position > 0:
            cell = self.apply("if", self._below(index, position), self.zero, cell)
        return (
            self.apply("if", self._below(index, position + 1), cell, self.zero)
            if position < size - 1
            else cell
        )

    def spread_along(self, cell: LoopTerm, index: LoopTerm, axis: str) -> LoopTerm:
        """The same, at every position of a looped axis."""
        return self._only_where(self.clamped(index, self.sizes[axis]), self.position(axis), cell)

    def clamped(self, index: LoopTerm, size: int) -> LoopTerm:
        low = self.apply("if", self._below(index, 0), self.zero, index)
        return self.apply("floor", self.apply("min", low, self.number(size - 1)))

    def _only_where(self, a: LoopTerm, b: LoopTerm, cell: LoopTerm) -> LoopTerm:
        return cell if a is b else self.apply("if", self.apply("equal", a, b), cell, self.zero)

    def _below(self, index: LoopTerm, position: int) -> LoopTerm:
        return self.apply("outside", index, self.number(position), self.number(math.inf))

    def linked(self, links: LoopTerm, value: LoopTerm) -> LoopTerm:
        """The value where a scan's link leads somewhere, and 0 elsewhere."""
        return self.apply("if", self.apply("less", links, self.zero), self.zero, value)

    def cumulative_cells(
        self,
        exclusive: bool,
        groups: int,
        cells: Sequence[LoopTerm],
        keys: Sequence[LoopTerm] = (),
        group: Sequence[LoopTerm] = (),
    ) -> list[LoopTerm]:
        if not keys:
            sums = [self.zero]
            for cell in cells:
                sums.append(self.apply("add", sums[-1], cell))
            return sums[:-1] if exclusive else sums[1:]

        labels = [self.clamped(index, groups) for index in group] or [self.zero] * len(cells)

        def part(other: int, own: int) -> LoopTerm:
            if other == own:
                return self.zero if exclusive else cells[own]
            in_order = self.apply("in_order", keys[min(other, own)], keys[max(other, own)])
            cell = self._only_where(labels[other], labels[own], cells[other])
            choices = (cell, self.zero) if other < own else (self.zero, cell)
            return self.apply("if", in_order, *choices)

        places = range(len(cells))
        return [self.total(part(other, own) for other in places) for own in places]

    def fold(self, primitive: str, source: LoopTerm, axis: str) -> LoopTerm:
        if source.number == 0 or (axis not in source.dims and primitive in ("min", "max")):
            return source
        folded = self.make(Kind.FOLD, (source,), source.dims - {axis}, primitive, axis)
        innermost = [name for name in self.sizes if name in source.dims or name == axis][-1]
        # The copy lets the running value stay in a register, even if the result must go to an array.
        return self.copy(folded) if axis == innermost else folded

    def gather(self, source: LoopTerm, axis: str, index: LoopTerm) -> LoopTerm:
        if axis not in source.dims:
            return source
        if index.number is not None:
            index = self.number(clamped(index.number, self.sizes[axis]))
        if axis == TIME and source.kind not in (Kind.INPUT, Kind.TABLE, Kind.POSITION):
            if index.number is not None:
                now = self.apply("equal", self.position(TIME), index)
                return self.make(Kind.PICK, (source, now), source.dims - {TIME}, axis=TIME)
            if source.kind is Kind.DELAY:
                source = self.copy(source)
        return self.make(Kind.GATHER, (source, index), (source.dims - {axis}) | index.dims, axis=axis)

    def scatter(self, source: LoopTerm, axis: str, index: LoopTerm, into: str = "") -> LoopTerm:
        if source.number == 0:
            return source
        dims = ((source.dims | index.dims) - {axis}) | {into or axis}
        return self.make(Kind.SCATTER, (source, index), dims, axis=axis, into=into or axis)

    def cumulative(
        self,
        axis: str,
        exclusive: bool,
        groups: int,
        source: LoopTerm,
        key: LoopTerm | None = None,
        group: LoopTerm | None = None,
    ) -> LoopTerm:
        key = key if key and axis in key.dims else self.zero
        group, groups = (group, groups) if group and axis in group.dims else (self.zero, 1)
        if key is group is self.zero:
            return self.make(Kind.RUNNING, (source,), source.dims | {axis}, axis=axis, exclusive=exclusive)
        if self.packed or key is self.zero or self.sizes[axis] > MOST_COMPARED_IN_PAIRS:
            dims = source.dims | key.dims | group.dims
            return self.make(
                Kind.RANKED, (source, key, group), dims, "", axis, exclusive=exclusive, steps=groups
            )
        others = f"<other {axis}>"
        self.sizes.setdefault(others, self.sizes[axis])
        # A missing key becomes the highest, and goes after all others that tie with it.
        missing = self.apply("is_missing", key)
        key = self.apply("if", missing, self.number(math.inf), key)
        turn = self.apply(
            "add", self.position(axis), self.apply("multiply", missing, self.number(self.sizes[axis]))
        )
        label = self.clamped(group, groups)
        other_label, *other = (
            self.gather(t, axis, self.position(others)) for t in (label, source, key, turn)
        )
        other[0] = self._only_where(other_label, label, other[0])
        turn = turn if exclusive else self.apply("add", turn, self.one)
        return self.fold("add", self.apply("if_ahead", *other, key, turn), others)
