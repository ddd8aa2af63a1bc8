"""Merged range checks: tests many values against one range, at the cost of two operations each.

Read as whole numbers, the bits of positive reals rise with their size, and so do those of negative reals, with
NaN last in both. The signed maximum is then the furthest above 0, and the unsigned maximum the furthest below.
"""

import struct

from lifecycle.backends.llvm.ir_builder import Vector


class Extremes:
    """For a range with `low < 0 < high`."""

    def __init__(self, test: Vector) -> None:
        assert test.tested
        value, self.low, self.high = test.tested
        self.only_test: Vector | None = test
        self.above = self.below = value.bits()

    def add(self, value: Vector) -> None:
        bits, self.only_test = value.bits(), None
        self.above, self.below = self.above.call("smax", bits), self.below.call("umax", bits)

    def any_outside(self) -> Vector:
        if self.only_test:
            return self.only_test.nonzero()
        low, high = struct.unpack("2q", struct.pack("2d", self.low, self.high))
        return self.above.compare("sgt", high) | self.below.compare("ugt", low)
