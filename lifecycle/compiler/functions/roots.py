"""Bracketed root finding, by Chandrupatla's method: `root`. Each cell has a search of its own."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace

from lifecycle.compiler.context import Context
from lifecycle.compiler.conversion import alike, quoted, refuse_absolute, require_number, require_same_labels
from lifecycle.compiler.functions.registry import built_in
from lifecycle.compiler.scope import Scope
from lifecycle.compiler.values import Value, derived
from lifecycle.errors import LifecycleError
from lifecycle.plan import build
from lifecycle.plan.build import add, apply, choose, divide, multiply, subtract
from lifecycle.plan.interpreter import open_variables
from lifecycle.plan.nodes import TIME, Cumulative, Gather, LoopVariable, Node, Reduce, Scan, walk
from lifecycle.plan.rewrite import dependents, substitute
from lifecycle.quantities import PURE
from lifecycle.spec.syntax import Call, Name, Term

_MOST_ROUNDS = 400
_PRECISION = 4e-16  # as a share of the root
_NEAR_ZERO = 1e-30  # the precision of a root at 0, as a share of the bounds' distance
_JUMP = 1e-6  # a value that stays this large, beside those at the bounds, has jumped across zero
_LARGEST = 1e308


@built_in("root(unknown, expression, low, high)")
def _root(scope: Scope, call: Call, /, unknown: Term, expression: Term, low: Term, high: Term) -> Value:
    context = scope.context
    if not isinstance(unknown, Name) or "." in unknown.text:
        remedy = "Start with a name for the unknown, as in `root(F, baranov(F, M) * stock - quota, 0, 5)`."
        raise LifecycleError("E553", f"{quoted(unknown)} is not a plain name.", remedy, unknown.at)
    bounds = alike(context, scope.read_all((low, high)), (low, high))
    for bound, term in zip(bounds, (low, high), strict=True):
        require_number(bound, term)
    unit, start = bounds[0].unit or PURE, len(context.checks)
    # The unknown has the expression's dimensions, so that is read again until they are known.
    dims = bounds[0].dims | bounds[1].dims
    while True:
        context.take_checks(start)
        x = build.variable(dims)
        context.unknowns[x] = call
        value = replace(scope, names={**scope.names, unknown.name: Value(x, unit)}).read(expression)
        if value.dims <= dims:
            break
        dims |= value.dims
    refuse_absolute(value, expression, "brought to zero")
    require_same_labels(context, [value, *bounds], call)
    _require_apart(context, x, value.node, call)

    def at(point: Node) -> Node:
        return substitute([value.node], {x: point})[0]

    inner = context.take_checks(start)
    first, last = (build.repeat(bound.node, dims) for bound in bounds)
    found = _checked_search(context, at, first, last, call)
    for check in inner:
        failed, shown = substitute([check.failed, check.value], {x: found})
        context.checks.append(replace(check, failed=failed, value=shown))
    return replace(derived(found, unit, value, *bounds), known=False, converted=False, shared_cap=None)


def _require_apart(context: Context, x: LoopVariable, node: Node, call: Call) -> None:
    unknown, order = call.arguments[0].text if call.arguments else "unknown", walk([node])
    changing = dependents(order, [x])
    if node not in changing:
        message = f"The expression in {quoted(call)} does not depend on `{unknown}`."
        raise LifecycleError(
            "E553", message, f"Use `{unknown}` in it, directly or as a function's argument.", call.at
        )
    for part in filter(changing.__contains__, order):
        if isinstance(part, Scan):
            message = f"{quoted(call)} cannot search while it works along the river network `{part.axis}`."
            raise LifecycleError(
                "E553", message, "Make the unknown a parameter, and find it with `solve`.", call.at
            )
        if isinstance(part, Reduce | Cumulative) or (
            isinstance(part, Gather) and part.operands[0] in changing
        ):
            if part.axis == TIME:
                raise _across_steps(call)
            if part.axis in x.dims:
                raise LifecycleError(
                    "E553",
                    f"{quoted(call)} has an unknown for each `{part.axis}`, and each depends on the others.",
                    f"Sum over `{part.axis}` to find one value for all, or let each label use only its own.",
                    call.at,
                )


def _across_steps(call: Call) -> LifecycleError:
    return LifecycleError(
        "E553",
        f"{quoted(call)} works within one step, but its unknown is used across steps.",
        "Name the root under `formulas:` and use that name; for a goal over the whole run, use `solve`.",
        call.at,
    )


def require_within_step(context: Context) -> None:
    """No unknown may be remembered by `previous`, whose argument is read after the search is written."""
    if context.unknowns:
        remembered = list(context.equations.values())
        unfinished = open_variables(walk(remembered))
        for x in frozenset[Node]().union(*(unfinished[node] for node in remembered)):
            context.faults.add(_across_steps(context.unknowns[x]))


def _checked_search(context: Context, at: Callable[[Node], Node], low: Node, high: Node, call: Call) -> Node:
    at_low, at_high = at(low), at(high)
    low_size, high_size = apply("abs", at_low), apply("abs", at_high)
    undefined = add(apply("is_missing", at_low), apply("is_missing", at_high))
    smaller = apply("min", low_size, high_size)
    same_side = apply("equal", apply("less", at_low, 0), apply("less", at_high, 0))
    unbracketed = apply(
        "multiply_or_zero", apply("equal", undefined, 0), multiply(same_side, apply("less", 0, smaller))
    )
    hopeless = add(unbracketed, undefined)
    found = choose(undefined, math.nan, _search(at, (low, high), (at_low, at_high), hopeless))

    subject, missed = f"the expression in {quoted(call)}", at(found)
    problem = "the nearest that it comes to 0 at either bound"
    context.check(unbracketed, missed, subject, problem, call.at)
    context.check(
        apply("equal", undefined, 1), add(at_low, at_high), f"{subject}, at a bound,", "missing", call.at
    )
    finite = add(*(choose(apply("outside", size, 0, _LARGEST), 0, size) for size in (low_size, high_size)))
    jumps = apply("outside", apply("abs", missed), 0, add(multiply(finite, _JUMP), 1e-12))
    problem = "where it jumps across 0 without reaching it"
    context.check(
        apply("multiply_or_zero", apply("equal", hopeless, 0), jumps), missed, subject, problem, call.at
    )
    return found


def _search(at: Callable[[Node], Node], ends: Sequence[Node], values: Sequence[Node], hopeless: Node) -> Node:
    """Chandrupatla (1997): inverse quadratic interpolation where three points allow it, and otherwise halving.

    `a` and `b` bracket the root, and the next point is a share `t` of the way from `a`, the newer, to `b`.
    """
    best, a, b, fa, fb, t = (build.variable(ends[0].dims) for _ in range(6))
    floor = multiply(apply("abs", subtract(*ends)), _NEAR_ZERO)

    def nearer(a: Node, b: Node, fa: Node, fb: Node) -> Node:
        return choose(apply("less_equal", apply("abs", fa), apply("abs", fb)), a, b)

    margin = divide(add(multiply(apply("abs", best), _PRECISION), floor), apply("abs", subtract(b, a)))
    unsolved = apply("min", apply("abs", fa), apply("abs", fb))
    done = add(hopeless, apply("outside", margin, 0, 0.5), apply("outside", unsolved, 5e-324, math.inf))
    x = add(a, multiply(build.clip(t, margin, subtract(1, margin)), subtract(b, a)))
    fx = at(x)
    same = apply("equal", apply("less", fx, 0), apply("less", fa, 0))
    far, f_far, old, f_old = (
        choose(same, b, a),
        choose(same, fb, fa),
        choose(same, a, b),
        choose(same, fa, fb),
    )
    place = divide(subtract(x, far), subtract(old, far))
    height = divide(subtract(fx, f_far), subtract(f_old, f_far))
    rest = subtract(1, height)
    rough = apply("outside", place, multiply(height, height), subtract(1, multiply(rest, rest)))
    curve = add(
        multiply(divide(fx, subtract(f_far, fx)), divide(f_old, subtract(f_far, f_old))),
        multiply(
            divide(subtract(old, x), subtract(far, x)),
            divide(fx, subtract(f_old, fx)),
            divide(f_far, subtract(f_old, f_far)),
        ),
    )
    loop = [
        (best, nearer(*ends, *values), nearer(x, far, fx, f_far)),
        (a, ends[0], x),
        (b, ends[1], far),
        (fa, values[0], fx),
        (fb, values[1], f_far),
        (t, 0.5, choose(add(rough, apply("outside", curve, 0, 1)), 0.5, curve)),
    ]
    return build.iterate(loop, done, _MOST_ROUNDS, zero=(1, 3))  # type: ignore[arg-type]
