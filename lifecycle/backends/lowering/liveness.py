"""Liveness analysis: arrays that a step needs at different times share their room, so that more stay in the cache."""

from collections.abc import Collection, Iterator, Sequence

from lifecycle.backends.lowering import loops as lp


def share_rooms(step: Sequence[lp.Statement], temporary: Collection[lp.Buffer]) -> None:
    """Linear scan over the statements of a step. Nothing of the `temporary` arrays outlasts it."""
    spans: dict[lp.Buffer, list[int]] = {}
    for number, statement in enumerate(step):
        for buffer in filter(temporary.__contains__, _buffers_in(statement)):
            spans.setdefault(buffer, [number, number])[1] = number
    busy_until: dict[lp.Buffer, int] = {}
    for buffer, (first, last) in spans.items():
        free = [room for room, until in busy_until.items() if until < first and room.size == buffer.size]
        # The room that was last in use is the likeliest to be in the cache.
        buffer.room = max(free, key=busy_until.__getitem__, default=buffer)
        busy_until[buffer.room] = last


def _buffers_in(outer: lp.Statement) -> Iterator[lp.Buffer]:
    for statement, _ in lp.statements([outer]):
        if isinstance(statement, lp.Access):
            yield statement.cell.buffer
        elif isinstance(statement, lp.RankedSum):
            yield from filter(None, (statement.values, statement.keys, statement.group))
