"""How far each factor is spread: over bounds, a range, a prior, its choices, or a share of its value."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lifecycle.analysis.factors import Factor, factors_of
from lifecycle.analysis.varying import bounds_of
from lifecycle.compiler.chance import RNG_KEY, Chance
from lifecycle.compiler.program import Program, program_of
from lifecycle.engine.chance.priors import program_of_prior, read_by_prior
from lifecycle.engine.prepare import Prepared
from lifecycle.errors import LifecycleError, LifecycleWarning, listing, suggest, warn
from lifecycle.model.entries import Parameter
from lifecycle.plan.interpreter import Interpreter
from lifecycle.plan.nodes import FAULT, TIME, Array, with_axes
from lifecycle.plan.sampling import hashed
from lifecycle.quantities import parse_unit

_PRIOR_DRAWS = 2**17
_MOST_VALUES_DRAWN = 2**23
_CUT = 1e-4  # of a normal's tails
_HOW = '`vary={"survival": [0.2, 0.4]}`'


def kind_of(parameter: Parameter, bounds: Any, over: str | None, cv: float | None) -> str | None:
    """What the parameter is spread over, if anything."""
    if (
        parameter.prior is not None
        and bounds is None
        and over != "range"
        and not (cv and not parameter.choices)
    ):
        return "prior"
    if parameter.choices:
        return "choices"
    if bounds is not None:
        return "bounds"
    return "cv" if cv else "range" if parameter.range is not None and over != "prior" else None


@dataclass
class Spreads:
    prepared: Prepared
    bounds: Mapping[str, Any]  # by key
    over: str | None
    cv: float | None
    factors: list[Factor] = field(default_factory=list)
    _kinds: dict[str, str] = field(default_factory=dict)
    _ends: dict[str, tuple[Array, Array]] = field(default_factory=dict)
    _choices: dict[str, Array] = field(default_factory=dict)
    _draws: dict[str, tuple[bytes, Array]] = field(default_factory=dict)

    def __post_init__(self) -> None:
        for key, varied in self.prepared.varied.items():
            parameter, given, apart = varied.parameter, self.bounds.get(key), None
            kind = kind_of(parameter, given, self.over, self.cv)
            if kind is None:
                remedy = f"Give it one, or give bounds, as in {_HOW}, or a `cv`."
                raise LifecycleError("E761", f"`{key}` has no `{self.over or 'range` or `prior'}`.", remedy)
            self._kinds[key] = kind
            if kind == "choices":
                self._choices[key] = _positions(parameter, given)
            elif kind == "prior":  # The cells that share a draw move together.
                apart = [*self._program().priors[parameter.name].node.dims - {TIME}]
            elif kind != "cv":
                self._ends[key] = bounds_of(self.prepared, key, given, _HOW)
            self.factors += factors_of(self.prepared, key, apart)

    def _program(self) -> Program:
        shapes = self.prepared.binding.shapes([v.parameter.name for v in self.prepared.varied.values()])
        return program_of(self.prepared.model, shapes, (), Chance(draws=True))

    def described(self) -> dict[str, str]:
        """What each factor was spread over, for the record."""
        described = {}
        for factor in self.factors:
            kind = self._kinds[factor.key]
            if factor.key in self._ends:
                low, high = (end[factor.cells] for end in self._ends[factor.key])
                kind = f"{low.min():.6g} to {high.max():.6g} {factor.parameter.unit}".removesuffix(" 1")
            described[factor.label] = f"cv {self.cv:g}" if kind == "cv" else kind
        return described

    def choice_counts(self) -> list[int]:
        return [len(factor.parameter.choices) for factor in self.factors]

    def values(self, points: Array, cell: int, inward: bool) -> tuple[dict[str, Array], Array]:
        """Each part's values at the points, in one cell of the sweep; and a number for each point and factor.

        `inward` moves points that lie on a grid of 4 to the middles of the quarters, for spreads with no ends.
        """
        cells, drawn = np.array([cell]), np.empty(points.shape)
        now = {key: self.prepared.current(key, cells) for key in self.prepared.varied}
        values = {
            f.key: np.repeat(now[f.key], len(points), axis=-1)
            for f in {f.key: f for f in self.factors}.values()
        }
        for place, factor in enumerate(self.factors):
            key, kind, share = factor.key, self._kinds[factor.key], points[:, place]
            own = now[key][factor.cells]
            share = 0.125 + 0.75 * share if inward and key not in self._ends else share
            if kind == "choices":
                choices = self._choices[key]
                new = choices[np.minimum((share * len(choices)).astype(int), len(choices) - 1)][None]
            elif kind == "prior":
                ordered = np.sort(self._prior(key, cells)[factor.cells], axis=-1)
                new = ordered[:, np.minimum((share * ordered.shape[-1]).astype(int), ordered.shape[-1] - 1)]
            elif kind == "cv":
                new = _near(own, factor.parameter, self.cv or 0, share)
            else:
                low, high = (end[factor.cells][:, None] for end in self._ends[key])
                new = low + (high - low) * share
            known = ~np.isnan(own) | np.isnan(own).all()  # a gap in a series stays one
            values[key][factor.cells] = new = np.where(known, new, np.nan)
            drawn[:, place] = new[known[:, 0]][np.ptp(new[known[:, 0]], axis=1).argmax()]
        return values, drawn

    def _prior(self, key: str, cells: NDArray[np.intp]) -> Array:
        """Many draws, whose quantiles stand for the prior's: it may be any expression."""
        binding, varied, program = self.prepared.binding, self.prepared.varied[key], self._program()
        name, prior = varied.parameter.name, program.priors[varied.parameter.name]
        plan, read = program_of_prior(program, name).plan, read_by_prior(program, name)
        inputs = {other: binding.values(other, cells, 1)[..., 0] for other in read}
        given = b"".join(array.tobytes() for array in inputs.values())
        if key not in self._draws or self._draws[key][0] != given:
            axes = binding.axes_of(name)
            whole = tuple(plan.axes[axis] for axis in axes)
            count = int(np.clip(_MOST_VALUES_DRAWN // np.prod(whole), 1024, _PRIOR_DRAWS))
            draws, status = np.empty((*plan.shape(prior.node.dims), count)), np.zeros(count, np.uint8)
            luck = {RNG_KEY: hashed(0.5, np.arange(count))}
            Interpreter(plan, [RNG_KEY], {RNG_KEY})(inputs | luck, {RNG_KEY: draws}, status)
            if (status & FAULT).any() or np.isnan(draws).all():
                message = f"Nothing can be drawn from the prior of `{name}`."
                raise LifecycleError("E761", message, "Mend its arguments.", varied.parameter.at)
            if key not in self._draws:
                self._warn_if_linked(name, set(read), draws.reshape(-1, count))
            draws = with_axes(draws, prior.node.dims, axes)
            part = np.broadcast_to(draws, (*whole, count))[binding.region(varied.part)[0]]
            self._draws[key] = given, part.reshape(*varied.shape, count)
        return self._draws[key][1]

    def _warn_if_linked(self, name: str, read: set[str], draws: Array) -> None:
        others = sorted((read - {name}) & {factor.parameter.name for factor in self.factors})
        varying = draws[np.ptp(draws, axis=1) > 0][:50]
        linked = (
            len(varying) > 1 and np.abs(np.triu(np.corrcoef(varying), 1)).max() > 6 / draws.shape[1] ** 0.5
        )
        if others or linked:
            how = f"depends on {listing(f'`{other}`' for other in others)}" if others else "links its cells"
            remedy = "These methods need independent inputs, so each is varied alone, with the others as they stand."
            warn(LifecycleWarning("W761", f"The prior of `{name}` {how}.", remedy))


def _positions(parameter: Parameter, given: Sequence[Any] | None) -> Array:
    wanted = (
        parameter.choices if given is None else [str(choice) for choice in np.atleast_1d(np.array(given))]
    )
    for choice in wanted or [""]:
        if choice not in parameter.choices:
            message = f"`{choice}` is not one of the choices of `{parameter.name}`."
            raise LifecycleError("E761", message, suggest(choice, parameter.choices))
    return np.array([parameter.choices.index(choice) for choice in wanted], dtype=float)


def _near(values: Array, parameter: Parameter, cv: float, share: Array) -> Array:
    """A normal around each value, cut at the parameter's range. A temperature's size is taken in °C."""
    from scipy.special import ndtr, ndtri

    sd = cv * np.abs(values)
    if parameter.unit.is_absolute:
        scale, offset = parameter.unit.conversion_to(parse_unit("degC"))
        sd = cv * np.abs(values + offset / scale)
    low, high = parameter.range or (-np.inf, np.inf)
    with np.errstate(all="ignore"):
        first = np.maximum(ndtr((np.minimum(low, values) - values) / sd), _CUT)
        last = np.minimum(ndtr((np.maximum(high, values) - values) / sd), 1 - _CUT)
        return np.where(sd > 0, values + sd * ndtri(first + (last - first) * share), values)
