"""Sampling with no tuning by hand: other forms, metrics and steps are tried until the chains mix."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from lifecycle.analysis.inference.density import Density, starting_values
from lifecycle.analysis.inference.diagnostics import Mixing, mixing_of
from lifecycle.analysis.inference.joint import Joint, value_as
from lifecycle.analysis.inference.nuts import Chains, Tuning, run_chains
from lifecycle.errors import LifecycleError, suggest
from lifecycle.plan.nodes import Array
from lifecycle.plan.sites import Drawn
from lifecycle.transforms.coordinates import can_be_standardised

_LONGEST = 8  # times the draws that were asked for
_CAREFUL = 0.99  # the share of proposals to accept, which sets the step
_TOLERATED = 0.001  # the share of divergences, once no way is found to have none


class Form(NamedTuple):
    """The sampler's coordinates."""

    standardised: frozenset[str] = frozenset()  # sites
    on_states: bool = False  # whether process errors give way to the counts that they act on


@dataclass(frozen=True)
class Attempt:
    density: Density
    form: Form
    tuning: Tuning
    chains: Chains
    mixing: Mixing

    @property
    def divergences(self) -> int:
        return int(self.chains.diverging.sum())

    @property
    def is_clean(self) -> bool:
        return not self.divergences and not self.mixing.poor

    @property
    def converged(self) -> bool:
        return self.divergences <= _TOLERATED * self.chains.diverging.size and not self.mixing.poor

    @property
    def merit(self) -> float:
        return self.mixing.least / self.tuning.thinning / np.sqrt(1 + self.divergences)

    def __str__(self) -> str:
        names = sorted({self.density.joint.unknowns[s].drawn.site.owner for s in self.form.standardised})
        words = [f"standardised {', '.join(names)}" if names else "each draw's own value"]
        words = ["the logs of the counts as coordinates"] if self.form.on_states else words
        words += ["a low-rank metric"] if self.tuning.low_rank else []
        words += [f"acceptance {self.tuning.acceptance}"]
        words += [f"1 draw kept in {self.tuning.thinning}"] if self.tuning.thinning > 1 else []
        return "; ".join(words)


def standardisable(joint: Joint) -> list[str]:
    """The sites whose centre or spread is itself unknown. For others the form makes no difference."""
    return [
        name
        for name, unknown in joint.unknowns.items()
        if can_be_standardised(unknown.drawn)
        and any(isinstance(node, Drawn) for node in joint.plan.reachable(unknown.drawn.operands[2:]))
    ]


def named_sites(joint: Joint, names: Collection[str]) -> frozenset[str]:
    owners = {name: unknown.drawn.site.owner for name, unknown in joint.unknowns.items()}
    for name in names:
        if name not in owners.values():
            message = f"`{name}` has no latent draw and is not estimated, so it cannot be standardised."
            raise LifecycleError("E747", message, suggest(name, sorted(set(owners.values()))))
    return frozenset(
        s for s, owner in owners.items() if owner in names and can_be_standardised(joint.unknowns[s].drawn)
    )


class Attempts:
    def __init__(
        self,
        joint: Joint,
        start: Mapping[str, Array],
        chains: int,
        seed: int,
        standardised: frozenset[str] | None,
    ) -> None:
        self.joint, self.start, self.chains, self.seed = joint, start, chains, seed
        self.standardised = standardised  # None leaves the form to be found
        self.made: list[Attempt] = []
        self._densities: dict[Form, Density] = {}

    def best(self, tuning: Tuning) -> Attempt:
        for form, settings in self._proposals(tuning):
            if not any(form == made.form and settings == made.tuning for made in self.made):
                self.made.append(self._attempt(form, settings))
                if self.made[-1].is_clean:
                    return self.made[-1]
        return max(self.made, key=lambda made: (made.converged, made.merit * made.tuning.thinning))

    def _proposals(self, tuning: Tuning) -> Iterator[tuple[Form, Tuning]]:
        """Each is made only once those before it have been tried."""
        careful = replace(tuning, acceptance=_CAREFUL)
        yield Form(self.standardised or frozenset()), tuning
        if not (own := self.made[0]).mixing.poor:
            yield own.form, replace(tuning, acceptance=0.97)
        if self.standardised is None and self.joint.anchors:
            yield Form(on_states=True), tuning
            if not self.made[-1].mixing.poor:
                yield Form(on_states=True), replace(tuning, acceptance=0.97)
        if self.standardised is None and (every := frozenset(standardisable(self.joint))):
            yield Form(every), tuning
            standard = self.made[-1]
            # Divergences hold a chain still, so a smaller step may mend its mixing too.
            if standard.divergences and (own.divergences or 4 * standard.mixing.least > own.mixing.least):
                yield Form(every), careful
            mixed = frozenset(
                name for name in every if standard.mixing.by_site[name] > own.mixing.by_site[name]
            )
            yield Form(mixed), tuning
        if (best := self._most_promising()).mixing.poor and best.mixing.least * 3 < best.mixing.needed:
            yield best.form, replace(tuning, low_rank=True)
        if (best := self._most_promising()).divergences:
            yield best.form, replace(best.tuning, acceptance=_CAREFUL)
        best = self._most_promising()
        for thinning in (3, _LONGEST):
            if best.mixing.poor and best.mixing.least * _LONGEST > best.mixing.needed / 2:
                acceptance = _CAREFUL if self.made[-1].divergences else best.tuning.acceptance
                longer = replace(
                    best.tuning, thinning=thinning, warmup=2 * tuning.warmup, acceptance=acceptance
                )
                yield best.form, longer

    def _most_promising(self) -> Attempt:
        return max(self.made, key=lambda made: made.merit)

    def _attempt(self, form: Form, tuning: Tuning) -> Attempt:
        if form not in self._densities:
            start = starting_values(self.joint, True) if form.on_states else self.start
            self._densities[form] = Density(self.joint, start, form.standardised, on_states=form.on_states)
        density, random = self._densities[form], np.random.default_rng([self.seed, len(self.made)])
        seeds = random.integers(2**62, size=self.chains).tolist()
        remark = f" (attempt {len(self.made) + 1})" if self.made else ""
        chains = run_chains(
            density, _starts(density, random, self.chains), seeds, tuning, self.joint.options.progress, remark
        )
        names = [*map(value_as, self.joint.estimated)]
        values = density.evaluated(chains.x.reshape(density.size, -1), names) if names else {}
        return Attempt(density, form, tuning, chains, mixing_of(density, chains, values))


def _starts(density: Density, random: np.random.Generator, chains: int) -> Array:
    """Scattered about the run's values, as far as the density stays near its value there."""
    centre = density.start[:, None]
    value, slopes = density(centre)
    if not np.isfinite(slopes).all():
        named = density.label(int(np.argmin(np.isfinite(slopes[:, 0]))))
        message = f"At the starting values, the slope of the density by `{named}` is not finite."
        raise LifecycleError(
            "E746", message, "Start away from 0 under a root or a log, and away from any limit."
        )
    with np.errstate(divide="ignore"):
        jitter = random.uniform(-1, 1, (density.size, chains)) * np.minimum(0.5, 2 / np.abs(slopes))
    for _ in range(40):
        there, slopes = density(centre + jitter)
        far = ~((there > value - 4 * density.size - 20) & np.isfinite(slopes).all(axis=0))
        if not far.any():
            break
        jitter[:, far] /= 2
    return centre + jitter
