"""Normal draws that are correlated along a dimension, by a Cholesky factor that the Plan works out."""

from collections.abc import Iterable, Mapping

import numpy as np

from lifecycle.compiler.axes import DESTINATION
from lifecycle.compiler.chance import by_label
from lifecycle.compiler.context import Context
from lifecycle.compiler.conversion import quoted
from lifecycle.compiler.values import Value
from lifecycle.errors import LifecycleError
from lifecycle.plan import build
from lifecycle.plan.nodes import TIME, Node
from lifecycle.spec.syntax import Term

_MOST_LABELS = 200
_NO_VARIANCE = 1e-12  # what is left of a label that the ones before it decide
_SLACK = 2e-6


def require_correlations(
    context: Context, given: Value, candidates: Iterable[str], term: Term
) -> tuple[str, dict[int, Node], Node]:
    """The dimension, the factor's column for each of its positions, and 1 where no such draws exist."""
    axes = context.axes
    paired = [axis for axis in given.dims if DESTINATION + axis in given.dims]
    found = paired or [axis for axis in candidates if axis != TIME and axis not in given.dims]
    if len(found) != 1 or given.subsets or DESTINATION + found[0] not in axes.sizes:
        raise LifecycleError(
            "E551",
            f"It is not clear along which dimension {quoted(term)} correlates the draws.",
            "Give one number and name one dimension with `over=`, or give a matrix over `site` and `to_site`.",
            term.at,
        )
    (axis,), other = found, DESTINATION + found[0]
    if axes.sizes[axis] > _MOST_LABELS:
        message = f"`{axis}` has {axes.sizes[axis]} labels, but draws can be correlated among {_MOST_LABELS}."
        raise LifecycleError("E551", message, "Add a draw that all of them share to one for each.", term.at)
    diagonal = build.constant(np.eye(axes.sizes[axis]), axis, other)
    rest = given.node if paired else build.choose(diagonal, 1, given.node)
    off_one = build.apply("multiply_or_zero", diagonal, build.subtract(rest, 1))
    columns = {}
    for position in by_label(axes, axis):
        column = build.gather(rest, other, position)
        pivot = build.gather(column, axis, position)
        scale = build.choose(
            build.apply("less", _NO_VARIANCE, pivot), build.divide(1, build.apply("sqrt", pivot)), 0
        )
        columns[position] = column = build.multiply(column, scale)
        rest = build.subtract(rest, build.multiply(column, axes.renamed(column, axis, other)))
    # A lopsided or contradictory matrix is one that its factor does not give back.
    misfit = build.reduce(
        "max", build.add(build.apply("abs", rest), build.apply("abs", off_one)), [axis, other]
    )
    wrong = build.apply("outside", misfit, 0, _SLACK)
    if given.known and np.any(context.computed(wrong)):
        remedy = "Among n labels, one correlation for every pair lies between -1 / (n - 1) and 1."
        raise LifecycleError(
            "E551", f"No draws over `{axis}` can have the correlation {quoted(term)}.", remedy, term.at
        )
    if paired:
        problem = "above 0: a matrix of correlations is symmetric, has 1 on its diagonal and is consistent"
        context.check(wrong, misfit, f"the misfit of the correlations {quoted(term)}", problem, term.at)
    else:
        problem = f"impossible among {axes.sizes[axis]} labels"
        context.check(wrong, given.node, f"the correlation {quoted(term)}", problem, term.at)
    return axis, columns, wrong


def correlated(independent: Node, axis: str, columns: Mapping[int, Node]) -> Node:
    return build.add(
        *(
            build.multiply(column, build.gather(independent, axis, position))
            for position, column in columns.items()
        )
    )
