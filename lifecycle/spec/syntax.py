"""The tree that an expression is parsed into. Every term remembers its text and position."""

from __future__ import annotations

from dataclasses import dataclass, field

from lifecycle.errors import Position


@dataclass(frozen=True)
class Term:
    text: str = field(kw_only=True)  # as the user wrote it
    at: Position | None = field(kw_only=True, default=None, compare=False)


@dataclass(frozen=True)
class Number(Term):
    """`0.5`, `216 m^2`, `21 %` or `4300 [egg/fish]`; `unit` is the unit's text, or empty."""

    value: float
    unit: str = ""


@dataclass(frozen=True)
class Name(Term):
    """A bare word, with any dots (`fry.weight`, `delta.survival`). It may turn out to be a text label."""

    name: str


@dataclass(frozen=True)
class Label(Term):
    """A quoted label, or a date written as 1987-03-01."""

    label: str


@dataclass(frozen=True)
class UnitName(Term):
    """The second argument of `magnitude`."""

    unit: str


@dataclass(frozen=True)
class Items(Term):
    """`[1 cfs, 5 cfs]`, for `interpolate`, `choice` and `in`."""

    items: tuple[Term, ...]


@dataclass(frozen=True)
class Unary(Term):
    operator: str  # - + not
    operand: Term


@dataclass(frozen=True)
class Chain(Term):
    """Operands joined by operators of one precedence, kept flat so that a long sum is not deep.

    The levels are `or`; `and`; `< <= > >= == != in` (`a < b < c` means both hold); `+ -`; `* /`; and `^`,
    which always has two operands.
    """

    operands: tuple[Term, ...]
    operators: tuple[str, ...]


@dataclass(frozen=True)
class Call(Term):
    """`f(a, b, key=c)`. `at` covers the whole call, which starts with the function's name."""

    function: str
    arguments: tuple[Term, ...]
    keywords: tuple[tuple[str, Term], ...] = ()


@dataclass(frozen=True)
class Span(Term):
    """`3..5` in a selection; both ends are included."""

    first: Term
    last: Term


@dataclass(frozen=True)
class Selection(Term):
    """`n[age=3, origin=natural]`."""

    operand: Term
    choices: tuple[tuple[Name, Term], ...]
