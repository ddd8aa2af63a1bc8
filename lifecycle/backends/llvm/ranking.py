"""Running sums by rank: a stable distribution sort, finished by insertion or, at worst, by merging.

The time is in proportion to the cells, unless their keys cluster; it is never above n log n.
"""

import math
from dataclasses import replace
from typing import NamedTuple

from lifecycle.backends.llvm.ir_builder import REAL, WHOLE, Code, Vector
from lifecycle.backends.llvm.routines import Cells, Routine
from lifecycle.backends.lowering.loops import SPARE_LISTED, RankedSum

_BUCKETS = 2  # for each cell
_MOST_MOVES = 12  # for each cell, by insertion
_PAIRS_AT_ONCE = 8
_LAST = 2**63 - 1
_ARGUMENTS = ("values", "keys", "group", "scratch")


class _Order(NamedTuple):
    """Cells as they are being sorted: each one's key as a whole number, and where it came from."""

    keys: Cells
    cells: Cells

    def move(self, to: Vector, source: "_Order", position: Vector) -> None:
        self.keys[to], self.cells[to] = source.keys[position], source.cells[position]


def call_ranked_sum(code: Code, ranked: RankedSum, count: Vector, step: int, *addresses: Vector) -> None:
    """`addresses` are those of `_ARGUMENTS`. All but the scratch have their cells `step` apart."""
    kind = (step, ranked.groups, *map(bool, (ranked.keys, ranked.exclusive, ranked.in_pairs)))
    name = "@ranked." + ".".join(f"{part:d}" for part in kind)
    if name not in code.declarations:
        routine = Routine(code.declarations)
        _Ranking(routine, ranked, step).write()
        arguments = ", ".join(f"ptr %{argument}" for argument in _ARGUMENTS)
        code.declarations[name] = routine.definition(f"void {name}(i64 %count, {arguments})")
    code.lines.append(f"call void {name}({', '.join(given.typed for given in (count, *addresses))})")


def _sortable(key: Vector) -> Vector:
    """Whole numbers in the order of the reals, with both zeros alike and NaN last."""
    bits = (key + 0.0).bits()
    return key.missing().choose(_LAST, bits ^ (bits.binary("ashr", 63) >> 1))


class _Ranking:
    def __init__(self, code: Routine, ranked: RankedSum, step: int) -> None:
        self.code, self.ranked, self.count = code, ranked, Vector(code, "%count", WHOLE, 1)
        self.values, self.keys, self.group, scratch = (
            Cells(Vector(code, f"%{name}", "ptr", 1), REAL, 1 if name == "scratch" else step)
            for name in _ARGUMENTS
        )
        room = self.count + SPARE_LISTED
        parts = [Cells(scratch.at(room * number), WHOLE) for number in range(6)]
        self.order, self.spare = _Order(*parts[:2]), _Order(*parts[2:4])
        self.buckets, self.tally = parts[4:]  # The tally runs on to the end of the scratch.

    def write(self) -> None:
        if self.ranked.in_pairs:
            return self._sum_in_pairs()
        if self.ranked.keys:
            self._sort()
        totals = replace(self.tally, element=REAL)
        with self.code.each(0, self.ranked.groups) as label:
            totals[label] = 0.0
        with self.code.each(0, self.count) as position:
            cell = self.order.cells[position] if self.ranked.keys else position
            label = self._label(cell)
            before = totals[label]
            totals[label] = after = before + self.values[cell]
            self.values[cell] = before if self.ranked.exclusive else after

    def _label(self, cell: Vector) -> Vector:
        return self.group[cell].cast("fptosi", WHOLE) if self.ranked.group else self.code.constant(0, WHOLE)

    def _sort(self) -> None:
        code, buckets = self.code, self.count * _BUCKETS
        lowest, highest = code.variable(code.constant(math.inf)), code.variable(code.constant(-math.inf))
        with code.each(0, self.count) as cell:
            key = self.keys[cell]
            key = key + key * 0.0  # missing, unless it is finite
            lowest[0], highest[0] = (
                (key < lowest[0]).choose(key, lowest[0]),
                (key > highest[0]).choose(key, highest[0]),
            )
        last = (buckets - 1).cast("sitofp", REAL)
        scale = last / (highest[0] - lowest[0])
        # With no spread to divide by, all cells share a bucket.
        usable = (scale > 0.0) & (scale < math.inf)
        low, last = lowest[0], usable.choose(last, 0.0)
        with code.each(0, self.count) as cell:
            place = (self.keys[cell] - low) * scale
            place = (place < last).choose(place, last)
            self.buckets[cell] = (place > 0.0).choose(place, 0.0).cast("fptosi", WHOLE)
        self._distribute(buckets)
        with code.when(self._insert()):
            self._merge()

    def _distribute(self, buckets: Vector | int) -> None:
        """A counting sort by bucket. The tally is left holding where each bucket ends."""
        code, tally = self.code, self.tally
        with code.each(0, buckets, _PAIRS_AT_ONCE) as bucket:
            replace(tally, width=_PAIRS_AT_ONCE)[bucket] = 0
        with code.each(0, self.count) as cell:
            bucket = self.buckets[cell]
            tally[bucket] = tally[bucket] + 1
        total = code.variable(0)
        with code.each(0, buckets) as bucket:
            tally[bucket], total[0] = total[0], total[0] + tally[bucket]
        with code.each(0, self.count) as cell:
            bucket = self.buckets[cell]
            position = tally[bucket]
            tally[bucket] = position + 1
            self.order.keys[position], self.order.cells[position] = _sortable(self.keys[cell]), cell

    def _insert(self) -> Vector:
        """Flags that it gave up."""
        code, order = self.code, self.order
        moves, done = code.variable(self.count * _MOST_MOVES), code.variable(1)
        with code.whilst(lambda: (done[0] < self.count) & (moves[0] > 0)):
            key, cell, hole = order.keys[done[0]], order.cells[done[0]], code.variable(done[0])
            with code.when(order.keys[hole[0] - 1] > key):
                with code.whilst(lambda: hole[0] > 0, lambda: order.keys[hole[0] - 1] > key):
                    order.move(hole[0], order, hole[0] - 1)
                    hole[0], moves[0] = hole[0] - 1, moves[0] - 1
                order.keys[hole[0]], order.cells[hole[0]] = key, cell
            done[0] = done[0] + 1
        return done[0] < self.count

    def _merge(self) -> None:
        code, order, spare, length = self.code, self.order, self.spare, self.code.variable(1)
        with code.whilst(lambda: length[0] < self.count):
            with code.each(length[0], self.count, length[0] * 2) as middle:
                start, stop = middle - length[0], (middle + length[0]).call("smin", self.count)
                with code.when(order.keys[middle - 1] > order.keys[middle]):
                    with code.each(start, stop) as position:
                        spare.move(position, order, position)
                    left, right = code.variable(start), code.variable(middle)
                    with code.each(start, stop) as position:
                        is_lower = (right[0] < stop) & (spare.keys[right[0]] < spare.keys[left[0]])
                        from_right = is_lower | (left[0] >= middle)
                        order.move(position, spare, from_right.choose(right[0], left[0]))
                        taken = from_right.cast("zext", WHOLE)
                        left[0], right[0] = left[0] + (taken ^ 1), right[0] + taken
            length[0] = length[0] * 2

    def _sum_in_pairs(self) -> None:
        """For short groups: each cell of a vector is compared with every cell of the groups that it spans."""
        code, order, width = self.code, self.order, _PAIRS_AT_ONCE
        labels, values = self.spare.keys, replace(self.spare.cells, element=REAL)
        with code.each(0, self.count) as cell:
            self.buckets[cell] = self._label(cell)
        self._distribute(self.ranked.groups)
        with code.each(0, self.count) as position:
            cell = order.cells[position]
            labels[position], values[position] = self.buckets[cell], self.values[cell]
        sums = replace(self.buckets, element=REAL)
        with code.each(0, self.count, width) as first:
            own_labels, own_keys = (replace(cells, width=width)[first] for cells in (labels, order.keys))
            turns = first + code.lane_numbers(width) + (0 if self.ranked.exclusive else 1)
            lowest, highest = labels[first], labels[(first + width).call("smin", self.count) - 1]
            start = (lowest > 0).choose(self.tally[(lowest - 1).call("smax", 0)], 0)
            total = code.variable(code.constant(0.0).widened(width))
            with code.each(start, self.tally[highest]) as other:
                key = order.keys[other]
                ahead = (key < own_keys) | (key.equals(own_keys) & (other < turns))
                total[0] = (ahead & labels[other].equals(own_labels)).choose(
                    total[0] + values[other], total[0]
                )
            replace(sums, width=width)[first] = total[0]
        with code.each(0, self.count) as position:
            self.values[order.cells[position]] = sums[position]
