"""`where`: which cells hold the values that were asked for."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from lifecycle.errors import LifecycleError, suggest
from lifecycle.tables.cells import short, unmarked
from lifecycle.tables.dates import readings
from lifecycle.tables.headers import parse_header, simplified
from lifecycle.tables.numerals import plain_number


def matching(name: str, texts: Sequence[str], wanted: Sequence[str]) -> NDArray[np.bool_]:
    """The texts that are one of the values, whatever their case, footnote marks or spelling as a number."""
    meanings = [_meaning(text) for text in texts]
    chosen = np.zeros(len(texts), dtype=bool)
    for value in wanted:
        sought = _meaning(value)
        low, _, high = map(plain_number, value.partition(".."))
        if low is not None and high is not None:
            found = [isinstance(known, float) and low <= known <= high for known in meanings]
        elif sought in meanings:
            found = [known == sought for known in meanings]
        else:
            found = [_meaning(parse_header(text).name) == sought for text in texts]
        if not any(found):
            message = f"No row has `{value}` under {short(name)}."
            raise LifecycleError("E614", message, suggest(value, filter(None, texts[:1000])))
        chosen |= found
    return chosen


def _meaning(text: str) -> object:
    number = plain_number(text, ".")
    return number if number is not None else readings(text).get("") or simplified(unmarked(text))
