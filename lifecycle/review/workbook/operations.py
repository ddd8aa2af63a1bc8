"""The Plan's primitives as spreadsheet formulas, with numpy's meaning wherever a spreadsheet has another.

An error value stands for a missing one, since both spread through arithmetic and are ignored by a branch not
taken. A spreadsheet has no infinity, so where a later step could bring one back to a number, a very large
number stands in.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from lifecycle.plan.primitives import PRIMITIVES

INFINITY, INFINITY_VALUE = "infinity", 1e150  # a defined name; the product of two is still a number
TEST, SUM, PRODUCT, POWER, ATOM = range(5)
_LARGEST = 1e307  # Excel reads no larger literal

_INFIX = {"add": ("+", SUM), "subtract": ("-", SUM), "multiply": ("*", PRODUCT), "divide": ("/", PRODUCT)}
_TESTS = {"less": "<", "less_equal": "<=", "equal": "="}
_CALLS = {"min": "MIN", "max": "MAX", "abs": "ABS", "exp": "EXP", "log": "LN", "log10": "LOG10"}
_CALLS |= {"sqrt": "SQRT", "floor": "INT", "mod": "MOD", "sin": "SIN", "cos": "COS"}
# The operands that a formula may have to write more than once.
REPEATED = {"weigh": (0,), "outside": (0,), "round": (0,), "power": (0, 1)}
REPEATED_FOR_INFINITY = {"divide": (0, 1), "log": (0,), "log10": (0,)}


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


def applied(primitive: str, pieces: Sequence[Piece], keeps_infinity: bool = False) -> Piece:
    if all(isinstance(piece, float) for piece in pieces):
        with np.errstate(all="ignore"):
            return float(PRIMITIVES[primitive](*map(np.float64, pieces)))  # type: ignore[arg-type]
    a, b = pieces[0], pieces[min(1, len(pieces) - 1)]
    if keeps_infinity and (unbounded := _unbounded(primitive, a, b)):
        return Text(unbounded)
    if primitive in _INFIX:
        return _infix(primitive, a, b)
    if primitive in _TESTS:
        return Text(number(a, SUM) + _TESTS[primitive] + number(b, SUM), TEST, is_truth=True)
    if primitive in _CALLS:
        return Text(f"{_CALLS[primitive]}({','.join(map(number, pieces))})")
    match primitive:
        case "negate":  # A spreadsheet reads -x^2 as (-x)^2.
            return Text("-" + number(a, ATOM), SUM)
        case "power":
            return _power(a, b, keeps_infinity)
        case "round":  # ROUND takes a half away from zero, and numpy to the even neighbour.
            x = number(a, ATOM)
            return Text(f"IF(MOD({x},1)=0.5,2*ROUND({x}/2,0),ROUND({x},0))")
        case "and" | "or" | "not":
            return Text(f"{primitive.upper()}({','.join(map(_truth, pieces))})", is_truth=True)
        case "if" if isinstance(a, float):
            return a if math.isnan(a) else b if a else pieces[2]
        case "if":
            return Text(f"IF({_truth(a)},{number(b)},{number(pieces[2])})")
        case "is_missing":
            return Text(f"ISERROR({number(a)})", is_truth=True)
        case "weigh" if isinstance(a, float):
            return _infix("multiply", a, b) if a else 0.0
        case "weigh":
            return Text(f"IF({number(a, SUM)}=0,0,{number(_infix('multiply', a, b))})")
        case "outside" if b == pieces[2]:
            return Text(f"IFERROR({number(a, SUM)}<>{number(b, SUM)},TRUE)", is_truth=True)
        case "outside":
            x = number(a, SUM)
            tests = [f"{x}<{number(b, SUM)}"] * (not (isinstance(b, float) and b < -_LARGEST))
            high = pieces[2]
            tests += [f"{x}>{number(high, SUM)}"] * (not (isinstance(high, float) and high > _LARGEST))
            either = f"OR({','.join(tests)})" if len(tests) > 1 else "".join(tests)
            return Text(f"IFERROR({either},TRUE)" if tests else f"ISERROR({x})", is_truth=True)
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


def _unbounded(primitive: str, a: Piece, b: Piece) -> str:
    if primitive == "divide" and (isinstance(b, Text) or b == 0):
        positive = isinstance(a, float) and a > 0
        endless = INFINITY if positive else f"{INFINITY}/SIGN({number(a)})"  # 0/0 stays missing
        return f"IF({number(b, SUM)}=0,{endless},{number(_infix(primitive, a, b))})"
    if primitive in ("log", "log10"):
        return f"IF({number(a, SUM)}=0,-{INFINITY},{_CALLS[primitive]}({number(a)}))"
    return f"EXP(MIN({number(a)},700))" if primitive == "exp" else ""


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
