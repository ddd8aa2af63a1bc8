"""Arguments that are lists, such as the points of `interpolate` and the options of `choice`."""

from collections.abc import Sequence

import numpy as np

from lifecycle.compiler.conversion import alike, quoted
from lifecycle.compiler.scope import Scope
from lifecycle.compiler.values import Value, one_of
from lifecycle.errors import LifecycleError
from lifecycle.plan import build
from lifecycle.plan.nodes import TIME
from lifecycle.spec.syntax import Call, Items, Term


def read_lists(scope: Scope, call: Call, terms: Sequence[Term], beside: Value) -> tuple[str, list[Value]]:
    """Lists of one length, each written out or a value over a dimension, and the axis that they run along."""
    context = scope.context
    written = [scope.written(term) for term in terms]
    arrays = {i: inner.read(term) for i, (inner, term) in enumerate(written) if not isinstance(term, Items)}
    lengths = {len(term.items) for _, term in written if isinstance(term, Items)}
    along = context.axes.spare("item", max(lengths, default=0) or 1)
    if arrays:
        shared = frozenset.intersection(*(value.dims for value in arrays.values())) - beside.dims - {TIME}
        if len(shared) != 1 or any(value.subsets for value in arrays.values()):
            raise LifecycleError(
                "E307",
                f"It is not clear along which dimension the points of {quoted(call)} lie.",
                "Give lists such as `[0 cfs, 500 cfs]`, or whole parameters that share one dimension of their own.",
                call.at,
            )
        (along,) = shared
    if lengths - {context.axes.sizes[along]}:
        message = f"The lists in {quoted(call)} are empty or differ in length."
        raise LifecycleError("E302", message, "Give as many values in each.", call.at)
    return along, [
        _stacked(inner, term, along) if isinstance(term, Items) else arrays[i]
        for i, (inner, term) in enumerate(written)
    ]


def _stacked(scope: Scope, items: Items, axis: str) -> Value:
    values = alike(scope.context, scope.read_all(items.items), items.items)
    numbers = [value.number for value in values]
    if None not in numbers:
        return one_of(build.constant(np.array(numbers), axis), values)
    places = np.arange(len(values))
    cells = [build.choose(build.constant(places == i, axis), value.node, 0) for i, value in enumerate(values)]
    return one_of(build.add(*cells), values)
