"""What each value in a tree is, in the graph's own words."""

from __future__ import annotations

import os
from functools import cached_property
from typing import Any

import numpy as np

from lifecycle.engine.inputs import Layer
from lifecycle.engine.prepare import Prepared
from lifecycle.errors import Position, listing
from lifecycle.model.entries import OUTSIDE, Edge, Parameter, Stage
from lifecycle.model.terms import names_in
from lifecycle.results.formatting import one_line
from lifecycle.review.explain.marks import DRAWS, Mark, only_inflows
from lifecycle.review.explain.tracing import Places
from lifecycle.review.source_text import amount, arrivals, definition, edge_terms, files_read, text_of
from lifecycle.spec.syntax import Call, Term

_MOST_LISTED = 6
_AFTER_SURVIVAL = ("into", "split", "delay", "in_transit", "trait")
_AFTER_TAKING = ("survival", "survivors", "advance", *_AFTER_SURVIVAL)


class Captions:
    """Each caption is some of an Explanation's fields."""

    def __init__(self, prepared: Prepared) -> None:
        self.model, self.binding, self.options = prepared.model, prepared.binding, prepared.options
        self._only_inflows = only_inflows(self.model)

    def _line(self, at: Position | None) -> str:
        if at is None or not at.line:
            return ""
        file = os.path.basename(at.file)
        return f"line {at.line}" + f" of {file}" * (self.model.path is None or file != self.model.path.name)

    @cached_property
    def _files(self) -> dict[str, list[str]]:
        return files_read(self.model)

    def of(self, mark: Mark, places: Places) -> tuple[dict[str, Any], list[str]]:
        """The caption, and the names that its equation uses, in order."""
        caption, terms = self._named(mark.name, places) if mark.kind == "named" else self._unnamed(mark)
        return {"name": one_line(mark.name, 2000)} | caption, names_in(terms)

    def _unnamed(self, mark: Mark) -> tuple[dict[str, Any], list[Term]]:
        assert mark.term is not None
        caption: dict[str, Any] = {"kind": mark.kind, "equation": (f"= {text_of(mark.term)}",)}
        if mark.function is not None:
            caption = {"kind": "function", "equation": (definition(mark.function),), "doc": mark.function.doc}
            own = mark.function.name in self.model.functions
            return caption | {"at": self._line(mark.function.at)}, [mark.term, *[mark.function.body] * own]
        if mark.kind == "term":
            caption |= {"name": f"{mark.name} of {mark.owner}", "kind": "expression"}
        elif mark.kind == "call":
            caption = {"kind": "function"}
        return caption | self._about_chance(mark.term), [mark.term]

    def _about_chance(self, term: Term) -> dict[str, str]:
        if not isinstance(term, Call) or term.function not in DRAWS or term.function in self.model.functions:
            return {}
        return {
            "doc": "A random draw."
            if self.options.replicates
            else "Without replicates, a draw gives its mean."
        }

    def _named(self, name: str, places: Places) -> tuple[dict[str, Any], list[Term]]:
        model = self.model
        if name in model.parameters:
            return self._parameter(model.parameters[name], places), []
        if name in model.formulas:
            formula = model.formulas[name]
            caption = {
                "kind": "formula",
                "equation": (f"= {text_of(formula.value)}",),
                "at": self._line(formula.at),
            }
            return caption | self._about_chance(formula.value) | _doc(formula.doc), [formula.value]
        if name in model.stages:
            return self._stage(model.stages[name])
        owner, _, part = name.rpartition(".")
        if owner in model.stages and part in model.stages[owner].traits:
            return self._trait(model.stages[owner], part)
        if owner in model.edges:
            return self._edge(model.edges[owner], part)
        if observation := model.observations.get(owner):
            datum = f"{owner}, or where that is missing " if part == "filled" else ""
            equation = f"= {datum}{text_of(observation.value)}"
            caption = {"kind": "formula", "equation": (equation,), "at": self._line(observation.at)}
            return caption | self._about_chance(observation.value) | _doc(observation.doc), []
        return self._edge(model.edges[owner.removesuffix(".died")], "died", part)

    def _parameter(self, parameter: Parameter, places: Places) -> dict[str, Any]:
        setters = self._setters(parameter.name, places)
        caption = {"kind": "parameter", "status": parameter.status, "source": parameter.source}
        caption |= {"set_by": listing(setters), "doc": parameter.doc, "at": self._line(parameter.at)}
        if files := self._files.get(parameter.name):
            caption["data_file"] = listing(map(os.path.basename, files))
        if setters:
            at = tuple(places[self.binding.axes.axis_of(dim)] for dim in parameter.dims)
            own = np.ravel(np.asarray(parameter.values)[at])
            own = own[:1] if len(np.unique(own)) == 1 else own
            if len(own) == 1 or (len(own) <= _MOST_LISTED and len(places) == 1):
                caption["graph_value"] = "; ".join(amount(v, parameter.unit, parameter.choices) for v in own)
        return caption

    def _setters(self, name: str, places: Places) -> list[str]:
        """What replaced the graph's own value in any of these cells."""
        count = max(map(len, places.values()), default=1)
        free, setters = np.ones(count, dtype=bool), []
        for layer in reversed(self.binding.layers.get(name, ())):
            covered = free & (layer.blank is None or not layer.blank.all())
            for dim, picks in layer.part.picks.items():
                covered &= np.isin(places[self.binding.axes.axis_of(dim)], picks)
            if covered.any():
                setters.append(self._setter(layer))
                free &= ~covered
        return list(dict.fromkeys(setters))

    def _setter(self, layer: Layer) -> str:
        if layer in self.binding.given:
            return "an input"
        if layer in self.binding.drawn:
            return "a draw for this replicate"
        if layer in self.binding.scenario_of:
            return f"the scenario {self.binding.scenario_of[layer]}"
        return "an input that the answer was found with"

    def _stage(self, stage: Stage) -> tuple[dict[str, Any], list[Term]]:
        if stage.name in self._only_inflows:
            name, _, part = self._only_inflows[stage.name].rpartition(".")
            caption, terms = self._edge(self.model.edges[name], part)
            docs = " ".join(filter(None, [stage.doc, caption["doc"]]))
            return caption | {"kind": "stage", "doc": docs}, terms
        parts = arrivals(self.model, stage.name)
        lines = [f"= {parts}"] * bool(parts)
        if stage.initial is not None:
            lines.append(f"{'plus, ' * bool(parts)}in the first step, initial: {text_of(stage.initial)}")
        if stage.given is not None:
            lines.append(f"replaced, where it is not missing, by given: {text_of(stage.given)}")
        caption = {"kind": "stage", "equation": tuple(lines or ["no edge leads here"]), "doc": stage.doc}
        return caption | {"at": self._line(stage.at)}, [
            t for t in (stage.initial, stage.given) if t is not None
        ]

    def _trait(self, stage: Stage, name: str) -> tuple[dict[str, Any], list[Term]]:
        trait, terms = stage.traits[name], []
        usual = amount(trait.value, trait.unit)
        usual = str(self.model.labels(trait.label_of)[int(trait.value)]) if trait.label_of else usual
        how = "label of" if trait.label_of else "mean over"
        lines = [f"the {how} the fish that arrive; {usual} for initial fish and empty cells"]
        for edge in self.model.edges.values():
            if stage.name in (edge.target, edge.overflow):
                own = [term for key, term in edge.traits if key.name == name]
                carried = edge.source != OUTSIDE and name in self.model.stages[edge.source].traits
                how = text_of(own[0]) if own else f"{edge.source}.{name}" if carried else usual
                lines.append(f"by {edge.name}: {how}")
                terms += own
        return {
            "kind": "trait",
            "equation": tuple(lines),
            "doc": trait.doc,
            "at": self._line(trait.at),
        }, terms

    def _edge(self, edge: Edge, part: str, cause: str = "") -> tuple[dict[str, Any], list[Term]]:
        later = {"taken": _AFTER_TAKING, "died": _AFTER_SURVIVAL}.get(part, ("trait",))
        later += ("delay", "in_transit") * (part == "overflowed")
        terms = {words: term for words, term in edge_terms(edge).items() if not words.startswith(later)}
        meaning = {
            "taken": "taken" if edge.takes_fish else "released" if edge.source == OUTSIDE else "born",
            "died": f"deaths by {cause}" if cause else "deaths",
            "overflowed": f"past the last label, and so sent to {edge.overflow}",
        }
        lines = [f"{edge.source} -> {edge.target}" + (f", {meaning[part]}" if part in meaning else "")]
        if edge.kind == "remainder":
            others = [
                other.name
                for other in self.model.edges.values()
                if other.source == edge.source and other.takes_fish and other.kind != "remainder"
            ]
            lines[0] += f": takes what is left after {listing(others)}" if others else ""
        lines += [f"{words}: {text_of(term)}" for words, term in terms.items()]
        caption = {"kind": "edge", "equation": tuple(lines), "doc": edge.doc, "at": self._line(edge.at)}
        return caption, list(terms.values())


def _doc(text: str) -> dict[str, str]:
    return {"doc": text} if text else {}
