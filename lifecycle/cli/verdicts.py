"""How near studies came to the figures that they cite."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

from lifecycle.cli.columns import TextColumn, paragraph, table
from lifecycle.errors import listing
from lifecycle.results.formatting import counted, number, one_line, unit_text

if TYPE_CHECKING:
    from lifecycle.analysis.studies.running import Outcome
    from lifecycle.analysis.studies.verdicts import ComparedCell, Verdict

_MISSES_SHOWN = 5
_SIDES = {"both": "", "at_least": " below", "at_most": " above"}


def falls_short(outcome: Outcome) -> bool:
    """Whether a figure was missed; or, with none to compare, whether a search failed."""
    if outcome.verdicts or "converged" not in outcome.result:
        return any(verdict.fails for verdict in outcome.verdicts)
    return not outcome.result["converged"].all()


def verdict_table(outcomes: Sequence[Outcome]) -> str:
    rows, notes = [], []
    for outcome in outcomes:
        name = one_line(outcome.recipe.name, 40)
        rows += [[name, *_row(verdict)] for verdict in outcome.verdicts]
        if outcome.verdicts:
            notes.append(paragraph(f"{name}: {outcome.verdicts[0].conditions}"))
        notes += [note for verdict in outcome.verdicts for note in _notes(name, verdict)]
        if not outcome.verdicts:
            rows.append([name, "", "", "", "", "", "NO ANSWER" if falls_short(outcome) else "ran"])
        if "flagged" in outcome.result and (count := int(outcome.result["flagged"].sum())):
            share = f"{count:,} of {counted(outcome.result['flagged'].size, 'scenario')}"
            notes.append(paragraph(f"{name}: {share} flagged, for an impossible rate or count."))
    headings = ("study", "compared with", "kind", "cells", "largest error", "tolerance", "verdict")
    columns = [
        TextColumn([heading], cells, left=place not in (3, 4, 5))
        for place, (heading, cells) in enumerate(zip(headings, zip(*rows, strict=True), strict=True))
    ]
    return "\n\n".join(block for block in (table(columns), "\n".join(notes)) if block)


def _row(verdict: Verdict) -> list[str]:
    worst = verdict.worst
    held = "ok, calibrated" if verdict.calibrated else "ok"
    word = "MISSED" if verdict.fails else "known shortfall" if verdict.misses else held
    tolerance = _distance(worst.allowed, worst) + _SIDES[verdict.claim.side]
    title, cells = one_line(verdict.claim.title, 36), f"{len(verdict.cells):,}"
    return [title, verdict.claim.kind, cells, _distance(worst.error, worst), tolerance, word]


def _distance(value: float, cell: ComparedCell) -> str:
    if math.isinf(value):
        return "no result"
    if cell.relative:
        return f"{number(100 * value / abs(cell.expected), 3)}%"
    return f"{number(value, 3)} {'points' if cell.unit == 'percent' else unit_text(cell.unit)}".strip()


def _notes(study: str, verdict: Verdict) -> list[str]:
    said = [f"{counted(verdict.blank, 'blank cell')} skipped."] * bool(verdict.blank)
    said += [f"No result is named {listing(verdict.unused, last='or')}."] * bool(verdict.unused)
    said += [f"Calibrated: {verdict.calibrated}"] * bool(verdict.calibrated)
    if misses := verdict.misses:
        said += [f"{len(misses):,} of {counted(len(verdict.cells), 'cell')} beyond the tolerance."]
        said += [verdict.shortfall]
    lines = [
        f"  {one_line(cell.name, 90)}: {number(cell.found, 6)} against {number(cell.expected, 8)}"
        for cell in misses[: _MISSES_SHOWN if verdict.fails else 1]
    ]
    return [paragraph(f"{study}, {verdict.claim.title}: {' '.join(said)}"), *lines] if said else []
