"""A semantic diff of two graphs: `lc.diff`."""

from collections.abc import Mapping, Sequence
from typing import Any

from lifecycle.engine.answers import without_conditions
from lifecycle.engine.binding import bind
from lifecycle.engine.options import Options
from lifecycle.errors import LifecycleError
from lifecycle.review.diff.comparison import Diff
from lifecycle.review.diff.edits import changes_between
from lifecycle.review.diff.shares import shares_of
from lifecycle.review.diff.sides import sides_of


def diff(
    old: Any,
    new: Any = None,
    of: str | None = None,
    *,
    scenario: str | Sequence[str | None] | None = None,
    inputs: Any = None,
    time: Mapping[str, Any] | None = None,
    **keywords: Any,
) -> Diff:
    """List what changed between two graphs or scenarios, and how much of a result's change each edit caused.

    The result prints as a summary, and a notebook shows it with the diagram marked. It has the list of
    `changes` and, with `of`, the Dataset `shares`: the result's `old` and `new` value, its `change`, and each
    `edit`'s Shapley `share` and effect `alone`. Edits that cannot stand alone are one `edit`.

    Args:
        old: Anything that `load` takes; a file at a git revision, as `"HEAD~1:river.yaml"`; or a revision
            alone, which means the other side's file.
        new: The same. Without it, `old` is compared with its own `scenario` or `inputs`, or else with its
            last commit.
        of: An expression, such as `spawners[year=2017]`, whose change is shared among the edits.
        scenario: Two names, old and new, of which `None` is the graph's own values; or one, for both graphs.
        inputs: New values for parameters on both sides, which may be a sweep.
        time: Another first or last step for both sides.
        keywords: The other keywords of `run`, such as `replicates` and `seed`. All runs share their luck.
    """
    options = Options.of({**keywords, "time": time, "seed": None})
    if of is not None and not isinstance(of, str):
        remedy = 'Give one expression in quotes, as in `of="spawners[year=2017]"`.'
        raise LifecycleError("E832", f"`of` cannot be a {type(of).__name__}.", remedy)
    first, second, inputs = sides_of(old, new, scenario, inputs, time, options.uncertainty)
    keywords = {name: without_conditions(given) for name, given in keywords.items()}  # the sides hold them
    for side in (first, second) if of is None else ():
        bind(side.model, inputs, None)  # they change no entry, but a slip in them is still reported
    changes = changes_between(first, second)
    shares = None if of is None else shares_of(first, second, changes, of, inputs, keywords)
    return Diff(
        first,
        second,
        tuple(change for change in changes if change.details or change.what != "changed"),
        shares,
    )
