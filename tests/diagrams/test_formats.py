"""The file formats, themes and fonts."""

import io
import json
import re
import subprocess
import sys
import xml.etree.ElementTree as ET

import matplotlib.colors
import matplotlib.image
import numpy as np
import pytest
from helpers import graph_of
from PIL import Image

import sigloom
from sigloom.diagrams import fonts
from sigloom.diagrams.drawing import picture
from sigloom.diagrams.schematic.geometry import Rect
from sigloom.diagrams.schematic.look import Look
from sigloom.diagrams.schematic.painting import figure_of
from sigloom.diagrams.schematic.shapes import Page, Writing
from sigloom.diagrams.schematic.themes import THEMES
from sigloom.diagrams.schematic.typesetting import Line

AWKWARD = ['a"b', "<b>x</b> & y", r"C:\New\G \\", "}; a -> b", "肌电 ЭМГ", "&amp; #35;", "`*a*` %%{x}%%", "<!-- a -->"]
AWKWARD += ["</TABLE>>", "layout=nop2 pos=1", "a\u2028b]"]
on_linux = pytest.mark.skipif(sys.platform != "linux", reason="other systems always have fonts")


@pytest.fixture(scope="module")
def fig3():
    return sigloom.load("ecg_gating/fig3")


def named(text):
    quoted = json.dumps(text, ensure_ascii=False)
    return graph_of(
        f"title: {quoted}\ninputs: {{x: signal}}\nblocks: {{a: {{use: gain, in: x, factor: 1, label: {quoted}}}}}\n"
        "outputs: {y: a}"
    )._circuit


def texts(svg):
    return [element.text for element in ET.fromstring(svg).iter("{http://www.w3.org/2000/svg}text")]


@pytest.mark.slow
@pytest.mark.parametrize("text", AWKWARD)
def test_users_text_stays_text(text):
    circuit = named(text)
    assert texts(picture(circuit, "svg")).count(text) == 2
    tables = re.findall(r"<(<TABLE.*?</TABLE>)>", picture(circuit, "dot").decode(), re.DOTALL)
    lines = ["".join(font.itertext()) for table in tables for font in ET.fromstring(table).iter("FONT")]
    assert lines.count(text.replace("\\", "\\\\")) == 2
    mermaid = picture(circuit, "mmd").decode()
    for place in (r'sheet\["(.*)"\]', r'\("1<br>(.*)"\)'):
        coded = re.search(place, mermaid)[1]
        assert not set(coded) & set('"<>&`*%\\')
        assert re.sub(r"#(\d+);", lambda code: chr(int(code[1])), coded) == text


def test_mermaid_has_every_wire_and_round_summers():
    lines = picture(sigloom.load("parts/lms")._circuit, "mmd").decode().splitlines()
    [summer] = [line.split("((")[0].strip() for line in lines if '(("Σ"))' in line]
    assert sorted(line.split('"')[1] for line in lines if line.endswith(f"| {summer}")) == ["#43;", "−"]
    assert sum("-->" in line or "==>" in line for line in lines) == 10


@pytest.mark.slow
def test_draws_with_no_program_on_the_path(fig3, tmp_path, monkeypatch, capfd):
    monkeypatch.setenv("PATH", "")
    fig3.draw(tmp_path / "fig3.png")
    fig3.draw(tmp_path / "fig3.pdf")
    height, width, _ = matplotlib.image.imread(tmp_path / "fig3.png").shape
    assert width > 1.5 * height > 500
    assert (tmp_path / "fig3.pdf").read_bytes().startswith(b"%PDF")
    assert capfd.readouterr().err == ""


@pytest.mark.parametrize("theme", THEMES)
def test_a_png_is_on_white_and_keeps_its_text(theme):
    pngs = [picture(named(f"bgcolor={name}"), "png", Look(theme=theme)) for name in ("transparent", "transparenl")]
    tricky, plain = (matplotlib.image.imread(io.BytesIO(png)) for png in pngs)
    assert np.all(tricky[0, 0] == 1)
    assert np.array_equal(tricky[:60, :300], plain[:60, :300])


def test_a_summer_shows_its_label():
    graph = graph_of("inputs: {x: signal}\nblocks: {s: {use: summer, in: [x, x], label: mix, ref: 7}}\noutputs: {y: s}")
    assert texts(picture(graph._circuit, "svg"))[1:3] == ["Σ", "mix (7)"]


def test_an_unknown_ending_or_theme_is_refused(fig3, tmp_path):
    with pytest.raises(sigloom.OutputError, match=r"'\.svg', '\.png'"):
        fig3.draw(tmp_path / "fig3.jpg")
    with pytest.raises(sigloom.InputError, match="'colour'"):
        fig3.draw(tmp_path / "fig3.svg", theme="color")


@pytest.fixture
def no_fonts(monkeypatch):
    monkeypatch.setattr(fonts, "FOLDERS", ())


@on_linux
@pytest.mark.usefixtures("no_fonts")
def test_with_no_font_installed_text_is_painted_in_the_shipped_one():
    """Empty boxes would all be as wide as each other."""
    thin, wide = (int.from_bytes(picture(named(letter * 40), "png")[16:20]) for letter in "iЖ")
    assert wide > 1.5 * thin


@on_linux
@pytest.mark.usefixtures("no_fonts")
@pytest.mark.parametrize("file_format", ["png", "pdf"])
def test_a_script_that_no_font_has_is_refused(file_format):
    with pytest.raises(sigloom.OutputError, match=r"'肌电'.*fonts-noto-cjk.*\.svg"):
        picture(named("肌电 ЭМГ"), file_format)


@pytest.mark.slow
@pytest.mark.parametrize("file_format", ["svg", "png", "pdf"])
def test_a_picture_ignores_the_machines_fonts_and_matplotlibs_settings(file_format, monkeypatch):
    usual = picture(named("$a$ ЭМГ"), file_format)
    monkeypatch.setattr(fonts, "FOLDERS", ())
    monkeypatch.delattr(subprocess, "run")
    with matplotlib.rc_context({"font.style": "italic", "text.usetex": True, "savefig.bbox": "tight"}):
        assert picture(named("$a$ ЭМГ"), file_format) == usual


def test_a_pdf_has_text_in_an_embedded_font_and_no_bitmap(fig3):
    pdf = picture(fig3._circuit, "pdf")
    assert b"/FontFile2" in pdf
    assert b"/ToUnicode" in pdf
    assert not re.search(rb"/Subtype /(Image|Type3)", pdf)


def test_arabic_letters_are_joined():
    """Three of this letter, joined, are far narrower than three that stand alone."""
    [joined, apart] = [
        matplotlib.image.imread(io.BytesIO(picture(named(t), "png"))) for t in ("ببب", "ب\u200cب\u200cب")
    ]
    ends = [np.flatnonzero(image[:65, :, 0].min(axis=0) < 0.9) for image in (joined, apart)]
    assert np.ptp(ends[0]) < 0.8 * np.ptp(ends[1])


def test_a_line_wider_than_its_estimate_is_shrunk_to_fit(monkeypatch):
    monkeypatch.setattr(Line, "width", 40)
    line = Line("ЖЖЖЖЖЖЖЖ", 12, "#000000", bold=False, centred=False)
    figure = figure_of(Page(Rect(0, 0, 200, 20), "#ffffff", [Writing(line, 0, 15)]))
    figure.set_dpi(720)
    assert figure.artists[0].get_window_extent().width / 10 == pytest.approx(40, rel=0.02)


@pytest.mark.slow
@pytest.mark.parametrize("plot", [None, "signals"])
def test_every_format_is_as_wide_as_asked(fig3, plot, tmp_path):
    for ending in ("svg", "pdf", "png"):
        fig3.draw(tmp_path / f"a.{ending}", width="89 mm", plot=plot)
    points = 89 / 25.4 * 72
    assert float(ET.parse(tmp_path / "a.svg").getroot().get("width")[:-2]) == pytest.approx(points, abs=0.01)
    page = re.search(rb"/MediaBox \[ 0 0 ([\d.]+)", (tmp_path / "a.pdf").read_bytes())
    assert float(page[1]) == pytest.approx(points, abs=0.01)
    png = Image.open(tmp_path / "a.png")
    assert 72 * png.width / png.info["dpi"][0] == pytest.approx(points, abs=1)


def test_a_picture_has_no_stray_margin(fig3):
    image = matplotlib.image.imread(io.BytesIO(picture(fig3._circuit, "png")))
    for axis in (0, 1):
        inked = np.flatnonzero(image[..., :3].min(axis=(axis, 2)) < 0.9)
        assert max(inked[0], image.shape[1 - axis] - inked[-1]) * 72 / 160 < 9


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"width": 89}, "needs a unit, as in '89 mm'"),
        ({"width": "89 px"}, "not a unit of width"),
        ({"width": "8.9 mm"}, "between 40 mm and"),
        ({"direction": "up"}, "'right' or 'down'"),
        ({"plot": "signal"}, "no plot 'signal'.*'signals'"),
    ],
)
def test_a_wrong_option_is_refused(fig3, options, message, tmp_path):
    with pytest.raises(sigloom.InputError, match=message):
        fig3.draw(tmp_path / "a.svg", **options)
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize(
    ("name", "options", "note"),
    [
        ("a.mmd", {"width": "89 mm"}, "The width is ignored"),
        ("a.svg", {"params": "cutof"}, "No block sets a parameter 'cutof'.*'cutoff'"),
        ("a.svg", {"width": "40 mm", "ports": True}, r"shrink to \d\.\d pt"),
        ("a.svg", {"width": "89 mm", "depth": 1}, "mm tall"),
    ],
)
def test_what_is_not_as_asked_is_said(fig3, name, options, note, tmp_path, caplog):
    fig3.draw(tmp_path / name, **options)
    assert re.search(note, caplog.text)


def contrast(*colours):
    rgb = np.array([matplotlib.colors.to_rgb(colour) for colour in colours])
    luminance = np.where(rgb <= 0.04045, rgb / 12.92, ((rgb + 0.055) / 1.055) ** 2.4) @ [0.2126, 0.7152, 0.0722]
    return (luminance.max() + 0.05) / (luminance.min() + 0.05)


@pytest.mark.parametrize("page", ["#ffffff", "#0d1117"])
def test_the_colours_read_on_light_and_dark_pages(page):
    theme = THEMES["colour"]
    assert min(contrast(page, colour) for colour in (theme.neutral, theme.main, theme.side, theme.mark)) > 4
    assert min(contrast(theme.muted, fill) for fill in (theme.block_fill, theme.graph_fill, theme.mark_fill)) > 4.5


def test_print_is_black_and_white(fig3):
    svg = picture(fig3._circuit, "svg", Look(depth=1, theme="print")).decode()
    assert set(re.findall(r'(?:fill|stroke)="([^"]*)"', svg)) == {"#000000", "#ffffff", "none"}
