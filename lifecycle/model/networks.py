"""A model as a networkx graph, and a networkx graph as a document."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from lifecycle.errors import LifecycleError, Position
from lifecycle.model.documents import Document
from lifecycle.model.edges import edge_entries, edge_name
from lifecycle.model.entries import OUTSIDE

if TYPE_CHECKING:
    from lifecycle.model.model import Model


def graph_of(model: Model) -> Any:
    """What comes from an included file is marked `part`, since `include` brings it back.

    The way to an edge's `overflow` is an edge too, marked `overflow_of`, which that key brings back.
    """
    import networkx

    assert model.document is not None
    graph = networkx.MultiDiGraph()
    graph.graph.update(model.document.root.without("stages", "edges").plain())
    graph.graph["edges"] = list(model.edges)  # networkx groups edges by source; this keeps the written order

    def add(document: Document, prefix: str) -> None:
        mark = {"part": prefix[:-1]} if prefix else {}
        for key, node in document.root.section("stages"):
            graph.add_node(prefix + key.text, **(node.plain() or {}), **mark)
        for key, nodes in document.root.section("edges"):
            for node in edge_entries(nodes):
                edge = model.edges[prefix + edge_name(key.text, node)]
                graph.add_edge(edge.source, edge.target, edge.name, **(node.plain() or {}), **mark)
        for name, part in document.parts.items():
            add(part, f"{prefix}{name}.")

    add(model.document, "")
    for edge in model.edges.values():
        if edge.overflow:
            graph.add_edge(edge.source, edge.overflow, f"{edge.name}.overflow", overflow_of=edge.name)
    return networkx.freeze(graph)


def data_of(graph: Any) -> dict[str, Any]:
    """The mapping that a DiGraph or MultiDiGraph stands for."""
    data = dict(graph.graph)
    order = data.pop("edges", [])
    if not graph.is_directed() or "stages" in data or not isinstance(order, list | tuple):
        remedy = (
            "Use a DiGraph or MultiDiGraph whose nodes are the stages and whose edges are the transitions."
        )
        raise LifecycleError("E110", "This networkx graph is not a model.", remedy, Position("<graph>"))
    data["stages"] = {
        name: dict(keys)
        for name, keys in graph.nodes(data=True)
        if (name != OUTSIDE or keys) and "part" not in keys
    }
    edges: Any = (
        graph.edges(keys=True, data=True)
        if graph.is_multigraph()
        else ((*ends, 0, keys) for *ends, keys in graph.edges(data=True))
    )
    places = {str(name): place for place, name in enumerate(order)}
    grouped: dict[str, list[dict[str, Any]]] = {}
    for source, target, key, keys in sorted(edges, key=lambda edge: places.get(edge[2], len(places))):
        if "part" not in keys and "overflow_of" not in keys:
            named = {"name": key} if isinstance(key, str) and key != f"{source}_to_{target}" else {}
            grouped.setdefault(f"{source} -> {target}", []).append({**named, **keys})
    data["edges"] = {ends: group if len(group) > 1 else group[0] for ends, group in grouped.items()}
    return data
