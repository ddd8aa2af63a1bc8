"""Ranges of numbers, which include both ends and count in decimal."""

from __future__ import annotations

import re
from fractions import Fraction

from lifecycle.errors import LifecycleError
from lifecycle.spec.limits import MOST_CELLS

_NUMBER = r"[-+]?(?:[0-9]{1,40}(?:\.[0-9]{1,40})?|\.[0-9]{1,40})(?:[eE][-+]?[0-9]{1,2})?"
_RANGE = re.compile(rf"({_NUMBER}) *\.\. *({_NUMBER})(?: +by +({_NUMBER})| *: *([0-9]{{1,40}}))?")


def parse_range(text: str) -> list[int] | list[float] | None:
    """`1..5`, `0..1 by 0.1`, or `0.6..0.9:4` for four values. None if the text is not a range."""
    match = _RANGE.fullmatch(text.strip())
    if not match:
        return None
    first, last = Fraction(match[1]), Fraction(match[2])
    if match[4]:
        count = int(match[4])
        if count < (1 if first == last else 2):
            raise LifecycleError(
                "E130", f"`{text}` cannot hold both its ends.", "Ask for two values or more."
            )
        step = (last - first) / max(count - 1, 1)
    else:
        step = Fraction(match[3] or 1)
        if step == 0 or (last - first) / step < 0:
            remedy = "Put the smaller end first, or count down with a negative step such as `by -1`."
            raise LifecycleError("E130", f"`{text}` never reaches its end.", remedy)
        if ((last - first) / step).denominator != 1:
            remedy = "A range includes both ends. Give a step that fits, as in `0..1 by 0.1`."
            raise LifecycleError("E130", f"`{text}` steps over its end.", remedy)
        count = int((last - first) / step) + 1
    if count > MOST_CELLS:
        raise LifecycleError("E102", f"`{text}` holds more than {MOST_CELLS:,} values.", "Take larger steps.")
    scale = first.denominator * step.denominator
    start, stride = int(first * scale), int(step * scale)
    whole = range(start, start + stride * count, stride) if stride else [start] * count
    if scale == 1 and max(abs(first), abs(last)) < 2**53:
        return list(whole)
    return [value / scale for value in whole]
