"""Units as data files spell them."""

from __future__ import annotations

import re
import unicodedata

import numpy as np
from numpy.typing import ArrayLike, NDArray

from lifecycle.errors import LifecycleError
from lifecycle.quantities import Unit, convert, parse_unit

_COUNT = "[count_of_"
_SPELLINGS = [
    (r"^(fraction|proportion|share|ratio|probability|logit|unitless|dimensionless)\b[a-z ]*$", "1"),
    (r"^(°|deg(rees?)?\.?)?[ _]*(c|celsius|centigrade)$", "degC"),
    (r"^(°|deg(rees?)?\.?)?[ _]*(f|fahrenheit)$", "degF"),
    (r"^(°|deg(rees?)?\.?)[ _]*k$|^(°|deg(rees?)?\.?)?[ _]*kelvins?$", "K"),
    (r"^(1e-0?3|0\.001|parts per thousand)$", "ppt"),
    (r"(?-i:^o([CF])$)", r"deg\1"),
    (r"^in\.?$", "inch"),
    (r"\bmgd\b", "million gal/day"),
    (r"\bmgal\b", "million gal"),
    (r"\bgpm\b", "gal/minute"),
    (r"\bgpd\b", "gal/day"),
    (r"\bmld\b|\bml/d(ay)?\b", "ML/day"),  # no river is measured in millilitres a day
    (r"\blps\b", "L/s"),
    (r"\bfps\b", "ft/s"),
    (r"\bcusecs?\b|\bft3[_ ]?s$", "cfs"),
    (r"\bm3[_ ]?s$", "m^3/s"),
    (r"\bkaf\b", "TAF"),
    (r"\bmcm\b|(?-i:\bMm\^?3\b)", "million m^3"),  # as hydrologists mean it, not a cubic megametre
    (r"\b(cfs|cms)[ -](?=days?\b)", r"\1 "),
    (r"\bmetric ton(ne)?s?\b", "tonne"),
    (r"\b(square|sq\.?) ?(feet|foot|ft|miles?|mi|km|m|(kilo)?met(er|re)s?)\b\.?", r"\2^2"),
    (r"^(x ?|× ?)?(10\^3|1e\+?0?3)\b", "1000"),
    (r"^(x ?|× ?)?(10\^6|1e\+?0?6)\b", "1000000"),
    (r"\b(pct|per ?cent(age)?)\b", "percent"),
    (r"\b(cubic|cu\.?) ?(feet|foot|ft)\b\.?", "ft^3"),
    (r"\b(cubic|cu\.?) ?(met(er|re)s?|m)\b", "m^3"),
    (r"\b(acre|ac)[ ._-]*(feet|foot|ft)\b|\baf\b", "AF"),
    (r" per ", "/"),
    (r"\bsec\b", "s"),
    (r"^(in |x ?|× ?)?(1[, ]?000[, ]?000'?s?|millions?)( of)?\b", "million"),
    (r"^(in |x ?|× ?)?(1[, ]?000'?s?|'?000'?s?|thousands?)( of)?\b", "thousand"),
    (r"\b(females?|males?|spawners?|adults?|recruits?|individuals?|salmon)\b", "fish"),
    (r"^(number|no\.?|#|count) of ", ""),
    (r"\bumhos?\b|\bμmhos?\b", "uS"),
    (
        r"\b(k?cfs|cms|fish|fry|eggs?|smolts?|redds?|days?|years?|feet|ft|inches|mm|cm|km|kg|lbs?)\b",
        str.lower,
    ),
    (r"\b(taf|maf|ntu|usd)\b", str.upper),
]
_SILENT = re.compile(r"counts?|numbers?|no\.?|n|#|-+|none|na|n/a|see units?|units?|index|", re.IGNORECASE)
_USUAL_KINDS = ("[length]", "[mass]", "[time]", "[temperature]", "[turbidity]", "[currency]", _COUNT)
_UNIT_WORDS = re.compile(
    r"\b1?0*[, ']?000(?!\d)|[°%^‰]|/ ?(s|sec|h|hr|d|day|yr|l|m[23]?|km2?|ha)\b|[a-z]-[123]\b|^[km]$|\b(x ?10+|10+'?s|"
    r"(ten|dozen|hundred|thousand|million|billion|lakh)(th)?s?|mil|mio|1e[-+]?\d+|0-100|"
    r"deg\w*|ft|feet|cfs|cubic|m3|acre|ton(ne)?s?|per|log\w*|ln)\b"
)
# Only these are read in any case: `(Miles)` may be a place, but `(Meters)` is not.
_CAPITALS = re.compile(
    r"\b((milli|centi|kilo|mega)?(met(er|re)|lit(er|re)|gram)s?|gal(lon)?s?|pounds|tonnes|acres|hectares|hours|seconds?)\b"
    r"|(?<=/)(s|d|hr?|min)\b|\b(m|ft)(?=\^?[23])|\bmg(?=/l\b)",
    re.IGNORECASE,
)
# UDUNITS, which the CF conventions follow, writes m^3/s as `m3 s-1` or `m3.s-1`.
_BARE_POWER = re.compile(
    r"(?<=[a-z])-[123](?![\d.]\d)|(?:(?<=m)|(?<=meter)|(?<=metre)|(?<=ft)|(?<=mi)|(?<=\bs))[23](?![\d^])"
)


def as_unit(unit: str | Unit, like: str | Unit | None = None) -> Unit:
    """A unit that the user states. It may use the counts in `like`, which can be a model's own."""
    if isinstance(unit, Unit):
        return unit
    text = re.sub(r"\b(ft|[kchd]?m)([23])\b", r"\1^\2", str(unit))
    return parse_unit(text, _own_counts(like))


def _own_counts(unit: str | Unit | None) -> frozenset[str]:
    words = [word for word, _ in unit.powers] if isinstance(unit, Unit) else []
    return frozenset(word.name for word in words if word.dimensionality == ((f"{_COUNT}{word.name}]", 1.0),))


def unit_in_file(text: str, like: Unit | None = None, certain: bool = False) -> Unit | None:
    """The unit that a header or cell names, or None if its words are something else.

    `certain` words come from a place that holds nothing but units.
    """
    raised = re.sub("[⁻⁰¹²³⁴-⁹]+", lambda found: "^" + found[0], text[:80].replace("º", "°"))
    spelt = " ".join(unicodedata.normalize("NFKC", raised).replace("−", "-").split())
    if _SILENT.fullmatch(spelt) or (spelt.lower() in ("min", "us", "in use") and not certain):
        return None
    for pattern, meaning in _SPELLINGS:
        change = meaning if isinstance(meaning, str) else lambda found, case=meaning: case(found[0])
        spelt = re.sub(pattern, change, spelt, flags=re.IGNORECASE)
    spelt = re.sub(r"(?<=[a-z\d])\.(?=[a-z])", " ", _BARE_POWER.sub(r"^\g<0> ", _lowered(spelt))).strip()
    unit = _parsed(spelt, like)
    if unit is None or (certain and like is not None and unit.fits(like)):
        return unit
    # pint knows so many words that a remark such as (N), (Rd) or (CI) would pass for one.
    for word, _ in unit.powers:
        kinds = [kind for kind, _ in word.dimensionality]
        usual = all(kind.startswith(_USUAL_KINDS) for kind in kinds) and len(kinds) < 3
        if not (usual and 1e-10 < word.scale < 1e13) and word.name not in ("uS", "mS", "microsiemens"):
            return None
    return unit


def _lowered(text: str) -> str:
    return _CAPITALS.sub(lambda word: word[0].lower(), text)


def _parsed(text: str, like: Unit | None) -> Unit | None:
    try:
        return as_unit(text, like)
    except LifecycleError:
        return None


def names_no_unit(text: str) -> bool:
    return _SILENT.fullmatch(text) is not None


def looks_like_unit(text: str) -> bool:
    """Whether words that could not be read as a unit were probably meant as one."""
    return bool(_UNIT_WORDS.search(text.lower()))


def in_unit(values: ArrayLike, source: Unit, target: Unit) -> NDArray[np.float64]:
    """Convert, allowing that a file says `fish`, `thousand` or `1` for any count, and degC for a change."""
    if not source.fits(target):
        (have, rest), (need, other) = _counts_apart(source), _counts_apart(target)
        generic = have <= {f"{_COUNT}fish]"} or need == {f"{_COUNT}fish]"}
        if source.is_absolute and source.as_difference().fits(target):
            source = source.as_difference()
        elif generic and rest.fits(other) and need and not rest.power_of("percent"):
            source, target = rest, other
    return convert(values, source, target)


def converts(source: Unit, target: Unit) -> bool:
    try:
        in_unit(1.0, source, target)
    except LifecycleError:
        return False
    return True


def _counts_apart(unit: Unit) -> tuple[set[str], Unit]:
    """What a unit counts, and the unit without that."""
    counted, rest = set(), []
    for word, power in unit.powers:
        kinds = {kind for kind, _ in word.dimensionality if kind.startswith(_COUNT)}
        counted |= kinds
        if not kinds:
            rest.append((word, power))
        elif word.scale != 1:  # such as kfish
            rest.append((type(word)("multiple", word.scale, ()), power))
    return counted, Unit(tuple(rest))
