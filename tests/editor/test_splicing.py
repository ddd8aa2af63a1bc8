"""An edit changes what was meant, and no other character."""

from copy import deepcopy

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from ruamel.yaml import YAML

import lifecycle as lc
from lifecycle.editor.folder import bytes_of, text_of
from lifecycle.editor.spelling import Block
from lifecycle.editor.splicing import Splicer
from tests.fuzzing import examples

DROP = object()


def spliced(text, path, value):
    splicer = Splicer(text)
    splicer.drop(path) if value is DROP else splicer.put(path, value)
    return splicer.confirmed()


@pytest.mark.parametrize(
    ("before", "path", "value", "after"),
    [
        ("a:   1   # one\nb: 2\n", "a", "3", "a:   3   # one\nb: 2\n"),
        ("a: 'x'\n", "a", "it's", "a: 'it''s'\n"),
        ("a: {b: 1}\n", "ab", "min(x, y)", 'a: {b: "min(x, y)"}\n'),
        ("a: 1\n", "a", "% of: x # y", 'a: "% of: x # y"\n'),
        ("a:   # why\nb: 2\n", "ac", "1", "a: {c: 1}   # why\nb: 2\n"),
        ("a:   # why\nb: 2\n", "a", Block(c="1"), "a:   # why\n  c: 1\nb: 2\n"),
        (
            "a:\n    b: 1 # x\n\n# next\nc: 2",
            "ad",
            Block(e="3"),
            "a:\n    b: 1 # x\n    d:\n        e: 3\n\n# next\nc: 2",
        ),
        ("a: >\n  one\n  two\n\n# b\nb: 2\n", "a", "three", "a: three\n\n# b\nb: 2\n"),
        ("a: [1,\n  2]  # x\n", "a", ["1", "5"], "a: [1,\n  5]  # x\n"),
        ("a: {b: 1, c: 2}\n", "ab", DROP, "a: {c: 2}\n"),
        ("a: {b: 1, c: 2}\n", "ac", DROP, "a: {b: 1}\n"),
        ("a: {b: 1}  # x\n", "ab", DROP, "a:  # x\n"),
        ("a:\n  - b: 1\n    c: 2\n", ["a", 0, "b"], DROP, "a:\n  - c: 2\n"),
        ("a: 1\n\nb: 2\n\nc: 3\n", "b", DROP, "a: 1\n\nc: 3\n"),
        ("# only this\n", "a", "1", "# only this\na: 1\n"),
        ("a: &x 1\nb: *x\nc: *x\n", "b", "2", "a: &x 1\nb: 2\nc: *x\n"),
        ("a: &x 1\nb: *x\nc: *x\n", "a", "2", "a: 2\nb: &x 1\nc: *x\n"),
        ("a: &x\n  k: 1\nb: *x\n", "ak", "2", "a:\n  k: 2\nb: &x {k: 1}\n"),
        ("a: &x {k: 1}\nb: *x\n", "a", DROP, "b: &x {k: 1}\n"),
        ("a: &x {k: 1}\nb:\n  <<: *x\n", "bk", "2", "a: &x {k: 1}\nb:\n  <<: *x\n  k: 2\n"),
        ("a: 🐟 x\nb: 1\n", "b", "2", "a: 🐟 x\nb: 2\n"),
    ],
)
def test_an_edit_leaves_the_rest_as_it_was(before, path, value, after):
    assert spliced(before, list(path), value) == after


def test_broken_yaml_is_refused_with_its_line():
    with pytest.raises(lc.LifecycleError, match="line 2 is not valid YAML"):
        Splicer("a: 1\nb: [2\n")


def test_an_edit_that_does_not_read_back_is_refused():
    splicer = Splicer("a: 1\nb: 2\n")
    splicer.put(["a"], "3")
    splicer.splice([(8, 9, "4")])
    with pytest.raises(lc.LifecycleError, match="nothing was changed"):
        splicer.confirmed()


AWKWARD = """\
# head
a: &one {k: x, l: [p, q], m: }   # flow
b: &two
    k: "x"
    n: &deep
    - &item
      r: s
      t: >  # folded
        long
        words
    - [u, *one]
    - 'v'

c: *two
d:
    <<: *one
    w: *deep
    y:
e: {f: *item, g: {h: i,
    j: k}}
z: |
    last"""
TEXTS = st.text("ab ,:#-'\"{[]%*&\né\\", min_size=1, max_size=6).filter(lambda text: text[-1] != "\n")
LONG = st.just("word " * 30 + "end") | st.just([f"x{count}" for count in range(40)])
VALUES = st.recursive(
    TEXTS | LONG,
    lambda inner: (
        st.lists(inner, min_size=1, max_size=3) | st.dictionaries(TEXTS, inner, min_size=1, max_size=3)
    ),
    max_leaves=4,
)


def by_ruamel(text):
    def plain(data):
        if isinstance(data, dict):
            return {key: plain(value) for key, value in data.items()} or None
        return [*map(plain, data)] if isinstance(data, list) else data and data.rstrip("\n")

    return plain(YAML(typ="safe", pure=True).load(text))


def paths_in(data, path=()):
    for key, value in (
        data.items() if isinstance(data, dict) else enumerate(data) if isinstance(data, list) else ()
    ):
        yield (*path, key)
        yield from paths_in(value, (*path, key))


@pytest.mark.slow
@settings(max_examples=examples(60), derandomize=True, deadline=None)
@given(st.data())
def test_any_edits_of_awkward_yaml_read_back_in_another_parser(data):
    text = AWKWARD
    for _ in range(2):
        expected = deepcopy(by_ruamel(text))
        path = list(data.draw(st.sampled_from(list(paths_in(expected)))))
        outer, holder = None, expected
        for key in path[:-1]:
            outer, holder = holder, holder[key]
        action, value = data.draw(st.sampled_from(["put", "add", "drop"])), data.draw(VALUES)
        if action == "add":
            path[-1] = "new" if isinstance(holder, dict) else len(holder)
        if action == "drop":
            del holder[path[-1]]
            if holder == {}:
                outer[path[-2]] = None
        elif path[-1] == len(holder):
            holder.append(value)
        else:
            holder[path[-1]] = value
        text = spliced(text, path, DROP if action == "drop" else value)
        assert by_ruamel(text) == expected
        assert text.startswith("# head\n")


@pytest.mark.parametrize(
    "data",
    [
        b"a: 1\r\nb: \xc3\xa9\r\n",
        b"\xef\xbb\xbfa: 1\nb: 2",
        b"a: 1\r\nb: 2\nc: 3\r\n",
        b"a: 1\nb: \xe9\n",
        "\ufeffa: 1\r\nb: é\r\n".encode("utf-16-le"),
    ],
)
def test_a_file_keeps_its_encoding_and_line_ends(data):
    assert bytes_of(text_of(data), data) == data
    assert bytes_of(text_of(data).replace("1", "7"), data) == data.replace(b"1", b"7")
