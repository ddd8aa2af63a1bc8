"""The terms inside a model's entries, and how to write a selection."""

import json
import re
from collections.abc import Iterator, Mapping
from dataclasses import fields
from typing import Any

from lifecycle.model.entries import Edge, Entry, Function
from lifecycle.spec.syntax import Call, Name, Term

_KEYWORDS = ("and", "or", "not", "if", "by", "missing")


def terms_in(item: object, keys: bool = True) -> Iterator[Term]:
    """Every term in an entry or an expression, however deep, in the order written.

    `keys` are the dimensions and traits that a selection or an edge sets, and does not read.
    """
    waiting = [item]
    while waiting:
        item = waiting.pop()
        if isinstance(item, Term):
            yield item
        if isinstance(item, Term | Entry):
            waiting += reversed([getattr(item, field.name) for field in fields(item)])
        elif isinstance(item, tuple | list | Mapping):
            members = item.values() if isinstance(item, Mapping) else item
            waiting += reversed([m[1] if isinstance(m, tuple) and not keys else m for m in members])


def names_in(item: object) -> list[str]:
    return list(dict.fromkeys(term.name for term in terms_in(item) if isinstance(term, Name)))


def terms_read(
    item: object, functions: Mapping[str, Function], entered: set[str] | None = None
) -> Iterator[Term]:
    """The terms of an entry or an expression, and of the functions that it calls, less their own arguments."""
    entered = set() if entered is None else entered
    for term in terms_in(item, keys=False):
        yield term
        if isinstance(term, Call) and term.function in functions and term.function not in entered:
            entered.add(term.function)
            function = functions[term.function]
            for inner in terms_read([function.body, *function.defaults.values()], functions, entered):
                if not (isinstance(inner, Name) and inner.name in function.arguments):
                    yield inner


def names_read(item: object, functions: Mapping[str, Function]) -> set[str]:
    return {term.name for term in terms_read(item, functions) if isinstance(term, Name)}


def edge_terms(edge: Edge) -> dict[str, Term]:
    """Each of an edge's expressions under the words that introduce it, in the order in which they act."""
    terms = {"where": edge.where, edge.kind: edge.amount}
    terms |= {f"survival ({cause})" if cause else "survival": term for cause, term in edge.survival}
    terms |= {"survivors": edge.survivors, **{f"into {key.name}": term for key, term in edge.into}}
    terms |= {"split": edge.split}
    terms |= {f"advance {key.name}": term or Term(text="1 label") for key, term in edge.advance}
    terms |= {"delay": edge.delay, "in_transit": edge.in_transit}
    terms |= {f"trait {key.name}": term for key, term in edge.traits}
    return {words: term for words, term in terms.items() if term is not None}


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
