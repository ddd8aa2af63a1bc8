"""What flags are made of. Each test here is 1 or 0, and never missing."""

import math
import sys
from collections.abc import Iterable
from dataclasses import replace

from lifecycle.plan import build
from lifecycle.plan.nodes import Check, Node

ROUNDING = 1e-9  # how far past a limit a value may be before it is flagged
LARGEST = sys.float_info.max


def nonzero(node: Node) -> Node:
    """A missing value is not 0."""
    return build.apply("outside", node, 0, 0)


def not_finite(node: Node) -> Node:
    return build.apply("outside", node, -LARGEST, LARGEST)


def unless_missing(failed: Node, value: Node) -> Node:
    """`failed`, which is 1 wherever the value is missing, but 0 there."""
    return build.subtract(failed, build.apply("is_missing", value))


def overdrawn(rest: Node, stock: Node) -> Node:
    """Whether what is left of a stock is below zero, by more than rounding error."""
    least = build.multiply(build.add(build.apply("abs", stock), 1), -ROUNDING)
    return build.apply("outside", rest, least, math.inf)


def merged(checks: Iterable[Check]) -> list[Check]:
    """One check for the copies of each, which nested functions would otherwise multiply."""
    found: dict[object, Check] = {}
    for check in checks:
        key = check.value, check.subject, check.problem, check.at
        first = found.setdefault(key, check)
        if first.failed is not check.failed:
            found[key] = replace(first, failed=build.apply("max", first.failed, check.failed))
    return list(found.values())
