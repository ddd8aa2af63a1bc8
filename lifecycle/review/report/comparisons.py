"""The graph's studies, run once when the page is written, beside the figures that they cite."""

from __future__ import annotations

import warnings
from typing import Any

from lifecycle.analysis.studies.claims import KINDS
from lifecycle.analysis.studies.reading import read_recipe
from lifecycle.analysis.studies.running import perform
from lifecycle.analysis.studies.verdicts import Verdict, tally
from lifecycle.errors import LifecycleError, LifecycleWarning, warn
from lifecycle.model.model import Model
from lifecycle.results.formatting import unit_text
from lifecycle.review.report.contents import plain

_MOST_FIGURES = 1000


def comparisons_of(model: Model, wanted: bool) -> dict[str, Any]:
    found = []
    judged: list[Verdict] = []
    for name, study in model.studies.items():
        if not any(kind in study.node for kind in KINDS):
            continue
        about: dict[str, Any] = {"name": name, "doc": study.node.text("doc"), "note": "", "verdicts": []}
        try:
            with warnings.catch_warnings(action="ignore", category=LifecycleWarning):
                if wanted and not read_recipe(model, name).long:
                    verdicts = perform(model, name).verdicts
                    about["verdicts"] = [_verdict(verdict) for verdict in verdicts]
                    judged += verdicts
                else:
                    why = "It takes long, so it was not run" if wanted else "It was not run"
                    about["note"] = f"{why} for this page. The command lifecycle study runs it."
        except LifecycleError as error:
            about["note"] = f"It could not be run: {error.code} {error.message}"
            message = f"The study `{name}` could not be run, and the page says so: {error.message}"
            warn(LifecycleWarning("W870", message, error.remedy, error.at))
        found.append(about)
    return {"studies": found, "tally": list(tally(judged)) if judged else []}


def _verdict(verdict: Verdict) -> dict[str, Any]:
    cells = sorted(verdict.cells, key=lambda cell: -cell.severity)[:_MOST_FIGURES]
    return {
        "title": verdict.claim.title,
        "kind": verdict.claim.kind,
        "side": verdict.claim.side,
        "count": len(verdict.cells),
        "misses": len(verdict.misses),
        "fails": verdict.fails,
        "shortfall": verdict.shortfall,
        "conditions": str(verdict.conditions),
        "calibrated": verdict.calibrated,
        "figures": [
            [
                cell.name,
                unit_text(cell.unit),
                cell.within,
                *map(_short, (cell.expected, cell.found, cell.allowed)),
            ]
            for cell in cells
        ],
    }


def _short(value: float) -> float | str:
    return plain(float(f"{value:.10g}"))
