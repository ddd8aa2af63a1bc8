"""List scheduling for packed code, in which each further loop over a list must gather its cells again."""

from collections import defaultdict
from collections.abc import Hashable, Mapping, Sequence

from lifecycle.backends.lowering.terms import ACCUMULATED, PURE, Kind, LoopTerm

Users = Mapping[LoopTerm, Sequence[tuple[LoopTerm, int]]]  # each with the stages that must lie between


def in_fewest_loops(
    terms: Sequence[LoopTerm],
    loop: Mapping[LoopTerm, Hashable],
    earliest: Mapping[LoopTerm, int],
    users: Users,
) -> dict[LoopTerm, int]:
    """A stage for each term. Where it can, a term joins one in which its loop runs anyway."""
    stage, running = dict(earliest), defaultdict[Hashable, set[int]](set)
    for term in terms:
        if term.kind in ACCUMULATED:
            running[loop[term]].add(stage[term])
    checking: set[LoopTerm] = set()  # Only marks need these, so they can wait.
    for term in reversed(terms):
        is_movable = term.kind in PURE or term.kind is Kind.MARK
        waiting = [(user, gap) for user, gap in users.get(term, ()) if user not in checking]
        reads_only = [pair for pair in waiting if pair[0].kind is not Kind.UPDATE or term in pair[0].operands]
        if is_movable and not reads_only:
            checking.add(term)
        elif is_movable:
            latest = min(stage[user] - gap for user, gap in waiting)
            fitting = [each for each in running[loop[term]] if earliest[term] <= each <= latest]
            stage[term] = max(fitting, default=latest)
            running[loop[term]].add(stage[term])
    for term in terms:
        if term in checking:
            stage[term] = min(
                (each for each in running[loop[term]] if each >= stage[term]), default=stage[term]
            )
            running[loop[term]].add(stage[term])
        for user, gap in users.get(term, ()):
            stage[user] = max(stage[user], stage[term] + gap)
    return stage
