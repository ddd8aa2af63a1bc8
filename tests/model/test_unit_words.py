"""Units are read as a biologist means them, or refused."""

import pytest

import lifecycle as lc
from lifecycle.quantities import parse_unit
from tests.model.graphs import read


def value(expression, unit, **parameters):
    graph = {"time": "1..1", "parameters": parameters, "formulas": {"x": {"value": expression, "unit": unit}}}
    return lc.run(graph, keep=["x"], backend="numpy").x.item()


def test_c_and_f_are_temperatures():
    assert value("T", "C", T="59 F") == pytest.approx(15)
    assert value("slope * (T - 10 C)", "1", T="59 F", slope="0.5 /C") == pytest.approx(2.5)
    with pytest.raises(lc.LifecycleError, match="emperature"):
        value("T / limit", "1", T="59 F", limit="68 F")


@pytest.mark.parametrize(
    "rate",
    [
        "3 kg/million smolt",
        "3 kg per million smolts",
        "0.003 kg/1000 smolt",
        {"value": 3, "unit": "g/1000 smolt"},
        {"value": 3, "unit": "g / thousand smolt"},
        {"value": 3, "unit": "kg/1e6 smolt"},
    ],
)
def test_a_multiple_belongs_to_the_word_after_it(rate):
    assert value("rate * 2e6 smolt", "kg", rate=rate) == pytest.approx(6)


@pytest.mark.parametrize("rate", ["3 per thousand fish", "3/thousand fish", "3 [1/1000 fish]"])
def test_per_thousand(rate):
    assert value("rate * 2000 fish", "1", rate=rate) == pytest.approx(6)


def test_the_advice_on_brackets_keeps_the_multiple_with_its_word():
    with pytest.raises(lc.LifecycleError) as caught:
        lc.load({"time": "1..1", "formulas": {"x": "3 kg/million smolt"}})
    assert "`3 [kg/million smolt]`" in caught.value.remedy


@pytest.mark.parametrize(
    "text",
    ["k fish", "M smolt", "K fish", "mfish", "units", "dd", "degree day", "pH", "1/dam", "cfm", "g C/m^2"],
)
def test_words_that_pint_would_misread_are_refused(text):
    with pytest.raises(lc.LifecycleError, match="E012"):
        parse_unit(text)


@pytest.mark.parametrize("text", ["farad", "dam^3", "mm smolt", "uS/cm", "mmHg", "kfish", "femtoliter", "K"])
def test_a_unit_that_is_meant_reads_back(text):
    assert parse_unit(str(parse_unit(text))) == parse_unit(text)


def test_degrees_alone_get_a_warning():
    warnings = []
    read({"time": "1..1", "parameters": {"T": "15 degrees", "latitude": "45 arcdeg"}}, warnings)
    assert [(warning.code, warning.message[:3]) for warning in warnings] == [("W202", "`T`")]
