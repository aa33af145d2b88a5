"""A command replaces only what sigloom wrote for the same work."""

import json
import os
import shutil
import time
from pathlib import Path

import pytest
from helpers.cohorts import GRAPH, record

from sigloom.formats.locks import held
from sigloom.formats.staging import FOLDER_LOCK

pytestmark = pytest.mark.slow

METRIC = ("--metric", "error={use: waveform_error, in: [again, emg]}")


@pytest.fixture
def says(sigloom_says):
    """Runs a command of g.yaml, in a folder that holds p1/emg.csv and p2/emg.csv."""
    Path("g.yaml").write_text(GRAPH)
    record("p1/emg.csv", 1)
    record("p2/emg.csv", 2)

    def run(command, *words, status=0, graph="g.yaml"):
        return sigloom_says(command, graph, *words, *(METRIC if command == "compare" else ()), status=status)

    return run


@pytest.fixture
def no_work(monkeypatch):
    monkeypatch.setattr("sigloom.runtime.execution.run.Execution.run", lambda *_: pytest.fail("the work began"))


def contents(folder):
    return {
        path.relative_to(folder).as_posix(): path.read_bytes() for path in Path(folder).rglob("*") if path.is_file()
    }


def folders():
    return sorted(path.name for path in Path("out").iterdir())


def put(name, text="mine"):
    Path(name).parent.mkdir(parents=True, exist_ok=True)
    Path(name).write_text(text)


def as_first_release(folder):
    """Its run.json has no hashes, and its comparisons have no record."""
    Path(folder, ".compare.json").unlink(missing_ok=True)
    for file in Path(folder).glob("run.json"):
        file.write_text(
            json.dumps({key: value for key, value in json.loads(file.read_bytes()).items() if key != "sha256"})
        )


@pytest.mark.parametrize("released", [False, True])
@pytest.mark.parametrize("command", ["run", "compare"])
def test_namesakes_get_default_folders_of_their_own_and_keep_them(says, command, released):
    says(command, "p1/emg.csv")
    if released:
        as_first_release("out/g-emg")
    first = contents("out/g-emg")
    assert "is taken by another graph or input" in says(command, "p2/emg.csv")
    says(command, Path("p2/emg.csv").absolute())
    assert contents("out/g-emg") == first
    assert "is taken" not in says(command, "p1/emg.csv", "--set", "again.factor=2", "--in", "flow=EMG")
    assert folders() == ["g-emg", "g-p2-emg"]


@pytest.mark.parametrize("quote", ["&#34;", "&#39;"], ids=["double", "single"])
def test_a_comparison_with_no_record_is_known_by_its_command_in_either_quotes(says, quote):
    record("my data/emg.csv", 1)
    says("compare", "my data/emg.csv")
    as_first_release("out/g-emg")
    report = Path("out/g-emg/report.html")
    before, command, after = report.read_text("utf-8").partition("&#34;my data/emg.csv&#34;")
    assert command
    report.write_text(before + command.replace("&#34;", quote) + after, "utf-8")
    says("compare", "my data/emg.csv")
    assert folders() == ["g-emg"]


def test_another_channel_or_graph_gets_another_default_folder(says):
    put("two.csv", "time [s],A,B\n" + "".join(f"{time},{time % 3},{time % 5}\n" for time in range(900)))
    put("other/g.yaml", GRAPH)
    for _ in range(2):
        says("run", "two.csv", "--in", "emg=A")
        says("run", "two.csv", "--in", "emg=B")
        says("run", "two.csv", "--in", "emg=A", graph="other/g.yaml")
    assert folders() == ["g-two", "g-two-2", "g-two-3"]


def test_a_project_that_has_moved_keeps_its_default_folder(says, monkeypatch):
    says("run", "p1/emg.csv")
    Path("moved").mkdir()
    for name in ("g.yaml", "p1", "out"):
        shutil.move(name, "moved")
    monkeypatch.chdir("moved")
    says("run", "p1/emg.csv")
    assert folders() == ["g-emg"]


@pytest.mark.parametrize("command", ["run", "compare"])
def test_a_folder_in_use_is_refused_or_passed_over(says, command):
    Path("out/g-emg").mkdir(parents=True)
    with held(Path("out/g-emg", FOLDER_LOCK)):
        assert "Another sigloom is writing" in says(command, "p2/emg.csv", "--out", "out/g-emg", status=2)
        says(command, "p2/emg.csv")
    assert folders() == ["g-emg", "g-p2-emg"]
    assert contents("out/g-emg") == {}


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("humps.csv", "run"),
        ("scaled.edf", "run --format edf"),
        ("scaled.dat", "run --format wfdb"),
        ("run.json", "run"),
        ("metrics.csv", "compare"),
        ("report.html", "compare"),
        ("figures/differences.svg", "compare --figures svg"),
        ("figures/01-as_written.svg", "compare --figures svg"),
        ("figures", "compare --figures svg"),
    ],
)
def test_a_file_of_the_users_is_refused_before_the_work(says, no_work, name, words):
    put(f"out/{name}")
    command, *options = words.split()
    assert f"holds '{name}', and sigloom has no record" in says(command, "p1/emg.csv", *options, "-o", "out", status=2)
    assert contents("out") == {name: b"mine"}


@pytest.mark.parametrize("command", ["run", "compare"])
@pytest.mark.parametrize("out", ["g.yaml", "g.yaml/below"])
def test_a_folder_that_cannot_be_made_is_refused_before_the_work(says, no_work, command, out):
    assert "Can't write to the folder" in says(command, "p1/emg.csv", "--out", out, status=2)


def test_a_record_vouches_only_for_the_files_that_it_names(says):
    says("run", "p1/emg.csv", "--out", "out")
    put("out/scaled.edf")
    assert "holds 'scaled.edf'" in says("run", "p1/emg.csv", "--format", "edf", "--out", "out", status=2)


@pytest.mark.parametrize("released", [False, True])
def test_the_files_left_from_an_earlier_run_stay_sigloom_s(says, released):
    for file_format in ("edf", "csv"):
        says("run", "p1/emg.csv", "--format", file_format, "--out", "out")
    if released:
        as_first_release("out")
    says("run", "p2/emg.csv", "--format", "edf", "--out", "out")
    assert sorted(contents("out")) == ["humps.csv", "run.json", "scaled.csv", "scaled.edf"]


@pytest.mark.parametrize("released", [False, True])
@pytest.mark.parametrize(("command", "name"), [("run", "humps"), ("compare", "metrics")])
def test_a_result_that_the_user_changed_is_kept(says, command, name, released):
    says(command, "p1/emg.csv", "--out", "out")
    before = contents("out")
    if released:
        as_first_release("out")
    for spare in (f"{name}.kept.csv", f"{name}.kept-2.csv"):
        put(f"out/{name}.csv", spare)
        os.utime(f"out/{name}.csv", (time.time() + 600,) * 2)
        assert f"so it is kept as {spare}" in says(command, "p1/emg.csv", "--out", "out")
        assert Path("out", spare).read_text() == spare
    assert contents("out")[f"{name}.csv"] == before[f"{name}.csv"]
    assert "kept" not in says(command, "p1/emg.csv", "--out", "out")


def test_a_record_of_the_first_release_whose_results_are_gone_is_replaced(says):
    says("run", "p1/emg.csv", "--out", "out")
    before = contents("out")
    as_first_release("out")
    for name in ("humps.csv", "scaled.csv"):
        Path("out", name).unlink()
    says("run", "p1/emg.csv", "--out", "out")
    assert contents("out") == before


def test_a_run_that_is_killed_between_its_files_says_so_and_can_be_repeated(says, monkeypatch):
    real = Path.replace

    def stop_at_the_second(source, target):
        if target.name == "scaled.csv":
            raise KeyboardInterrupt
        return real(source, target)

    with monkeypatch.context() as patch:
        patch.setattr(Path, "replace", stop_at_the_second)
        patch.setattr("sigloom.formats.moving._take_back", lambda *_: None)  # a killed process takes nothing back
        says("run", "p1/emg.csv", "--out", "out", status=130)
    assert sorted(contents("out")) == ["humps.csv", "run.json"]
    assert json.loads(Path("out/run.json").read_bytes())["unfinished"]
    says("run", "p1/emg.csv", "--out", "out")
    says("run", "p1/emg.csv", "--out", "fresh")
    assert contents("out") == contents("fresh")


def test_an_earlier_comparisons_figures_go_and_the_users_stay(says):
    words = ("compare", "p1/emg.csv", "--out", "out")
    put("out/figures/01-setup.svg")
    says(*words, "--figures", "svg", "--sweep", "again.factor=1,2")
    put("out/figures/differences.svg", "touched up")
    assert "still holds 'figures/differences.svg'" in says(*words)
    assert contents("out/figures") == {"01-setup.svg": b"mine", "differences.svg": b"touched up"}
    shutil.rmtree("out/figures")
    says(*words, "--figures", "svg")
    assert "Removed 'figures/01-" in says(*words)
    assert not Path("out/figures").exists()


def test_figures_of_the_first_release_are_replaced_or_pointed_out(says):
    words = ("compare", "p1/emg.csv", "--out", "out", "--figures", "svg")
    says(*words, "--sweep", "again.factor=1,2")
    as_first_release("out")
    assert "still holds 'figures/02-" in says(*words, "--sweep", "again.factor=1,3")


def test_a_comparisons_files_are_not_taken_for_recordings(says):
    for _ in range(2):
        says("compare", "p1", "--out", "p1/out")
    assert "metrics" not in Path("p1/out/.compare.json").read_text().partition("sha256")[0]
