"""A table's columns of values as numbers, all in one unit."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from lifecycle.errors import LifecycleError, LifecycleWarning, Position, suggest, warn
from lifecycle.quantities import Unit
from lifecycle.tables.cells import Column, same_number, short, unmarked
from lifecycle.tables.headers import simplified
from lifecycle.tables.numerals import NumberStyle, not_a_number, read_numbers
from lifecycle.tables.request import TableRequest
from lifecycle.tables.roles import Roles
from lifecycle.tables.sentinels import another_code, code_remedy, suspect_code
from lifecycle.tables.stated_units import StatedUnits
from lifecycle.tables.table import Table
from lifecycle.tables.units import in_unit, unit_in_file

Floats = NDArray[np.float64]

_FLAG = re.compile(r"\(?(?:[a-e]|[AEPpr]|est\.?|prov\.?|A[: ]e|P[: ]e)\)?")
_PERCENTAGE = re.compile(r"(?<!\d)(?<!\d )(%|(?<![a-z])(pct|per ?cent(age)?)(?![a-z]))", re.IGNORECASE)


def read_values(
    table: Table, columns: dict[int, Column], roles: Roles, request: TableRequest
) -> tuple[Floats, Unit | None]:
    """A column of numbers for each column of values, and their unit."""
    target, found, file = request.unit, [], table.sheet.file
    stating = StatedUnits(table, columns, roles, request.unit)
    written: dict[int, Floats] = {}
    for place in roles.values:
        column, style = columns[place], table.style(place, request.decimal, request.missing)
        if request.choices is not None:
            found.append(_read_choices(column, request.choices, style)[column.codes])
            continue
        # A unit beside the number wins over the header's, and that over the row's.
        units, which = stating.of(place)
        stated = units[0] if len(units) == 1 else None
        likely = next(filter(None, units), None) or target
        numbers, tails = read_numbers(column, style, likely)
        written[place] = numbers
        values, beside = numbers[column.codes], _units_beside(column, tails, likely)
        for unit in dict.fromkeys(beside.values()):
            which[np.isin(column.codes, [code for code, its in beside.items() if its == unit])] = len(units)
            units.append(unit)
        used = {i: units[i] for i in np.unique(which[~np.isnan(values)]).tolist()}
        if target is None and beside and None in used.values() and any(used.values()):
            problem = "has a unit, but other cells have none"
            raise column.fault("E626", column.texts[next(iter(beside))], problem, "Give theirs as `unit`.")
        target = target or next(filter(None, [*used.values(), stated]), None)
        for i, source in used.items():
            if source is not None and target is not None:
                values[which == i] = converted(values[which == i], source, target, column.name)
        if None in used.values():
            _doubt_percentages(table.headers[place].text, values, target, file)
        found.append(values)
    if written and (request.missing or (request.missing is None and len(written) > 1)):
        _doubt_codes(written, columns, target, bool(request.missing))
    return np.stack(found, axis=1), target


def _doubt_codes(
    written: dict[int, Floats], columns: dict[int, Column], unit: Unit | None, told: bool
) -> None:
    """A code may fill a whole column of a wide table, or be another than those that the user `told` of."""
    numbers = np.concatenate(list(written.values()))
    if (suspect := suspect_code(numbers, unit)) is None:
        return
    code = numbers[suspect]
    place = next(place for place, own in written.items() if code in own)
    text = columns[place].texts[int(np.argmax(written[place] == code))]
    fault = columns[place].fault("E623", text, "looks like a code for missing", code_remedy(code))
    if not told:
        raise fault
    warn(another_code(fault))


def _doubt_percentages(header: str, values: Floats, unit: Unit | None, file: str) -> None:
    """`% mature` is not taken as a unit, since a spreadsheet may store its 30% as either 30 or 0.3."""
    plain = unit is None or not unit.powers
    if plain and _PERCENTAGE.search(header) and (np.abs(values) > 1).any():
        message = f"{short(header)} looks like percentages, but is read as plain numbers: 30 is 30, not 0.3."
        remedy = "If they are percentages, say `unit: percent`."
        warn(LifecycleWarning("W627", message, remedy, Position(file)))


def converted(values: Floats, source: Unit, target: Unit, name: str) -> Floats:
    try:
        return in_unit(values, source, target)
    except LifecycleError:
        message = f"{short(name)} is {source.describe()} in the file, but should be {target.describe()}."
        raise LifecycleError("E626", message, "Check `column`, `where` and `unit`.") from None


def _units_beside(column: Column, tails: dict[int, str], known: Unit | None) -> dict[int, Unit]:
    """The units typed beside numbers. A lone letter is a flag, unless it is the column's unit."""
    found = {}
    read = {tail: unit_in_file(tail, known) for tail in set(tails.values())}
    for place, tail in tails.items():
        unit = read[tail]
        if _FLAG.fullmatch(tail) and not (unit and known and unit.fits(known)):
            continue
        if unit is None or (len(tail) == 1 and tail not in "%$" and not (known and unit.fits(known))):
            raise not_a_number(column, column.texts[place])
        found[place] = unit
    return found


def _read_choices(column: Column, choices: Sequence[str], style: NumberStyle) -> Floats:
    """The position of each of the column's texts among `choices`, from 0."""
    exact = {str(choice): place for place, choice in enumerate(choices)}
    loose = {simplified(choice): place for choice, place in exact.items()}
    positions = []
    for text in column.texts:
        place = exact.get(text if text in exact else same_number(text, exact))
        if place is None and len(loose) == len(exact):
            place = loose.get(simplified(unmarked(text)))
        if place is None and not style.says_missing(text):
            raise column.fault("E621", text, "is not one of the choices", suggest(text, choices[:1000]))
        positions.append(math.nan if place is None else place)
    return np.array(positions, dtype=np.float64)
