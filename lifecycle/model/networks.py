"""A model as one resolved networkx graph, which users and tools both read; and a networkx graph as a document."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping
from copy import deepcopy
from typing import TYPE_CHECKING, Any

from lifecycle.errors import LifecycleError, Position
from lifecycle.model.dependencies import calls, reads
from lifecycle.model.documents import Document
from lifecycle.model.edges import edge_entries, edge_name
from lifecycle.model.entries import OUTSIDE, Edge, Entry, Stage, Trait
from lifecycle.model.terms import edge_terms

if TYPE_CHECKING:
    from lifecycle.model.model import Model


_RESOLVED = ("kind", "expressions", "reads", "calls", "takes_fish", "implied")


def graph_of(model: Model) -> Any:
    """Each node and edge has its keys as written, and what they come to. `implied` lists those that were left out.

    What comes from an included file is marked `part`, since `include` brings it back. The way to an edge's
    `overflow` is an edge too, marked `overflow_of`, which that key brings back.
    """
    import networkx

    assert model.document is not None
    graph, sources = networkx.MultiDiGraph(), reads(model)
    graph.graph.update(model.document.root.without("stages", "edges").plain())
    graph.graph["edges"] = list(model.edges)  # networkx groups edges by source; this keeps the written order
    written = dict(_written(model.document, ""))

    def attributes(entry: Entry, **implied: Any) -> dict[str, Any]:
        own = written.get((type(entry), entry.name), {})
        implied = {key: value for key, value in implied.items() if key not in own}
        return (
            own
            | implied
            | {"implied": deepcopy(implied), "reads": sources[entry.name], "calls": calls(model, entry)}
        )

    for stage in model.stages.values():
        traits = {name: _trait_keys(model, trait) for name, trait in stage.traits.items()}
        graph.add_node(
            stage.name, **attributes(stage, unit=str(stage.unit), dims=list(stage.dims), traits=traits)
        )
    for edge in model.edges.values():
        about = {"kind": edge.kind, "takes_fish": edge.takes_fish}
        texts = {words: term.text for words, term in edge_terms(edge).items()}
        graph.add_edge(
            edge.source,
            edge.target,
            edge.name,
            **attributes(edge, delay=edge.delay and edge.delay.text),
            **about,
            expressions=texts,
        )
    for edge in model.edges.values():
        if edge.overflow:
            about = {"kind": "overflow", "takes_fish": edge.takes_fish, "overflow_of": edge.name}
            about |= {"delay": None, "expressions": {}, "reads": [], "calls": []}
            graph.add_edge(edge.source, edge.overflow, f"{edge.name}.overflow", **about)
    return networkx.freeze(graph)


def _written(document: Document, prefix: str) -> Iterator[tuple[tuple[type, str], dict[str, Any]]]:
    mark = {"part": prefix[:-1]} if prefix else {}
    for key, node in document.root.section("stages"):
        yield (Stage, prefix + key.text), (node.plain() or {}) | mark
    for key, nodes in document.root.section("edges"):
        for node in edge_entries(nodes):
            yield (Edge, prefix + edge_name(key.text, node)), (node.plain() or {}) | mark
    for name, part in document.parts.items():
        yield from _written(part, f"{prefix}{name}.")


def _as_written(keys: Mapping[str, Any]) -> dict[str, Any]:
    """What was implied stays so, unless it has been changed."""
    if "implied" not in keys:
        return dict(keys)
    kept = {key: value for key, value in keys.items() if key not in _RESOLVED}
    return {key: value for key, value in kept.items() if keys["implied"].get(key, ...) != value}


def affected_by(model: Model, names: Iterable[str]) -> set[str]:
    """The entries that read these parameters, formulas or functions, through any formulas between."""
    graph, sources = model.graph, reads(model)
    uses = {name: [*sources[name], *calls(model, formula)] for name, formula in model.formulas.items()}
    uses |= {name: calls(model, function) for name, function in model.functions.items()}
    for *_, name, keys in (*graph.nodes(data=True), *graph.edges(keys=True, data=True)):
        uses[name] = [*keys.get("reads", ()), *keys.get("calls", ())]
    found, waiting = set[str](), set(names)
    while waiting := waiting - {*model.stages, *model.edges}:
        waiting = {name for name, used in uses.items() if not waiting.isdisjoint(used)} - found
        found |= waiting
    return found


def ends_of(graph: Any) -> set[str]:
    """The stages that no edge leaves."""
    return {name for name, leaving in graph.out_degree if not leaving}


def subgraph_of(graph: Any, keep: Callable[[Mapping[str, Any]], bool]) -> Any:
    """All the stages, joined by the edges whose attributes pass a test."""
    import networkx

    kept = networkx.DiGraph()
    kept.add_nodes_from(graph)
    kept.add_edges_from((source, target) for source, target, keys in graph.edges(data=True) if keep(keys))
    return kept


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
        name: _as_written(keys)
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
            grouped.setdefault(f"{source} -> {target}", []).append({**named, **_as_written(keys)})
    data["edges"] = {ends: group if len(group) > 1 else group[0] for ends, group in grouped.items()}
    return data


def _trait_keys(model: Model, trait: Trait) -> Any:
    if trait.label_of:
        return {"label_of": trait.label_of, "value": model.labels(trait.label_of)[int(trait.value)].item()}
    return f"{trait.value!r} {trait.unit}" if trait.unit.powers else trait.value
