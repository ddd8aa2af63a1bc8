"""Running least squares, by Chan's pairwise update of means and co-moments.

Nothing is ever subtracted from a window, and no large sums of squares cancel.
"""

from __future__ import annotations

import math
from dataclasses import replace
from typing import NamedTuple

from lifecycle.compiler.context import Context
from lifecycle.compiler.conversion import (
    in_fixed_time,
    refuse_absolute,
    require_number,
    require_same_labels,
    tidied,
)
from lifecycle.compiler.functions.registry import built_in
from lifecycle.compiler.functions.windows import window_steps
from lifecycle.compiler.scope import Scope
from lifecycle.compiler.values import Value, derived
from lifecycle.plan import build
from lifecycle.plan.build import add, apply, choose, divide, multiply, subtract
from lifecycle.plan.nodes import TIME, Node
from lifecycle.quantities import parse_unit
from lifecycle.spec.syntax import Call, Term


class _Moments(NamedTuple):
    """Of some pairs. All are 0 where there are none, as a lag is before the run."""

    pairs: Node
    mean_x: Node
    mean_y: Node
    xx: Node  # sums of products about the means
    xy: Node

    def merged(self, other: _Moments) -> _Moments:
        pairs = add(self.pairs, other.pairs)
        share = divide(other.pairs, apply("max", pairs, 1))
        dx, dy = subtract(other.mean_x, self.mean_x), subtract(other.mean_y, self.mean_y)
        weight = multiply(self.pairs, share, dx)
        return _Moments(
            pairs,
            add(self.mean_x, multiply(share, dx)),
            add(self.mean_y, multiply(share, dy)),
            add(self.xx, other.xx, multiply(weight, dx)),
            add(self.xy, other.xy, multiply(weight, dy)),
        )

    def earlier(self, context: Context, steps: int) -> _Moments:
        names = [context.remember("running", node) for node in self]
        return _Moments(
            *(build.lag(name, self.pairs.dims, min(steps, context.all_steps), steps) for name in names)
        )


def _so_far(context: Context, now: _Moments) -> _Moments:
    names = [context.remember("running") for _ in now]
    moments = _Moments(*(build.lag(name, now.pairs.dims, 1) for name in names)).merged(now)
    context.equations.update(zip(names, moments, strict=True))
    return moments


def _window(context: Context, now: _Moments, steps: int) -> _Moments:
    """From blocks of 1, 2, 4... steps, as the other windows are."""
    block, window, covered = now, None, 0
    for power in range(steps.bit_length()):
        block = block.merged(block.earlier(context, 2 ** (power - 1))) if power else block
        if steps >> power & 1:
            window = window.merged(block.earlier(context, covered)) if window else block
            covered += 2**power
    return window or now


@built_in("running_slope(y, x, steps=all)", "running_intercept(y, x, steps=all)")
def _regression(scope: Scope, call: Call, /, y: Term, x: Term, steps: Term | None = None) -> Value:
    context, is_slope = scope.context, call.function == "running_slope"
    up, across, *length = scope.read_all([y, x, steps] if steps else [y, x])
    if across.is_date and is_slope:
        across = replace(across, is_date=False, unit=parse_unit("day"))
    require_number(up, y)
    require_number(across, x)
    if not is_slope:
        refuse_absolute(across, x, "the `x` of an intercept")
    require_same_labels(context, [up, across], call)
    up, across = in_fixed_time(context, up, y), in_fixed_time(context, across, x)
    known = build.repeat(
        apply("equal", add(apply("is_missing", up.node), apply("is_missing", across.node)), 0), [TIME]
    )
    zero = build.repeat(build.constant(0), known.dims)
    now = _Moments(known, choose(known, across.node, 0), choose(known, up.node, 0), zero, zero)

    def fitted(moments: _Moments) -> Node:
        slope = build.ratio(moments.xy, moments.xx, math.nan)
        return slope if is_slope else subtract(moments.mean_y, multiply(slope, moments.mean_x))

    if steps:
        node = window_steps(context, length[0], steps).by_label(
            lambda count: fitted(_window(context, now, count))
        )
    else:
        node = fitted(_so_far(context, now))
    # An unknown unit stays so, until `previous` has found what it reads.
    unit = up.unit and across.unit and up.unit / across.unit if is_slope else up.unit
    result = replace(derived(node, unit, up, across), known=False, shared_cap=None)
    return tidied(context, result, call) if is_slope else result
