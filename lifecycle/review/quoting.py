"""A model's entries in the words of its graph, and the files that they read."""

import numpy as np

from lifecycle.model.documents import Document
from lifecycle.model.model import Model
from lifecycle.model.parts import Edge, Function
from lifecycle.model.stages import edge_entries, edge_name
from lifecycle.review.wording import number, one_line, unit_text
from lifecycle.spec.nodes import Map, files_named
from lifecycle.spec.syntax import Term

_LONGEST = 2000


def text_of(term: Term) -> str:
    return one_line(term.text, _LONGEST)


def signature(function: Function) -> str:
    shown = (
        f"{a}={text_of(function.defaults[a])}" if a in function.defaults else a for a in function.arguments
    )
    return f"{function.name}({', '.join(shown)})"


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


def amount(value: float, unit: object = "", choices: tuple[str, ...] = (), digits: int = 6) -> str:
    """A value with its unit, or the choice that it stands for."""
    if choices and 0 <= value < len(choices):
        return one_line(choices[int(value)], 60)
    return number(value) if np.isnan(value) else f"{number(value, digits)} {unit_text(unit)}".strip()


def files_read(model: Model) -> dict[str, list[str]]:
    """For each parameter, stage or edge that reads data files, their paths."""
    found: dict[str, list[str]] = {}

    def gather(document: Document, prefix: str, bound: Map | None) -> None:
        root = document.root
        nodes = {key.text: node for word in ("parameters", "stages") for key, node in root.section(word)}
        nodes |= {
            edge_name(key.text, e): e for key, node in root.section("edges") for e in edge_entries(node)
        }
        nodes |= {key.text: node for key, node in bound or ()}
        for name, node in nodes.items():
            named = (str(file.path()) for file in files_named(node) if "://" not in file.text)
            if paths := [path for path in dict.fromkeys(named) if path in model.data_files]:
                found[prefix + name] = paths
        for name, part in document.parts.items():
            gather(part, f"{prefix}{name}.", root.section("include")[name].mapping("").section("bind"))

    if model.document and model.data_files:
        gather(model.document, "", None)
    return found
