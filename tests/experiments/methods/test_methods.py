"""The methods paragraph of real runs, from Python and from the commands."""

import json
import pickle
import re
from importlib.metadata import version
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers.cohorts import rerun

import sigloom
from sigloom.authoring import block
from sigloom.experiments.methods.account import account
from sigloom.experiments.methods.records import methods_of
from sigloom.experiments.run.markup import Markup
from sigloom.experiments.run.single import planned_outputs
from sigloom.runtime.contract.registry import shipped_graphs
from sigloom.runtime.execution.run import Execution

pytestmark = pytest.mark.usefixtures("own_folder")
CHAIN = """
inputs: {emg: signal, spare: optional signal}
blocks:
  big:    {use: gain, factor: 2}
  size:   {use: rectify}
  unread: {use: gain, in: spare, factor: 77}
chain: {from: emg, through: [big, size]}
outputs: {out: chain}
"""


def graph(text):
    Path("mine.yaml").write_text(text, "utf-8")
    return sigloom.load("mine.yaml")


def is_experiment(file):
    return re.search(r"^(variants|sweep|graph|orders):", file.read_text("utf-8"), re.MULTILINE)


def noise(seconds=10, rate=100, channels=("Left",)):
    data = np.random.default_rng(0).standard_normal((seconds * rate, len(channels)))
    return sigloom.Signal(data, rate, "uV", list(channels))


def test_it_tells_what_ran_in_its_order_and_nothing_else():
    inputs = {"emg": noise(), "spare": noise(channels=["Unused"])}
    text = graph(CHAIN).run(inputs).methods()
    assert f"sigloom {version('sigloom')} (" in text
    assert f"NumPy {np.__version__}" in text
    assert text.split("“mine.yaml”. ")[1] == (
        "The EMG comprised channel Left, sampled at 100 Hz. The analysis covered 10 s. The EMG was multiplied by 2. "
        "The EMG was full-wave rectified. Settings not stated here were the software's defaults."
    )
    edited = graph(CHAIN).reorder(["size", "big"]).set({"big.factor": 3}).run(inputs).methods()
    assert "rectified. The EMG was multiplied by 3." in edited
    assert "multiplied" not in graph(CHAIN).drop("big").run(inputs).methods()


def test_a_wire_that_is_not_the_latest_of_its_name_is_named_by_its_step():
    text = (
        graph("""
inputs: {emg: signal}
blocks:
  a: {use: gain, in: emg, factor: 2}
  b: {use: gain, in: a, factor: 3}
  c: {use: summer, in: {plus: b, minus: a}}
  d: {use: formula, in: {x: c, y: emg}, expression: x * y}
outputs: {product: d}
""")
        .run({"emg": noise()})
        .methods()
    )
    assert (
        "multiplied by 2 [step 1]. The EMG was multiplied by 3. The EMG from step 1 was subtracted from the EMG. "
        "The expression x * y was evaluated, using the resulting signal as “x” and the unprocessed EMG as “y”, "
        "giving the output “product”."
    ) in text


def test_a_changed_setting_is_stated_even_if_the_phrase_has_no_place_for_it():
    mine = graph("inputs: {emg: signal}\nblocks: {m: {use: sliding_median, in: emg, window: 1 s}}\noutputs: {m: m}")
    assert "window of 1 s." in mine.run({"emg": noise()}).methods()
    assert "window of 1 s (floor = 5 %)." in mine.set({"m.floor": "5 %"}).run({"emg": noise()}).methods()


def test_users_blocks_are_described_with_all_their_settings(own_blocks):
    @block
    def bare(signal, power: int = 2):
        return signal**power

    @block
    def quoted(signal, other):
        """Remove {signal}'s [worst] spikes. As in Thille et al., 2006."""
        return signal - other

    @block
    def worded(signal, limit: float = 3.0, strict: bool = False):
        """Clips.

        Methods: {signal} was clipped at {limit} SD[{strict=true}, strictly]
        (Warnaar et al., 2024).
        """
        return signal

    text = (
        graph("""
inputs: {emg: signal}
blocks:
  a: {use: bare, in: emg}
  b: {use: quoted, in: [a, emg]}
  c: {use: worded, in: b, limit: 2.5, strict: true}
outputs: {out: c}
""")
        .run({"emg": noise()})
        .methods()
    )
    assert (
        "The EMG went through the custom block “bare” (power = 2). The resulting signal went through the custom block "
        "“quoted”, described as “Remove {signal}'s [worst] spikes”, using the EMG as “other” (Thille et al., 2006). "
        "The resulting signal was clipped at 2.5 SD, strictly (Warnaar et al., 2024), giving the output “out”."
    ) in text


@pytest.mark.slow
@pytest.mark.parametrize("rate", [500, 2048])
@pytest.mark.parametrize(
    ("mains", "found"),
    [
        ((50, 50), "hum at 50 Hz"),
        ((60, 60), "hum at 60 Hz"),
        ((0, 0), "no hum"),
        ((0, 60), "no hum in A and hum at 60 Hz in B"),
    ],
)
def test_the_mains_that_was_found(mains, found, rate):
    emg = noise(20, rate, "AB")
    hummed = sigloom.Signal(emg.data + 3 * np.sin(2 * np.pi * np.outer(emg.times, mains)), rate, "uV", ["A", "B"])
    mine = graph("inputs: {emg: signal}\nblocks: {hum: {use: remove_hum, in: emg}}\noutputs: {clean: hum}")
    assert f" This found {found}. " in mine.run({"emg": hummed}).methods()


@pytest.mark.slow
@pytest.mark.parametrize("name", [name for name, file in shipped_graphs().items() if not is_experiment(file)])
def test_every_shipped_graph_has_a_whole_paragraph(name):
    circuit, execution = sigloom.load(name)._circuit, Execution(None)
    planner = execution.planner(circuit)
    planned_outputs(planner)
    text = methods_of({"": account(planner, execution.inputs, execution.findings(), Markup(circuit, {}), 0)})
    assert "simulated" in text
    assert not re.search(r"[{}`]|step 0|None|  |\.\.", text)
    assert set(re.findall(r"from step (\d+)", text)) == set(re.findall(r"\[step (\d+)\]", text))


def test_several_results_and_a_pickled_one():
    results = {
        name: graph(CHAIN).set({"big.factor": factor}).run({"emg": noise()})
        for name, factor in zip("abc", (2, 2, 5), strict=True)
    }
    text = sigloom.methods(results)
    assert text.startswith("In all, 3 recordings were analysed. ")
    assert "multiplied by 2 (a and b) or 5 (c)." in text
    assert "or 5 (recording 3)." in sigloom.methods(results.values())
    assert sigloom.methods(pickle.loads(pickle.dumps(results["a"]))) == results["a"].methods()


@pytest.mark.parametrize(("runs", "message"), [([], "no runs"), ("nowhere", "no run.json in"), (3, "not a int")])
def test_what_is_no_run_is_refused(runs, message):
    with pytest.raises(sigloom.InputError, match=message):
        sigloom.methods(runs)


@pytest.mark.slow
def test_the_command_tells_the_range_the_corrections_and_the_segments(batch, sigloom_says):
    fixes = ["exclude,,0,60", "exclude,,55,70", "exclude,,880,890", "remove,humps,250,310", "remove,humps,870,880"]
    Path("fixes.csv").write_text("\n".join(["action,target,start,end", *fixes]))
    Path("parts.csv").write_text("label,start,end\nrest,0,400\nwork,400,800\nnever,850,900")
    marks = ("--corrections", "fixes.csv", "--segments", "parts.csv", "--from", "50", "--to", "800")
    sigloom_says("run", "graph.yaml", "data/c.csv", *marks, "--methods", "--out", "one")
    text = Path("one/methods.txt").read_text("utf-8")
    assert "limited to the time from 50 s to 800 s." in text
    assert "2 spans, 20 s in all, had been excluded by hand from the EMG" in text
    assert "“humps” was corrected by hand at its detection, with 1 removal." in text
    assert "“rest” and “work”." in text
    assert sigloom.methods("one") == text.strip()
    record = json.loads(Path("one/run.json").read_bytes())
    Path("one/run.json").write_text(json.dumps({key: record[key] for key in record if key != "methods"}))
    with pytest.raises(sigloom.InputError, match="kept no methods"):
        sigloom.methods("one")


@pytest.mark.slow
def test_a_finished_batch_gives_its_paragraph_without_running_again(batch):
    sheet = {"file": [f"data/{name}.csv" for name in "abc"], "subject": [1, 2, 3], "set.again.factor": [3, 3, 4]}
    pd.DataFrame(sheet).to_csv("sheet.csv", index=False)
    batch("--sheet", "sheet.csv")
    assert not Path("out/methods.txt").exists()
    batch("--sheet", "sheet.csv", "--methods")
    assert rerun() == []
    assert "by 1.1. The EMG was multiplied by 3 (subject 1 and subject 2) or 4 (subject 3)." in Path(
        "out/methods.txt"
    ).read_text("utf-8")


@pytest.mark.slow
def test_failed_recordings_are_counted_and_not_described(batch):
    batch("data", "gone.csv", "--methods", status=1)
    assert Path("out/methods.txt").read_text("utf-8").startswith("Of 4 recordings, 3 were analysed.")
    assert "no recording gave results" in batch("gone.csv", "--methods", status=1)
    assert not Path("out/methods.txt").exists()


@pytest.mark.parametrize(
    ("offset", "ending", "span"),
    [
        ("2.5s", "2.5 s in the first one's time.", "2.5 s to 10 s"),
        ("-3s+40ppm", "-3 s in the first one's time, and a clock drift of 40 ppm was corrected.", "0 s to 7 s"),
    ],
)
def test_an_offset_and_the_overlap_that_it_leaves(offset, ending, span):
    mine = graph("inputs: {emg: signal, flow: signal}\nblocks: {s: {use: summer, in: [emg, flow]}}\noutputs: {s: s}")
    text = mine.run(sigloom.align({"emg": noise(), "flow": noise()}, {"flow": offset})).methods()
    assert "The flow signal came from a separate recording, which was aligned with the first by a stated offset" in text
    assert f"it was taken to start at {ending} The analysis was limited to the time from {span}." in text
