"""Expression text to a tree of terms."""

from __future__ import annotations

import datetime
import math
import re
from collections.abc import Container, Iterator
from dataclasses import replace
from functools import cache
from typing import Any

from lifecycle.errors import LifecycleError, Position
from lifecycle.spec.limits import DEEPEST_NESTING, too_deep
from lifecycle.spec.nodes import YamlNode
from lifecycle.spec.syntax import (
    Call,
    Chain,
    Items,
    Label,
    Name,
    Number,
    Selection,
    Span,
    Term,
    Unary,
    UnitName,
)
from lifecycle.spec.tokens import ENDS_OF_VALUES, KEYWORDS, NAME, Locate, Word, words_of

_GRAMMAR = """
?either: both (OR both)*
?both: negation (AND negation)*
?negation: comparison | NOT negation -> unary
?comparison: sum (COMPARE sum)*
?sum: product (ADD product)*
?product: signed (TIMES signed)*
?signed: power | ADD signed -> unary
?power: selection | selection POWER signed
?selection: atom | selection LEFT choice (COMMA choice)* RIGHT
choice: NAME IS either (DOTS either)?
?atom: NUMBER | NAME | LABEL | DATE | UNIT
    | OPEN either CLOSE -> group
    | LEFT either (COMMA either)* RIGHT -> items
    | NAME OPEN (argument (COMMA argument)*)? CLOSE -> call
?argument: either | NAME IS either
%declare OR AND NOT COMPARE ADD TIMES POWER LEFT RIGHT OPEN CLOSE COMMA IS DOTS NUMBER NAME LABEL DATE UNIT
"""
# Operators of several precedences add depth without brackets, and later passes recurse over the tree.
_DEEPEST_TREE = 2 * DEEPEST_NESTING + 10


def parse_expression(text: str, at: Position | None = None) -> Term:
    """`at` is where the text starts. Without it, an error shows the text itself."""

    def locate(start: int, end: int) -> Position:
        if at and at.column and at.text.startswith(text, at.column - 1):
            return replace(at, column=at.column + start, length=max(end - start, 1))
        if at and at.line:
            return at
        return Position(at.file if at else "<expression>", 0, start + 1, max(end - start, 1), text)

    return _Builder(text, locate).parse(None)


def expression_in(node: YamlNode, names: Container[str] | None = None) -> Term:
    """The expression that a document holds at `node`. `names` are the graph's own, if known."""
    scalar = node.scalar("an expression")
    return _Builder(scalar.text, scalar.locate).parse(names)


@cache
def _parser() -> Any:
    from lark import Lark, Token
    from lark.lexer import Lexer

    class Ready(Lexer):
        def __init__(self, _: Any) -> None:
            pass

        def lex(self, words: list[Word]) -> Iterator[Token]:  # type: ignore[override]
            return (Token(word.kind, word) for word in words)

    return Lark(_GRAMMAR, parser="lalr", lexer=Ready, start="either")


class _Builder:
    def __init__(self, text: str, locate: Locate) -> None:
        self.text, self.locate = text, locate

    def parse(self, names: Container[str] | None) -> Term:
        if re.fullmatch(NAME, self.text) and self.text not in KEYWORDS:
            return Name(self.text, **self._place(0, len(self.text)))
        words = list(words_of(self.text, self.locate, names))
        if len(words) == 1 and words[0].kind == "NUMBER":
            return self._leaf(words[0])
        from lark import UnexpectedToken

        try:
            tree = _parser().parse(words)
        except UnexpectedToken as error:
            raise _unexpected(self.text, self.locate, words, error.token.value or None) from None
        return self._build(tree, 0, 0)[0]

    def _place(self, start: int, end: int) -> dict[str, Any]:
        return {"text": self.text[start:end], "at": self.locate(start, end)}

    def _leaf(self, word: Word) -> Term:
        place = self._place(word.start, word.end)
        if word.kind == "NUMBER":
            if math.isinf(float(word.value)):
                raise LifecycleError("E120", "This number is too large.", "Stay below 1e308.", place["at"])
            return Number(float(word.value), word.unit, **place)
        if word.kind == "DATE":
            try:
                datetime.date.fromisoformat(word.value)
            except ValueError:
                remedy = "Write year-month-day, or put spaces around a minus sign."
                raise LifecycleError("E120", f"`{word.value}` is not a date.", remedy, place["at"]) from None
        if word.kind in ("DATE", "LABEL"):
            return Label(word.value if word.kind == "DATE" else word.value[1:-1], **place)
        return UnitName(word.value, **place) if word.kind == "UNIT" else Name(word.value, **place)

    def _build(self, tree: Any, nesting: int, depth: int) -> tuple[Term, int, int]:
        """The term, and the stretch of text that it covers with any brackets around it."""
        if isinstance(tree, str):
            return self._leaf(tree.value), tree.value.start, tree.value.end  # type: ignore[attr-defined]
        kind, children = tree.data, tree.children
        nesting += kind in ("unary", "power", "selection", "group", "items", "call")
        if nesting > DEEPEST_NESTING or depth > _DEEPEST_TREE:
            raise too_deep(self.locate(0, len(self.text)))
        inner = (nesting, depth + (kind != "group"))
        if kind == "group":
            return self._build(children[1], *inner)[0], children[0].value.start, children[2].value.end
        if kind == "unary":
            sign, (operand, _, end) = children[0].value, self._build(children[1], *inner)
            place = self._place(sign.start, end)
            if sign.value == "-" and isinstance(operand, Number):  # -2 degC is a reading, not a negation
                return Number(0.0 - operand.value, operand.unit, **place), sign.start, end
            return Unary(sign.value, operand, **place), sign.start, end
        if kind in ("selection", "items", "call"):
            first, start, _ = self._build(children[0], *inner)
            end = children[-1].value.end
            place = self._place(start, end)
            if kind == "selection":
                return Selection(first, self._choices(children[2::2], inner), **place), start, end
            if kind == "items":
                items = [self._build(item, *inner)[0] for item in children[1::2]]
                return Items(tuple(items), **place), start, end
            return Call(first.text, *self._arguments(children[2:-1:2], inner), **place), start, end
        operands = [self._build(child, *inner) for child in children[::2]]
        start, end = operands[0][1], operands[-1][2]
        operators = tuple(child.value.value for child in children[1::2])
        return Chain(tuple(term for term, _, _ in operands), operators, **self._place(start, end)), start, end

    def _choices(self, trees: list[Any], inner: tuple[int, int]) -> tuple[tuple[Name, Term], ...]:
        choices: dict[str, tuple[Name, Term]] = {}
        for tree in trees:
            word = tree.children[0].value
            term, start, _ = self._build(tree.children[2], *inner)
            if len(tree.children) > 3:
                last, _, end = self._build(tree.children[4], *inner)
                term = Span(term, last, **self._place(start, end))
            self._once(word, choices)
            choices[word.value] = (Name(word.value, **self._place(word.start, word.end)), term)
        return tuple(choices.values())

    def _arguments(
        self, trees: list[Any], inner: tuple[int, int]
    ) -> tuple[tuple[Term, ...], tuple[tuple[str, Term], ...]]:
        arguments: list[Term] = []
        keywords: dict[str, Term] = {}
        for tree in trees:
            if getattr(tree, "data", "") == "argument":
                self._once(tree.children[0].value, keywords)
                keywords[tree.children[0].value.value] = self._build(tree.children[2], *inner)[0]
                continue
            arguments.append(self._build(tree, *inner)[0])
            if keywords:
                message = "An argument without a name follows one with a name."
                remedy = "Put named arguments last. To compare two values, write `==`."
                raise LifecycleError("E120", message, remedy, arguments[-1].at)
        return tuple(arguments), tuple(keywords.items())

    def _once(self, word: Word, seen: Container[str]) -> None:
        if word.value in seen:
            at = self.locate(word.start, word.end)
            raise LifecycleError("E120", f"`{word.value}` is given twice.", "Remove one of them.", at)


def _unexpected(text: str, locate: Locate, words: list[Word], word: Word | None) -> LifecycleError:
    """`word` is where the parser stopped, or None at the end."""
    before = words[: words.index(word)] if word else words
    if word:
        message = f"`{text[word.start : word.end]}` is not expected here."
        return LifecycleError("E120", message, _remedy(word, before), locate(word.start, word.end))
    if (opener := _last_unclosed(before)) is not None and before[-1].kind in ENDS_OF_VALUES:
        at = locate(before[opener].start, before[opener].end)
        return LifecycleError("E120", "This bracket is never closed.", "Add its closing bracket.", at)
    at = locate(words[-1].start, words[-1].end) if words else locate(0, 1)
    return LifecycleError("E120", "The expression ends too soon.", "Add the value that should follow.", at)


def _last_unclosed(words: list[Word]) -> int | None:
    unclosed = []
    for place, word in enumerate(words):
        if word.kind in ("OPEN", "LEFT"):
            unclosed.append(place)
        elif word.kind in ("CLOSE", "RIGHT"):
            unclosed.pop()
    return unclosed[-1] if unclosed else None


def _remedy(word: Word, before: list[Word]) -> str:
    previous, opener = before[-1].kind if before else "", _last_unclosed(before)
    if word.kind == "IS":
        return "To compare two values, write `==`." if before else "Remove it."
    if word.kind in ("RIGHT", "COMMA") and previous == "DOTS":
        return "A range needs both of its ends, as in `n[year=2025..2050]`."
    if opener and before[opener].kind == "LEFT" and before[opener - 1].kind in ("NAME", "CLOSE", "RIGHT"):
        return "A selection names its dimension, as in `n[age=3]` or `n[age=3..5]`."
    if word.kind in ("CLOSE", "RIGHT") and previous in ENDS_OF_VALUES:
        return "Make the brackets match."
    if word.kind == "COMMA" and previous == "NUMBER":
        return "Write a number with a decimal point and no commas, as in `1250.5`."
    if word.kind == "DOTS":
        return "A range stands in a selection, as in `n[age=3..5]`."
    if word.value in ("AND", "OR"):
        return f"Write `{word.value.lower()}` in lower case."
    if word.value == "in":
        return "Write the values in square brackets, as in `month in [1, 3]`."
    if word.value in ("if", "else", "then"):
        return "Write `if(test, a, b)`."
    if previous in ENDS_OF_VALUES:
        return "Put an operator, such as `*`, before it."
    return "Put a value before it, or remove it."
