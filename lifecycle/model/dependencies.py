"""Which of a model's entries read which."""

from __future__ import annotations

from collections.abc import Container
from typing import TYPE_CHECKING

from lifecycle.model.entries import Entry
from lifecycle.model.terms import terms_read
from lifecycle.spec.syntax import Call, Name

if TYPE_CHECKING:
    from lifecycle.model.model import Model


def entries(model: Model) -> dict[str, Entry]:
    return {**model.parameters, **model.formulas, **model.edges, **model.stages}


def reads(model: Model) -> dict[str, list[str]]:
    """For each formula, edge and stage, the entries that its expressions name, in the order written."""
    known = entries(model)
    found = {}
    for name, entry in known.items():
        if name not in model.parameters:
            words = _words(model, entry)
            # `counted.simulated` and `counted.filled` read all that the observation does.
            observed = (model.observations.get(word.rpartition(".")[0]) for word in words)
            words = [*words, *_words(model, [each for each in observed if each])]
            found[name] = list(dict.fromkeys(filter(None, (owner_of(word, known) for word in words))))
    return found


def _words(model: Model, item: object) -> list[str]:
    return [term.name for term in terms_read(item, model.functions) if isinstance(term, Name)]


def calls(model: Model, entry: Entry) -> list[str]:
    """The functions that an entry calls, directly or through the graph's own."""
    return list(dict.fromkeys(t.function for t in terms_read(entry, model.functions) if isinstance(t, Call)))


def owner_of(word: str, known: Container[str]) -> str:
    """In an expression, `fry.weight` belongs to the stage `fry`, and `delta.flow` to itself."""
    while word and word not in known:
        word = word.rpartition(".")[0]
    return word
