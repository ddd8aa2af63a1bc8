"""Warns of inputs that lie outside their parameters' ranges."""

import numpy as np

from lifecycle.engine.inputs import Layer
from lifecycle.errors import LifecycleWarning, warn
from lifecycle.model.model import Model
from lifecycle.plan.nodes import Array
from lifecycle.quantities import DATE, PURE
from lifecycle.results.formatting import as_dates

_WORTH_DEFERRING = 20_000  # values


def is_worth_deferring(model: Model, layer: Layer) -> bool:
    """Whether it is a long sweep of one number, whose range a kernel may test as it goes."""
    has_range = model.parameters[layer.part.parameter].range is not None
    return layer.is_whole and not layer.axes and has_range and layer.values.size >= _WORTH_DEFERRING


def warn_outside_range(model: Model, layer: Layer, how: str = "set to") -> None:
    parameter = model.parameters[layer.part.parameter]
    if parameter.range is None or not layer.values.size:
        return
    low, high = parameter.range
    if low <= 0 <= high and _is_from_zero_to(high, layer.values):
        return
    least, most = layer.values.min(), layer.values.max()
    if np.isnan(least):  # These skip what is missing, but are slower.
        least, most = np.fmin.reduce(layer.values, axis=None), np.fmax.reduce(layer.values, axis=None)
    if least < low or most > high:
        unit = f" {parameter.unit}" if parameter.unit not in (PURE, DATE) else ""
        numbers = [least if least < low else most, low, high]
        dates = as_dates(numbers, parameter.unit)
        found, first, last = [f"{number:g}" for number in numbers] if dates is None else dates
        message = f"`{layer.part.key}` is {how} {found}{unit}, outside its range of {first} to {last}{unit}."
        message = f"{layer.culprit}, {message}" if layer.culprit else message
        warn(
            LifecycleWarning("W501", message, "It is used as given; the model may not hold there.", layer.at)
        )


def _is_from_zero_to(high: float, values: Array) -> bool:
    """In one pass, not two: as whole numbers, floats keep their order, and those with a sign or NaN come last."""
    return values.dtype == np.float64 and values.view(np.uint64).max() <= np.float64(abs(high)).view(
        np.uint64
    )
