"""Traces units that do not agree to a parameter that was written without one.

A guess is put to the test: the graph is compiled with that unit, and must lose faults and gain none.
"""

from collections.abc import Callable, Iterator, Mapping
from itertools import islice

from lifecycle.compiler.context import Context
from lifecycle.compiler.values import Value
from lifecycle.errors import Faults, LifecycleError
from lifecycle.plan.nodes import Input, walk
from lifecycle.quantities import PURE, Unit

_MOST_TRIALS = 16


def with_causes(context: Context, compile_with: Callable[[Mapping[str, Unit]], Context]) -> Faults:
    """The context's faults, with those that a forgotten unit explains moved to that parameter's line."""
    found = _listed(context)
    mends: dict[frozenset[object], dict[str, Unit]] = {}
    for name, unit in islice(dict.fromkeys(_guesses(context)), _MOST_TRIALS):
        left = _listed(compile_with({name: unit})).keys()
        if left < found.keys():
            mends.setdefault(frozenset(found.keys() - left), {}).setdefault(name, unit)
    faults, explained = Faults(), set[object]()
    for mended, units in mends.items():
        if any(mended < more for more in mends):
            continue
        first = next(fault for key, fault in found.items() if key in mended)
        explained |= mended
        for name, unit in units.items():
            faults.add(_forgotten(context, name, unit, first, sure=len(units) == 1))
    for key, fault in found.items():
        if key not in explained:
            faults.add(fault)
    return faults


def _listed(context: Context) -> dict[object, LifecycleError]:
    try:
        context.faults.raise_all()
    except LifecycleError as error:
        return {(fault.code, fault.message, fault.at): fault for fault in error.faults}
    return {}


def _guesses(context: Context) -> Iterator[tuple[str, Unit]]:
    model = context.model
    counts = {
        value.node
        for name, value in context.results.items()
        if isinstance(value, Value) and value.on_fish and name not in model.formulas
    }
    for value, wanted, partner in context.misfits:
        own = value.unit or PURE
        if own.is_absolute or wanted.is_absolute:
            units = [own if own.is_absolute else wanted]
        else:
            units = [wanted / own, own / wanted]
        for node in walk([value.node, *([partner.node] if partner else [])], known=counts):
            parameter = model.parameters.get(node.name) if isinstance(node, Input) else None
            if parameter is None or parameter.unit != PURE or parameter.choices:
                continue
            is_share = parameter.range is not None and 0 <= parameter.range[0] <= parameter.range[1] <= 1
            yield from ((parameter.name, unit) for unit in units if unit.dimensionality and not is_share)


def _forgotten(context: Context, name: str, unit: Unit, fault: LifecycleError, sure: bool) -> LifecycleError:
    parameter = context.model.parameters[name]
    where = f"On line {fault.line}" if parameter.at and fault.file == parameter.at.file else f"At {fault.at}"
    place = f"{where}: " if fault.line else ""
    may = "seems to" if sure else "may"
    message = f"`{name}` has no unit, and {may} need one such as {unit}. {place}{fault.message}"
    how = f"`unit: {unit}`" if parameter.dims else f"`{float(parameter.values):g} {unit}`"
    remedy = f"Give it its unit, as in {how}. If it is rightly a pure number, mend that expression."
    return LifecycleError("E303", message, remedy, parameter.at)
