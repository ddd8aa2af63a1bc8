"""A study's keys, checked and typed."""

from __future__ import annotations

import inspect
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any

from lifecycle.analysis.registry import ANALYSES, function_of
from lifecycle.analysis.studies.claims import KINDS, Claim, read_claim
from lifecycle.engine.grid import grid
from lifecycle.engine.run import run
from lifecycle.errors import Faults, LifecycleError, listing, located, suggest
from lifecycle.model.model import Model
from lifecycle.model.selections import part_of
from lifecycle.spec.nodes import Map, Scalar, Seq, YamlNode, nodes_in
from lifecycle.spec.ranges import parse_range

_NUMBER = re.compile(r"[-+]?((0|[1-9]\d{0,30})(\.\d*)?|\.\d+)([eE][-+]?\d{1,3})?")
_RANGE_IN_UNIT = re.compile(r"(.*\.\..*?\d)\s*(%|\s[^\W\d].*)")
_OWN_KEYS = ("doc", "long", *KINDS)
# What the files and the machine are used for is the caller's to say, not a graph's.
_CALLERS = ("model", "save", "out", "lazy", "progress", "threads")
NESTED_RUNS = ("trial", "benchmark")


@dataclass(frozen=True)
class Recipe:
    name: str
    node: Map
    analysis: str  # or `run`
    function: Callable[..., Any]
    arguments: dict[str, Any]
    keywords: dict[str, Any]  # those of `run`
    claims: tuple[Claim, ...]
    long: bool

    @contextmanager
    def located(self) -> Iterator[None]:
        """An analysis sees only text and numbers, so its faults are traced back to the graph here."""
        try:
            yield
        except LifecycleError as error:
            for fault in error.faults:
                self._locate(fault)
            raise

    def _locate(self, fault: LifecycleError) -> None:
        at, scalars = fault.at, [n for n in nodes_in(self.node.without(*_OWN_KEYS)) if isinstance(n, Scalar)]
        if at is None:
            named = [scalar for scalar in scalars if f"`{scalar.text}`" in fault.message]
            key = self.node.key(self.analysis) if self.analysis in self.node else self.node
            fault.at = min(named, key=lambda s: fault.message.index(f"`{s.text}`"), default=key).at
        elif not at.line and at.column:
            for scalar in scalars:
                if scalar.text == at.text:
                    fault.at = scalar.locate(at.column - 1, at.column - 1 + at.length)


def read_recipe(model: Model, name: str) -> Recipe:
    if name not in model.studies:
        remedy = suggest(str(name), model.studies) if model.studies else "Add it under `studies:`."
        raise LifecycleError("E700", f"`{model.name}` has no study `{name}`.", remedy)
    node, faults = model.studies[name].node, Faults()
    if "run" in node and not any(key.text in ANALYSES for key, _ in node):
        plain, node = node.section("run"), node.without("run")  # a plain run, written like an analysis
        for word, value in plain:
            if word.text in node:
                raise LifecycleError("E701", f"`{word.text}` is given twice.", "Keep one.", word.at)
            node = replace(node, entries={**node.entries, word.text: (word, value)})
    node.check_keys([*_OWN_KEYS, *ANALYSES, *_run_keys()], "a study")
    chosen = [key.text for key, _ in node if key.text in ANALYSES]
    if len(chosen) > 1:
        message = f"The study `{name}` has {listing(f'`{key}`' for key in chosen)}, but can run only one."
        raise LifecycleError("E701", message, "Give each a study of its own.", node.key(chosen[1]).at)
    function, arguments, keywords, claims = (function_of(chosen[0]) if chosen else run), {}, {}, []
    assert function is not None
    settings = node.without(*_OWN_KEYS, *ANALYSES)
    with faults.collect():
        if chosen:
            own = node.section(chosen[0])
            shared = [key for key in _run_keys() if key in own and key not in settings]
            for key in shared:
                settings = settings.with_entry(key, own[key])
            arguments = _arguments(model, node.key(chosen[0]), own.without(*shared), function)
    with faults.collect():
        keywords = _keywords(model, settings)
    for kind in KINDS:
        for item in node[kind].listed() if kind in node else ():
            with faults.collect():
                claims.append(read_claim(kind, item))
    long = typed(node["long"]) if "long" in node else False
    if not isinstance(long, bool):
        faults.add(
            LifecycleError(
                "E701", "`long` is neither true nor false.", "Write `long: true`.", node["long"].at
            )
        )
    faults.raise_all()
    return Recipe(
        name, node, chosen[0] if chosen else "run", function, arguments, keywords, tuple(claims), long
    )


def _run_keys() -> list[str]:
    return ["grid", "scenarios", *(key for key in inspect.signature(run).parameters if key not in _CALLERS)]


def _arguments(model: Model, key: Scalar, node: Map, function: Callable[..., Any]) -> dict[str, Any]:
    declared = [
        p
        for p in inspect.signature(function).parameters.values()
        if p.kind != p.VAR_KEYWORD and p.name not in (*_CALLERS, *_run_keys())
    ]
    node.check_keys([p.name for p in declared], f"`{key.text}`")
    if lacking := [f"`{p.name}`" for p in declared if p.default is p.empty and p.name not in node]:
        remedy = f"Add {'it' if len(lacking) == 1 else 'them'} under `{key.text}`."
        raise LifecycleError("E701", f"`{key.text}` needs {listing(lacking)}.", remedy, key.at)
    return {
        name.text: _keywords(model, value.mapping("a run's keys"))
        if name.text in NESTED_RUNS and key.text == "compare"
        else typed(value)
        for name, value in node
    }


def _keywords(model: Model, node: Map) -> dict[str, Any]:
    node.check_keys(_run_keys(), "a run")
    keywords = {key.text: typed(value) for key, value in node.without("inputs", "grid", "scenarios")}
    if (scenario := node.get("scenario")) is not None and not scenario.is_empty:
        names = [item.scalar("a scenario's name").text for item in scenario.listed()]
        keywords["scenario"] = names if isinstance(scenario, Seq) else names[0]
    if "time" in node:
        keywords["time"] = node.section("time").plain()
    inputs: list[Any] = []
    if "scenarios" in node:
        from lifecycle.tables.scenarios import read_scenarios

        known = {name: parameter.choices for name, parameter in model.parameters.items()}
        file = node["scenarios"].mapping("`{file: scenarios.csv}`")
        file.check_keys(["file", "sheet"], "`scenarios`")
        path = (file.get("file") or file).scalar("`{file: scenarios.csv}`").path()
        inputs.append(read_scenarios(path, file.text("sheet") or None, known))
    for key, _ in (*node.section("inputs"), *node.section("grid")):
        try:
            part_of(model, key.text)
        except LifecycleError as error:
            error.at = key.at
            raise
    inputs.append({key.text: value for key, value in node.section("inputs")})
    for key, value in node.section("grid"):
        with located(value.at):
            inputs.append(grid({key.text: [v for item in value.listed() for v in _grid_values(item)]}))
    return keywords | {"inputs": inputs}


def _grid_values(node: YamlNode) -> list[Any]:
    text = node.scalar("a value or a range").text
    if (values := parse_range(text)) is not None:
        return list(values)
    if (found := _RANGE_IN_UNIT.fullmatch(text[:200])) and (values := parse_range(found[1])):
        return [f"{value} {found[2].strip()}" for value in values]
    return [typed(node) if _NUMBER.fullmatch(text) else text]


def typed(node: YamlNode) -> Any:
    """Plain data, with numbers and truth values where the text is one and is not quoted."""
    if isinstance(node, Seq):
        return [typed(item) for item in node.items]
    if isinstance(node, Map):
        data = {key.text: typed(value) for key, value in node}
        file = node.get("file")
        return data | ({"file": str(file.path())} if isinstance(file, Scalar) else {})
    assert isinstance(node, Scalar)
    if node.quoted or node.is_empty:
        return node.text if node.quoted else None
    if _NUMBER.fullmatch(node.text):
        number = float(node.text)
        return int(number) if "." not in node.text and number.is_integer() and abs(number) < 2**53 else number
    return {"true": True, "false": False}.get(node.text.lower(), node.text)


def overridden(recipe: Recipe, keywords: dict[str, Any]) -> Recipe:
    """A caller's inputs lie over the study's own, and its other keywords replace the study's."""
    given = {key: value for key, value in keywords.items() if value is not None}
    more = given.pop("inputs", [])
    inputs = [*recipe.keywords["inputs"], *(more if isinstance(more, list) else [more])]
    own = {key: given.pop(key) for key in list(given) if key in recipe.arguments}
    return replace(
        recipe, arguments=recipe.arguments | own, keywords=recipe.keywords | given | {"inputs": inputs}
    )
