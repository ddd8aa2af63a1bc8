"""Liveness analysis: for how many of the run's first steps each name is needed, so a series need cover no more."""

from collections.abc import Collection, Hashable, Iterator
from contextlib import AbstractContextManager, contextmanager


class Usage:
    """Who reads what. A reader is a stage, an edge or a formula, by name, or a function's argument."""

    def __init__(self, run: int) -> None:
        self.reader: Hashable = ""
        self.steps = self._run = run
        self._read: dict[Hashable, dict[Hashable, int]] = {}

    def note(self, what: Hashable) -> None:
        read = self._read.setdefault(self.reader, {})
        read[what] = max(read.get(what, 0), self.steps)

    @contextmanager
    def by(self, reader: Hashable, steps: int) -> Iterator[None]:
        before, (self.reader, self.steps) = (self.reader, self.steps), (reader, steps)
        try:
            yield
        finally:
            self.reader, self.steps = before

    def only_for(self, steps: int) -> AbstractContextManager[None]:
        """What is read inside matters for just the first `steps` steps."""
        return self.by(self.reader, min(self.steps, steps))

    def steps_needed(self, formulas: Collection[str]) -> dict[str, int]:
        """A formula that only `in_transit` or `given` reads is needed no longer than they are."""
        needed: dict[Hashable, int] = {}

        def spread(readers: list[Hashable]) -> None:
            needed.update(dict.fromkeys(readers, self._run))
            while readers:
                reader = readers.pop()
                for what, steps in self._read.get(reader, {}).items():
                    if min(steps, needed[reader]) > needed.get(what, -1):
                        needed[what] = min(steps, needed[reader])
                        readers.append(what)

        spread([name for name in self._read if isinstance(name, str) and name not in formulas])
        spread([name for name in formulas if name not in needed])
        return {name: steps for name, steps in needed.items() if isinstance(name, str)}
