"""One value: a number, a quantity, or arithmetic on them such as `3/7`."""

from __future__ import annotations

import math
import re
from collections.abc import Container

from lifecycle.errors import LifecycleError, located
from lifecycle.quantities import ACRE_FEET, PURE, Unit, convert, parse_unit, without_noise
from lifecycle.spec.grammar import expression_in
from lifecycle.spec.nodes import Scalar
from lifecycle.spec.syntax import Call, Chain, Name, Number, Term, Unary
from lifecycle.spec.tokens import NUMBER, WORD

_QUANTITY = re.compile(rf"([-+]?(?:{NUMBER}|\.?inf\b))\s*(.*)", re.DOTALL)
_POWERS = re.compile(r"(\^|\*\*)\s*(-?[0-9.]+|\(-?[0-9./]+\))|(?:^|(?<=^\())1\s*/")
_WORDS = {"missing": math.nan, "pi": math.pi, "true": 1.0, "false": 0.0, "True": 1.0, "False": 0.0}
_FUNCTIONS = {"exp": math.exp, "log": math.log, "log10": math.log10, "sqrt": math.sqrt}


def read_constant(
    node: Scalar, counts: frozenset[str], names: Container[str] = ()
) -> tuple[float, Unit | None]:
    """The magnitude and its unit, which is None for a bare number. `names` are the graph's own."""
    text = node.text.strip().replace("−", "-")
    if text in _WORDS:
        return _WORDS[text], None
    if match := _QUANTITY.fullmatch(text):
        value, rest = float(match[1].replace(".inf", "inf")), match[2]
        if math.isinf(value) and "inf" not in match[1]:
            raise LifecycleError("E120", "This number is too large.", "Stay below 1e308.", node.at)
        if not rest:
            return value, None
        if _is_one_unit(rest, text[match.end(1)], names):
            with located(node.locate(match.start(2), len(text))):
                return value, parse_unit(re.sub(r"^per ", "/", rest.strip("[]")), counts)
    value, unit = _evaluate(expression_in(node), counts, names)
    return value, unit if unit.powers else None


def _is_one_unit(rest: str, first: str, names: Container[str]) -> bool:
    if re.search(r"(?<!\w)[0-9]|[-+,=<>]|\.\.|\bpi\b|^[*^]|\w\(", _POWERS.sub("", ACRE_FEET.sub("AF", rest))):
        return False
    if rest.startswith("("):  # `2(a)` and `2 (a)` are likelier to be products that lack their sign
        return first.isspace() and rest.strip("() ") not in names
    divisor = re.match(rf"/(\s*)({WORD})", rest)
    # `2/a` and `2 / a` divide by the graph's own `a`; `2 /m` is a unit even beside a parameter `m`.
    return not (divisor and divisor[2] in names and (divisor[1] or not first.isspace()))


def _evaluate(term: Term, counts: frozenset[str], names: Container[str]) -> tuple[float, Unit]:
    if isinstance(term, Number):
        with located(term.at):
            unit = parse_unit(term.unit, counts) if term.unit else PURE
        return (
            (float(without_noise(term.value / 100)), PURE) if str(unit) == "percent" else (term.value, unit)
        )
    if isinstance(term, Name) and term.name in _WORDS:
        return _WORDS[term.name], PURE
    if isinstance(term, Unary) and term.operator != "not":
        value, unit = _evaluate(term.operand, counts, names)
        return (-value if term.operator == "-" else value), unit
    try:
        with located(term.at):
            if isinstance(term, Chain) and term.operators[0] in ("+", "-", "*", "/", "^"):
                result = _evaluate(term.operands[0], counts, names)
                for operator, operand in zip(term.operators, term.operands[1:], strict=True):
                    result = _combine(operator, *result, *_evaluate(operand, counts, names))
                    if math.isinf(result[0]):
                        raise OverflowError
                return result
            if (
                isinstance(term, Call)
                and term.function in _FUNCTIONS
                and len(term.arguments) == 1
                and not term.keywords
            ):
                return _FUNCTIONS[term.function](
                    float(convert(*_evaluate(term.arguments[0], counts, names), PURE))
                ), PURE
    except (ArithmeticError, ValueError):
        raise LifecycleError(
            "E210", f"`{term.text}` gives no finite number.", "Check the arithmetic.", term.at
        ) from None
    if isinstance(term, Name) and term.name not in names:
        remedy = "Write one like `0.3` or `35000 cfs`. A parameter that takes words lists its `choices`."
        raise LifecycleError("E210", f"`{term.text}` is not a number.", remedy, term.at)
    message = f"A value must be a constant, and `{term.text}` is not one."
    raise LifecycleError("E211", message, "Make it a formula: move the entry to `formulas:`.", term.at)


def _combine(operator: str, left: float, unit: Unit, right: float, other: Unit) -> tuple[float, Unit]:
    if other.is_absolute or (unit.is_absolute and operator not in "+-"):
        raise LifecycleError(
            "E210", "This is arithmetic on temperatures.", "Write the result, or make it a formula."
        )
    if operator in "+-":
        right = float(convert(right, other, unit.as_difference()))
        return (left + right if operator == "+" else left - right), unit
    if operator == "^":
        power = float(convert(right, other, PURE))
        if unit.powers and not abs(power) <= 12:
            raise OverflowError
        return math.pow(left, power), unit**power
    return (left * right, unit * other) if operator == "*" else (left / right, unit / other)
