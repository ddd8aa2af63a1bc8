"""A model's state as one vector: where each store's cells lie in it, and what they are called."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping, Sequence

import networkx as nx
import numpy as np
from numpy.typing import NDArray

from lifecycle.errors import LifecycleError
from lifecycle.plan.nodes import Array
from lifecycle.transforms.one_step import DelayLine, StepExtractor, delay_of, sent_by

MOST_STATES = 2000


class States:
    """Arrays of states have the scenarios last. A trait's state is its mean."""

    def __init__(self, extractor: StepExtractor, stores: Sequence[DelayLine], graph: nx.DiGraph) -> None:
        self.program, self.stores = extractor.program, stores
        # By steps to wait and then by cell: the state's number, or -1 where there is none.
        self.numbers: dict[DelayLine, NDArray[np.intp]] = {}
        self.size = 0
        for store in stores:
            fed = self.numbers[store.carrier] >= 0 if store.carrier else self._fed(extractor, store)
            self.numbers[store] = np.where(fed, self.size + np.cumsum(fed).reshape(fed.shape) - 1, -1)
            self.size += int(fed.sum())
            self._require_few(self.size)
        traits = [store for store in stores if store.carrier]
        self.traits = self._marked(traits)
        self._carriers = np.array(
            [i for s in traits if s.carrier for i in self._own(s.carrier)], dtype=np.intp
        )
        self._usual = np.array([s.usual for s in traits for _ in self._own(s)]).reshape(-1, 1)
        self.living = living = [store for store in stores if store.kind == "fish"] or self._recurrent(graph)
        # The population itself: a graph of formulas alone keeps it in `previous`.
        self.alive = self._marked(living)
        upstream = set(living).union(*(nx.ancestors(graph, store) for store in living))
        self.driving = self._marked([store for store in stores if store in upstream or store.carrier])
        self.counts = self.alive | self._marked([store for store in stores if store.kind == "edge"])

    def _require_few(self, count: int) -> None:
        if count > MOST_STATES:
            message = (
                f"`{self.program.model.name}` carries more than {MOST_STATES:,} values from step to step."
            )
            remedy = "That is too many for a matrix. Use fewer labels or longer steps, or study a long run."
            raise LifecycleError("E772", message, remedy)

    def _fed(self, extractor: StepExtractor, store: DelayLine) -> NDArray[np.bool_]:
        longest = max(map(delay_of, store.lags))
        self._require_few(longest)
        fed = np.zeros((longest, int(np.prod(self.program.plan.shape(store.dims)))), dtype=bool)
        for lag in store.lags:
            fed[: delay_of(lag)] |= True if store.kind == "previous" else extractor.reach(lag).ravel()
        return fed

    def _recurrent(self, graph: nx.DiGraph) -> list[DelayLine]:
        """Those that feed themselves, counts before other things, and not mere tallies of another."""
        cyclic = [s for s in self.stores if any(nx.has_path(graph, t, s) for t in graph.successors(s))]
        owners = {s: self.program.variables.get(self.program.roles[s.lags[0].name].owner) for s in cyclic}
        cyclic = [s for s, owner in owners.items() if owner and owner.unit.is_count] or cyclic
        return [s for s in cyclic if nx.ancestors(graph, s) & set(cyclic) <= nx.descendants(graph, s)]

    def _own(self, store: DelayLine) -> NDArray[np.intp]:
        return self.numbers[store][self.numbers[store] >= 0]

    def _marked(self, stores: Sequence[DelayLine]) -> NDArray[np.bool_]:
        marks = np.zeros(self.size, dtype=bool)
        for store in stores:
            marks[self._own(store)] = True
        return marks

    def labels(self) -> list[str]:
        """Such as `ocean[age=2]`, `ocean[age=2] in 1 year` and `previous(spawners, steps=2)`."""
        axes, labels, seen = self.program.axes, [], Counter[str]()
        for store, numbers in self.numbers.items():
            dims = self.program.plan.ordered(store.dims)
            for wait, cell in np.argwhere(numbers >= 0).tolist():
                places = np.unravel_index(cell, self.program.plan.shape(store.dims))
                picks = [
                    f"{d}={axes.labels[d][i] if d in axes.labels else i}"
                    for d, i in zip(dims, places, strict=True)
                ]
                label = store.title + f"[{', '.join(picks)}]" * bool(picks)
                if store.kind == "previous":
                    back = len(numbers) - wait
                    label = f"previous({label}, steps={back})" if back > 1 else f"previous({label})"
                elif wait:
                    label += f" in {wait} {self.program.model.timeline.step}" + "s" * (wait > 1)
                seen[label] += 1
                labels.append(label if seen[label] == 1 else f"{label} #{seen[label]}")
        return labels

    def summed(self, state: Array) -> Array:
        """With each trait as its sum over the fish."""
        if not self._carriers.size:
            return state
        sums = state.copy()
        sums[self.traits] *= state[self._carriers]
        return sums

    def arriving(self, sums: Array) -> dict[str, Array]:
        """A kernel's inputs: what each store gives in this step."""
        padded = np.vstack([sums, np.zeros(sums.shape[-1])])  # so that the number -1 reads 0
        return {
            store.node.name: padded[numbers[0]].reshape(*self.program.plan.shape(store.dims), -1)
            for store, numbers in self.numbers.items()
        }

    def following(self, sums: Array | None, sent: Mapping[str, Array], count: int) -> Array:
        """The next state. With no state before it, the same is taken to have been sent in every earlier step."""
        state = self._moved_on(sums, sent, count)
        fish = state[self._carriers]
        state[self.traits] = np.where(
            fish == 0, self._usual, state[self.traits] / np.where(fish == 0, 1, fish)
        )
        return state

    def summed_change(self, state: Array, change: Array) -> Array:
        sums = change.copy()
        sums[self.traits] = (
            change[self.traits] * state[self._carriers] + state[self.traits] * change[self._carriers]
        )
        return sums

    def following_change(self, after: Array | None, sums: Array, sent: Mapping[str, Array]) -> Array:
        """From the changes in the sums and in what is sent. Traits need the next state itself."""
        change = self._moved_on(sums, sent, sums.shape[-1])
        if after is not None:
            fish, moved = (
                after[self._carriers],
                change[self.traits] - after[self.traits] * change[self._carriers],
            )
            change[self.traits] = np.where(fish == 0, 0, moved / np.where(fish == 0, 1, fish))
        return change

    def _moved_on(self, sums: Array | None, sent: Mapping[str, Array], count: int) -> Array:
        state = np.zeros((self.size, count))
        for store, numbers in self.numbers.items():
            if sums is not None:
                waiting = numbers[1:] >= 0
                state[numbers[:-1][waiting]] = sums[numbers[1:][waiting]]
            for lag in store.lags:
                values = sent[sent_by(lag)].reshape(-1, count)
                for places in numbers[0 if sums is None else delay_of(lag) - 1 : delay_of(lag)]:
                    state[places[places >= 0]] += values[places >= 0]
        return state
