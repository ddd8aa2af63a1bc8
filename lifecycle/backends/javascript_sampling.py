"""The counter-based generator and the samplers, in JavaScript. The samplers are printed by tracing their Python."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache, partialmethod
from typing import Any

from lifecycle.plan import samplers
from lifecycle.plan.primitives import PRIMITIVES


def _mixing() -> str:
    """On the two halves of 64 bits, since BigInt is slow."""

    def shifted(by: int) -> str:
        return f"low ^= (low >>> {by}) | (high << {32 - by}); high ^= high >>> {by};"

    def times(factor: int) -> str:
        top, bottom = divmod(factor, 2**32)
        rest = f"Math.imul(high, {bottom}) + Math.imul(low, {top})"
        # The product's error in float64 is far below 2^32, so rounding recovers its upper half exactly.
        carry = f"Math.round(((low >>> 0) * {bottom} - (next >>> 0)) / {2**32})"
        return f"next = Math.imul(low, {bottom}); high = ({carry} + {rest}) | 0; low = next;"

    rounds = [line for shift, factor in samplers.MIXING for line in (shifted(shift), times(factor))]
    return "\n".join([*rounds, shifted(samplers.LAST_SHIFT)])


_HASH = f"""const real = new Float64Array(1), halves = new Int32Array(real.buffer);
function mix(x, lowSalt, highSalt) {{
real[0] = x;
let next = (halves[0] >>> 0) + (lowSalt >>> 0), low = next | 0;
let high = (halves[1] + highSalt + (next >= {2**32} ? 1 : 0)) | 0;
{_mixing()}
halves[0] = low; halves[1] = high;
}}
function hash(key, counter) {{
mix(counter, {samplers.GOLDEN % 2**32} | 0, {samplers.GOLDEN >> 32} | 0);
mix(key, halves[0], halves[1]);
halves[0] = (halves[0] >>> 12) | (halves[1] << 20);
halves[1] = (halves[1] >>> 12) | {samplers.ONE_BITS >> 32};
return real[0] - {samplers.BELOW_ONE!r};
}}"""


@dataclass(frozen=True)
class _Traced:
    """A variable of the function that is being printed."""

    tracer: _Tracer
    name: str

    def _with(self, form: str, *other: Any) -> _Traced:
        return self.tracer.let(form.format(self.name, *map(_text, other)))

    __add__, __radd__ = partialmethod(_with, "{0} + {1}"), partialmethod(_with, "{1} + {0}")
    __sub__, __rsub__ = partialmethod(_with, "{0} - {1}"), partialmethod(_with, "{1} - {0}")
    __mul__, __rmul__ = partialmethod(_with, "{0} * {1}"), partialmethod(_with, "{1} * {0}")
    __truediv__, __rtruediv__ = partialmethod(_with, "{0} / {1}"), partialmethod(_with, "{1} / {0}")
    __lt__, __le__ = partialmethod(_with, "{0} < {1}"), partialmethod(_with, "{0} <= {1}")
    __gt__, __ge__ = partialmethod(_with, "{0} > {1}"), partialmethod(_with, "{0} >= {1}")
    __and__, __or__ = partialmethod(_with, "{0} && {1}"), partialmethod(_with, "{0} || {1}")
    __neg__, __invert__ = partialmethod(_with, "-{0}"), partialmethod(_with, "!{0}")


def _text(value: Any) -> str:
    return value.name if isinstance(value, _Traced) else f"({float(value)!r})"


class _Tracer:
    """`samplers.LaneOperations` for one cell, as lines of JavaScript."""

    def __init__(self) -> None:
        self.lines: list[str] = []

    def let(self, text: str) -> _Traced:
        self.lines.append(f"let t{len(self.lines)} = {text};")
        return _Traced(self, f"t{len(self.lines) - 1}")

    def apply(self, primitive: str, *operands: Any) -> _Traced:
        return self.let(
            f"{'' if primitive == 'hash' else 'Math.'}{primitive}({', '.join(map(_text, operands))})"
        )

    def choose(self, test: Any, a: Any, b: Any) -> _Traced:
        return self.let(f"{_text(test)} ? {_text(a)} : {_text(b)}")

    def only(self, needed: Any, compute: Callable[..., Any], given: Sequence[Any], otherwise: Any) -> _Traced:
        result = self.let(_text(otherwise))
        self.lines.append(f"if ({_text(needed)}) {{")
        value = compute(self, *given)
        self.lines.append(f"{result.name} = {_text(value)}; }}")
        return result

    def repeat(
        self, going: Any, step: Callable[..., tuple[Any, ...]], state: Sequence[Any], given: Sequence[Any]
    ) -> _Traced:
        count, going, *held = (self.let(_text(value)) for value in (1, going, *state))
        self.lines.append(f"for (; {going.name} && {count.name} <= {samplers.MOST_TRIES}; {count.name}++) {{")
        # Copied first, since a new value may be an old one under another name.
        new = [self.let(_text(value)) for value in step(self, count, *held, *given)]
        self.lines += [
            *(f"{old.name} = {value.name};" for old, value in zip((going, *held), new, strict=True)),
            "}",
        ]
        return held[0]


@cache
def random_functions() -> str:
    """Defines a function for each random primitive, under its own name."""
    functions = [_HASH]
    for name, sampler in samplers.SAMPLERS.items():
        tracer, operands = _Tracer(), PRIMITIVES[name].operands
        drawn = sampler(tracer, *(_Traced(tracer, operand) for operand in operands))
        functions += [
            f"function {name}({', '.join(operands)}) {{",
            *tracer.lines,
            f"return {drawn.name};",
            "}",
        ]
    return "\n".join(functions)
