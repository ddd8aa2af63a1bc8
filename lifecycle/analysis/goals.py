"""What `solve` and `optimize` share: the single numbers and gaps that they aim at, and the form of an answer."""

import json
from collections.abc import Iterable

from lifecycle.engine.prepare import Prepared
from lifecycle.errors import LifecycleError, Position, listing
from lifecycle.model.terms import selection_text
from lifecycle.spec.syntax import Chain, Term


def gap_between(left: Term, right: Term, at: Position | None) -> Term:
    return Chain((left, right), ("-",), text=f"({left.text}) - ({right.text})", at=at)


def require_single(prepared: Prepared, output: str, subject: str, code: str, at: Position | None) -> None:
    if dims := prepared.outputs[output].dims:
        example = selection_text("", {dims[0]: prepared.program.labels(dims[0])[-1]})
        message = f"{subject} has a value for each {listing(dims)}, but must be one number."
        raise LifecycleError(code, message, f"Select one, as in `{example}`, or take a `sum` or `mean`.", at)


def findings_among(prepared: Prepared, names: Iterable[str]) -> str:
    """The attribute `findings`: the variables that a run passes over when it is given the result as inputs."""
    settings = {*prepared.varied, *prepared.model.parameters}
    return json.dumps([name for name in names if name not in settings])
