"""The examples in the README and in docs/ work as written."""

import re
from pathlib import Path

import pytest
from helpers import simulation

import sigloom
from sigloom.authoring import check_block
from sigloom.experiments.experiment import load_experiment
from sigloom.runtime.language.loader import locate

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def examples(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text("utf-8"), re.DOTALL)


@pytest.mark.parametrize(
    "text", examples(ROOT / "README.md", "yaml") + examples(ROOT / "docs/yaml.md", "yaml"), ids=len
)
def test_a_graph_or_experiment_is_sound(text, tmp_path):
    (tmp_path / "example.yaml").write_text(text, "utf-8")
    assert [case.circuit.notes for case in load_experiment(locate(tmp_path / "example.yaml")).cases()][0] == []


@pytest.mark.parametrize("code", examples(ROOT / "docs/architecture.md", "python"), ids=len)
def test_a_block_conforms(code):
    scope = {"__name__": "my_blocks"}
    exec(code, scope)
    check_block(list(scope.values())[-1]())


def test_the_readmes_python(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    made = simulation(duration="20 s", mains="60 Hz")
    sigloom.write(sigloom.Signal(made["emg"].data, 2000, "uV", ["EMG"]), "night.edf")
    scope = {}
    exec(examples(ROOT / "README.md", "python")[0], scope)
    assert len(scope["result"]["beats"]) == len(made["truth.beats"])


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\(([^):#]+)[^):]*\)", page.read_text("utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []
