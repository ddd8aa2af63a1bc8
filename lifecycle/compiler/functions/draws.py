"""The arguments of each draw: their units and their limits. `plan.distributions` holds the mathematics."""

from dataclasses import replace

from lifecycle.compiler.conversion import alike, convert, quoted, refuse_absolute
from lifecycle.compiler.functions.drawing import Draw
from lifecycle.compiler.functions.registry import built_in
from lifecycle.compiler.scope import Scope
from lifecycle.compiler.selections import axis_named, require_axis
from lifecycle.compiler.values import Value, literal
from lifecycle.errors import LifecycleError
from lifecycle.plan import build
from lifecycle.plan.nodes import TIME
from lifecycle.plan.symbolic import Symbol, call, where
from lifecycle.quantities import PURE
from lifecycle.spec.syntax import Call, Term


def _centre_and_spread(draw: Draw, mean: Term, sd: Term, what: str) -> tuple[Value, Value]:
    centre, spread = draw.read(mean, sd)
    refuse_absolute(spread, sd, "a standard deviation")
    if centre.unit is None:
        centre = replace(centre, unit=spread.unit or PURE)
    unit = (centre.unit or PURE).as_difference()
    spread = convert(draw.scope.context, spread, unit, sd, f"like its mean, the {what}")
    draw.require(spread.node, what, "negative", sd)
    return centre, spread


def _amount(draw: Draw, value: Value, term: Term, what: str) -> Value:
    refuse_absolute(value, term, f"the {what} of `{draw.call.function}`")
    draw.require(value.node, what, "negative", term)
    return value


def _shape(draw: Draw, value: Value, term: Term, what: str) -> Value:
    value = draw.pure(value, term, what)
    draw.require(value.node, what, "not above 0", term)
    return value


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
    centre, spread = _centre_and_spread(draw, mean, sd, "SD")
    draw.correlate(correlation)
    return draw.of_family("normal", centre, centre, spread)


@built_in("lognormal(mean, sd, over=dimension, correlation=0)")
def _lognormal(
    scope: Scope,
    call: Call,
    /,
    mean: Term | None = None,
    sd: Term | None = None,
    *,
    median: Term | None = None,
    over: Term | None = None,
    correlation: Term | None = None,
) -> Value:
    middle = mean or median
    if middle is None or sd is None or (mean and median):
        remedy = "It is written `lognormal(mean, sd)`, or `lognormal(median=..., sd=...)`."
        raise LifecycleError("E302", f"{quoted(call)} has the wrong number of arguments.", remedy, call.at)
    draw = Draw(scope, call, over)
    centre, spread = draw.read(middle, sd)
    spread = draw.pure(spread, sd, "SD, which is that of the log,")
    _amount(draw, centre, middle, "median" if median else "mean")
    draw.require(spread.node, "SD", "negative", sd)
    draw.correlate(correlation)
    return draw.of_family("lognormal by median" if median else "lognormal", centre, centre, spread)


@built_in("student_t(df, mean, scale, over=dimension)")
def _student_t(
    scope: Scope, call: Call, /, df: Term, mean: Term, scale: Term, *, over: Term | None = None
) -> Value:
    draw = Draw(scope, call, over)
    freedom = _shape(draw, draw.read(df)[0], df, "degrees of freedom")
    centre, spread = _centre_and_spread(draw, mean, scale, "scale")
    return draw.of_family("student_t", centre, freedom, centre, spread)


@built_in("half_normal(sd, over=dimension)")
def _half_normal(scope: Scope, call: Call, /, sd: Term, *, over: Term | None = None) -> Value:
    draw = Draw(scope, call, over)
    spread = _amount(draw, draw.read(sd)[0], sd, "SD")
    return draw.of_family("half_normal", spread, spread)


@built_in("exponential(mean, over=dimension)")
def _exponential(scope: Scope, call: Call, /, mean: Term, *, over: Term | None = None) -> Value:
    draw = Draw(scope, call, over)
    centre = _amount(draw, draw.read(mean)[0], mean, "mean")
    return draw.of_family("exponential", centre, centre)


@built_in("uniform(low, high, over=dimension)")
def _uniform(scope: Scope, call: Call, /, low: Term, high: Term, *, over: Term | None = None) -> Value:
    draw = Draw(scope, call, over)
    ends = alike(scope.context, draw.read(low, high), (low, high))
    draw.require(build.subtract(ends[1].node, ends[0].node), "width", "negative", high)
    return draw.of_family("uniform", ends[0], *ends)


@built_in("gamma(shape, scale, over=dimension)")
def _gamma(scope: Scope, call: Call, /, shape: Term, scale: Term, *, over: Term | None = None) -> Value:
    draw = Draw(scope, call, over)
    form, size = draw.read(shape, scale)
    return draw.of_family(
        "gamma", size, _shape(draw, form, shape, "shape"), _amount(draw, size, scale, "scale")
    )


@built_in("beta(a, b, over=dimension)")
def _beta(scope: Scope, call: Call, /, a: Term, b: Term, *, over: Term | None = None) -> Value:
    draw = Draw(scope, call, over)
    first, second = draw.read(a, b)
    first, second = _shape(draw, first, a, "first shape"), _shape(draw, second, b, "second shape")
    return draw.of_family("beta", first, first, second)


@built_in("binomial(n, p, over=dimension)")
def _binomial(scope: Scope, call: Call, /, n: Term, p: Term, *, over: Term | None = None) -> Value:
    draw = Draw(scope, call, over)
    count, share = draw.read(n, p)
    count, share = draw.count(count, n, "number of trials"), draw.pure(share, p, "probability")
    draw.require(count.node, "number of trials", "negative", n)
    if share.on_fish:  # As on an edge, it may be 0/0 where there are no fish.
        share = replace(share, node=build.choose(build.apply("equal", count.node, 0), 0, share.node))
    draw.require(share.node, "probability", "outside 0..1", p)
    return draw.of_family("binomial", count, count, share, counted=0)


@built_in("poisson(mean, over=dimension)")
def _poisson(scope: Scope, call: Call, /, mean: Term, *, over: Term | None = None) -> Value:
    draw = Draw(scope, call, over)
    count = draw.count(draw.read(mean)[0], mean, "mean")
    draw.require(count.node, "mean", "negative", mean)
    return draw.of_family("poisson", count, count, counted=0)


@built_in("negative_binomial(mean, size, over=dimension)")
def _negative_binomial(
    scope: Scope, call: Call, /, mean: Term, size: Term, *, over: Term | None = None
) -> Value:
    draw = Draw(scope, call, over)
    count, shape = draw.read(mean, size)
    count = draw.count(count, mean, "mean")
    draw.require(count.node, "mean", "negative", mean)
    return draw.of_family("negative_binomial", count, count, _shape(draw, shape, size, "size"), counted=0)


def _along(draw: Draw, term: Term, dimension: Term) -> Value:
    """The first argument of a composition."""
    draw.axis = axis_named(draw.scope, dimension)
    (value,) = draw.read(term)
    if draw.axis == TIME or draw.axis in value.subsets:
        message = f"{quoted(draw.call)} must run along all the labels of a dimension other than time."
        raise LifecycleError("E557", message, "Give those labels a dimension of their own.", dimension.at)
    if not value.known:
        require_axis(draw.scope.context, value, draw.axis, term)
    draw.dims |= {draw.axis}
    return value


def _whole_compositions(draw: Draw, sized_by_data: bool = False) -> None:
    draw.scope.context.compositions[draw.name] = draw.axis, sized_by_data
    if draw.wrong is not None:
        draw.wrong = build.reduce("max", draw.wrong, draw.wrong.dims & {draw.axis})


@built_in("dirichlet(shapes, dimension, over=dimension)")
def _dirichlet(
    scope: Scope, call: Call, /, shapes: Term, dimension: Term, *, over: Term | None = None
) -> Value:
    draw = Draw(scope, call, over)
    form = _shape(draw, _along(draw, shapes, dimension), shapes, "shape")
    _whole_compositions(draw)
    return draw.of_family("dirichlet", form, form)


@built_in("multinomial(weights, dimension, size, over=dimension)")
def _multinomial(
    scope: Scope,
    call: Call,
    /,
    weights: Term,
    dimension: Term,
    size: Term | None = None,
    *,
    over: Term | None = None,
) -> Value:
    draw = Draw(scope, call, over)
    odds = _amount(draw, _along(draw, weights, dimension), weights, "weight")
    if size is not None:
        trials = draw.count(draw.read(size)[0], size, "size")
        if draw.axis in trials.dims:
            message = f"The size {quoted(size)} varies by `{draw.axis}`, but it is the whole sample's."
            raise LifecycleError("E557", message, f"Write `sum({size.text}, {draw.axis})`.", size.at)
        draw.require(trials.node, "size", "negative", size)
    elif draw.data is not None:
        total = _counted(Symbol(draw.data.node), draw.axis)
        trials = replace(literal(0), node=total.node, unit=draw.data.unit, known=False)
    else:
        remedy = "Write `multinomial(weights, dimension, size)`. Only an observation takes it from its data."
        raise LifecycleError("E302", f"{quoted(call)} needs the size of the sample.", remedy, call.at)
    # A sample of nothing, or from nothing, is missing.
    draw.impossible_where(build.apply("outside", build.reduce("add", odds.node, [draw.axis]), 1e-300, 1e300))
    _whole_compositions(draw, size is None)
    return draw.of_family("multinomial", trials, odds, trials, counted=1)


def _counted(data: Symbol, axis: str) -> Symbol:
    """The sum of the labels that are there, or missing if none is."""
    absent = call("is_missing", data)
    return where((1 - absent).sum(axis), where(absent, 0, data).sum(axis), float("nan"))
