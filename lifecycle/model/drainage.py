"""Topological order of a river network (Kahn's algorithm), and the loops that prevent one."""

from collections.abc import Iterable


def waves_of(size: int, moves: Iterable[tuple[int, int]]) -> list[int]:
    """For each position, the most moves that lead to it; -1 on a loop, or below one."""
    onward: list[list[int]] = [[] for _ in range(size)]
    waiting, waves = [0] * size, [0] * size
    for source, target in moves:
        onward[source].append(target)
        waiting[target] += 1
    ready = [place for place in range(size) if not waiting[place]]
    for source in ready:  # which grows
        for target in onward[source]:
            waves[target] = max(waves[target], waves[source] + 1)
            waiting[target] -= 1
            if not waiting[target]:
                ready.append(target)
    return [-1 if left else wave for wave, left in zip(waves, waiting, strict=True)]


def loop_in(waves: list[int], moves: Iterable[tuple[int, int]]) -> list[int]:
    """The positions round one loop, from its lowest, or none."""
    if -1 not in waves:
        return []
    before = {target: source for source, target in moves if waves[source] < 0}
    path: dict[int, None] = {}
    place = waves.index(-1)
    while place not in path:
        path[place], place = None, before[place]
    loop = list(path)[list(path).index(place) :][::-1]
    start = loop.index(min(loop))
    return loop[start:] + loop[:start]


def path_text(stops: list[str]) -> str:
    """`a -> b -> a`, cut short if it is long."""
    return " -> ".join([*stops[:12], *(["..."] if len(stops) > 12 else []), stops[0]])
