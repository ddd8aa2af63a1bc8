"""All that reads or runs a graph. Each task is done in a worker process, from a draft to plain data."""

from __future__ import annotations

import base64
import io
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

import lifecycle
from lifecycle.editor import connecting, problems
from lifecycle.editor.checking import Draft, check, noting
from lifecycle.editor.drawing import diagram_of
from lifecycle.editor.operations import edited
from lifecycle.editor.outline import outline_of
from lifecycle.editor.places import SECTIONS
from lifecycle.editor.revision import Revision
from lifecycle.editor.schema import keys_at, words_at
from lifecycle.errors import Faults, LifecycleError, LifecycleWarning
from lifecycle.loading import review_notes
from lifecycle.results.formatting import unit_text

_MOST_ROWS = 400


def language(draft: Draft) -> dict[str, Any]:
    """What is the same for every graph."""
    from lifecycle.compiler.functions.registry import BUILT_IN
    from lifecycle.model.library import library

    functions = [(name, each.usage, "") for name, each in BUILT_IN.items()]
    functions += [(name, f"{name}({', '.join(f.arguments)})", f.doc) for name, f in library().items()]
    keys = {section: keys_at([section, "x"]) for section in keys_at([])}
    words = {s: {key: words_at([s, "x", key]) for key in keys[s]} for s in SECTIONS}
    return {
        "keys": keys | {"": keys_at([]), "time": keys_at(["time"])},
        "words": words,
        "functions": functions,
    }


def faults(draft: Draft) -> dict[str, Any]:
    checked = check(draft)
    return {
        "ok": not checked.faults,
        "problems": problems.listed(draft, [*checked.faults, *checked.warnings]),
    }


def outline(draft: Draft) -> dict[str, Any] | None:
    checked = check(draft)
    if found := outline_of(checked):
        try:
            found["diagram"] = diagram_of(checked, found["entries"])
        except LifecycleError as error:
            found |= {"diagram": "", "undrawn": error.message}
    return found


def edit(draft: Draft, edit: Mapping[str, Any]) -> dict[str, Any]:
    return edited(draft, edit)


def proposal(draft: Draft, source: str, target: str) -> dict[str, Any]:
    return connecting.proposal(Revision(draft), source, target)


def preview(draft: Draft, edit: Mapping[str, Any]) -> dict[str, Any]:
    """How a parameter would be read after an edit, and the faults that the edit would bring."""
    found: list[LifecycleWarning] = []
    with noting(found):
        before, after = check(draft), check(replace(draft, text=edited(draft, edit)["text"]))
    known = {each.message for each in (*before.faults, *before.warnings)}
    every: list[problems.Problem] = [*after.faults, *after.warnings, *found]
    new = [each for each in every if each.message not in known]
    about: dict[str, Any] = {"problems": problems.listed(draft, new), "rows": None}
    model = after.partial
    if model and (parameter := model.parameters.get(edit["id"].partition("/")[2])):
        labels = [model.labels(dim) for dim in parameter.dims]
        cells = (
            np.unravel_index(i, parameter.values.shape) for i in range(min(parameter.values.size, _MOST_ROWS))
        )
        about["rows"] = [
            [*(str(own[i]) for own, i in zip(labels, cell, strict=True)), f"{parameter.values[cell]:.10g}"]
            for cell in cells
        ]
        about |= {"dims": parameter.dims, "unit": unit_text(parameter.unit), "count": parameter.values.size}
    return about


def columns(draft: Draft, data: str, sheet: str = "") -> dict[str, Any]:
    """The table that the reader finds in a data file."""
    from lifecycle.tables.sources import open_table, opened

    with opened(draft.path.parent / data) as (path, kind):
        if kind == "netcdf":
            return {"columns": [], "rows": [], "line": 0}
        table = open_table(path, kind, sheet=sheet or None)
    rows = [[str(cell)[:60] for cell in row[:30]] for row in table.sample[:5]]
    return {"columns": [header.text for header in table.headers], "rows": rows, "line": table.header_line}


def run(draft: Draft, scenarios: list[str | None], slid: Mapping[str, str]) -> dict[str, Any]:
    from lifecycle.editor.curves import curves_of

    found: list[LifecycleWarning] = []
    model = check(draft).model
    with noting(found):
        runs = [curves_of(model, scenario, slid) for scenario in scenarios]
    return {"runs": runs, "problems": problems.listed(draft, found)}


def review(draft: Draft) -> dict[str, Any]:
    """The slower half of `lifecycle check`; or, for a graph with faults, remedies that must be tried out."""
    checked, found = check(draft), Faults()
    if checked.faults:
        return {"problems": [], "fixes": problems.unit_fixes(checked)}
    notes: list[Any] = []
    with found.collect():
        notes += review_notes(checked.model)
        if checked.model.studies:
            from lifecycle.analysis.studies.running import check_studies

            check_studies(checked.model)
    try:
        found.raise_all()
    except LifecycleError as error:
        notes = [*error.faults, *notes]
    return {"problems": problems.listed(draft, notes), "fixes": []}


def study(
    draft: Draft, name: str, tables: Callable[..., str], progress: Callable[[int, int], None]
) -> dict[str, Any]:
    from lifecycle.analysis.studies.running import perform

    found: list[LifecycleWarning] = []
    model, picture = check(draft).model, io.BytesIO()
    with noting(found):
        outcome = perform(model, name, progress=progress)
        with suppress(LifecycleError):  # Not every result has a plot.
            lifecycle.plot(model, outcome.result).savefig(picture, format="png", dpi=130)
    plot = base64.b64encode(picture.getvalue()).decode()
    return {"text": tables(outcome, model), "plot": plot, "problems": problems.listed(draft, found)}


def export(draft: Draft, kind: str, scenario: str | None = None) -> dict[str, Any]:
    found: list[LifecycleWarning] = []
    model = check(draft).model
    with TemporaryDirectory() as folder, noting(found):
        path = Path(folder) / f"export.{kind}"
        if kind == "html":
            lifecycle.report(model, path, scenario=scenario)
        elif kind == "xlsx":
            lifecycle.workbook(model, path, scenario=scenario)
        elif kind == "csv":
            from lifecycle.tables.writing import write_result

            write_result(lifecycle.run(model, scenario=scenario), path)
        else:
            lifecycle.draw(model, path)
        content = base64.b64encode(path.read_bytes()).decode()
    return {"content": content, "problems": problems.listed(draft, found)}
