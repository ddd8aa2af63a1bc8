"""Sliding windows, by doubling: summaries of the last few steps.

A window is put together from blocks of 1, 2, 4... steps, so its cost grows with the logarithm of its length.
Nothing is ever subtracted, so a value that has left the window leaves no trace.
"""

import math
from dataclasses import replace
from functools import partial

from lifecycle.compiler import spans
from lifecycle.compiler.context import Context
from lifecycle.compiler.conversion import convert, in_fixed_time, quoted, refuse_absolute, require_number
from lifecycle.compiler.delays import Steps, steps_back
from lifecycle.compiler.functions.registry import built_in
from lifecycle.compiler.scope import Scope
from lifecycle.compiler.values import Value, derived
from lifecycle.errors import LifecycleError
from lifecycle.plan import build
from lifecycle.plan.nodes import TIME, Node
from lifecycle.spec.syntax import Call, Term

_FOLDS = {"running_mean": "add", "running_sum": "add", "running_lowest": "min", "running_highest": "max"}


class _Blocks:
    def __init__(self, context: Context, node: Node, primitive: str) -> None:
        self._context, self._fold = context, partial(build.apply, primitive)
        self._blocks = [build.repeat(node, [TIME])]

    def _earlier(self, node: Node, steps: int) -> Node:
        context = self._context
        name = context.remember("running", node)
        return build.lag(name, node.dims, min(steps, context.all_steps), steps)

    def _block(self, power: int) -> Node:
        while len(self._blocks) <= power:
            last = self._blocks[-1]
            self._blocks.append(self._fold(last, self._earlier(last, 2 ** (len(self._blocks) - 1))))
        return self._blocks[power]

    def window(self, steps: int) -> Node:
        """Missing until it is full."""
        first, *rest = (power for power in range(steps.bit_length()) if steps >> power & 1)
        node, covered = self._block(first), 2**first
        for power in rest:
            node = self._fold(node, self._earlier(self._block(power), covered))
            covered += 2**power
        return build.add(
            node, build.opening(build.constant(math.nan), min(steps - 1, self._context.all_steps))
        )


def window_steps(context: Context, length: Value, steps: Term) -> Steps:
    windows = steps_back(context, length, steps)
    if windows.counts.min() < 1 or windows.counts.max() > 2**53:
        message = f"The window {quoted(steps)} {'is empty' if windows.counts.min() < 1 else 'is too long'}."
        raise LifecycleError(
            "E408", message, "Give it at least one step, and no more than a run's.", steps.at
        )
    return windows


@built_in(*(f"{name}(x, steps)" for name in _FOLDS))
def _running(scope: Scope, call: Call, /, x: Term, steps: Term) -> Value:
    context = scope.context
    written, length = scope.read_all((x, steps))
    (refuse_absolute(written, x, "summed") if call.function == "running_sum" else require_number(written, x))
    windows = window_steps(context, length, steps)
    # An amount such as `flow * step` follows its own step's calendar. A rate by the month is taken as written.
    is_amount = written.unit is not None and written.unit.power_of(spans.counted_in(written.unit)) > 0
    value = in_fixed_time(context, written, x) if is_amount else written
    blocks = _Blocks(context, value.node, _FOLDS[call.function])

    def summary(count: int) -> Node:
        return build.divide(blocks.window(count), count if call.function == "running_mean" else 1)

    result = replace(derived(windows.by_label(summary), value.unit, value), known=False, shared_cap=None)
    if written.unit is None or spans.is_span(context, written.unit):
        return result
    return convert(context, result, written.unit, x)
