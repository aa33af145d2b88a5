"""The options that messages and pages suggest can be pasted into cmd.exe, which knows only double quotes."""

import re
from pathlib import Path

import numpy as np
import pytest
from helpers.cohorts import GRAPH

from sigloom import Signal, write

ROOT = Path(__file__).resolve().parents[2]
SOURCES = ("src/sigloom/api", "src/sigloom/cli", "blocks", "diagrams", "experiments", "formats", "graphs", "runtime")
#: An option whose value is in single quotes, as typed or by `!r`.
SINGLE_QUOTED = re.compile(r"""(?<![\w'-])--[a-z-]+ (?:[^\s"`]*=)?(?:'\w|\{[^}]*!r\}|\{shlex\.)""")


def test_no_message_or_page_gives_an_option_in_single_quotes():
    files = [ROOT / "README.md", *(file for folder in (*SOURCES, "docs") for file in (ROOT / folder).rglob("*"))]
    texts = {file: file.read_text("utf-8") for file in files if file.suffix in (".py", ".yaml", ".html", ".md")}
    assert [(file.name, found) for file, text in texts.items() for found in SINGLE_QUOTED.findall(text)] == []


@pytest.mark.slow
@pytest.mark.parametrize(
    ("words", "hint"),
    [
        (["run", "g.yaml", "two.csv"], '--in "emg=EMG 1".'),
        (["run", "g.yaml", "bare.csv"], '--rate "2 kHz"'),
        (["check", "own.yaml"], '--blocks "my blocks.py",'),
        (["run", "gated.yaml", "two.csv", "--in", "emg=*", "--in", "beats=beats.csv"], '--in "beats=FILE:lead I"'),
    ],
)
def test_a_value_with_a_space_is_in_double_quotes(words, hint, sigloom_says):
    write(Signal(np.arange(200).reshape(-1, 2) % 7, 10, channels=["EMG 1", "EMG 2"]), "two.csv")
    files = {
        "g.yaml": GRAPH,
        "bare.csv": "emg\n" + "1.5\n-2\n" * 50,
        "own.yaml": "inputs: {x: signal}\nblocks: {a: {use: despiker, in: x}}\noutputs: {y: a}",
        "my blocks.py": "from sigloom.authoring import block\n\n@block\ndef despiker(signal):\n    return signal\n",
        "gated.yaml": "inputs: {emg: signal, beats: events}\n"
        "blocks: {a: {use: measure_spans, in: {signal: emg, spans: beats}, measures: [rms]}}\noutputs: {y: a}",
        "beats.csv": "time [s],channel\n1,lead I\n2,lead II\n",
    }
    for name, text in files.items():
        Path(name).write_text(text, "utf-8")
    assert hint in sigloom_says(*words, status=2)
