"""A graph file, however an editor saved it, gives the same graph or a message that names the cause."""

import codecs

import pytest

from sigloom.runtime.data.errors import Faults, GraphError
from sigloom.runtime.language.decoding import decoded
from sigloom.runtime.language.document import plain, read_document

TEXT = "title: Für µV\nblocks:\n  notch: {use: notch, freq: 50 Hz}\n"
GRAPH = {"title": "Für µV", "blocks": {"notch": {"use": "notch", "freq": "50 Hz"}}}


@pytest.fixture
def opened(tmp_path):
    def document(content):
        path = tmp_path / "mine.yaml"
        path.write_bytes(content)
        return read_document(decoded(path, path.name), path.name, Faults())

    return document


@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("mark", ["", "\ufeff"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be"])
def test_every_unicode_encoding_and_line_end(opened, encoding, mark, end):
    document = opened((mark + TEXT.replace("\n", end)).encode(encoding))
    assert plain(document) == GRAPH
    assert document["blocks"]["notch"].where.line == 3


@pytest.mark.parametrize(
    "text", [TEXT.replace(" ", "\u00a0"), TEXT.replace("freq", "\u200bfreq"), TEXT + "\x1a", "\ufeff\ufeff" + TEXT]
)
def test_characters_that_an_editor_does_not_show(opened, text):
    assert plain(opened(text.encode())) == GRAPH


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (f"#\r#\r{TEXT}".encode("cp1252"), ":3:.*not UTF-8. Save it as UTF-8"),
        (codecs.BOM_UTF16_LE + TEXT.encode("utf-16-le")[:-1], ":3:.*UTF-16LE is damaged"),
        (f"#\r\x01{TEXT}".encode(), ":2:.*control character"),
        (f"```yaml\n{TEXT}```\n".encode(), ":1:.*code fence"),
        (rb"{\rtf1\ansi title: x}", "rich text. Save it as plain text"),
    ],
)
def test_the_cause_and_its_line_are_named(opened, content, message):
    with pytest.raises(GraphError, match=message):
        opened(content)
