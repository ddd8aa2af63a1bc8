from contextlib import suppress
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from lifecycle.errors import Faults, LifecycleError
from lifecycle.spec.grammar import expression_in
from lifecycle.spec.nodes import Source, YamlNode
from lifecycle.spec.yaml_text import parse_yaml, read_source, write_yaml
from tests.fuzzing import examples

quick = settings(max_examples=examples(150), derandomize=True, deadline=None, database=None)


def parsed(text):
    faults = Faults()
    node, _ = parse_yaml(Source("m.yaml", Path(), text), faults)
    faults.raise_all()
    return node


def test_scalars_stay_text():
    assert parsed("a: [NO, 010, 1e6, 2020-01-01, 0.10, 3]").plain() == {
        "a": ["NO", "010", "1e6", "2020-01-01", "0.10", 3]
    }


def test_anchors_and_merge_keys():
    assert parsed("a: &x {p: 1, q: 2}\nb: {q: 3, <<: *x}").plain()["b"] == {"p": 1, "q": 3}


@pytest.mark.parametrize("text", ["a: [100,200,300]", "a: [1,2]", "a: [1, 500]", "a: {b: f(x), c: 100}"])
def test_plain_commas_are_not_slips(text):
    assert "a" in parsed(text)


@pytest.mark.parametrize(
    ("text", "line", "column"),
    [
        ("k: a + zed", 1, 8),
        ('k: "a + zed"', 1, 9),
        ("k: &z a + zed", 1, 11),
        ("k: 'f(''z'') + zed'", 1, 16),
        ("k: a +\n   zed", 2, 4),
        ("k: >-  # zed\n  a +\n  zed\n", 3, 3),
    ],
)
def test_positions_inside_scalars(text, line, column):
    at = expression_in(parsed(text)["k"]).operands[1].at
    assert (at.line, at.column, at.length) == (line, column, 3)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_encodings_and_line_ends(tmp_path, encoding):
    (tmp_path / "m.yaml").write_bytes("a: 1\r\nb: 12 °C\r\n".encode(encoding))
    assert read_source(tmp_path / "m.yaml", "m.yaml").text == "a: 1\nb: 12 °C\n"


@pytest.mark.parametrize(
    ("text", "cause", "line"),
    [
        ("a:\xa01\nb: 2\n", "no-break space", 1),
        ("a: 1\nb:\xa02\nc: 3\n", "no-break space", 2),
        ("```yaml\na: 1\n```\n", "Markdown", 1),
    ],
)
def test_what_pasting_leaves_behind_is_named(text, cause, line):
    with pytest.raises(LifecycleError, match=cause) as caught:
        parsed(text)
    assert caught.value.line == line


def test_whole_messages():
    with pytest.raises(LifecycleError) as caught:
        parsed("a: [1,000, 20]\nb: {harvest: min(a, b)}")
    assert str(caught.value) == (
        "m.yaml:1:5: E105 `1,000` is read as two values.\n"
        "    a: [1,000, 20]\n"
        "        ^^^^^\n"
        "  Write `1000`, or put a space after the comma if two are meant.\n\n"
        "m.yaml:2:14: E104 The comma ends this value before its bracket closes.\n"
        "    b: {harvest: min(a, b)}\n"
        "                 ^^^^^^^^^\n"
        "  Inside `{}` or `[]`, put an expression with a comma or a bracket in quotes."
    )


@pytest.mark.parametrize(
    ("text", "code", "line"),
    [
        ("a: [1,500, 2,500]", "E105", 1),
        ("a: {value: 2,500 fish}", "E105", 1),
        ("a: {survival: s[age=1]}", "E104", 1),
        ("a: 1\na: 2", "E112", 2),
        ("a:\n\tb: 1", "E103", 2),
        ("a: [1, 2\nb: 3", "E103", 1),
        ("a: b: c", "E103", 1),
        ("a: !custom x", "E103", 1),
        ("a: &x [*x]", "E103", 1),
        ("a: 1\n---\nb: 2", "E103", 2),
        ("a: \0", "E103", 1),
        pytest.param("[" * 5000, "E102", 1, id="deep"),
        pytest.param("a: [" + "1, " * 100_001 + "]", "E102", 1, id="long"),
        pytest.param(
            "- &a0 x\n" + "".join(f"- &a{i + 1} [{f'*a{i}, ' * 10}]\n" for i in range(9)),
            "E102",
            6,
            id="aliases",
        ),
    ],
)
def test_faults(text, code, line):
    with pytest.raises(LifecycleError) as caught:
        parsed(text)
    assert (caught.value.code, caught.value.line) == (code, line)


@pytest.mark.parametrize(
    ("text", "meant", "codes"),
    [
        ("{a: max(min(x, 2), 2, 2), b: 1}", {"a": "max(min(x, 2), 2, 2)", "b": 1}, ["E104"]),
        (
            "{a: min(s[age=1], 2), b: '[', c: t[x=1]}",
            {"a": "min(s[age=1], 2)", "b": "[", "c": "t[x=1]"},
            2 * ["E104"],
        ),
        ("{f(x, y): x, a: [g(1, 2)]}", {"f(x, y)": "x", "a": ["g(1, 2)"]}, 2 * ["E104"]),
        ("{a: [1,500,000], b: 2,500 fish}", {"a": [1500000], "b": "2500 fish"}, 2 * ["E105"]),
    ],
)
def test_a_slip_is_reported_once_and_read_as_it_was_meant(text, meant, codes):
    faults = Faults()
    node, _ = parse_yaml(Source("m.yaml", Path(), text), faults)
    with pytest.raises(LifecycleError) as caught:
        faults.raise_all()
    assert (node.plain(), [fault.code for fault in caught.value.faults]) == (meant, codes)


@pytest.mark.parametrize(
    "text", ["{a: f(x, b: 1}", "{a: s[x=1, b: 1}", "[[1] [2]]", "[" + "s[x=1], " * 40 + "]"]
)
def test_a_slip_whose_meaning_is_not_plain_stops_the_reading(text):
    with pytest.raises(LifecycleError, match="E104"):
        parse_yaml(Source("m.yaml", Path(), text), Faults())


@pytest.mark.parametrize("form", ["doc: |\n  {}", "doc: '{}'", "doc: x # {}"])
def test_text_does_not_count_as_nodes(form):
    assert "doc" in parsed(form.format("a:[" + "b: [,,,,,,,,," * 16_000))


def test_a_large_file_is_refused(tmp_path):
    (tmp_path / "m.yaml").write_text("#" * 2_200_000)
    with pytest.raises(LifecycleError, match="E102"):
        read_source(tmp_path / "m.yaml", "m.yaml")


@quick
@given(
    st.lists(
        st.sampled_from(
            [*"{}[],:-?&*!|>'\"%#\\\n\t a1", ": ", "<<", "f(", ")", "1,000", "%YAML 1.3\n", "---\n", "\\U"]
        )
    )
)
def test_any_text_gives_a_node_or_an_error(pieces):
    with suppress(LifecycleError):
        assert isinstance(parsed("".join(pieces)), YamlNode)


@quick
@given(st.text(st.sampled_from("{}[],:-?&*!|>'\"%#\\\n\t a°~("), min_size=1))
def test_written_text_reads_back(text):
    data = {"a": text, "b": [text, text], text + "k": None}
    assert parsed(write_yaml(data)).plain() == data
