"""The examples in the README and in docs/ work as written."""

import re
import shlex
from pathlib import Path

import numpy as np
import pytest
from helpers import simulation
from typer.main import get_command

import sigloom
from sigloom.cli.commands import app
from sigloom.experiments.compare.experiment import load_experiment
from sigloom.runtime.contract.registry import shipped_graphs
from sigloom.runtime.language.loader import locate

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def examples(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text("utf-8"), re.DOTALL)


@pytest.mark.parametrize(
    "text",
    [text for page in ("README.md", "docs/yaml.md", "docs/diagrams.md") for text in examples(ROOT / page, "yaml")],
    ids=len,
)
def test_a_graph_or_experiment_is_sound(text, tmp_path):
    (tmp_path / "example.yaml").write_text(text, "utf-8")
    assert load_experiment(locate(tmp_path / "example.yaml")).cases()[0].circuit.notes == []


@pytest.fixture
def night(tmp_path, monkeypatch):
    """The files that the pages name, simulated."""
    monkeypatch.chdir(tmp_path)
    made = simulation(duration="20 s", mains="60 Hz", rate="1 kHz")
    both = np.column_stack((made["emg"].data, 1000 * made["truth.ecg"].data))
    sigloom.write(sigloom.Signal(both, 1000, "uV", ["EMG", "ECG"]), "night.edf")
    sigloom.write(sigloom.Signal(made["truth.emg"].data, 1000, "uV", ["EMG"]), "limb.edf")
    sigloom.write(sigloom.Signal(made["flow"].data[::10], 100, channels=["Flow"]), "ventilator.csv")
    return made


@pytest.mark.slow
@pytest.mark.parametrize(
    ("page", "outcome"),
    [
        ("README.md", lambda scope, made: len(scope["result"]["beats"]) == len(made["truth.beats"])),
        ("docs/respiratory_emg.md", lambda scope, made: scope["breaths"].good.sum() >= 4),
        ("docs/usage.md", lambda scope, made: scope["rest"]["clean"].times[-1] == pytest.approx(9.9995)),
    ],
)
def test_a_pages_python(page, outcome, night):
    scope = {}
    exec(*examples(ROOT / page, "python"), scope)
    assert outcome(scope, night)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("page", "files"),
    [
        ("README.md", ["out/respiratory_emg-night/breaths.csv", "orders/report.html", "mine.pdf"]),
        ("docs/live_emg.md", ["live/signals.png", "live/onsets.csv"]),
        ("docs/respiratory_emg.md", ["night/overview.png", "methods/report.html", "scored/metrics.csv"]),
        ("docs/diagrams.md", ["fig3.svg", "opened.png", "paper.pdf", "plot.pdf", "orderings.svg"]),
    ],
)
def test_a_pages_commands(page, files, night, sigloom_says):
    for line in "".join(examples(ROOT / page, "sh")).splitlines():
        if line.startswith("sigloom "):
            sigloom_says(*shlex.split(line, comments=True)[1:])
    assert [file for file in files if not Path(file).stat().st_size] == []


def commands():
    """Every `sigloom` command that a page shows on a line of its own."""
    text = "".join(page.read_text("utf-8") for page in PAGES).replace("\\\n", "")
    blocks = re.findall(r"```(?:sh|bash|console)\n(.*?)```", text, re.DOTALL)
    return sorted(set(re.findall(r"^sigloom (.*)", "".join(blocks), re.MULTILINE)))


@pytest.mark.slow
@pytest.mark.parametrize("line", commands())
def test_a_command_has_real_options_and_names_a_real_graph(line):
    name, *words = shlex.split(line, comments=True)
    given = get_command(app).commands[name].make_context(name, words).params
    for graph in (given[key] for key in ("graph", "subject") if given.get(key)):
        assert graph.endswith(".yaml") or graph in shipped_graphs()


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text("utf-8"), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for file, anchor in re.findall(r"\]\(([^):#]*)#?([^):]*)\)", page.read_text("utf-8")):
        target = page.parent / file if file else page
        assert target.exists()
        assert not anchor or anchor in anchors(target)
