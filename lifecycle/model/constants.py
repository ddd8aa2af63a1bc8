"""One value: a number, a quantity, or arithmetic on them such as `3/7`."""

from __future__ import annotations

import math
import re
from collections.abc import Container

import numpy as np

from lifecycle.errors import LifecycleError, located
from lifecycle.quantities import (
    ACRE_FEET,
    DATE,
    EPOCH,
    LARGEST_POWER,
    PURE,
    Unit,
    convert,
    parse_unit,
    without_noise,
)
from lifecycle.spec.grammar import expression_in
from lifecycle.spec.nodes import Scalar
from lifecycle.spec.syntax import Call, Chain, Name, Number, Term, Unary
from lifecycle.spec.tokens import NUMBER, WORD

_QUANTITY = re.compile(rf"([-+]?(?:{NUMBER}|\.?inf\b))\s*(.*)", re.DOTALL)
_POWERS = re.compile(r"(\^|\*\*)\s*(-?[0-9.]+|\(-?[0-9./]+\))|(?:^|(?<=^\())1\s*/")
_ARITHMETIC = re.compile(r"(?<!\w)[0-9]|[-+,=<>]|\.\.|\bpi\b|\w\(")
_WORDS = {"missing": math.nan, "pi": math.pi, "true": 1.0, "false": 0.0, "True": 1.0, "False": 0.0}
_FUNCTIONS = {"exp": math.exp, "log": math.log, "log10": math.log10, "sqrt": math.sqrt}


def read_constant(
    node: Scalar, counts: frozenset[str], names: Container[str] = ()
) -> tuple[float, Unit | None]:
    """The magnitude and its unit, which is None for a bare number. `names` are the graph's own."""
    text = node.text.strip().replace("−", "-")
    if text in _WORDS:
        return _WORDS[text], None
    if re.fullmatch(r"\d{4}-\d\d-\d\d", text):
        try:
            return float((np.datetime64(text) - EPOCH).astype(int)), DATE
        except ValueError:
            remedy = "Write the year, then the month, then the day."
            raise LifecycleError("E210", f"There is no such date as {text}.", remedy, node.at) from None
    if text.endswith(f" {DATE}") and re.fullmatch(NUMBER, days := text.removesuffix(f" {DATE}")):
        return float(days), DATE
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
    """Whether what follows a number is only its unit. `first` is the character straight after the number."""
    if rest.startswith(("*", "^")) or _ARITHMETIC.search(_POWERS.sub("", ACRE_FEET.sub("AF", rest))):
        return False
    if rest.startswith("("):  # `2(a)` and `2 (a)` are likelier to be products that lack their sign
        return first.isspace() and rest.strip("() ") not in names
    divisor = re.match(rf"/(\s*)({WORD})", rest)
    # `2/a` and `2 / a` divide by the graph's own `a`; `2 /m` is a unit even beside a parameter `m`.
    return not (divisor and divisor[2] in names and (divisor[1] or not first.isspace()))


def _evaluate(term: Term, counts: frozenset[str], names: Container[str]) -> tuple[float, Unit]:
    try:
        with located(term.at):
            return _value_of(term, counts, names)
    except (ArithmeticError, ValueError):
        message = f"`{term.text}` gives no finite number."
        raise LifecycleError("E210", message, "Check the arithmetic.", term.at) from None


def _value_of(term: Term, counts: frozenset[str], names: Container[str]) -> tuple[float, Unit]:
    match term:
        case Number(value, text):
            unit = parse_unit(text, counts) if text else PURE
            return (float(without_noise(value / 100)), PURE) if str(unit) == "percent" else (value, unit)
        case Name(name) if name in _WORDS:
            return _WORDS[name], PURE
        case Name(name) if name not in names:
            remedy = "Write one like `0.3` or `35000 cfs`. A parameter that takes words lists its `choices`."
            raise LifecycleError("E210", f"`{term.text}` is not a number.", remedy)
        case Unary("+" | "-" as sign, operand):
            value, unit = _evaluate(operand, counts, names)
            return (-value if sign == "-" else value), unit
        case Chain([first, *others], operators) if operators[0] in ("+", "-", "*", "/", "^"):
            value, unit = _evaluate(first, counts, names)
            for operator, operand in zip(operators, others, strict=True):
                value, unit = _combine(operator, value, unit, *_evaluate(operand, counts, names))
                if math.isinf(value):
                    raise OverflowError
            return value, unit
        case Call(function, [argument], []) if function in _FUNCTIONS:
            return _FUNCTIONS[function](float(convert(*_evaluate(argument, counts, names), PURE))), PURE
    message = f"A value must be a constant, and `{term.text}` is not one."
    raise LifecycleError("E211", message, "Make it a formula: move the entry to `formulas:`.")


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
        if unit.powers and not abs(power) <= LARGEST_POWER:
            raise OverflowError
        return math.pow(left, power), unit**power
    return (left * right, unit * other) if operator == "*" else (left / right, unit / other)
