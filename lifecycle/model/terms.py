"""The terms inside a model's entries, and how to write a selection."""

import json
import re
from collections.abc import Iterator, Mapping
from dataclasses import fields
from typing import Any

from lifecycle.model.entries import Entry, Function
from lifecycle.spec.syntax import Call, Name, Term

_KEYWORDS = ("and", "or", "not", "if", "by", "missing")


def terms_in(item: object) -> Iterator[Term]:
    """Every term in an entry or an expression, however deep, in the order written."""
    waiting = [item]
    while waiting:
        item = waiting.pop()
        if isinstance(item, Term):
            yield item
        if isinstance(item, Term | Entry):
            waiting += reversed([getattr(item, field.name) for field in fields(item)])
        elif isinstance(item, tuple | list | Mapping):
            waiting += reversed(list(item.values() if isinstance(item, Mapping) else item))


def names_in(item: object) -> list[str]:
    return list(dict.fromkeys(term.name for term in terms_in(item) if isinstance(term, Name)))


def names_read(item: object, functions: Mapping[str, Function]) -> set[str]:
    """Every word that an expression may read, directly or through the functions that it calls."""
    bodies, called = [item], set()
    for body in bodies:
        for term in terms_in(body):
            if isinstance(term, Call) and term.function in functions and term.function not in called:
                called.add(term.function)
                bodies.append(functions[term.function])
    return set(names_in(bodies))


def selection_text(name: str, labels: Mapping[str, Any]) -> str:
    """`rate[age=2, lead="4 years"]`, which can be read back. A pair of labels is a range."""
    picks = (
        f"{dim}={'..'.join(map(_written, label if isinstance(label, tuple) else [label]))}"
        for dim, label in labels.items()
    )
    return name + f"[{', '.join(picks)}]" * bool(labels)


def _written(label: Any) -> str:
    if isinstance(label, str) and (not re.fullmatch(r"[A-Za-z_]\w*", label) or label in _KEYWORDS):
        quote = "'" if '"' in label else '"'  # the language has no escapes
        readable = quote not in label and label.isprintable()
        return f"{quote}{label}{quote}" if readable else json.dumps(str(label), ensure_ascii=False)
    return str(label)
