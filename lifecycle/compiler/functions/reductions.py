"""Functions over dimensions, time's included."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial

from lifecycle.compiler import spans
from lifecycle.compiler.checks import unless_missing
from lifecycle.compiler.context import Context
from lifecycle.compiler.conversion import (
    convert,
    in_fixed_time,
    in_listed_order,
    quoted,
    refuse_absolute,
    require_number,
    require_same_labels,
)
from lifecycle.compiler.functions.grouping import Groups, read_groups, running_within, terms_listed
from lifecycle.compiler.functions.history import running_sum
from lifecycle.compiler.functions.periods import Years, read_years
from lifecycle.compiler.functions.ranks import quantile
from lifecycle.compiler.functions.registry import BUILT_IN, built_in, switch, wrong_arguments
from lifecycle.compiler.names import labels_of
from lifecycle.compiler.scope import Scope
from lifecycle.compiler.selections import axis_named, looking_across_time, require_axis
from lifecycle.compiler.values import Value, derived, literal
from lifecycle.errors import LifecycleError
from lifecycle.plan import build
from lifecycle.plan.groups import NEUTRAL, Fold
from lifecycle.plan.nodes import TIME, Node
from lifecycle.quantities import PURE, Unit
from lifecycle.spec.syntax import Call, Term


@dataclass(frozen=True)
class _Cells:
    """What a reduction works on."""

    context: Context
    value: Value
    weights: Value
    axes: Sequence[str]
    counted: Node  # 0 for cells outside a selected range, skipped, or in no group
    groups: Groups | Years | None = None

    def masked(self, node: Node, otherwise: float) -> Node:
        return node if build.number_in(self.counted) == 1 else build.choose(self.counted, node, otherwise)

    def fold(self, primitive: Fold, node: Node) -> Node:
        neutral, along = NEUTRAL[primitive], self.groups.fold if self.groups else build.reduce
        folded = along(primitive, self.masked(node, neutral), self.axes)
        if math.isinf(neutral) and (self.groups or build.number_in(self.counted) != 1):
            return build.choose(
                along("add" if self.groups else "max", self.counted, self.axes), folded, math.nan
            )
        return folded

    def weighted_sum(self, node: Node) -> Node:
        unweighted = self.weights.number == 1
        return self.fold(
            "add", node if unweighted else build.apply("multiply_or_zero", self.weights.node, node)
        )

    def mean(self, node: Node) -> Node:
        return build.divide(self.weighted_sum(node), self.fold("add", self.weights.node))

    def summary(self, how: Callable[[Node], Node], value: Value) -> Value:
        """A result in the value's own unit."""
        return spans.through(
            self.context, self.result(how(value.node), value.unit), [value], partial(self._whole, how)
        )

    def _whole(self, how: Callable[[Node], Node], node: Node) -> Node:
        return self._unless_cut_short(how(node))

    def _unless_cut_short(self, node: Node) -> Node:
        cut = TIME in self.axes and (self.value.cut_short or self.weights.cut_short)
        return build.add(node, math.nan) if cut else node

    def result(self, node: Node, unit: Unit | None) -> Value:
        node = self._unless_cut_short(node)
        labels = self.groups.labels if self.groups else ()
        value = replace(derived(node, unit, self.value, self.weights, *labels), shared_cap=None)
        value = replace(value, subsets={a: kept for a, kept in value.subsets.items() if a not in self.axes})
        return replace(value, whole_run=value.whole_run or (value.on_fish and TIME in self.axes))


def _axes(scope: Scope, call: Call, dimensions: Sequence[Term]) -> list[str]:
    axes = [axis_named(scope, term) for term in dimensions]
    if not axes or len(set(axes)) < len(axes):
        model = scope.context.model
        forms = [f"`{call.function}(x, {name})`" for name in [model.timeline.name, *model.dimensions][:2]]
        remedy = f"Write {' or '.join(forms)}; `total(x)` sums over every dimension but time."
        raise LifecycleError("E302", f"{quoted(call)} must name its dimensions, each once.", remedy, call.at)
    return axes


def _cells(
    scope: Scope,
    call: Call,
    x: Term,
    axes: Sequence[str] | None,
    skip: Term | None,
    weights: Term | None = None,
    into: Term | None = None,
    per: Term | None = None,
) -> _Cells:
    context = scope.context
    across_time = axes is not None and TIME in axes
    periods = frozenset(() if across_time else scope.periods).union(
        context.axes.periods.keys() & set(axes or ())
    )
    with looking_across_time(across_time):
        values = replace(scope, periods=periods).read_all([x, weights] if weights else [x])
    if across_time:
        values = [in_fixed_time(context, value, x) for value in values]
    if weights:
        refuse_absolute(values[1], weights, "a weight")
    groups: Groups | Years | None = read_years(scope, per, axes or ()) if per else None
    groups = read_groups(scope, into, axes or ()) if into else groups
    every = [*values, *(groups.labels if groups else ())]
    require_same_labels(context, every, call)
    together = derived(build.add(*(value.node for value in every)), None, *every)
    axes = context.axes.ordered(together.dims - {TIME}) if axes is None else axes
    for axis in axes:
        require_axis(context, together, axis, x)
    masks: list[Node] = [
        build.constant(kept, axis) for axis, kept in together.subsets.items() if axis in axes
    ]
    if switch(scope, skip):
        masks += [build.subtract(1, build.apply("is_missing", value.node)) for value in values]
    counted = build.multiply(*masks, groups.placed if groups else 1)
    return _Cells(context, values[0], values[1] if weights else literal(1), axes, counted, groups)


@built_in("sum(x, dimension, ..., into=label, per=year, skip_missing=false)")
def _sum(
    scope: Scope,
    call: Call,
    x: Term,
    /,
    *dimensions: Term,
    into: Term | None = None,
    per: Term | None = None,
    skip_missing: Term | None = None,
) -> Value:
    return _added(_cells(scope, call, x, _axes(scope, call, dimensions), skip_missing, into=into, per=per), x)


@built_in("total(x, skip_missing=false)")
def _total(scope: Scope, call: Call, x: Term, /, *, skip_missing: Term | None = None) -> Value:
    return _added(_cells(scope, call, x, None, skip_missing), x)


def _added(cells: _Cells, x: Term) -> Value:
    refuse_absolute(cells.value, x, "summed")
    total = cells.summary(partial(cells.fold, "add"), cells.value)
    return total if total.span or TIME not in cells.axes else spans.since_the_start(cells.context, total)


@built_in("product(x, dimension, ..., into=label, per=year, skip_missing=false)")
def _product(
    scope: Scope,
    call: Call,
    x: Term,
    /,
    *dimensions: Term,
    into: Term | None = None,
    per: Term | None = None,
    skip_missing: Term | None = None,
) -> Value:
    cells = _cells(scope, call, x, _axes(scope, call, dimensions), skip_missing, into=into, per=per)
    factors = convert(scope.context, cells.value, PURE, x, "the argument of `product`")
    return cells.result(cells.fold("multiply", factors.node), PURE)


@built_in(
    "highest(x, dimension, ..., into=label, per=year, skip_missing=false)",
    "lowest(x, dimension, ..., into=label, per=year, skip_missing=false)",
)
def _extreme(
    scope: Scope,
    call: Call,
    x: Term,
    /,
    *dimensions: Term,
    into: Term | None = None,
    per: Term | None = None,
    skip_missing: Term | None = None,
) -> Value:
    cells = _cells(scope, call, x, _axes(scope, call, dimensions), skip_missing, into=into, per=per)
    value = in_listed_order(scope.context, cells.value)
    result = cells.summary(partial(cells.fold, "max" if call.function == "highest" else "min"), value)
    return replace(result, labels=value.labels, is_date=value.is_date, label_of=value.label_of)


@built_in("label_of_highest(x, dimension, skip_missing=false)")
def _label_of_highest(
    scope: Scope, call: Call, x: Term, dimension: Term, /, *, skip_missing: Term | None = None
) -> Value:
    axis = axis_named(scope, dimension)
    cells = _cells(scope, call, x, [axis], skip_missing)
    ranked = in_listed_order(scope.context, cells.value).node
    is_highest = build.apply("equal", ranked, cells.fold("max", ranked))
    first = cells.fold("min", build.choose(is_highest, scope.context.axes.positions(axis), math.inf))
    labels = labels_of(scope.context, axis)
    node = build.choose(build.apply("is_missing", first), math.nan, build.gather(labels.node, axis, first))
    result = replace(cells.result(node, PURE), converted=False, label_of=axis)
    return replace(result, labels=labels.labels, is_date=labels.is_date)


@built_in(
    "mean(x, dimension, ..., weights=1, into=label, per=year, skip_missing=false)",
    "sd(x, dimension, ..., weights=1, skip_missing=false)",
)
def _moment(
    scope: Scope,
    call: Call,
    x: Term,
    /,
    *dimensions: Term,
    weights: Term | None = None,
    into: Term | None = None,
    per: Term | None = None,
    skip_missing: Term | None = None,
) -> Value:
    if (into or per) and call.function == "sd":
        raise wrong_arguments(call, BUILT_IN["sd"].usage, ["weights", "skip_missing"])
    cells = _cells(scope, call, x, _axes(scope, call, dimensions), skip_missing, weights, into, per)
    value = cells.value
    if call.function == "mean" and value.is_date:
        return replace(cells.result(cells.mean(value.node), PURE), is_date=True)
    require_number(value, x)
    if call.function == "mean":
        return cells.summary(cells.mean, value)
    deviation = build.subtract(value.node, cells.mean(value.node))
    divisor = cells.fold("add", cells.weights.node)
    divisor = divisor if weights else build.apply("max", build.subtract(divisor, 1), 0)
    variance = build.divide(cells.weighted_sum(build.multiply(deviation, deviation)), divisor)
    return cells.result(build.apply("sqrt", variance), value.unit and value.unit.as_difference())


@built_in("median(x, dimension, ..., skip_missing=false)")
def _median(
    scope: Scope, call: Call, x: Term, /, *dimensions: Term, skip_missing: Term | None = None
) -> Value:
    return _order_statistic(
        _cells(scope, call, x, _axes(scope, call, dimensions), skip_missing), literal(0.5), x
    )


@built_in("quantile(x, p, dimension, ..., skip_missing=false)")
def _quantile(
    scope: Scope, call: Call, x: Term, p: Term, /, *dimensions: Term, skip_missing: Term | None = None
) -> Value:
    context, axes = scope.context, _axes(scope, call, dimensions)
    share = convert(context, scope.read(p), PURE, p, "the share")
    if share.dims & set(axes) or not 0 <= (share.number or 0) <= 1:
        message = f"{quoted(p)} is not one share from 0 to 1 for all of {context.axes.named(axes)}."
        raise LifecycleError("E302", message, "Write one like `quantile(spawners, 10 %, year)`.", p.at)
    outside = unless_missing(build.apply("outside", share.node, 0, 1), share.node)
    context.check(outside, share.node, f"the share {quoted(p)}", "outside 0..1", p.at)
    return _order_statistic(_cells(scope, call, x, axes, skip_missing), share, x)


def _order_statistic(cells: _Cells, share: Value, x: Term) -> Value:
    if cells.value.labels:
        require_number(cells.value, x)
    how = partial(quantile, cells.context.axes, cells.axes, cells.counted, share.node)
    result = replace(cells, weights=share).summary(how, cells.value)
    return replace(result, is_date=cells.value.is_date)


@built_in("cumulative(x, dimension, by=key, within=label, exclusive=false, skip_missing=false)")
def _cumulative(
    scope: Scope,
    call: Call,
    x: Term,
    dimension: Term,
    /,
    *,
    by: Term | None = None,
    within: Term | None = None,
    exclusive: Term | None = None,
    skip_missing: Term | None = None,
) -> Value:
    context, axis = scope.context, axis_named(scope, dimension)
    if axis == TIME and by:
        remedy = "Leave `by=` out: a running sum over time follows the order of the steps."
        raise LifecycleError("E302", "The steps of a run cannot be sorted.", remedy, by.at)
    if axis == TIME and within:
        remedy = "Write `sum_so_far(x, restart=month == 10)`."
        raise LifecycleError(
            "E302", "`within=` groups labels, and not the steps of a run.", remedy, within.at
        )
    value, *keys = scope.read_all([x, by] if by else [x])
    labels = Scope.read_all(*terms_listed(scope, within)) if within else []
    require_same_labels(context, [value, *keys, *labels], call)
    refuse_absolute(value, x, "summed")
    require_axis(context, value, axis, x)
    value = in_fixed_time(context, value, x) if axis == TIME else value
    node = value.node
    if switch(scope, skip_missing):
        node = build.choose(build.apply("is_missing", node), 0, node)
    inside = build.constant(value.subsets[axis], axis) if axis in value.subsets else None
    node = build.choose(inside, node, 0) if inside else node
    if axis == TIME:
        node = running_sum(context, node, switch(scope, exclusive))
        if value.cut_short and value.subsets[TIME][0]:
            node = build.add(node, math.nan)
    else:
        key = in_listed_order(context, keys[0]).node if keys and keys[0].number is None else None
        if within:
            node = running_within(scope, node, axis, key, switch(scope, exclusive), labels, within)
        else:
            node = build.cumulative(node, axis, key, switch(scope, exclusive))
    result = derived(
        build.choose(inside, node, math.nan) if inside else node, value.unit, value, *keys, *labels
    )
    return spans.since_the_start(context, result) if axis == TIME else result


@built_in("each(x, dimension, ...)")
def _each(scope: Scope, call: Call, x: Term, /, *dimensions: Term) -> Value:
    axes, value = _axes(scope, call, dimensions), scope.read(x)
    repeat = partial(build.repeat, axes=axes)
    return spans.through(scope.context, replace(value, node=repeat(value.node), axis=None), [value], repeat)
