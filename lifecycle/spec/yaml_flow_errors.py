"""Inside `{}` or `[]`: commas and brackets that were meant as part of a value, but that YAML acts on.

Each is a fault. It is also hidden from the parser, so that the file can be read again as it was meant
and its other faults reported too.
"""

from __future__ import annotations

import re
from itertools import pairwise

from lifecycle.errors import LifecycleError
from lifecycle.spec.nodes import Scalar, Source, YamlNode

_QUOTE_IT = "Inside `{}` or `[]`, put an expression with a comma or a bracket in quotes."
# Private-use characters stand in for the signs, one for one, so that every position holds.
_MASKS = {",": "\ue000", "[": "\ue001", "]": "\ue002"}
_THOUSANDS_MASK = "\ue003"
_UNMASK = str.maketrans({mask: sign for sign, mask in _MASKS.items()} | {_THOUSANDS_MASK: ""})
_SIGN = re.compile(r"[][(),{}]|:\s|\s#")
_GROUPED_NUMBER = re.compile(r"(?<![\w.])[1-9]\d{0,2}(?:,\d{3})+(?!\d)")
_LONGEST_VALUE = 1000
_LONGEST_NUMBER = 20


class Slips:
    def __init__(self, source: Source) -> None:
        self.source = source
        self.faults: list[LifecycleError] = []
        self.mended: dict[int, str] = {}  # the mask for each place in the text
        self.unclear = False  # whether one of them could not be mended

    def masked_text(self) -> str:
        if not self.mended:
            return self.source.text
        return "".join(self.mended.get(place, sign) for place, sign in enumerate(self.source.text))

    def unmasked(self, text: str) -> str:
        return text.translate(_UNMASK) if self.mended else text

    def bracket(self, place: int, before: list[YamlNode]) -> None:
        """The parser stopped at a `[`, as in `{survival: rate[age=1]}`."""
        message = "YAML takes this bracket for the start of a list."
        self._report("E104", message, _QUOTE_IT, place, place + 1)
        if before and _is_plain(before[-1]):
            self._mend_expression(before[-1].start)
        self.unclear |= place not in self.mended

    def commas(self, children: list[YamlNode], is_mapping: bool) -> None:
        """Look for slips between the items of one `{}` or `[]`."""
        text = self.source.text
        plain = [node for node in children if isinstance(node, Scalar) and _is_plain(node)]
        keys_alone = {
            key for key, value in pairwise(children) if isinstance(value, Scalar) and not value.text
        }
        spaced = any(text[one.end : one.end + 3].rstrip()[:2] == ", " for one in plain)
        for one, following in pairwise(plain):
            if one.end in self.mended or not text.startswith(",", one.end):
                continue
            if one.text.count("(") > one.text.count(")"):
                message = "The comma ends this value before its bracket closes."
                self._report("E104", message, _QUOTE_IT, one.start, following.end)
                self._mend_expression(one.start)
            elif _splits_number(one, following) and (
                following in keys_alone if is_mapping else spaced or following.text[0] == "0"
            ):
                message = f"`{one.text},{following.text}` is read as two values."
                remedy = (
                    f"Write `{one.text}{following.text}`, or put a space after the comma if two are meant."
                )
                self._report("E105", message, remedy, one.start, following.end)
                self._mend_number(one.end)
            else:
                continue
            self.unclear |= one.end not in self.mended

    def _report(self, code: str, message: str, remedy: str, start: int, end: int) -> None:
        self.faults.append(LifecycleError(code, message, remedy, self.source.position(start, end)))

    def _mend_expression(self, start: int) -> None:
        """Mask the signs inside the brackets of the value at `start`, if those close before it ends."""
        depth, masks = 0, {}
        for match in _SIGN.finditer(self.source.text, start, start + _LONGEST_VALUE):
            sign = match[0]
            if sign not in "([])," or (depth == 0 and sign not in "(["):
                break
            depth += (sign in "([") - (sign in ")]")
            if sign in _MASKS:
                masks[match.start()] = _MASKS[sign]
        if depth == 0:
            self.mended |= masks

    def _mend_number(self, comma: int) -> None:
        text = self.source.text
        for match in _GROUPED_NUMBER.finditer(text, max(comma - _LONGEST_NUMBER, 0), comma + _LONGEST_NUMBER):
            if comma in (places := range(*match.span())):
                self.mended |= {place: _THOUSANDS_MASK for place in places if text[place] == ","}


def _is_plain(node: YamlNode) -> bool:
    return isinstance(node, Scalar) and bool(node.text) and not node.quoted


def _splits_number(one: Scalar, following: Scalar) -> bool:
    return bool(
        following.start == one.end + 1
        and re.search(r"(?<![\w.])[1-9]\d{0,2}$", one.text)
        and re.match(r"\d{3}(?!\d)", following.text)
    )
