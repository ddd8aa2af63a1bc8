"""Reading what is typed after an option: names, `NAME=VALUE`, lists and ranges."""

from __future__ import annotations

import re
from collections.abc import Container, Iterable
from typing import Any

from lifecycle.errors import LifecycleError

_NUMBER = r"[-+]?(?:\d+(?:\.\d+)?|\.\d+)(?:[eE][-+]?\d+)?"
_UNIT = r"\s*((?!by\b)[^\d\s.:+-][^:]*?)?\s*"
_RANGE = re.compile(rf"({_NUMBER}){_UNIT}\.\.\s*({_NUMBER}){_UNIT}(?:(:|(?<=\s)by\s)\s*({_NUMBER}){_UNIT})?")
_GROUPED = re.compile(r"(?<![\d.])[1-9]\d{0,2},0\d\d(?![\d.])")


def split(text: str, separator: str) -> list[str]:
    """Split at separators that stand outside any brackets."""
    pieces, depth, start = [], 0, 0
    for place, letter in enumerate(text):
        depth += (letter in "([{") - (letter in ")]}")
        if letter == separator and not depth:
            pieces.append(text[start:place].strip())
            start = place + 1
    return [*pieces, text[start:].strip()]


def names(texts: Iterable[str]) -> list[str]:
    """The names from an option that may be repeated, or hold commas."""
    return list(dict.fromkeys(name for text in texts for name in split(text, ",") if name))


def assignments(flag: str, texts: Iterable[str], taken: Container[str] = ()) -> dict[str, str]:
    """Each `NAME=VALUE`. The name may be a selection, with `=` of its own."""
    found: dict[str, str] = {}
    for text in texts:
        key, *rest = split(text, "=")
        if not key or not any(rest):
            remedy = f'Write it as {flag} "NAME=VALUE", with quotes if it holds spaces or brackets.'
            raise LifecycleError("E901", f"`{flag} {text}` needs a name, `=` and a value.", remedy)
        if key in found or key in taken:
            remedy = f"Give it once. To try several values, list them: --grid {key}=1,2,3."
            raise LifecycleError("E901", f"`{key}` is given twice.", remedy)
        found[key] = "=".join(rest)
    return found


def settings(flag: str, texts: Iterable[str]) -> dict[str, Any]:
    """Each `NAME=VALUE`, with its value read as `--set` reads it."""
    return {key: setting(key, text) for key, text in assignments(flag, texts).items()}


def bounded(texts: Iterable[str]) -> dict[str, list[str] | None]:
    """What --vary names: `a,b`, `a=0..1,b`, or one name with a list, as in `a=0,1`."""
    found = {}
    for text in texts:
        _, *after = split(text, "=")
        is_list = after and not any(".." in piece for piece in after)
        for item in [text] if is_list else names([text]):
            key, *rest = split(item, "=")
            found[key] = bounds("=".join(rest)) if any(rest) else None
    return found


def bounds(text: str) -> list[str]:
    """`0..1`, `0,1` or either in brackets. The analysis judges them."""
    bare = _without_brackets(text.strip())
    return [end.strip() for end in bare.split("..")] if ".." in bare else split(bare, ",")


def setting(key: str, text: str) -> Any:
    """One value, as text for the engine to read; or `[a, b]` or `{label: a}`, as in a graph."""
    if text.startswith(("[", "{")):
        from ruamel.yaml import YAML, YAMLError

        _refuse_grouping("--set", key, text)
        try:
            return YAML(typ="base", pure=True).load(text)
        except (YAMLError, RecursionError):
            remedy = "Write a list as [0.1, 0.2], or values by label as {natural: 0.5, hatchery: 0.1}."
            raise LifecycleError("E901", f"The value of `--set {key}` cannot be read.", remedy) from None
    if len(split(text, ",")) > 1 or _RANGE.fullmatch(text):
        remedy = "To try several values use --grid. Write a number without commas, and a list in brackets."
        raise LifecycleError("E901", f"`--set {key}` takes one value, not `{text}`.", remedy)
    return text


def sweep(key: str, text: str) -> list[Any]:
    """The values of one --grid: numbers, quantities, choices and ranges, between commas."""
    _refuse_grouping("--grid", key, text)
    items = split(_without_brackets(text), ",")
    if not all(items):
        raise LifecycleError("E902", f"`--grid {key}={text}` has an empty value.", "Remove the extra comma.")
    return [value for item in items for value in (_range(item) if ".." in item else [_plain(item)])]


def when(text: str) -> int | str:
    return int(text) if re.fullmatch(r"-?\d{1,9}", text) else text


def _without_brackets(text: str) -> str:
    return text[1:-1] if text.startswith("[") and text.endswith("]") else text


def _plain(text: str) -> float | str:
    return float(text) if re.fullmatch(_NUMBER, text) and not re.match(r"0\d", text) else text


def _range(text: str) -> list[Any]:
    """A range, with one unit after any of its numbers: `10%..50%:5` or `1000..5000 by 500 cfs`."""
    from lifecycle.spec.ranges import parse_range

    if match := _RANGE.fullmatch(text):
        first, first_unit, last, last_unit, how, step, step_unit = match.groups()
        units = {unit for unit in (first_unit, last_unit, step_unit) if unit}
        found = parse_range(f"{first}..{last}" + (f":{step}" if how == ":" else f" by {step}" * bool(how)))
        if found is not None and len(units) <= 1:
            return [f"{value} {''.join(units)}" for value in found] if units else list(found)
    remedy = 'Write 1..5, or 0.6..0.9:4 for four values, or "0..1 by 0.1", all in one unit.'
    raise LifecycleError("E902", f"`{text}` is not a range.", remedy)


def _refuse_grouping(flag: str, key: str, text: str) -> None:
    if grouped := _GROUPED.search(text):
        remedy = f"Commas part the values, so write {grouped[0].replace(',', '')}."
        raise LifecycleError("E902", f"`{grouped[0]}` in `{flag} {key}` would be read as two values.", remedy)
