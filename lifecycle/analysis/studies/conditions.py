"""What a study was run with, in words: a comparison means little without it."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from lifecycle.analysis.studies.reading import NESTED_RUNS, Recipe
from lifecycle.errors import listing
from lifecycle.spec.nodes import Map, Scalar, Seq, YamlNode

_LONGEST_VALUE = 60
_OWN = "the graph's own values"


@dataclass(frozen=True)
class Conditions:
    scenarios: tuple[str, ...] = ()
    inputs: tuple[str, ...] = ()  # such as `exports = 7200 cfs` and `gate over 0, 1`

    def __str__(self) -> str:
        named = f"the scenario{'s' * (len(self.scenarios) > 1)} {listing(self.scenarios, 100)}"
        parts = [named] * bool(self.scenarios) + list(self.inputs)
        return f"Run with {'; '.join(parts) or _OWN}."


def conditions_of(recipe: Recipe, given: Mapping[str, Any]) -> Conditions:
    """`given` are the caller's keywords, which `recipe` already holds."""
    own = recipe.node.section(recipe.analysis) if recipe.analysis in recipe.node else None
    inputs = [text for node in (own, recipe.node) if node is not None for text in _written(node)]
    for key in NESTED_RUNS:
        if given.get(key) is not None:
            inputs.append(f"another {key}")
        elif own is not None and key in own:
            named = [f"scenario {name}" for name in _names(recipe.arguments[key].get("scenario"))]
            inputs.append(f"{key}: {', '.join([*named, *_written(own.section(key))]) or _OWN}")
    inputs += [f"{key} {value}" for key, value in dict(recipe.keywords.get("time") or {}).items()]
    inputs += [f"{text} (as asked)" for text in _given(given.get("inputs"))]
    return Conditions(_names(recipe.keywords.get("scenario")), tuple(inputs))


def _names(scenario: Any) -> tuple[str, ...]:
    return () if scenario is None else (scenario,) if isinstance(scenario, str) else tuple(map(str, scenario))


def _written(run: Map) -> Iterator[str]:
    if "scenarios" in run:
        yield f"each row of {_text(run['scenarios'])}"
    yield from (f"{key.text} = {_text(value)}" for key, value in run.section("inputs"))
    yield from (f"{key.text} over {_text(value)}" for key, value in run.section("grid"))


def _text(node: YamlNode) -> str:
    if isinstance(node, Scalar):
        return _cut(node.text)
    if isinstance(node, Seq):
        return _cut(", ".join(map(_text, node.items)))
    assert isinstance(node, Map)
    if isinstance(file := node.get("file"), Scalar):
        return file.path().name
    return _cut("{" + ", ".join(f"{key.text}: {_text(value)}" for key, value in node) + "}")


def _given(inputs: Any) -> Iterator[str]:
    if isinstance(inputs, list):
        yield from (text for layer in inputs for text in _given(layer))
    elif isinstance(inputs, Mapping):
        for name, value in inputs.items():
            shown = _text(value) if isinstance(value, YamlNode) else value
            yield f"{name} = {_cut(str(shown))}" if isinstance(shown, str | int | float) else f"other {name}"
    elif inputs is not None:
        yield "other inputs"


def _cut(text: str) -> str:
    return text if len(text) <= _LONGEST_VALUE else text[: _LONGEST_VALUE - 3] + "..."
