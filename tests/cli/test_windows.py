"""The commands, with arguments, files and an output's encoding as Windows has them."""

import io
import json
import os
import shutil
import sys
from pathlib import Path
from types import SimpleNamespace

import pandas as pd
import pytest
import typer.core
from helpers.cohorts import GRAPH, record, rerun, results, summary
from helpers.systems import ignores_case, open_in_excel, take_for

from sigloom.cli import main
from sigloom.cli.reference import reference
from sigloom.cli.spelling import SPELL_OUT
from sigloom.experiments.batch.cohort import find_cohort
from sigloom.formats import moving
from sigloom.runtime.contract.registry import registered_blocks, shipped_graphs

pytestmark = pytest.mark.slow


@pytest.fixture
def says(sigloom_says, monkeypatch):
    """Runs a command of g.yaml as on Windows, in a folder that holds data/a.csv and data/b.csv."""
    take_for("win32", "cli", monkeypatch)
    monkeypatch.setattr(typer.core, "os", SimpleNamespace(**vars(os) | {"name": "nt"}), raising=False)
    monkeypatch.setattr(moving, "RETRY_SECONDS", ())
    Path("g.yaml").write_text(GRAPH)
    record("data/a.csv", 1)
    record("data/b.csv", 2)

    def run(command, *words, status=0):
        return sigloom_says(command, "g.yaml", *words, *(("-j", 1) if command == "batch" else ()), status=status)

    return run


def test_a_pattern_passes_over_earlier_results(says):
    for _ in range(2):
        says("batch", "data/**/*.csv", "--out", "data/out")
        assert list(summary("data/out").index) == ["data/a.csv", "data/b.csv"]


def test_the_other_commands_take_patterns_too(says):
    says("compare", "data/*.csv", "--metric", "error={use: waveform_error, in: [again, emg]}", "--out", "both")
    assert set(pd.read_csv("both/metrics.csv")["recording"]) == {"a.csv", "b.csv"}
    assert "g-a\n" in says("run", "data/a*.csv")
    assert "matches 'data/a.csv' and 'data/b.csv'. Name one." in says("run", "data/*.csv", status=2)
    assert "Can't read" in says("run", "data/*.edf", status=2)


def test_a_value_is_not_taken_for_a_pattern(says):
    Path("emg=x").touch()
    says("run", "data/a.csv", "--in", "emg=*", "--out", "out")
    assert json.loads(Path("out/run.json").read_bytes())["inputs"]["emg"]["channels"] == ["EMG"]


def test_the_colon_of_a_drive_does_not_start_a_channel(says):
    file = str(Path("data/a.csv").absolute())
    if sys.platform != "win32":
        file = shutil.copy(file, r"C:\data\a.csv")  # one name here
    for choice in (file, f"{file}:EMG"):
        says("run", "--in", f"emg={choice}", "--out", "out")
        assert json.loads(Path("out/run.json").read_bytes())["inputs"]["emg"]["channels"] == ["EMG"]


def test_the_home_folder(says, tmp_path, monkeypatch):
    for name in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(name, str(tmp_path / "data"))
    says("run", "~/a.csv", "--out", "~/out")
    assert Path("data/out/humps.csv").exists()


@pytest.mark.parametrize(
    ("words", "said"),
    [
        (["--rate", "'2", "kHz'"], "In place of '2 kHz', write \"2 kHz\""),
        (["--in", "'emg=*'"], 'write "emg=*"'),
        (["--in", "emg='EMG", "1'"], 'write "emg=EMG 1"'),
        (["--out", 'data" --seed 1'], "misreads a \\ before a closing quote. Leave it out: data"),
        (["--in", "emg=Tom's", "--out", "Ann's"], 'no channel "Tom\'s"'),
    ],
)
def test_quotes_that_windows_misreads(words, said, says):
    assert said in says("run", "data/a.csv", *words, status=2)


def test_a_result_that_is_open_stops_a_run_before_its_work(says, monkeypatch):
    says("run", "data/a.csv", "--out", "out")
    before = results("out")
    monkeypatch.setattr("sigloom.runtime.execution.run.Execution.run", lambda *_: pytest.fail("the work began"))
    with open_in_excel("out/scaled.csv"):
        assert "Can't replace 'scaled.csv' in out" in says("run", "data/b.csv", "--out", "out", status=2)
    assert results("out") == before


@pytest.mark.parametrize(
    ("words", "name"),
    [
        (["compare", "--metric", "error={use: waveform_error, in: [again, emg]}", "data/a.csv"], "metrics.csv"),
        (["response", "--rate", "100", "--to-wire", "again"], "response.csv"),
    ],
)
def test_an_open_result_of_another_command_is_named_and_nothing_changes(says, words, name):
    def contents():
        return {path: path.read_bytes() for path in Path("out").rglob("*") if path.is_file()}

    says(*words, "--out", "out")
    before = contents()
    with open_in_excel(f"out/{name}"):
        assert f"Can't replace '{name}'" in says(*words, "--out", "out", "--set", "again.factor=4", status=2)
    assert contents() == before


def test_a_result_that_is_open_fails_only_its_recording(says):
    says("batch", "data", "--out", "out")
    before, changed = results("out/a"), ("batch", "data", "--out", "out", "--set", "again.factor=4")
    with open_in_excel("out/summary.csv"):
        assert "Can't replace 'summary.csv' in out" in says(*changed, status=2)
    with open_in_excel("out/a/scaled.csv"):
        says(*changed, status=1)
    assert "Can't replace 'scaled.csv'" in summary()["reason"]["data/a.csv"]
    assert results("out/a") == before
    says(*changed)
    assert rerun() == ["data/a.csv"]


def test_an_output_named_after_a_device(says):
    Path("g.yaml").write_text(GRAPH.replace("humps:", "aux:"))
    says("batch", "data", "--out", "out")
    assert "Windows can't hold a file named 'aux.csv', so it is 'aux_.csv'" in summary()["warnings"]["data/a.csv"]
    assert len(pd.read_csv("out/aux_.csv")) == 3 == summary()["aux count"].astype(int).sum()


@pytest.mark.skipif(sys.platform == "win32", reason="Windows can't hold these recordings")
def test_a_batch_made_elsewhere_can_be_copied_to_windows_or_macos(says):
    for name in ("aux", "10:30", "end.", "p1/Jos\u00e9", "p2/jose\u0301"):
        Path("odd", name).parent.mkdir(exist_ok=True)
        shutil.copy("data/a.csv", f"odd/{name}.csv")
    says("batch", "odd", "--out", "out")
    assert list(summary()["folder"]) == ["10_30", "aux_", "end_", "p1-Jos\u00e9", "p2-jose\u0301"]
    assert "g-end_\n" in says("run", "odd/end..csv")


def test_a_batch_stores_its_paths_with_forward_slashes(says):
    says("batch", "data", "--out", "out")
    assert list(json.loads(Path("out/.batch.json").read_bytes())["folders"]) == ["../data/a.csv", "../data/b.csv"]


@pytest.mark.parametrize("name", ["data", "data/*", "@list.txt"])
def test_a_cohort_leaves_out_the_systems_own_files(name, says):
    for stray in ("~$a.csv", "._a.csv", "Thumbs.db", "desktop.ini"):
        Path("data", stray).touch()
    shutil.copy("data/a.csv", "data/C.csv")
    Path("list.txt").write_text('"data/C.csv"\r\n"data/a.csv"\r\ndata/b.csv\r\n', "utf-16", newline="")
    cohort = find_cohort([name], {})
    assert ([path.name for path in cohort.recordings], cohort.notes) == (["C.csv", "a.csv", "b.csv"], [])


def test_a_recording_named_in_two_cases_runs_once_where_that_is_one_file(says, tmp_path, monkeypatch):
    if not ignores_case(tmp_path):
        shutil.copy("data/a.csv", "data/A.csv")
        assert len(find_cohort(["data/a.csv", "data/A.csv"], {}).recordings) == 2
        real = Path.lstat
        monkeypatch.setattr(Path, "lstat", lambda path: real(Path(tmp_path, "data", path.name.lower())))
    assert len(find_cohort(["data/a.csv", "data/A.csv"], {}).recordings) == 1


@pytest.mark.parametrize(
    ("text", "encoding", "expected"),
    [
        ("5 µV ± 2 → 10 kΩ", "cp1252", "5 µV ± 2 -> 10 kOhm"),
        ("5 µV ± 2 → 10 kΩ", "ascii", "5 uV +/- 2 -> 10 kOhm"),
        ("σ² ≤ 10⁻¹² · √(Σ x₀ − λ)", "cp1252", "sigma² <= 10^-12 · sqrt(sum x_0 - lambda)"),
        ("筋 or 肉", "cp1252", r"\u7b4b or \u8089"),
    ],
)
def test_symbols_are_spelled_out(text, encoding, expected):
    assert text.encode(encoding, SPELL_OUT).decode(encoding) == expected


def printed_to_a_file(monkeypatch, *words):
    """The bytes that `sigloom … > file` gives on Windows in western Europe."""
    stream = io.TextIOWrapper(io.BytesIO(), "cp1252", newline="\n", write_through=True)
    with monkeypatch.context() as patch:
        patch.setattr(sys, "stdout", stream)
        patch.setattr(sys, "argv", ["sigloom", *words])
        with pytest.raises(SystemExit, match="0"):
            main()
    return stream.buffer.getvalue()


def test_output_to_a_file_loses_no_symbol(monkeypatch):
    texts = [block.__doc__ or "" for block in registered_blocks().values()]
    texts += [path.read_text("utf-8") for path in shipped_graphs().values()]
    assert [c for c in set("".join(texts)) if c.encode("cp1252", SPELL_OUT).startswith(rb"\u")] == []
    assert b"?" not in printed_to_a_file(monkeypatch, "show", "parts/lms")
    assert printed_to_a_file(monkeypatch, "reference") == reference().encode()
