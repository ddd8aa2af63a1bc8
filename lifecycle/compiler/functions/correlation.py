"""The `correlation` of normal draws along a dimension."""

from collections.abc import Iterable

import numpy as np

from lifecycle.compiler.axes import DESTINATION
from lifecycle.compiler.chance import by_label
from lifecycle.compiler.context import Context
from lifecycle.compiler.conversion import quoted
from lifecycle.compiler.values import Value
from lifecycle.errors import LifecycleError
from lifecycle.plan import build
from lifecycle.plan.cholesky import Cholesky
from lifecycle.plan.nodes import TIME, Node
from lifecycle.spec.syntax import Term

_MOST_LABELS = 200
_SLACK = 2e-6


def require_correlations(
    context: Context, given: Value, candidates: Iterable[str], term: Term
) -> tuple[Node, Cholesky, Node]:
    """The matrix, its factor, and 1 where no such draws exist."""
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
    matrix = given.node if paired else build.choose(diagonal, 1, given.node)
    off_one = build.apply("multiply_or_zero", diagonal, build.subtract(matrix, 1))
    axes.renamed(axes.positions(axis), axis, other)  # refuses labels in another order
    factor = Cholesky.of(matrix, axis, other, by_label(axes, axis))
    # A lopsided or contradictory matrix is one that its factor does not give back.
    misfit = build.reduce(
        "max", build.add(build.apply("abs", factor.rest), build.apply("abs", off_one)), [axis, other]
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
    return matrix, factor, wrong
