"""`sigloom gallery`, and the options of `sigloom draw`."""

import re

import pytest
from PIL import Image
from typer.testing import CliRunner

import sigloom
from sigloom.cli.commands import app
from sigloom.experiments.pictures import gallery

GRAPH = "title: Louder\ninputs: {x: signal}\nblocks: {a: {use: gain, in: x, factor: 2}}\noutputs: {y: a}\n"


def run(*words):
    return CliRunner().invoke(app, list(words), catch_exceptions=False)


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "mine/more").mkdir(parents=True)
    (tmp_path / "mine/a.yaml").write_text(GRAPH)
    (tmp_path / "mine/more/b (2).yml").write_text("extends: ../a.yaml\ntitle: '[x] <i>'\nabout: '1. *a* | b_c'")
    (tmp_path / "mine/mkdocs.yml").write_text("site_name: Not a graph")
    assert run("gallery", "mine").exit_code == 0
    return tmp_path


def test_draws_a_folder_with_an_index(folder):
    index = (folder / "gallery/README.md").read_text()
    assert re.findall(r"^!.*", index, re.MULTILINE) == ["![Louder](a.svg)", r"![\[x\] \<i\>](more/b%20%282%29.svg)"]
    assert r"1\. \*a\* \| b_c" in index
    assert ">2<" in (folder / "gallery/more/b (2).svg").read_text()
    assert run("gallery", "mine", "--check").exit_code == 0


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda at: (at / "mine/a.yaml").write_text(GRAPH.replace("2", "3")), "a.svg is out of date"),
        (lambda at: (at / "mine/c.yaml").write_text(GRAPH), "c.svg is missing"),
        (lambda at: (at / "mine/more/b (2).yml").unlink(), "b (2).svg has no graph"),
        (lambda at: edit(at / "gallery/a.svg", b"Louder", b"Softer"), "a.svg was changed"),
    ],
    ids=["edited", "added", "removed", "retouched"],
)
def test_check_fails_until_it_is_redrawn(folder, change, message):
    change(folder)
    before = {path: path.read_bytes() for path in folder.rglob("*.*")}
    checked = run("gallery", "mine", "--check")
    assert (checked.exit_code, message in checked.output) == (1, True)
    assert {path: path.read_bytes() for path in folder.rglob("*.*")} == before
    run("gallery", "mine")
    assert run("gallery", "mine", "--check").exit_code == 0


def edit(path, old, new):
    path.write_bytes(path.read_bytes().replace(old, new))


def test_check_draws_nothing_and_ignores_comments_and_line_ends(folder, monkeypatch):
    monkeypatch.delattr(gallery, "painted")
    (folder / "mine/a.yaml").write_text(f"# A comment\n{GRAPH}")
    edit(folder / "gallery/a.svg", b"\n", b"\r\n")
    assert run("gallery", "mine", "--check").exit_code == 0
    assert run("gallery", "mine", "--check", "--theme", "print").exit_code == 1


@pytest.mark.slow
def test_a_graph_may_show_its_plot_with_a_caption_and_the_command(folder, monkeypatch):
    text = "extends: ecg_gating/fig3\nset: {example.duration: 5 s}\ngallery: {plot: signals, caption: See the gate.}\n"
    (folder / "mine/c.yaml").write_text(text)
    run("gallery", "mine")
    index = (folder / "gallery/README.md").read_text()
    assert "(c.png)\n\nEP 3 478 167 A1, Fig. 3. See the gate.\n" in index
    assert "\n    sigloom draw c.yaml --plot signals -o c.png\n" in index
    Image.open(folder / "gallery/c.png").verify()
    assert (folder / "gallery/c.png").stat().st_size < 80_000
    assert run("gallery", "mine", "--check").exit_code == 0
    (folder / "mine/c.yaml").write_text(text.replace("5 s", "6 s"))
    assert "c.png is out of date" in run("gallery", "mine", "--check").output
    edit(folder / "gallery/c.png", b"IDAT", b"IDAX")
    assert "c.png was changed" in run("gallery", "mine", "--check").output
    monkeypatch.chdir(folder / "mine")
    assert run("draw", "c.yaml", "--plot", "signals", "-o", "c.png").exit_code == 0


def test_other_peoples_files_are_left_alone(folder):
    (folder / "gallery/logo.svg").write_text("<svg/>")
    assert run("gallery", "mine", "--check").exit_code == 0
    (folder / "README.md").write_text("Mine")
    with pytest.raises(sigloom.OutputError, match="not made by a gallery"):
        run("gallery", "mine", "--out", ".")
    assert (folder / "README.md").read_text() == "Mine"
    assert not (folder / "a.svg").exists()


def test_a_faulty_graph_or_folder_is_named(folder):
    (folder / "mine/c.yaml").write_text(GRAPH.replace("gain", "gian"))
    with pytest.raises(sigloom.GraphError, match=r"c\.yaml:3"):
        run("gallery", "mine")
    with pytest.raises(sigloom.InputError, match="no folder"):
        run("gallery", "nowhere")
    with pytest.raises(sigloom.InputError, match="no graph files"):
        run("gallery", "gallery")


def test_the_shipped_gallery_has_every_figure():
    assert sum(bool(re.search(r"/fig\d+$", name)) for name in gallery.shipped_files()) == 38


def test_draw_takes_an_experiment_and_options(tmp_path):
    path = tmp_path / "e.mmd"
    done = run("draw", "ecg_gating/orderings", "-o", str(path), "--set", "mains=60 Hz", "--domains", "--no-title")
    text = path.read_text("utf-8")
    assert text.startswith("flowchart TB")
    # Each of the four variants has its frame, and the enclosure of Fig. 3.
    assert (text.count("subgraph"), text.count("freq#58; 60 Hz")) == (8, 3)
    assert "Nothing is boxed" in done.output


@pytest.mark.slow
def test_a_plot_for_a_page_has_600_dots_an_inch(tmp_path):
    run("draw", "motion_artifact/fig1", "--plot", "signals", "--width", "3.5in", "-o", str(tmp_path / "p.png"))
    assert Image.open(tmp_path / "p.png").width == 2100
