"""Random draws. Without replicates each gives its mean, and nothing random reaches the Plan."""

import math
import sys
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial

from lifecycle.compiler.chance import PRIOR, key_of, rounded_at_random
from lifecycle.compiler.checks import LARGEST, ROUNDING, unless_missing
from lifecycle.compiler.conversion import (
    alike,
    convert,
    quoted,
    refuse_absolute,
    require_number,
    require_same_labels,
)
from lifecycle.compiler.functions.correlation import correlated, require_correlations
from lifecycle.compiler.functions.registry import built_in
from lifecycle.compiler.scope import Scope
from lifecycle.compiler.selections import axis_named
from lifecycle.compiler.values import Value, derived
from lifecycle.errors import LifecycleError
from lifecycle.plan import build
from lifecycle.plan.nodes import TIME, Node
from lifecycle.quantities import PURE
from lifecycle.spec.syntax import Call, Items, Term

_LIMITS = {
    "negative": (0, LARGEST),
    "not above 0": (sys.float_info.min, LARGEST),
    "outside 0..1": (-ROUNDING, 1 + ROUNDING),
}


@dataclass
class Draw:
    """One place in a graph that draws."""

    scope: Scope
    call: Call
    over: Term | None
    wrong: Node | None = None  # 1 where an argument is impossible

    def __post_init__(self) -> None:
        context, holder = self.scope.context, str(self.scope.path[0])
        holder = holder.replace(":expected", ".taken")  # A take has the same luck with demographic chance.
        sites = context.draws.setdefault(holder, {})
        self.name = f"{holder}#{sites.setdefault((*self.scope.path, id(self.call)), len(sites))}"
        self.axes: list[str] = []
        if self.over is not None:
            inner, over = self.scope.written(self.over)
            named = over.items if isinstance(over, Items) else [over] * (over.text != "false")
            self.axes = [axis_named(inner, term) for term in named]
        # A prior is drawn once for the whole run, and any other draw in each step.
        self.dims = frozenset(self.axes) | (set() if holder.endswith(PRIOR) else {TIME})

    def read(self, *terms: Term) -> list[Value]:
        values = self.scope.read_all(terms)
        require_same_labels(self.scope.context, values, self.call)
        for value, term in zip(values, terms, strict=True):
            require_number(value, term)
            self.dims |= value.dims
        return values

    def pure(self, value: Value, term: Term, what: str) -> Value:
        return convert(self.scope.context, value, PURE, term, f"the {what} of `{self.call.function}`")

    def count(self, value: Value, term: Term, what: str) -> Value:
        return (
            value
            if value.unit and value.unit.is_count
            else self.pure(value, term, f"{what}, unless a count,")
        )

    def require(self, node: Node, what: str, problem: str, term: Term) -> None:
        """An impossible argument is refused if it is written out, and flagged if it is computed."""
        outside = build.apply("outside", node, *_LIMITS[problem])
        failed = unless_missing(outside, node)
        subject = f"the {what} of {quoted(self.call)}"
        if self.scope.in_library:  # The user knows only what they gave the library's function.
            term = self.scope.written(term)[1]
            subject = f"the {what} {quoted(term)}"
        if build.number_in(failed) == 1:
            message = f"T{subject[1:]} is {build.number_in(node):g}, which is {problem}."
            raise LifecycleError("E550", message, "Nothing can be drawn from that. Mend the value.", term.at)
        self.scope.context.check(failed, node, subject, problem, term.at)
        if build.number_in(outside) != 0:
            self.impossible_where(outside)

    def impossible_where(self, wrong: Node) -> None:
        self.wrong = wrong if self.wrong is None else build.apply("max", self.wrong, wrong)

    def key(self, part: str = "") -> Node:
        return key_of(self.scope.context.axes, self.name + part, self.dims)

    def result(self, mean: Node, drawn: Callable[[], Node], like: Value, values: Sequence[Value]) -> Value:
        node = drawn() if self.scope.context.chance.draws else mean
        node = node if self.wrong is None else build.choose(self.wrong, math.nan, node)
        value = derived(build.repeat(node, self.dims), like.unit, *values)
        return replace(value, known=False, shared_cap=None)


def _standard_normal(draw: Draw, correlation: Term | None) -> tuple[Callable[[], Node], list[Value]]:
    def independent() -> Node:
        return build.apply("normal", draw.key())

    if correlation is None:
        return independent, []
    given = draw.pure(draw.scope.read(correlation), correlation, "correlation")
    if given.number == 0:
        return independent, []
    context = draw.scope.context
    axis, columns, wrong = require_correlations(
        context, given, draw.axes or draw.dims, draw.scope.written(correlation)[1]
    )
    draw.dims |= wrong.dims | {axis}
    draw.impossible_where(wrong)
    return lambda: correlated(independent(), axis, columns), [given]


@built_in("normal(mean, sd, over=dimension, correlation=0)")
def _normal(
    scope: Scope,
    call: Call,
    /,
    mean: Term,
    sd: Term,
    *,
    over: Term | None = None,
    correlation: Term | None = None,
) -> Value:
    draw = Draw(scope, call, over)
    centre, spread = draw.read(mean, sd)
    refuse_absolute(spread, sd, "a standard deviation")
    if centre.unit is None:
        centre = replace(centre, unit=spread.unit or PURE)
    spread = convert(
        scope.context, spread, (centre.unit or PURE).as_difference(), sd, "like its mean, the SD"
    )
    draw.require(spread.node, "SD", "negative", sd)
    z, more = _standard_normal(draw, correlation)
    return draw.result(
        centre.node,
        lambda: build.add(centre.node, build.multiply(spread.node, z())),
        centre,
        [centre, spread, *more],
    )


@built_in("lognormal(mean, sd, over=dimension, correlation=0)")
def _lognormal(
    scope: Scope,
    call: Call,
    /,
    mean: Term,
    sd: Term,
    *,
    over: Term | None = None,
    correlation: Term | None = None,
) -> Value:
    draw = Draw(scope, call, over)
    centre, spread = draw.read(mean, sd)
    refuse_absolute(centre, mean, "the mean of `lognormal`")
    spread = draw.pure(spread, sd, "SD, which is that of the log,")
    draw.require(centre.node, "mean", "negative", mean)
    draw.require(spread.node, "SD", "negative", sd)
    z, more = _standard_normal(draw, correlation)

    def drawn() -> Node:
        log = build.multiply(spread.node, build.subtract(z(), build.multiply(spread.node, 0.5)))
        return build.multiply(centre.node, build.apply("exp", log))

    return draw.result(centre.node, drawn, centre, [centre, spread, *more])


@built_in("uniform(low, high, over=dimension)")
def _uniform(scope: Scope, call: Call, /, low: Term, high: Term, *, over: Term | None = None) -> Value:
    draw = Draw(scope, call, over)
    ends = alike(scope.context, draw.read(low, high), (low, high))
    width = build.subtract(ends[1].node, ends[0].node)
    draw.require(width, "width", "negative", high)

    def at(share: build.Operand) -> Node:
        return build.add(ends[0].node, build.multiply(width, share))

    return draw.result(at(0.5), lambda: at(draw.key()), ends[0], ends)


def _gamma_parts(draw: Draw, shape: Node, part: str) -> tuple[Node, Node]:
    """A gamma draw as a factor and the log of another, which for a small shape is too small to hold."""
    small = build.apply("less", shape, 1)
    drawn = build.apply("gamma", draw.key(part), build.add(shape, small))
    if build.number_in(small) == 0:
        return drawn, build.constant(0)
    return drawn, build.apply(
        "multiply_or_zero", small, build.divide(build.apply("log", draw.key(f"{part} small")), shape)
    )


@built_in("gamma(shape, scale, over=dimension)")
def _gamma(scope: Scope, call: Call, /, shape: Term, scale: Term, *, over: Term | None = None) -> Value:
    draw = Draw(scope, call, over)
    form, size = draw.read(shape, scale)
    form = draw.pure(form, shape, "shape")
    refuse_absolute(size, scale, "the scale of `gamma`")
    draw.require(form.node, "shape", "not above 0", shape)
    draw.require(size.node, "scale", "negative", scale)

    def drawn() -> Node:
        factor, log = _gamma_parts(draw, form.node, "")
        return build.multiply(factor, build.apply("exp", log), size.node)

    return draw.result(build.multiply(form.node, size.node), drawn, size, [form, size])


@built_in("beta(a, b, over=dimension)")
def _beta(scope: Scope, call: Call, /, a: Term, b: Term, *, over: Term | None = None) -> Value:
    draw = Draw(scope, call, over)
    first, second = (draw.pure(v, t, "shape") for v, t in zip(draw.read(a, b), (a, b), strict=True))
    draw.require(first.node, "first shape", "not above 0", a)
    draw.require(second.node, "second shape", "not above 0", b)

    def drawn() -> Node:
        (x, x_log), (y, y_log) = _gamma_parts(draw, first.node, " a"), _gamma_parts(draw, second.node, " b")
        return build.divide(
            x, build.add(x, build.multiply(y, build.apply("exp", build.subtract(y_log, x_log))))
        )

    mean = build.divide(first.node, build.add(first.node, second.node))
    return draw.result(mean, drawn, first, [first, second])


def _in_individuals(count: Value, compute: Callable[[Node], Node]) -> Node:
    scale = (count.unit or PURE).scale
    return build.divide(compute(build.multiply(count.node, scale)), scale)


@built_in("binomial(n, p, over=dimension)")
def _binomial(scope: Scope, call: Call, /, n: Term, p: Term, *, over: Term | None = None) -> Value:
    draw = Draw(scope, call, over)
    count, share = draw.read(n, p)
    count, share = draw.count(count, n, "number of trials"), draw.pure(share, p, "probability")
    draw.require(count.node, "number of trials", "negative", n)
    # As on an edge, a probability that depends on the fish may be 0/0 where there are none.
    chance = build.choose(build.apply("equal", count.node, 0), 0, share.node) if share.on_fish else share.node
    draw.require(chance, "probability", "outside 0..1", p)

    def successes(trials: Node) -> Node:
        return build.apply("binomial", draw.key(), rounded_at_random(trials, draw.key(" rounding")), chance)

    drawn = partial(_in_individuals, count, successes)
    return draw.result(build.multiply(count.node, chance), drawn, count, [count, share])


@built_in("poisson(mean, over=dimension)")
def _poisson(scope: Scope, call: Call, /, mean: Term, *, over: Term | None = None) -> Value:
    draw = Draw(scope, call, over)
    count = draw.count(draw.read(mean)[0], mean, "mean")
    draw.require(count.node, "mean", "negative", mean)
    drawn = partial(_in_individuals, count, lambda rate: build.apply("poisson", draw.key(), rate))
    return draw.result(count.node, drawn, count, [count])
