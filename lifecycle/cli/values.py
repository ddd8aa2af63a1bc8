"""Reading what is typed after an option: names, `NAME=VALUE`, lists and ranges."""

from __future__ import annotations

import re
from collections.abc import Container, Iterable
from typing import Any

from lifecycle.engine.grid_text import RANGE, refuse_grouping, without_brackets
from lifecycle.engine.grid_text import split as split
from lifecycle.errors import LifecycleError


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
    bare = without_brackets(text.strip())
    return [end.strip() for end in bare.split("..")] if ".." in bare else split(bare, ",")


def setting(key: str, text: str) -> Any:
    """One value, as text for the engine to read; or `[a, b]` or `{label: a}`, as in a graph."""
    if text.startswith(("[", "{")):
        from ruamel.yaml import YAML, YAMLError

        refuse_grouping(f"`--set {key}`", text)
        try:
            return YAML(typ="base", pure=True).load(text)
        except (YAMLError, RecursionError):
            remedy = "Write a list as [0.1, 0.2], or values by label as {natural: 0.5, hatchery: 0.1}."
            raise LifecycleError("E901", f"The value of `--set {key}` cannot be read.", remedy) from None
    if len(split(text, ",")) > 1 or RANGE.fullmatch(text):
        remedy = "To try several values use --grid. Write a number without commas, and a list in brackets."
        raise LifecycleError("E901", f"`--set {key}` takes one value, not `{text}`.", remedy)
    return text


def when(text: str) -> int | str:
    return int(text) if re.fullmatch(r"-?\d{1,9}", text) else text
