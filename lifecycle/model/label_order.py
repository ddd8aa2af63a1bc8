"""Inherited rules that depend on the order of a dimension's labels, when a graph changes that order."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from contextlib import suppress

from lifecycle.errors import LifecycleError
from lifecycle.model.axes import Axis
from lifecycle.model.definitions import function_name
from lifecycle.model.meanings import refusal
from lifecycle.model.outlines import DocumentOutline, Slot
from lifecycle.model.selections import label_written
from lifecycle.model.terms import terms_in
from lifecycle.spec.grammar import expression_in, parse_expression
from lifecycle.spec.nodes import Map, Scalar, YamlNode, long_form, nodes_in
from lifecycle.spec.syntax import Call, Chain, Items, Name, Selection, Span, Term

Orders = Mapping[str, tuple[Axis, Axis]]  # before and after


def reordered(old: Mapping[str, Axis], new: Mapping[str, Axis], changed: Collection[str]) -> Orders:
    """The dimensions, and their twins, in which two labels have changed places."""
    found = {}
    for name in changed:
        before, after = old[name], new[name]
        shared = set() if before.timeline else set(before.labels) & set(after.labels)
        if [x for x in before.labels if x in shared] != [x for x in after.labels if x in shared]:
            found[name] = found[f"to_{name}"] = before, after
    return found


def check_order(slot: Slot, node: YamlNode, orders: Orders, outline: DocumentOutline) -> None:
    if not orders or slot.key in ("doc", "source"):
        return
    uses: list[tuple[str, str]] = []
    if (slot.section, slot.key) == ("edges", "advance"):
        moved = (
            node.entries
            if isinstance(node, Map)
            else [n.text for n in node.listed() if isinstance(n, Scalar)]
        )
        uses += [("advance", name.rpartition(".")[2]) for name in moved]
    texts = (
        [slot.key]
        if slot.section == "scenarios"
        else [n.text for n in nodes_in(node) if isinstance(n, Scalar)]
    )
    for text in texts:
        if "[" in text or any(name in text for name in orders):
            with suppress(LifecycleError):  # reported when it is read
                for term in terms_in(parse_expression(text)):
                    names = (
                        _ranked(term, orders)
                        + _paired(term, orders, outline)
                        + _passed(term, orders, outline, set())
                    )
                    uses += [(term.text, name) for name in names]
    for text, name in uses:
        if name in orders:
            raise refusal(
                f"`{text}` depends on the order of the labels of `{name}`, which has changed.", node
            )


def _ranked(term: Term, orders: Orders) -> list[str]:
    """The dimensions whose order this term itself relies on. Numbers rank by size, and words as listed."""

    def named(terms: Collection[Term]) -> list[str]:
        names = [each.name.rpartition(".")[2] for each in terms if isinstance(each, Name)]
        return [name for name in names if name in orders]

    def worded(terms: Collection[Term]) -> list[str]:
        return [name for name in named(terms) if isinstance(orders[name][0].labels[0], str)]

    match term:
        case Call("cumulative", arguments, keywords) if "by" not in dict(keywords):
            return named([*arguments[1:], *(value for _, value in keywords)])
        case Call("cumulative", _, keywords):
            return worded([dict(keywords)["by"]])
        case Call("min" | "max", arguments):
            return worded(arguments)
        case Call("highest" | "lowest", arguments):
            return worded(arguments[:1])
        case Chain(operands, operators) if not {"<", "<=", ">", ">="}.isdisjoint(operators):
            return worded(operands)
        case Selection(_, choices):
            return [
                name
                for dimension, choice in choices
                for name in worded([dimension])
                if isinstance(choice, Span)
                and _covered(orders[name][0], choice) != _covered(orders[name][1], choice)
            ]
    return []


def _paired(term: Term, orders: Orders, outline: DocumentOutline) -> list[str]:
    """The dimensions that a list in `interpolate` or `choice` may be paired with, item by item."""
    if not isinstance(term, Call) or term.function not in ("interpolate", "choice"):
        return []
    pair = [*term.arguments, *(value for _, value in term.keywords)][term.function == "interpolate" :]
    lengths = [len(each.items) for each in pair if isinstance(each, Items)]
    found = []
    for other in (each for each in pair if not isinstance(each, Items)):
        parameter = outline.parameter(other.name) if isinstance(other, Name) else None
        dims = parameter.dims if parameter and parameter.dims else orders
        found += [name for name in dims if name in orders and len(orders[name][0]) in lengths]
    return found


def _passed(term: Term, orders: Orders, outline: DocumentOutline, seen: set[object]) -> list[str]:
    """The dimensions that a call hands to one of the graph's functions, which then relies on their order."""
    if not isinstance(term, Call):
        return []
    called = term.function.rpartition(".")[2]
    found = []
    for key, node in (entry for root in outline.files.values() for entry in root.section("functions")):
        if function_name(key.text) != called or not isinstance(head := expression_in(key), Call):
            continue
        names = [*(argument.text for argument in head.arguments), *dict(head.keywords)]
        given = dict(head.keywords) | dict(zip(names, term.arguments, strict=False)) | dict(term.keywords)
        dims = {name: value.text for name, value in given.items() if value.text in orders}
        inner = {name: orders[dimension] for name, dimension in dims.items()}
        call = key, frozenset(inner)
        if inner and call not in seen and (body := long_form(node).get("value")):
            seen.add(call)
            for each in terms_in(expression_in(body)):
                used = _ranked(each, inner) + _passed(each, inner, outline, seen)
                found += [dims[name] for name in used]
    return found


def _covered(axis: Axis, span: Span) -> set[str]:
    return {
        axis.labels[place] for place in axis.span(label_written(span.first), label_written(span.last)) or ()
    }
