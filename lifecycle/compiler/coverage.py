"""Whether a series reaches every step in which the model needs it."""

from collections.abc import Iterable
from itertools import groupby

from lifecycle.compiler.program import Program
from lifecycle.errors import LifecycleError, Position, listing


def require_covered(program: Program, name: str, uncovered: Iterable[int], at: Position | None) -> None:
    lacking = sorted(step for step in uncovered if step < program.steps_needed.get(name, 0))
    if not lacking:
        return
    labels = program.model.timeline.labels
    runs = [
        [step for _, step in run] for _, run in groupby(enumerate(lacking), lambda pair: pair[1] - pair[0])
    ]
    spans = (f"{labels[run[0]]}" + f"..{labels[run[-1]]}" * (len(run) > 1) for run in runs)
    raise LifecycleError(
        "E310",
        f"`{name}` has no value for {listing(spans)}.",
        "Extend the series, shorten the run, or say how to fill it with `gaps:` (`hold`, `repeat`, a value...).",
        at,
    )
