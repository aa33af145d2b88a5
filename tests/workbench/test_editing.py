"""The file is the only truth, and no work is lost."""

import stat
from pathlib import Path

import pytest
from helpers import noise
from helpers.workbench import FILTER, workbench

import sigloom
from sigloom.runtime.contract.registry import registered_blocks, shipped_graphs
from sigloom.workbench.editing.document import Document
from sigloom.workbench.editing.forms import catalogue
from sigloom.workbench.editing.merging import merged

pytestmark = pytest.mark.usefixtures("own_folder")
MINE = Path("mine.yaml")


@pytest.fixture
def page(own_folder):
    MINE.write_text(FILTER)
    with workbench("mine.yaml") as opened:
        yield opened


@pytest.mark.slow
def test_opening_and_saving_any_shipped_graph_changes_no_byte():
    for number, (name, path) in enumerate(shipped_graphs().items()):
        Document(name).save(copy := f"{number}.yaml")
        Document(copy).save()
        assert Path(copy).read_bytes() == path.read_bytes(), name


def test_a_windows_file_keeps_its_bytes_its_link_and_its_permissions():
    raw = b"\xef\xbb\xbf" + FILTER.replace("\n", "\r\n").encode()
    (real := Path("real.yaml")).write_bytes(raw)
    real.chmod(0o640)
    MINE.symlink_to(real)
    with workbench("mine.yaml") as page:
        page.change("set", target="notch.freq", value="60 Hz")
        page.do("save")
    assert real.read_bytes() == raw.replace(b"50 Hz", b"60 Hz")
    assert (MINE.is_symlink(), stat.S_IMODE(real.stat().st_mode)) == (True, 0o640)


def test_undo_and_redo_go_through_changes_and_typing(page):
    texts = [page.text]
    for step in (
        lambda: page.change("move", block="notch", before=["high", "signal", 0]),
        lambda: page.type_in("5 Hz", "7 Hz"),
        lambda: page.change("delete", what="block", name="high"),
    ):
        texts.append(step()["document"]["text"])
    assert len(set(texts)) == 4
    assert [page.do("undo")["document"]["text"] for _ in range(3)] == texts[2::-1]
    assert not page.state["document"]["is_changed"]
    assert [page.do("redo")["document"]["text"] for _ in range(3)] == texts[1:]
    assert MINE.read_text() == FILTER


def test_another_editors_change_appears_and_joins_unsaved_ones(page):
    MINE.write_text(theirs := FILTER.replace("must stay", "stays"))
    assert page.text == theirs
    page.type_in("50 Hz", "60 Hz")
    MINE.write_text(theirs := theirs.replace("5 Hz", "9 Hz"))
    page.do("save")
    assert MINE.read_text() == theirs.replace("50 Hz", "60 Hz")


def test_a_change_to_the_same_line_is_never_overwritten(page):
    page.type_in("50 Hz", "60 Hz")
    MINE.write_text(theirs := FILTER.replace("50 Hz", "100 Hz"))
    for _ in range(2):
        with pytest.raises(sigloom.OutputError, match="Another program"):
            page.do("save")
        page.type_in("must", "must really")
    with workbench("mine.yaml") as restarted:
        assert restarted.state["document"]["has_conflict"]
        assert "60 Hz" in restarted.text
    assert page.do("revert")["document"]["text"] == theirs
    page.do("undo")
    page.do("save", name="other")
    assert (MINE.read_text(), "60 Hz" in Path("other.yaml").read_text()) == (theirs, True)


def test_typing_that_crosses_a_change_of_the_file_keeps_both(page):
    MINE.write_text(FILTER.replace("5 Hz", "9 Hz"))
    assert "9 Hz" in page.text
    page.do("type_in", file="mine.yaml", text=FILTER.replace("50 Hz", "60 Hz"), was=FILTER)
    assert page.text == FILTER.replace("5 Hz", "9 Hz").replace("50 Hz", "60 Hz")


@pytest.mark.parametrize(
    ("one", "other", "joined"),
    [
        ("A\nb\nc\n", "a\nB\nc\n", "A\nB\nc\n"),
        ("a\nc\n", "a\nb\nc\nd\n", "a\nc\nd\n"),
        ("A\nb\nc\n", "A\nb\nc\n", "A\nb\nc\n"),
        ("a\nc\n", "a\nB\nc\n", None),
        ("a\nb\nc\nd\n", "a\nb\nc\ne\n", None),
    ],
)
def test_merging(one, other, joined):
    assert merged("a\nb\nc\n", one, other) == merged("a\nb\nc\n", other, one) == joined


@pytest.mark.parametrize("name", ["mine.yaml", "new.yaml", "recipes/heart_rate"])
def test_unsaved_text_outlasts_the_server_even_if_it_is_broken(name):
    MINE.write_text(FILTER)
    with workbench(name) as page:
        text = page.type_in("inputs:", "inputs: [")["document"]["text"]
    with workbench() as page:
        assert page.state["unsaved"] == [name]
        assert page.do("open_graph", name=name)["document"]["text"] == text
        page.do("save", name="saved.yaml")
    assert sorted(path.name for path in Path().iterdir()) == ["mine.yaml", "saved.yaml"]


def test_undo_never_takes_out_another_editors_change(page):
    page.change("set", target="notch.freq", value="60 Hz")
    MINE.write_text(theirs := f"# theirs\n{FILTER}")
    assert page.do("undo")["document"]["text"] == theirs
    assert not page.state["document"]["can_undo"]


def test_typing_on_a_line_that_the_file_has_just_changed_is_a_conflict(page):
    MINE.write_text(FILTER.replace("50 Hz", "100 Hz"))
    assert "100 Hz" in page.text
    assert page.do("type_in", file="mine.yaml", text=FILTER.replace("50", "60"), was=FILTER)["document"]["has_conflict"]
    with pytest.raises(sigloom.InputError, match="not taken"):
        page.do("type_in", file="other.yaml", text="", was=page.text)


def test_a_file_that_cant_be_decoded_is_not_overwritten(page):
    page.type_in("50 Hz", "60 Hz")
    MINE.write_bytes(theirs := f"{FILTER}# µV\n".encode("cp1252"))
    with pytest.raises(sigloom.OutputError, match="Another program"):
        page.do("save")
    page.do("save", name="ours.yaml")
    assert (MINE.read_bytes(), Path("ours.yaml").read_text()) == (theirs, FILTER.replace("50", "60"))


def test_unsaved_text_outlasts_its_file_another_spelling_and_a_second_workbench(page):
    text = page.type_in("50 Hz", "60 Hz")["document"]["text"]
    with workbench(str(MINE.absolute())) as second:
        assert second.text == text
        second.do("revert")
    assert page.state["unsaved"] == ["mine.yaml"]
    MINE.unlink()
    with workbench("mine.yaml") as third:
        assert third.text == text


def test_saving_replaces_no_other_file(page):
    Path("other.yaml").write_text("precious")
    with pytest.raises(sigloom.OutputError, match="exists already"):
        page.do("save", name="other.yaml")
    assert Path("other.yaml").read_text() == "precious"


def test_a_changed_sub_graph_shows():
    Path("part.yaml").write_text(FILTER)
    MINE.write_text("inputs: {x: signal}\nblocks: {p: {use: part.yaml, in: x}}\noutputs: {y: p}\n")
    with workbench("mine.yaml") as page:
        page.do("open_level", path="p")
        page.change("order", level="p", stages=["notch", "high"])
        assert page.state["level"]["stages"] == ["notch", "high"]
        Path("part.yaml").write_text(FILTER.replace("5 Hz", "fast"))
        [fault] = page.state["faults"]
        assert (fault["place"], fault["blocks"]) == ("part.yaml:4:34", [{"path": "p.high", "parameter": "cutoff"}])


def test_a_wire_that_cant_work_is_refused_with_the_engines_reason():
    for name, rate in (("a.csv", 500), ("b.csv", 200)):
        sigloom.write(sigloom.Signal(noise(rate), rate, "uV"), name)
    MINE.write_text(FILTER.replace("{x: signal}", "{x: signal, slow: signal, beats: optional events}"))
    with workbench("mine.yaml", "a.csv", {"x": "a.csv", "slow": "b.csv"}) as page:
        page.change("add", use="summer", wire="notch.out")
        before = page.text
        for wire, reader, reason in (
            ("inputs.beats", ["high", "signal", 0], "takes signal, but 'beats' gives events"),
            ("summer.out", ["summer", "plus", 1], "a loop with no delay"),
            ("inputs.slow", ["summer", "minus", 0], "200 Hz"),
            ("inputs.slow", ["notch", "signal", 0], "the chain already feeds"),
        ):
            with pytest.raises(sigloom.GraphError, match=reason):
                page.change("connect", wire=wire, reader=reader)
        assert page.text == before


def test_a_half_built_graph_still_draws(page):
    state = page.change("add", use="lowpass", wire="notch.out", before=["(outputs)", "y", 0])
    assert [box["key"] for box in state["level"]["picture"]["boxes"]] == [
        "input:x",
        "high",
        "notch",
        "lowpass",
        "output:y",
    ]
    assert [(fault["line"], fault["blocks"][0]["path"]) for fault in state["faults"]] == [(6, "lowpass")]
    cutoff = state["level"]["blocks"]["lowpass"]["settings"][0]
    assert (cutoff["name"], cutoff["default"], cutoff["takes"]) == ("cutoff", None, "frequency")
    assert page.change("set", target="lowpass.cutoff", value="90 Hz")["faults"] == []


@pytest.mark.slow
def test_every_block_is_listed_and_can_be_added(page):
    uses = [block["use"] for shelf in catalogue()["shelves"] for block in shelf["blocks"]]
    assert set(registered_blocks()) < set(uses)
    for use in uses:
        assert len(page.change("add", use=use)["level"]["blocks"]) == 3, use
        page.do("undo")
