from contextlib import suppress

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from lifecycle.errors import LifecycleError, Position
from lifecycle.spec import syntax
from lifecycle.spec.grammar import parse_expression
from lifecycle.spec.ranges import parse_range
from tests.fuzzing import examples


def shape(term):
    match term:
        case syntax.Number():
            return f"{term.value:g}" + f"<{term.unit}>" * bool(term.unit)
        case syntax.Name():
            return term.name
        case syntax.Label():
            return repr(term.label)
        case syntax.UnitName():
            return f"<{term.unit}>"
        case syntax.Unary():
            return f"({term.operator} {shape(term.operand)})"
        case syntax.Chain():
            return f"({' '.join([*term.operators, *map(shape, term.operands)])})"
        case syntax.Items():
            return f"[{' '.join(map(shape, term.items))}]"
        case syntax.Span():
            return f"{shape(term.first)}..{shape(term.last)}"
        case syntax.Selection():
            return shape(term.operand) + "".join(f"[{k.name}={shape(v)}]" for k, v in term.choices)
    named = [f"{key}={shape(value)}" for key, value in term.keywords]
    return f"{term.function}({' '.join([*map(shape, term.arguments), *named])})"


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("a + b * c - d", "(+ - a (* b c) d)"),
        ("-a ** 2 ^ -b", "(- (^ a (^ 2 (- b))))"),
        ("-2^2", "(- (^ 2 2))"),
        ("not a < b <= c and d or e", "(or (and (not (< <= a b c)) d) e)"),
        ("216 m^2 * m", "(* 216<m^2> m)"),
        ("-2 °C", "-2<°C>"),
        ("21% * 5.8e6 smolt", "(* 21<%> 5.8e+06<smolt>)"),
        ("3 million fish", "3<million fish>"),
        ("2egg", "2<egg>"),
        ("4300 [egg/fish]", "4300<egg/fish>"),
        ("1 and 2", "(and 1 2)"),
        ("100 fish / capacity", "(/ 100<fish> capacity)"),
        ("log(magnitude(f(a, b), m^3/s))", "log(magnitude(f(a b) <m^3/s>))"),
        ("n[year=2017..2020, origin='late fall']", "n[year=2017..2020][origin='late fall']"),
        ("n[year=year + age]", "n[year=(+ year age)]"),
        ("date >= 1987-03-01", "(>= date '1987-03-01')"),
        ("delta.loss(fry.weight, by=-length)", "delta.loss(fry.weight by=(- length))"),
        ("if(a, [1 cfs, .5 cfs], notch)", "if(a [1<cfs> 0.5<cfs>] notch)"),
    ],
)
def test_trees(text, expected):
    assert shape(parse_expression(text)) == expected


@pytest.mark.parametrize(
    ("text", "code", "term", "remedy"),
    [
        ("200 fish/year", "E121", "200 fish/year", "Write `200 [fish/year]`."),
        ("n * 0.2/year", "E121", "0.2/year", "Write `0.2 [1/year]`."),
        ("2 exp(x)", "E121", "2 exp", "To multiply, write `2 * exp`."),
        ("a = 1", "E120", "=", "To compare two values, write `==`."),
        (
            "1 – a",
            "E120",
            "–",
            "This is a word processor's dash. Write `-` to subtract, or `..` for a range.",
        ),
        ("a b", "E120", "b", "Put an operator, such as `*`, before it."),
        ("(a + f(b)", "E120", "(", "Add its closing bracket."),
        ("a +", "E120", "+", "Add the value that should follow."),
        ("a % 2", "E120", "%", "`%` follows a number, as in `21 %`. For a remainder, write `mod(a, b)`."),
        ("n[3]", "E120", "3", "A selection names its dimension, as in `n[age=3]` or `n[age=3..5]`."),
        ("1,000 fish", "E120", ",", "Write a number with a decimal point and no commas, as in `1250.5`."),
        ("f(a=1, a=2)", "E120", "a", "Remove one of them."),
        ("1e999", "E120", "1e999", "Stay below 1e308."),
    ],
)
def test_faults(text, code, term, remedy):
    with pytest.raises(LifecycleError) as caught:
        parse_expression(text)
    at = caught.value.at
    assert (caught.value.code, at.text[at.column - 1 :][: at.length], caught.value.remedy) == (
        code,
        term,
        remedy,
    )


def test_terms_know_their_text_and_place():
    term = parse_expression("(a + b) * c", Position("m.yaml", 3, 6, 11, "  x: (a + b) * c"))
    assert term.text == "(a + b) * c"
    assert term.operands[1].at == Position("m.yaml", 3, 16, 1, "  x: (a + b) * c")


@pytest.mark.parametrize(
    ("opening", "closing"), [("(", ")"), ("f(", ")"), ("-", ""), ("a^", ""), ("(1+2*", ")")]
)
def test_nesting_stops_at_100(opening, closing):
    assert parse_expression(opening * 100 + "x" + closing * 100).text
    for depth in (101, 5000):
        with pytest.raises(LifecycleError, match="E102"):
            parse_expression(opening * depth + "x" + closing * depth)


def test_a_long_sum_is_flat():
    assert len(parse_expression("+".join(["a"] * 3000)).operands) == 3000


@settings(max_examples=examples(300), derandomize=True, deadline=None, database=None)
@given(
    st.lists(st.sampled_from([*"()[],=+-*/^%.'\" a1e°<٣", "..", "not ", "magnitude(", "year", "2020-01-01"]))
)
def test_any_text_gives_a_tree_or_an_error(pieces):
    with suppress(LifecycleError):
        assert isinstance(parse_expression("".join(pieces)), syntax.Term)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("1..3", [1, 2, 3]),
        ("0..0.4 by 0.1", [0.0, 0.1, 0.2, 0.3, 0.4]),
        ("0.6..0.9:4", [0.6, 0.7, 0.8, 0.9]),
        ("1..-1 by -1", [1, 0, -1]),
        ("a..b", None),
        ("5", None),
    ],
)
def test_ranges(text, expected):
    assert repr(parse_range(text)) == repr(expected)


@pytest.mark.parametrize(
    ("text", "code"),
    [
        ("5..1", "E130"),
        ("0..1 by 0", "E130"),
        ("0..1 by 0.3", "E130"),
        ("0..1:1", "E130"),
        ("1..1e12", "E102"),
    ],
)
def test_faulty_ranges(text, code):
    with pytest.raises(LifecycleError, match=code):
        parse_range(text)
