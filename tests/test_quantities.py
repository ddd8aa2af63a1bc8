"""What is assumed of pint: our units win over its own, whatever state its cache is in."""

from concurrent.futures import ThreadPoolExecutor

import platformdirs
import pytest

from lifecycle import quantities
from lifecycle.quantities import convert, parse_unit

SIZES = {
    ("acre_foot", "ft^3"): 43560,
    ("AF", "ft^3"): 43560,
    ("acre_feet", "ft^3"): 43560,
    ("TAF", "ft^3"): 43560e3,
    ("acre", "ft^2"): 43560,
    ("acre feet", "AF"): 1,
    ("ac", "acres"): 1,
    ("ppt", "percent"): 0.1,
    ("pct", "percent"): 1,
    ("mt", "kg"): 1000,
    ("cms", "l/s"): 1000,
    ("dollars", "USD"): 1,
    ("km", "m"): 1000,
}


def forget():
    for remembered in (quantities._registry, quantities._pint_word, parse_unit):
        remembered.cache_clear()


def sizes_in_a_new_registry():
    forget()
    return {pair: float(convert(1, *map(parse_unit, pair))) for pair in SIZES}


@pytest.fixture
def cache(tmp_path, monkeypatch):
    monkeypatch.setattr(platformdirs, "user_cache_path", lambda *_, **__: tmp_path / "cache")
    yield tmp_path / "cache"
    forget()


def test_a_cache_that_is_cold_warm_or_half_written_changes_nothing_and_is_repaired(cache):
    assert sizes_in_a_new_registry() == SIZES
    assert sizes_in_a_new_registry() == SIZES
    whole = {file: file.stat().st_size for file in cache.rglob("*.pickle")}
    assert whole
    for file in whole:
        file.write_bytes(file.read_bytes()[:100])
    assert sizes_in_a_new_registry() == SIZES
    assert sizes_in_a_new_registry() == SIZES
    assert all(file.stat().st_size > size / 2 for file, size in whole.items())


@pytest.mark.parametrize(
    ("written", "meant"),
    [("degrees C", "degC"), ("deg F", "degF"), ("degrees Celsius", "degC"), ("mm/degree C", "mm/delta_degC")],
)
def test_degrees_before_a_scale_are_not_an_angle(written, meant):
    assert parse_unit(written) == parse_unit(meant)


def test_a_cache_that_cannot_be_made_is_not_needed(cache):
    cache.write_text("a file, where the folder would be")
    assert sizes_in_a_new_registry() == SIZES


def test_registries_may_fill_the_cache_at_once(cache):
    with ThreadPoolExecutor(2) as pool:
        for registry in pool.map(lambda _: quantities._registry.__wrapped__(), range(2)):
            assert registry.Quantity(1, "AF").m_as("ft^3") == pytest.approx(43560, rel=1e-12)
    assert sizes_in_a_new_registry() == SIZES
