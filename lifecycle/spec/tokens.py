"""An expression's words. What counts as a unit is settled here, by where a word stands."""

from __future__ import annotations

import re
from collections.abc import Callable, Container, Iterator
from typing import NamedTuple

from lifecycle.errors import LifecycleError, Position
from lifecycle.quantities import parse_unit
from lifecycle.spec.limits import DEEPEST_NESTING, too_deep

Locate = Callable[[int, int], Position]

WORD = r"[^\W\d]\w*"
NAME = rf"{WORD}(?:\.{WORD})*"
NUMBER = r"(?:[0-9]+(?:_[0-9]{3})*(?:\.(?!\.)[0-9]*)?|\.[0-9]+)(?:[eE][-+]?[0-9]+)?"
KEYWORDS = ("and", "or", "not")
ENDS_OF_VALUES = ("NUMBER", "NAME", "LABEL", "DATE", "UNIT", "CLOSE", "RIGHT")
_TOKEN = re.compile(
    rf"""(?P<DATE>[0-9]{{4}}-[0-9]{{2}}-[0-9]{{2}}(?![0-9]))|(?P<NUMBER>{NUMBER})|(?P<NAME>{NAME})
    |(?P<LABEL>'[^']*'|"[^"]*")|(?P<POWER>\^|\*\*)|(?P<COMPARE>[<>=!]=|[<>≤≥≠])|(?P<ADD>[-+−])|(?P<TIMES>[*/×])
    |(?P<DOTS>\.\.)|(?P<IS>=)|(?P<COMMA>,)|(?P<OPEN>\()|(?P<CLOSE>\))|(?P<LEFT>\[)|(?P<RIGHT>\])""",
    re.VERBOSE,
)
_SPACE = re.compile(r"\s*")
_POWER = r"(?:\s*(?:\^|\*\*)\s*(?:-?[0-9]+(?:\.[0-9]+)?|\(-?[0-9./]+\)))?"
_UNIT_WORD = rf"(?!(?:and|or|not|AND|OR)\b|in\s*\[)(?:[°º]?{WORD}|[℃℉]){_POWER}"
_UNIT = re.compile(rf"\s*(?:\[(?P<compound>[^\[\]=]*)\]|(?P<words>%|{_UNIT_WORD}(?:\s+{_UNIT_WORD})*))")
_OF_MULTIPLE = rf"(?:(?:(?<=thousand)|(?<=[mb]illion)) +{_UNIT_WORD})?"
_PER = re.compile(rf"\s*/(?P<gap>\s*)(?P<word>{WORD})(?![\w.(\[]){_POWER}(?:/{WORD}{_POWER})*{_OF_MULTIPLE}")
_UNIT_ARGUMENT = re.compile(r"\s*(?:unit\s*=\s*)?((?:[^(),]|\([^(),]*\))*)")
_SPELLINGS = {"**": "^", "−": "-", "×": "*", "≤": "<=", "≥": ">=", "≠": "!="}
_INSTEAD = {
    "&": "Write `and`.",
    "|": "Write `or`.",
    "!": "Write `not`, or `!=`.",
    "%": "`%` follows a number, as in `21 %`. For a remainder, write `mod(a, b)`.",
    "'": "Close the quote.",
    '"': "Close the quote.",
    "$": "Write `5 USD`.",
    "–": "This is a word processor's dash. Write `-` to subtract, or `..` for a range.",
    "?": "Write `if(test, a, b)`.",
    "{": "Use round brackets. Values by label belong in a parameter.",
}


class Word(NamedTuple):
    kind: str
    value: str
    start: int
    end: int
    unit: str = ""


def words_of(text: str, locate: Locate, names: Container[str] | None) -> Iterator[Word]:
    """`names` are the graph's own, if known; they tell `4300 egg/fish` from a division."""
    brackets: list[str] = []  # for each one still open, the word before it
    place, previous, kind, signs = _skip(text, 0), "", "", 0
    while place < len(text):
        match = _TOKEN.match(text, place)
        if not match:
            remedy = _INSTEAD.get(text[place], "Remove it, or put a label that holds it in quotes.")
            raise LifecycleError(
                "E120", f"`{text[place]}` has no meaning here.", remedy, locate(place, place + 1)
            )
        word = Word(str(match.lastgroup), _SPELLINGS.get(match[0], match[0]), place, match.end())
        if word.kind == "NUMBER":
            word = _with_unit(word, text, locate, names)
        elif word.value in KEYWORDS:
            word = word._replace(kind=word.value.upper())
        elif word.value == "in" and kind in ENDS_OF_VALUES and text.startswith("[", _skip(text, word.end)):
            word = word._replace(kind="COMPARE")
        elif word.kind in ("OPEN", "LEFT"):
            brackets.append(previous)
            if len(brackets) > DEEPEST_NESTING:
                raise too_deep(locate(word.start, word.end))
        elif word.kind in ("CLOSE", "RIGHT") and brackets:
            brackets.pop()
        elif word.kind == "COMMA" and brackets[-1:] == ["magnitude"]:
            brackets[-1] = ""
            argument = _UNIT_ARGUMENT.match(text, word.end)
            if argument and (unit := argument[1].rstrip()):
                yield word
                word = Word("UNIT", unit.strip("[]'\" "), argument.start(1), argument.start(1) + len(unit))
        signs = signs + 1 if word.kind in ("ADD", "NOT") else 0
        if signs > DEEPEST_NESTING + 1:
            raise too_deep(locate(word.start, word.end))
        yield word
        place, previous, kind = _skip(text, word.end), word.value, word.kind


def _skip(text: str, place: int) -> int:
    return match.end() if (match := _SPACE.match(text, place)) else place


def _with_unit(number: Word, text: str, locate: Locate, names: Container[str] | None) -> Word:
    match = _UNIT.match(text, number.end)
    if match:
        unit = " ".join((match["words"] or match["compound"]).split())
        number = number._replace(end=match.end(), unit=unit)
        if match["compound"] is not None:
            return number
        if re.match(rf"\(|\.{WORD}", text[number.end : number.end + 2]) or (
            names is not None and unit in names and not _is_unit(unit)
        ):
            message = f"A word straight after a number is a unit, and `{unit}` is not one."
            remedy = f"To multiply, write `{number.value} * {unit}`."
            raise LifecycleError("E121", message, remedy, locate(number.start, number.end))
    per = _PER.match(text, number.end)
    if per and (number.unit or not per["gap"]):
        word = per["word"]
        own = names is not None and word in names
        if not own and (word in ("year", "month") or (names is not None and _is_unit(word))):
            compound = (number.unit or "1") + re.sub(r"(?<!\w)\s+|\s+(?!\w)", "", per[0])
            message = "Inside an expression, a compound unit goes in brackets."
            raise LifecycleError(
                "E121", message, f"Write `{number.value} [{compound}]`.", locate(number.start, per.end())
            )
    return number


def _is_unit(word: str) -> bool:
    if word in ("pi", "step"):
        return False
    try:
        parse_unit(word)
    except LifecycleError:
        return False
    return True
