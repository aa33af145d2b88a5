"""The wording of blocks, and the sources that are read from docstrings."""

import re

import pytest

from sigloom.experiments.methods.phrases import chosen_text, citations, shipped_phrases
from sigloom.runtime.contract.registry import registered_blocks


@pytest.mark.parametrize("use", shipped_phrases())
def test_a_phrase_names_only_what_its_block_has(use):
    phrase, block = shipped_phrases()[use], registered_blocks()[use]
    ports, fields = {port.name: port for port in block.inputs}, block.model_fields
    assert set(re.findall(r"\{(\w+)", phrase.text)) <= {*ports, *fields}
    assert set(phrase.gives) <= {port.name for port in block.outputs}
    assert {*phrase.words, *phrase.unsaid} <= set(fields)
    for name in re.findall(r"\{(\w+)", re.sub(r"\[.*?\]", "", phrase.text)):
        is_optional = ports[name].optional if name in ports else fields[name].default in (None, "", ())
        assert not is_optional or (name in ports and name in fields), f"{name} may be absent, so it needs brackets"
    for name, value in re.findall(r"\{(\w+)=([^{}]+)\}", phrase.text):
        options = getattr(fields[name].annotation, "__args__", ())
        assert value in (*options, "true", "false", str(fields[name].default))


def test_a_part_in_brackets_stays_only_if_it_applies():
    text = "{x} was cut[ at {low}][ and {high}][{phase=zero}, twice][{phase=causal}, once][{high=}, openly] [3]"
    assert chosen_text(text, {"x": "it", "low": "1", "phase": "zero"}) == (
        "{x} was cut at {low}, twice, openly [3]",
        {"x", "low", "phase", "high"},
    )


@pytest.mark.parametrize(
    ("text", "found"),
    [
        ("After Pan and Tompkins, 1985: band-pass", ["Pan and Tompkins, 1985"]),
        (
            "as in Guméry et\n al., 2008, Fig. 3, and Thille et al. (2006).",
            ["Guméry et al., 2008", "Thille et al., 2006"],
        ),
        ("(Moody, Muldrow and Mark, 1984)", ["Moody, Muldrow and Mark, 1984"]),
        ("US 2003/0125635 A1, [0035]. EP 3 478 167 A1, 15.", ["US 2003/0125635 A1", "EP 3 478 167 A1"]),
        ("For EMG, 2000 Hz is usual. With Welch, 2048 samples. At 50 Hz, 2000. The default (2000) will do.", []),
    ],
)
def test_citations(text, found):
    assert citations(text) == found
