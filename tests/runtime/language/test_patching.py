"""Patched text means the patched value, and keeps all else."""

import copy
import re

import pytest
import yaml
from hypothesis import given, settings
from hypothesis import strategies as st

from sigloom.runtime.language.decoding import encoded, text_of
from sigloom.runtime.language.patching import keys_at, lines_at, put, removed, value_at

TEXT = """\
# heading
title: 'Quoted'  # one
about: >
  Folded
  text.
blocks:
  a:     {use: notch, freq: 50 Hz}  # two
  # three
  long:
    use: gain   # four
    in:
      - a  # five
      # six
      - x
  bare:  rectify
  spread: {
    use: summer,  # seven
    in: [a, long],
  }
empty:
chain: {from: x, through: [a, long]}
# last
"""


def load(text):
    return yaml.load(text, yaml.BaseLoader)


def changed_lines(before, after):
    return [line for line in after.splitlines() if line not in before.splitlines()]


@pytest.mark.parametrize(
    ("keys", "value", "lines"),
    [
        (("blocks", "a", "freq"), "60 Hz", ["  a:     {use: notch, freq: 60 Hz}  # two"]),
        (("blocks", "a", "label"), "a, b", ['  a:     {use: notch, freq: 50 Hz, label: "a, b"}  # two']),
        (("blocks", "long", "use"), "a, b", ["    use: a, b   # four"]),
        (("blocks", "long", "factor"), "2", ["    factor: 2"]),
        (("blocks", "bare"), {"use": "gain"}, ["  bare:  {use: gain}"]),
        (("title",), "x: #y", ['title: "x: #y"  # one']),
        (("about",), "Short", ["about: Short"]),
        (("empty", "k"), "v", ["empty: {k: v}"]),
        (("chain", "through"), ["long", "a", "b"], ["chain: {from: x, through: [long, a, b]}"]),
        (("set", "a.freq"), "1 Hz", ["set:", "  a.freq: 1 Hz"]),
        (("title",), "Quoted", []),
    ],
)
def test_only_the_lines_that_must_change(keys, value, lines):
    after = put(TEXT, keys, value)
    assert changed_lines(TEXT, after) == lines
    assert value_at(after, keys) == value
    assert re.findall("# .*", after) == re.findall("# .*", TEXT)


def test_an_item_takes_its_comments_along():
    assert "    in:\n      # six\n      - x\n      - new\n      - a  # five\n" in put(
        TEXT, ("blocks", "long", "in"), ["x", "new", "a"]
    )


def test_the_items_that_stay_keep_their_comments():
    assert put("k: [\n  a,\n  b,  # of b\n  c,\n]", ("k",), ["b", "c"]) == "k: [\n  b,  # of b\n  c,\n]"


def test_a_new_key_takes_its_usual_place_and_keeps_up_a_column():
    assert put("a: 1\nc: 3\n", ("b",), "2", order="abc") == "a: 1\nb: 2\nc: 3\n"
    assert put("m:\n  a:    1\n  long: 2", ("m", "bc"), "3") == "m:\n  a:    1\n  long: 2\n  bc:   3"


def test_what_held_only_the_removed_value_goes_too():
    assert removed("a: 1\nset:\n  b: {c: [d]}  # why\n", ("set", "b", "c", 0)) == "a: 1\n"
    assert removed("a: {b: {c: d}}", ("a", "b", "c"), keep=1) == "a: {}"


def test_places():
    assert lines_at(TEXT, ("blocks", "long")) == (9, 14)
    assert keys_at(TEXT, 7, 29) == ("blocks", "a", "freq")
    assert keys_at(TEXT, 9, 3) == ("blocks", "long")


def all_keys(value, keys=()):
    items = value.items() if isinstance(value, dict) else enumerate(value) if isinstance(value, list) else ()
    return [found for key, item in items for found in [(*keys, key), *all_keys(item, (*keys, key))]]


words = st.sampled_from(["a", "x", "50 Hz", "$p", "a: b", "# c", "[d], e", "-", "null", "µ\n", '"', "*", " "])
values = st.recursive(
    words,
    lambda inner: st.lists(inner, min_size=1, max_size=3) | st.dictionaries(words, inner, min_size=1, max_size=3),
    max_leaves=5,
)


@settings(max_examples=300)
@given(
    st.data(),
    st.sampled_from(
        [TEXT, TEXT.rstrip(), yaml.safe_dump(load(TEXT)), yaml.safe_dump(load(TEXT), default_flow_style=True)]
    ),
)
def test_random_patches_give_the_same_as_patching_the_value(data, text):
    for _ in range(5):
        model = copy.deepcopy(load(text))
        *outer, key = data.draw(st.sampled_from(all_keys(model)))
        holder = model
        for each in outer:
            holder = holder[each]
        if len(holder) > 1 and data.draw(st.booleans()):
            del holder[key]
            text = removed(text, (*outer, key))
        else:
            key = data.draw(st.just(key) | words) if isinstance(holder, dict) else key
            holder[key] = data.draw(values)
            text = put(text, (*outer, key), holder[key])
        assert load(text) == model


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32"])
@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
def test_saving_keeps_the_bytes_of_every_line_that_is_unchanged(encoding, end):
    def raw(*lines):
        return end.join(lines).encode(encoding)

    old = raw("a: 1", "b: 3\u00a0µV\u200b", "c: 3")
    text = text_of(old, "g.yaml")
    assert encoded(text, old) == old
    assert encoded(put(put(text, ("a",), "2"), ("d",), "4"), old) == raw("a: 2", "b: 3\u00a0µV\u200b", "c: 3", "d: 4")
