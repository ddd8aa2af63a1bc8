"""Units. pint says what each word means; a `Unit` then stands alone, so it is quick and can be pickled."""

from __future__ import annotations

import math
import re
import shutil
import threading
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cache, cached_property, lru_cache
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from lifecycle import bundled
from lifecycle.errors import LifecycleError, suggest

_COUNT = "[count_of_"
_TEMPERATURE = (("[temperature]", 1.0),)
_DATE = (("[date]", 1.0),)
EPOCH = np.datetime64("1899-12-30")  # a spreadsheet's, so that its cells hold dates as ours do
_LONGEST_UNIT = 120
LARGEST_POWER = 12
_MULTIPLES = {1e3: "thousand", 1e6: "million", 1e9: "billion"}
_SHORT_NAMES = {
    "degree_Celsius": "degC",
    "degree_Fahrenheit": "degF",
    "delta_degree_Celsius": "delta_degC",
    "delta_degree_Fahrenheit": "delta_degF",
}
ACRE_FEET = re.compile(r"\bac(?:re)?-f(?:ee|oo)?t\b")
# pint would read `degrees C` as an angle times a coulomb.
_DEGREES = re.compile(r"\bdeg(?:rees?)? +(C|F|[Cc]elsius|[Ff]ahrenheit)\b")
_MULTIPLE_WORDS = {
    "1000": "thousand",
    "1000000": "million",
    "1e3": "thousand",
    "1e6": "million",
    "1e9": "billion",
}
# pint would read `1/million fish` as a millionth of a fish.
_PER_MULTIPLE = re.compile(
    rf"/ *((?:thousand|million|billion)s?|{'|'.join(_MULTIPLE_WORDS)}) +((?:[^\W\d]\w*(?: ?\^ ?-?[\d.]+)? *)+)"
)
_KEEP_LONG = {"day", "week", "month", "year", "hour", "minute", "percent", "acre", "mile", "inch", "degree"}
_TEMPERATURES = {"C": "degC", "F": "degF"}  # not the coulomb and the farad
# Words that pint knows as something else, with what to write for the likelier meaning.
_MEANT = {
    "k": "Write `thousand`.",
    "cfm": "Write `ft^3/minute`.",
    "fpp": "Write `fish/lb`.",
    "gr": "Write `g`.",
    **dict.fromkeys(("MM", "mil"), "Write `million`, or `mm`."),
    **dict.fromkeys(("dd", "TU"), "For degree-days write `delta_degC day` or `delta_degF day`."),
    **dict.fromkeys(("rm", "RM"), "For river miles write `mile`."),
    **dict.fromkeys(("pH", "ph"), "A pH is a pure number, so drop the unit."),
    **dict.fromkeys(("pp", "pc", "point", "points"), "For a percentage write `%`."),
    **dict.fromkeys(("b", "c", "ct", "cycle", "cycles", "e", "P", "R", "u", "alpha", "gamma", "sigma"), ""),
}
# Only these take small prefixes: `mfish`, `ma` and `units` are no millifish, milliyear and micronits.
_METRIC = {
    "meter",
    "gram",
    "second",
    "liter",
    "mole",
    "molar",
    "kelvin",
    "joule",
    "calorie",
    "watt",
    "watt_hour",
}
_METRIC |= {
    "meter_Hg",
    "meter_H2O",
    "newton",
    "pascal",
    "bar",
    "hertz",
    "volt",
    "ampere",
    "ohm",
    "siemens",
    "radian",
    "curie",
    "becquerel",
}
_USUAL_PREFIXES = {
    "pico",
    "nano",
    "micro",
    "milli",
    "centi",
    "deci",
    "deca",
    "hecto",
    "kilo",
    "mega",
    "giga",
    "tera",
}
_registry_lock = threading.Lock()

Dimensionality = tuple[tuple[str, float], ...]


@dataclass(frozen=True)
class UnitWord:
    """One unit word: its size in pint's root units, and where its zero lies if it is a temperature."""

    name: str
    scale: float
    dimensionality: Dimensionality
    zero: float | None = None

    def as_difference(self) -> UnitWord:
        if self.zero is None:
            return self
        if self.dimensionality == _DATE:
            return parse_unit("day").powers[0][0]
        return replace(self, name="delta_degC" if self.scale == 1 else "delta_degF", zero=None)


@dataclass(frozen=True)
class Unit:
    """A product of unit words. A temperature is absolute only when it stands alone."""

    powers: tuple[tuple[UnitWord, float], ...] = ()

    @staticmethod
    def of(powers: Iterable[tuple[UnitWord, float]]) -> Unit:
        total: dict[UnitWord, float] = {}
        for word, power in powers:
            total[word.as_difference()] = round(total.get(word.as_difference(), 0) + power, 12)
        kept = [(word, power) for word, power in total.items() if abs(power) > 1e-9]
        return Unit(tuple(sorted(kept, key=lambda item: (bool(item[0].dimensionality), item[0].name))))

    def __mul__(self, other: Unit) -> Unit:
        return Unit.of(self.powers + other.powers)

    def __truediv__(self, other: Unit) -> Unit:
        return self * other**-1

    def __pow__(self, exponent: float) -> Unit:
        return Unit.of((word, power * exponent) for word, power in self.powers)

    def __str__(self) -> str:
        return self._text

    @cached_property
    def _text(self) -> str:
        """What `parse_unit` reads back; a pure number is `1`."""

        def spelt(word: UnitWord, power: float) -> str:
            return word.name if abs(power) == 1 else f"{word.name}^{abs(power):.12g}"

        above = " ".join(spelt(word, power) for word, power in self.powers if power > 0)
        return "/".join([above or "1", *(spelt(word, power) for word, power in self.powers if power < 0)])

    def describe(self) -> str:
        """For messages: `a pure number`, or `in fish`."""
        return "a date" if self == DATE else f"in {self}" if self.powers else "a pure number"

    @cached_property
    def dimensionality(self) -> Dimensionality:
        total: dict[str, float] = {}
        for word, power in self.powers:
            for name, exponent in word.dimensionality:
                total[name] = total.get(name, 0) + power * exponent
        return tuple(sorted((name, round(e, 9)) for name, e in total.items() if abs(e) > 1e-9))

    @property
    def scale(self) -> float:
        return math.prod(word.scale**power for word, power in self.powers)

    @property
    def is_absolute(self) -> bool:
        """Whether this is a reading on a thermometer, rather than a difference between two."""
        return len(self.powers) == 1 and self.powers[0][0].zero is not None

    @property
    def is_count(self) -> bool:
        found = self.dimensionality
        return len(found) == 1 and found[0][0].startswith(_COUNT) and found[0][1] == 1

    def as_difference(self) -> Unit:
        return Unit.of(self.powers)

    def power_of(self, name: str) -> float:
        return sum(power for word, power in self.powers if word.name == name)

    def fits(self, other: Unit) -> bool:
        return self.dimensionality == other.dimensionality and self.is_absolute == other.is_absolute

    def conversion_to(self, other: Unit) -> tuple[float, float]:
        """The factor and offset that turn a magnitude in this unit into one in `other`."""
        if other is self:
            return 1.0, 0.0
        if not self.fits(other):
            remedy = (
                f"Give it in {other}, or a unit that converts to it." if other.powers else "Drop the unit."
            )
            if other == DATE:
                remedy = "Write one as 2017-06-23."
            elif self.dimensionality == other.dimensionality:
                remedy += " A temperature is written `12 degC`, and a rise or fall in one `2 delta_degC`."
            raise LifecycleError(
                "E011", f"This is {self.describe()}, but should be {other.describe()}.", remedy
            )
        factor = float(without_noise(self.scale / other.scale))
        if not self.is_absolute:
            return factor, 0.0
        zero, other_zero = (unit.powers[0][0].zero or 0.0 for unit in (self, other))
        return factor, float(without_noise((zero - other_zero) / other.scale, 500))


PURE = Unit()
# A date parameter's. Like a temperature's, its zero is arbitrary. Expressions see such a value as a date.
DATE = Unit(((UnitWord(f"days since {EPOCH}", 1.0, _DATE, 0.0), 1.0),))


def convert(values: ArrayLike, source: Unit, target: Unit) -> NDArray[np.float64]:
    """Magnitudes in `target`. Conversion noise is removed, so 62.6 degF is exactly 17 degC."""
    magnitudes = np.asarray(values, dtype=np.float64)
    factor, offset = source.conversion_to(target)
    if (factor, offset) == (1, 0):
        return magnitudes
    with np.errstate(over="ignore"):
        return without_noise(magnitudes * factor + offset, abs(offset))


def split_quantity(given: Any) -> tuple[Any, str | None]:
    """The magnitude and the unit of a pint quantity, from any registry. Anything else has no unit."""
    if hasattr(type(given), "magnitude") and hasattr(type(given), "units"):
        return given.magnitude, f"{given.units:D}"
    return given, None


def quantity_text(given: Any) -> Any:
    """A pint quantity as a graph would write it, and anything else as it is."""
    magnitude, unit = split_quantity(given)
    return given if unit is None else f"{magnitude!s} {unit}"


def without_noise(values: ArrayLike, offset: float = 0) -> NDArray[np.float64]:
    """Snap values to 12 digits where that moves them by no more than a conversion's rounding error."""
    exact = np.asarray(values, dtype=np.float64)
    with np.errstate(all="ignore"):
        size = np.abs(exact) + offset
        digits = 11 - np.floor(np.log10(size))
        shift = 10.0 ** np.abs(digits)
        snapped = np.where(digits >= 0, np.round(exact * shift) / shift, np.round(exact / shift) * shift)
        return np.where(np.abs(snapped - exact) <= 2e-15 * size, snapped, exact)


@lru_cache(maxsize=4096)
def parse_unit(text: str, counts: frozenset[str] = frozenset()) -> Unit:
    """Read a unit such as `egg/fish` or `m^3/s`. `counts` are the model's own, from `units:`."""
    if text == str(DATE):
        return DATE
    named = _powers_in(text.strip())
    powers = [(_word(name, counts), power) for name, power in named]
    _refuse_misreadings(text, {name: power for (name, _), power in zip(named, powers, strict=True)})
    if len(powers) == 1 and powers[0][1] == 1:
        return Unit(tuple(powers))
    return Unit.of(powers)


def _refuse_misreadings(text: str, words: dict[str, tuple[UnitWord, float]]) -> None:
    """Words that are units elsewhere, but mean something else beside these others."""
    above = {name: Unit(((word, 1.0),)) for name, (word, power) in words.items() if power > 0}
    multiple = re.match(r"\s*([KMB]) +(\w+)", text)
    remedy = ""
    if multiple and multiple[1] in above and multiple[2] in above and above[multiple[2]].is_count:
        remedy = f"Write `thousand {multiple[2]}`, `million {multiple[2]}` or `billion {multiple[2]}`."
    elif "C" in words and words["C"][0].name == "degC" and re.search(r"\b[kmuµ]?g C\b", text):
        remedy = "For carbon, drop the `C`, or declare it: `units: [C]`."
    elif {"degree", "day"} <= {str(unit) for unit in above.values()}:
        remedy = "`degree` is an angle. For degree-days write `delta_degC day` or `delta_degF day`."
    elif any(
        word.scale == 10 and (name, power) in (("dam", -1), ("dams", 1))
        for name, (word, power) in words.items()
    ):
        remedy = "`dam` is ten metres. To count dams, declare it: `units: [dam]`."
    if remedy:
        raise LifecycleError("E012", f"`{text}` would not be read as it is meant.", remedy)


def _powers_in(text: str) -> list[tuple[str, float]]:
    from pint.util import ParserHelper

    unreadable = LifecycleError(
        "E010", f"`{text[:_LONGEST_UNIT]}` is not a unit.", "Write one like `fish`, `egg/fish` or `m^3/s`."
    )
    spelt = _respelt(text)
    # pint evaluates what it reads, so a tower of powers would never return.
    plain_powers = re.sub(r"\^ ?(-?\d{1,2}(\.\d+)?|\(-?[\d./]{1,8}\))(?! *[\d^⁰¹²³⁴⁵⁶⁷⁸⁹⁻])", "", spelt)
    if len(text) > _LONGEST_UNIT or not re.fullmatch(r"[\w °·*/().⁻-]*", plain_powers):
        raise unreadable
    try:
        parsed: Any = ParserHelper.from_string("1" + spelt if spelt.startswith("/") else spelt)
        powers = [(str(name), float(power)) for name, power in parsed.items() if name != "dimensionless"]
        scale = float(parsed.scale)
    except Exception:  # pint lets the tokenizer's and the evaluator's own errors through
        raise unreadable from None
    if scale in _MULTIPLES:
        powers.append((_MULTIPLES[scale], 1.0))
    elif scale != 1:
        raise unreadable
    if any(abs(power) > LARGEST_POWER for _, power in powers):
        raise unreadable
    return powers


def _respelt(text: str) -> str:
    """Signs and usual spellings, as words that pint's parser takes."""
    spelt = text.replace("%", " percent ").replace("$", " USD ").replace("℃", "degC").replace("℉", "degF")
    spelt = spelt.replace("**", "^").replace("º", "°").replace("° ", "°").strip()
    spelt = _DEGREES.sub(lambda match: f"deg{match[1][0].upper()}", spelt)
    spelt = re.sub(r"(?:^| +)per +", "/", ACRE_FEET.sub("acre_foot", spelt))
    return _PER_MULTIPLE.sub(lambda match: f"/({_MULTIPLE_WORDS.get(match[1], match[1])} {match[2]})", spelt)


def _word(name: str, counts: frozenset[str]) -> UnitWord:
    for count in (name, name.removesuffix("s")):
        if count in counts:
            return UnitWord(count, 1.0, ((f"{_COUNT}{count}]", 1.0),))
    if name in ("count", "counts"):
        raise LifecycleError(
            "E010", f"`{name}` does not say what is counted.", "Use `fish`, `egg`, `smolt` or another count."
        )
    with _registry_lock:
        word = _pint_word(_TEMPERATURES.get(name, name))
        if word and _misleads(name) and name not in _TEMPERATURES:
            full = _registry().get_name(name)
            message = f"`{name}` would be read as the unit `{full}`."
            remedy = _MEANT.get(name) or f"If it is something that you count, declare it: `units: [{name}]`."
            raise LifecycleError(
                "E012",
                message,
                f"{remedy} If you do mean that unit, write `{full}`." if full not in _MEANT else remedy,
            )
    if word is None:
        usual = ["fish", "egg", "smolt", "fry", "cfs", "TAF", "degC", "degF", "year", "day", "thousand"]
        declare = f"If it is something that you count, declare it: `units: [{name}]`."
        raise LifecycleError("E010", f"`{name}` is not a unit.", suggest(name, [*counts, *usual], declare))
    return word


@lru_cache(maxsize=4096)
def _misleads(name: str) -> bool:
    """Whether pint's reading of a short word is one that nobody in this field intends."""
    if name in _MEANT or name in _TEMPERATURES:
        return True
    prefix, base, _ = next(iter(_registry().parse_unit_name(name)), ("", "", ""))
    if not prefix or name.startswith(prefix) or _registry().get_name(name) != prefix + base:
        return False
    if base in _METRIC:
        return prefix not in _USUAL_PREFIXES or (prefix == "tera" and base == "liter")
    return prefix not in ("kilo", "mega", "giga")


@lru_cache(maxsize=4096)
def _pint_word(name: str) -> UnitWord | None:
    import pint

    registry = _registry()
    try:
        full = registry.get_name(name)
        zero, one = (registry.Quantity(magnitude, full).to_root_units().magnitude for magnitude in (0.0, 1.0))
        dimensionality = tuple(sorted((k, float(v)) for k, v in registry.get_dimensionality(full).items()))
        symbol = registry.get_symbol(full)
    except (pint.PintError, KeyError):
        return None
    plain = symbol.isascii() and symbol.isidentifier() and full not in _KEEP_LONG and not _misleads(symbol)
    short = _SHORT_NAMES.get(full, symbol if plain and registry.get_name(symbol) == full else full)
    if dimensionality == _TEMPERATURE and not full.startswith("delta_"):
        scale = 5 / 9 if math.isclose(one - zero, 5 / 9) else 1.0
        return UnitWord(short, scale, dimensionality, zero) if math.isclose(one - zero, scale) else None
    # Decibels and the like have no fixed size.
    return UnitWord(short, one, dimensionality) if zero == 0 else None


@cache
def _registry() -> Any:
    """pint writes its cache in place and never repairs it, so ours has a folder of its own to throw away."""
    from platformdirs import user_cache_path

    folder = None
    try:
        folder = user_cache_path("salmon-lifecycle", appauthor=False) / "pint"
        return _loaded_registry(folder)
    except Exception:  # unwritable, half written, or naming the files of a pint that has been removed
        if folder:
            shutil.rmtree(folder, ignore_errors=True)
        return _loaded_registry(None)


@cache
def public_registry() -> Any:
    """`lc.units`. It is apart from the package's own, so what a user defines in it changes no graph."""
    registry = _loaded_registry(None)
    registry.preprocessors.append(
        lambda text: text.partition(" since ")[0]
    )  # as a result's dates are counted
    return registry


def _loaded_registry(cache_folder: Path | None) -> Any:
    import pint

    # Empty at first: one that starts with pint's units works out their sizes before ours can replace them.
    registry: Any = pint.UnitRegistry(None, cache_folder=cache_folder, on_redefinition="ignore")
    registry.load_definitions(Path(pint.__file__).with_name("default_en.txt"))
    for path in sorted(bundled.UNITS.glob("*.txt")):
        registry.load_definitions(path.read_text(encoding="utf-8").splitlines())
    return registry
