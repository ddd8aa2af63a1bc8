"""What is kept of a chunk's flags, so that they can be reported without holding a status for every scenario."""

from collections.abc import Iterable

import numpy as np

from lifecycle.engine.prepare import Batch, Prepared
from lifecycle.plan.nodes import ADVISORY, FAULT

# For "faults" and "advisories", where there are any: how many scenarios have one, and a few of their cells.
Marks = dict[str, tuple[int, list[int]]]

FAULTS = "faults"
_BITS = {"advisories": ADVISORY, FAULTS: FAULT}
_EXAMPLES = 16


def marks_of(batch: Batch, first_cell: int) -> Marks:
    marks = {}
    for kind, bit in _BITS.items() if batch.status.any() else ():
        (marked,) = np.nonzero(batch.status & bit)
        if marked.size:
            examples = marked[np.unique(np.linspace(0, marked.size - 1, _EXAMPLES).astype(int))]
            marks[kind] = marked.size, (first_cell + examples).tolist()
    return marks


def report_marks(prepared: Prepared, every: Iterable[Marks], among: str) -> None:
    """Warn once of each kind; under `strict`, raise. `among` names the scenarios that were looked at."""
    every = list(every)
    for kind in _BITS:
        if found := [marks[kind] for marks in every if kind in marks]:
            cells = np.array(sorted(cell for _, examples in found for cell in examples), dtype=np.intp)
            share = (
                f"{sum(count for count, _ in found):,} of {among}" if prepared.sweep.size > 1 else "the run"
            )
            batch = Batch({}, np.zeros(len(cells), np.uint8), {}, cells)
            prepared.report_marked(batch, np.arange(len(cells)), kind != FAULTS, share)
