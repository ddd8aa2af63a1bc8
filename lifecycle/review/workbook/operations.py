"""The Plan's primitives as spreadsheet formulas, with numpy's meaning wherever a spreadsheet has another.

Most functions have a template in `plan.primitives`. Operators, tests and what can be shortened are written here.

An error value stands for a missing one, since both spread through arithmetic and are ignored by a branch not
taken. A spreadsheet has no infinity, so where a later step could bring one back to a number, a very large
number stands in.
"""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from itertools import product

from lifecycle.plan.primitives import PRIMITIVES

INFINITY, INFINITY_VALUE = "infinity", 1e150  # a defined name; the product of two is still a number
TEST, SUM, PRODUCT, POWER, ATOM = range(5)
_LARGEST = 1e307  # Excel reads no larger literal

_INFIX = {"add": ("+", SUM), "subtract": ("-", SUM), "multiply": ("*", PRODUCT), "divide": ("/", PRODUCT)}
_TESTS = {"less": "<", "less_equal": "<=", "equal": "="}
_REPEATED = {"multiply_or_zero": (0,), "outside": (0,), "power": (0, 1)}
_BOUNDING = ("less", "less_equal", "equal", "power", "is_missing")


@dataclass(frozen=True)
class Text:
    text: str
    binding: int = ATOM
    is_truth: bool = False  # TRUE or FALSE, which Excel does not take to equal 1 or 0


Piece = Text | float


def number(piece: Piece, binding: int = TEST) -> str:
    """As a number, in brackets unless it binds at least so tightly."""
    if isinstance(piece, float):
        piece = _literal(piece)
    if piece.is_truth:
        return f"IF({piece.text},1,0)"
    return piece.text if piece.binding >= binding else f"({piece.text})"


def _literal(value: float) -> Text:
    if math.isnan(value):
        return Text("NA()")
    size = repr(min(abs(value), _LARGEST))
    short = f"{float(size):.15g}"  # Excel keeps no more digits, and shows 0.8 - 0.39 as 0.41
    size = INFINITY if math.isinf(value) else min(size, short, key=len) if len(short) < 12 else size
    size = size if size == INFINITY else size.removesuffix(".0").upper()
    return Text("-" + size, SUM) if value < 0 else Text(size)


def _truth(piece: Piece) -> str:
    return piece.text if isinstance(piece, Text) and piece.is_truth else f"{number(piece, SUM)}<>0"


def _template(primitive: str, keeps_infinity: bool) -> str:
    row = PRIMITIVES[primitive]
    return row.spreadsheet_unbounded if keeps_infinity and row.spreadsheet_unbounded else row.spreadsheet


def repeated(primitive: str, keeps_infinity: bool) -> tuple[int, ...]:
    """The operands that a formula may have to write more than once."""
    if template := _template(primitive, keeps_infinity):
        names = PRIMITIVES[primitive].operands
        return tuple(position for position, name in enumerate(names) if template.count(f"{{{name}}}") > 1)
    return (0, 1) if keeps_infinity and primitive == "divide" else _REPEATED.get(primitive, ())


@cache
def can_bound(primitive: str) -> bool:
    """Whether it can bring an infinite operand back to a number."""
    row = PRIMITIVES.get(primitive)
    if row is None or not row.spreadsheet:
        return primitive in _BOUNDING
    trials = product((1.0, math.inf, -math.inf), repeat=len(row.operands))
    return any(math.isfinite(row.of_numbers(*trial)) for trial in trials if any(map(math.isinf, trial)))


def _filled(template: str, names: Sequence[str], pieces: Sequence[Piece]) -> Text:
    """An operand needs no brackets where it is a whole argument, nor the result if it is one call."""
    given = {"infinity": math.inf, **dict(zip(names, pieces, strict=True))}
    text = re.sub(
        r"(?<=[(,])\{(\w+)\}(?=[,)])|\{(\w+)\}",
        lambda found: number(given[found[1]]) if found[1] else number(given[found[2]], ATOM),
        template,
    )
    return Text(text, ATOM if _is_one_call(template) else TEST)


@cache
def _is_one_call(template: str) -> bool:
    outermost = re.sub(r"\([^()]*\)", "", template)
    return template.isalnum() if outermost == template else _is_one_call(outermost)


def applied(primitive: str, pieces: Sequence[Piece], keeps_infinity: bool = False) -> Piece:
    if all(isinstance(piece, float) for piece in pieces):
        return PRIMITIVES[primitive].of_numbers(*pieces)
    if template := _template(primitive, keeps_infinity):
        return _filled(template, PRIMITIVES[primitive].operands, pieces)
    a, b = pieces[0], pieces[min(1, len(pieces) - 1)]
    if keeps_infinity and primitive == "divide" and (isinstance(b, Text) or b == 0):
        return _unbounded_quotient(a, b)
    if primitive in _INFIX:
        return _infix(primitive, a, b)
    if primitive in _TESTS:
        return Text(number(a, SUM) + _TESTS[primitive] + number(b, SUM), TEST, is_truth=True)
    match primitive:
        case "negate":  # A spreadsheet reads -x^2 as (-x)^2.
            return Text("-" + number(a, ATOM), SUM)
        case "power":
            return _power(a, b, keeps_infinity)
        case "and" | "or" | "not":
            return Text(f"{primitive.upper()}({','.join(map(_truth, pieces))})", is_truth=True)
        case "if" if isinstance(a, float):
            return a if math.isnan(a) else b if a else pieces[2]
        case "if":
            return Text(f"IF({_truth(a)},{number(b)},{number(pieces[2])})")
        case "is_missing":
            return Text(f"ISERROR({number(a)})", is_truth=True)
        case "multiply_or_zero" if isinstance(a, float):
            return _infix("multiply", a, b) if a else 0.0
        case "multiply_or_zero":
            return Text(f"IF({number(a, SUM)}=0,0,{number(_infix('multiply', a, b))})")
        case "outside":
            return Text(_outside(*pieces), is_truth=True)
    raise KeyError(primitive)


def _infix(primitive: str, a: Piece, b: Piece) -> Piece:
    sign, binding = _INFIX[primitive]
    neutral = 0.0 if binding == SUM else 1.0
    if b == neutral:
        return a
    if a == neutral and sign in "+*":
        return b
    if isinstance(b, Text) and b.is_truth and sign == "-" and a == 1:
        return Text(f"NOT({b.text})", is_truth=True)
    if isinstance(a, Text) and isinstance(b, Text) and a.is_truth and b.is_truth and sign == "*":
        return Text(f"AND({a.text},{b.text})", is_truth=True)
    return Text(number(a, binding) + sign + number(b, binding + 1), binding)


def _outside(value: Piece, low: Piece, high: Piece) -> str:
    x = number(value, SUM)
    if low == high:
        return f"IFERROR({x}<>{number(low, SUM)},TRUE)"
    tests = []
    if not (isinstance(low, float) and low < -_LARGEST):
        tests.append(f"{x}<{number(low, SUM)}")
    if not (isinstance(high, float) and high > _LARGEST):
        tests.append(f"{x}>{number(high, SUM)}")
    either = f"OR({','.join(tests)})" if len(tests) > 1 else "".join(tests)
    return f"IFERROR({either},TRUE)" if tests else f"ISERROR({x})"


def _unbounded_quotient(a: Piece, b: Piece) -> Text:
    positive = isinstance(a, float) and a > 0
    endless = INFINITY if positive else f"{INFINITY}/SIGN({number(a)})"  # 0/0 stays missing
    return Text(f"IF({number(b, SUM)}=0,{endless},{number(_infix('divide', a, b))})")


def _power(a: Piece, b: Piece, keeps_infinity: bool) -> Piece:
    """Excel refuses 0^0, and takes the odd roots of a negative number, which numpy does not."""
    x, y = number(a, ATOM), number(b, ATOM)
    plain = text = f"{x}^{y}"
    if not (isinstance(a, float) and a > 0):
        if isinstance(b, Text):
            text = f"IF(AND({x}<0,{y}<>INT({y})),NA(),{text})"
        elif 0 < abs(b) < 1 and round(1 / b, 9) % 2 == 1:
            text = f"IF({x}<0,NA(),{text})"
        if keeps_infinity and (isinstance(b, Text) or b < 0):
            text = f"IF(AND({x}=0,{y}<0),{INFINITY},{text})"
        if isinstance(b, Text) or b == 0:
            text = f"IF(AND({x}=0,{y}=0),1,{text})"
    return Text(text, POWER if text == plain else ATOM)
