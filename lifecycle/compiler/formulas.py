"""A named expression, in the unit that it asserts and watched for its range."""

from dataclasses import replace

from lifecycle.compiler.checks import unless_missing
from lifecycle.compiler.context import Context
from lifecycle.compiler.conversion import as_stated, convert
from lifecycle.compiler.expressions import scope_of
from lifecycle.compiler.values import Value
from lifecycle.model.entries import Formula
from lifecycle.plan import build
from lifecycle.plan.nodes import Check, Input
from lifecycle.quantities import PURE


def read_formula(context: Context, formula: Formula) -> Value:
    value = scope_of(context).read(formula.value)
    if formula.unit is not None:
        unit = as_stated(value, formula.unit)
        value = convert(context, value, unit, formula.value, f"`{formula.name.removeprefix('=')}`")
    if formula.range is not None and not _watched_already(context, value, formula.range):
        low, high = formula.range
        outside = unless_missing(build.apply("outside", value.node, low, high), value.node)
        problem = f"outside its range, {low:g} to {high:g}{f' {formula.unit}' * (formula.unit != PURE)}"
        context.checks.append(
            Check(outside, value.node, f"`{formula.name}`", problem, formula.at, advisory=True)
        )
    return replace(value, axis=None)


def _watched_already(context: Context, value: Value, bounds: tuple[float, float]) -> bool:
    """Whether this is just a parameter, whose own range warns wherever these bounds would."""
    parameter = context.model.parameters.get(value.node.name) if isinstance(value.node, Input) else None
    own = parameter.range if parameter else None
    return own is not None and bounds[0] <= own[0] and own[1] <= bounds[1]
