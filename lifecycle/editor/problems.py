"""Faults and warnings for the page, each with the quick fixes that its message implies."""

from __future__ import annotations

import os
import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import islice
from typing import Any

from lifecycle.editor.checking import Checked, Draft, check
from lifecycle.editor.operations import edited
from lifecycle.errors import LifecycleError, LifecycleWarning
from lifecycle.model.dependencies import reads
from lifecycle.quantities import PURE, Unit, parse_unit
from lifecycle.results.formatting import unit_text
from lifecycle.spec.tokens import NAME, WORD

Problem = LifecycleError | LifecycleWarning
_MOST_SHOWN = 100
_MOST_TRIALS = 12
_UNIT = r"(?:a pure number|in ([^,.]+?))"
_MISFIT = re.compile(rf" is {_UNIT}, but .*?(?:must|should) be {_UNIT}(?:[,.]|$)")
_REWRITES = re.compile(r"(?:Write the unit after the number:|To multiply, write|Write) `([0-9][^`]*)`\.$")


def listed(draft: Draft, problems: Iterable[Problem]) -> list[dict[str, Any]]:
    return [shown(problem, draft) for problem in islice(problems, _MOST_SHOWN)]


def shown(problem: Problem, draft: Draft | None = None) -> dict[str, Any]:
    at = problem.at
    about: dict[str, Any] = {"code": problem.code, "message": problem.message, "remedy": problem.remedy}
    about |= {"warning": isinstance(problem, LifecycleWarning), "fixes": []}
    if at and draft and at.file == str(draft.path) and at.line:
        about |= {"line": at.line, "column": max(at.column, 1), "length": at.length}
        about["fixes"] = list(_fixes(problem))
    elif at and at.line:
        about["elsewhere"] = str(replace(at, file=os.path.basename(at.file)))
    if draft:
        about["message"] = problem.message.replace(f"{draft.path.parent}{os.sep}", "")
    return about


def _fixes(problem: Problem) -> Iterator[dict[str, Any]]:
    at = problem.at
    assert at is not None
    start = max(at.column - 1, 0)
    term, named = at.text[start : start + at.length], re.search("`([^`]+)`", problem.message)

    def swap(old: str, new: str) -> dict[str, Any]:
        place = {"line": at.line, "column": start + term.index(old) + 1}
        return {"title": f"Change to `{new}`", "edit": {"do": "swap", **place, "old": old, "new": new}}

    meant = re.match(r"Did you mean `([^`]+)`\?", problem.remedy)
    if meant and named and named[1] in term:
        yield swap(named[1], meant[1])
    elif problem.code in ("E121", "E303") and (rewritten := _REWRITES.match(problem.remedy)):
        yield swap(term, rewritten[1])
    if named and re.fullmatch(WORD, named[1]):
        if problem.code == "E301" and problem.message.startswith("Nothing is named"):
            yield {"title": f"Make `{named[1]}` a parameter", "edit": {"do": "declare", "name": named[1]}}
        elif problem.code == "E230" and problem.message.endswith("is not a stage."):
            yield {"title": f"Add the stage `{named[1]}`", "edit": {"do": "add_stage", "name": named[1]}}


def unit_fixes(checked: Checked) -> list[dict[str, Any]]:
    """Changes of one parameter's unit that remove faults and bring none. `fault` counts the fault that each mends."""
    found, before = [], _identities(checked)
    for name, unit in islice(dict.fromkeys(_guesses(checked)), _MOST_TRIALS):
        edit = {"do": "set_unit", "id": f"parameters/{name}", "unit": unit_text(unit) and str(unit)}
        with suppress(LifecycleError):
            after = _identities(check(replace(checked.draft, text=edited(checked.draft, edit)["text"])))
            if set(after) < set(before):
                title = f"Put `{name}` in {unit}" if edit["unit"] else f"Make `{name}` a pure number"
                first = next(place for place, fault in enumerate(before) if fault not in after)
                found.append({"fault": first, "title": title, "edit": edit})
    return found


def _identities(checked: Checked) -> list[tuple[str, str]]:
    return [(fault.code, fault.message) for fault in checked.faults]


def _guesses(checked: Checked) -> Iterator[tuple[str, Unit]]:
    if (model := checked.partial) is None:
        return
    sources = reads(model)
    for fault in checked.faults:
        if not (fault.at and (misfit := _MISFIT.search(fault.message))):
            continue
        names = re.findall(NAME, fault.at.text)
        for name in names:  # which grows
            names += [each for each in sources[name] if each not in names] if name in model.formulas else []
        with suppress(LifecycleError):
            has, needs = (parse_unit(text, model.counts) if text else PURE for text in misfit.groups())
            for parameter in (model.parameters[name] for name in names if name in model.parameters):
                if parameter.unit == has:
                    yield parameter.name, needs
                if parameter.unit != PURE:
                    yield parameter.name, parameter.unit * needs / has
                    yield parameter.name, parameter.unit * has / needs
