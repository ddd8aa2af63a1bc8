"""Cycles without a delay: those that a river network allows, and what to say of the others."""

from collections.abc import Sequence

from lifecycle.model.entries import Dimension, Edge, Parameter
from lifecycle.model.model import Model
from lifecycle.model.terms import terms_read
from lifecycle.spec.syntax import Call, Selection


def _relabelled(edge: Edge) -> list[str]:
    return [key.name for key, _ in (*edge.advance, *edge.into)]


def river_edges(model: Model) -> dict[str, str]:
    """The edges whose moves close a cycle of stages within the step, each with the network that it moves along."""
    rivers = [name for name, dimension in model.dimensions.items() if dimension.downstream]
    edges = [
        e for e in model.edges.values() if e.delay is None and {e.source, e.target} <= model.stages.keys()
    ]
    if not any(name in rivers for edge in edges for name in _relabelled(edge)):
        return {}
    import networkx as nx

    found: dict[str, str] = {}
    for stages in nx.strongly_connected_components(nx.DiGraph((edge.source, edge.target) for edge in edges)):
        inside = [edge for edge in edges if {edge.source, edge.target} <= stages]
        for river in rivers:
            staying = nx.DiGraph(
                (edge.source, edge.target) for edge in inside if river not in _relabelled(edge)
            )
            if all(river in model.stages[name].dims for name in stages) and nx.is_directed_acyclic_graph(
                staying
            ):
                found |= {edge.name: river for edge in inside if river in _relabelled(edge)}
                break
    return found


def remedy_for_cycle(model: Model, owners: Sequence[str]) -> str:
    """`previous` would take a step for each label of a river, so it is no remedy there."""
    edges = [model.edges[name] for name in owners if name in model.edges]
    if not edges:
        for term in terms_read(
            [model.formulas[name] for name in owners if name in model.formulas], model.functions
        ):
            grouped = isinstance(term, Call) and "into" in dict(term.keywords)
            along = [key.name for key, _ in term.choices] if isinstance(term, Selection) else []
            along += [each.text for each in term.arguments[1:]] if isinstance(term, Call) and grouped else []
            for name in filter(model.dimensions.__contains__, along):
                if grouped or name in _places(model):
                    call = "upstream_sum" if grouped else "downstream_product"
                    others = (
                        "`downstream_sum` or `downstream_product`"
                        if grouped
                        else "`downstream_sum` or `upstream_sum`"
                    )
                    return f"To work along a river, {_declared(model, name)}write `{call}(x, {name})`; or {others}."
        return "Read the step before with `previous(name, initial)`."
    usual = "Give the edge that closes the life cycle a `delay`, or read the step before with `previous`."
    stages = [
        model.stages[name] for edge in edges for name in (edge.source, edge.target) if name in model.stages
    ]
    for name in _places(model):
        if all(name in stage.dims for stage in stages):
            move = (
                f"{_declared(model, name)}put `advance: {name}`, or `into` a fixed label, on every way round"
            )
            return f"If fish move down the river within a step, {move}. If they wait, give an edge a `delay`."
    return usual


def _places(model: Model) -> list[str]:
    """The dimensions that are rivers, or may be: they come from a file, or their labels point at each other."""
    pointing = {
        name
        for parameter in model.parameters.values()
        for name in parameter.dims
        if name in model.dimensions and _are_labels(parameter, model.dimensions[name])
    }
    return [
        name for name, own in model.dimensions.items() if own.downstream or own.from_file or name in pointing
    ]


def _are_labels(parameter: Parameter, dimension: Dimension) -> bool:
    if parameter.choices:
        return len(set(parameter.choices) - set(map(str, dimension.labels))) <= 1  # one may mark the mouth
    return not dimension.is_text and len(set(parameter.values.flat) & set(dimension.labels)) > 1


def _declared(model: Model, name: str) -> str:
    return "" if model.dimensions[name].downstream else f"give `{name}` a `downstream`, and "
