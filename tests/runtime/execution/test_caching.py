"""A run that starts from cached wires gives what a plain run gives, and works out only what has changed."""

import gc
from fractions import Fraction

import numpy as np
import pytest
from helpers import noise, simulation
from hypothesis import given, settings
from hypothesis import strategies as st

import sigloom
from sigloom.experiments.run.single import planned_outputs, warnings_of
from sigloom.runtime.data.wires import WireType
from sigloom.runtime.execution.caching.cache import WireCache
from sigloom.runtime.execution.caching.run import CachedExecution
from sigloom.runtime.execution.caching.stored import GREATEST, LEAST, MISSING, StoredSamples
from sigloom.runtime.execution.excluding import Exclusion
from sigloom.runtime.execution.run import Execution
from sigloom.runtime.execution.sinks import Collector
from sigloom.runtime.planning.program import PlannedWire


def cached_run(cache, graph, inputs, content="same", excluded=None, keeps=lambda path: True):
    """Each output's data, the warnings, and the paths of the blocks that were worked out."""
    execution = CachedExecution(cache, content, inputs, excluded or {})
    planner = execution.planner(graph._circuit)
    stores = {name: execution.store(planner, wire) for name, wire in planned_outputs(planner).items()}
    mains = [PlannedWire(node.key, 0, node.plan.outputs[0]) for path, node in planner.nodes.items() if keeps(path)]
    execution.store_if_room(planner, mains)
    execution.run([planner])
    collectors = {name: Collector(stored.type) for name, stored in stores.items()}
    for name, stored in stores.items():
        for chunk in stored.chunks(1000):
            collectors[name].write(chunk)
        collectors[name].close()
    computed = {path for path, node in planner.nodes.items() if node.key in execution.computed}
    return {name: each.joined() for name, each in collectors.items()}, warnings_of(execution, planner), computed


def plain_run(graph, inputs, excluded=None):
    execution = Execution(inputs, excluded=excluded)
    planner = execution.planner(graph._circuit)
    collectors = {name: Collector(wire.type) for name, wire in planned_outputs(planner).items()}
    for name, wire in planned_outputs(planner).items():
        execution.send(wire, collectors[name])
    execution.run([planner])
    return {name: each.joined() for name, each in collectors.items()}, warnings_of(execution, planner)


def assert_same(found, wanted):
    def parts(chunk):
        return chunk if isinstance(chunk, np.ndarray) else {"index": chunk.index, "length": len(chunk), **chunk.columns}

    np.testing.assert_equal(*({name: parts(each) for name, each in run[0].items()} for run in (found, wanted)))
    assert found[1] == wanted[1]


@pytest.fixture(scope="module")
def spoilt():
    """Two channels with a gap, a flat stretch and the wrong mains, which all give warnings."""
    data = np.tile(simulation(duration="30 s", mains="60 Hz", rate="1 kHz")["emg"].data[:, None], 2)
    data[5000:5400, 0], data[9000:12000, 1] = np.nan, 7
    return {"emg": sigloom.Signal(data, 1000, "uV")}


@pytest.mark.parametrize("excluded", [None, {"emg": [Exclusion(20, 23, None)]}])
def test_only_what_lies_downstream_runs_again(tmp_path, spoilt, excluded):
    cache, graph = WireCache(tmp_path), sigloom.load("ecg_gating/fig3")
    first = cached_run(cache, graph, spoilt, excluded=excluded)
    assert_same(first, plain_run(graph, spoilt, excluded))
    assert any(warning.startswith("Block 'hum'") for warning in first[1])
    edited = graph.set({"notch.width": "5 Hz"})
    second = cached_run(cache, edited, spoilt, excluded=excluded)
    assert_same(second, plain_run(edited, spoilt, excluded))
    assert {path.partition(".")[0] for path in second[2]} == {"notch", "gate"}
    assert cached_run(cache, graph, spoilt, excluded=excluded)[2] == set()


def test_other_samples_or_exclusions_share_nothing(tmp_path, spoilt):
    cache, graph = WireCache(tmp_path), sigloom.load("ecg_gating/fig3")
    everything = cached_run(cache, graph, spoilt)[2]
    assert cached_run(cache, graph, spoilt, content="other")[2] == everything
    assert cached_run(cache, graph, spoilt, excluded={"emg": [Exclusion(1, 2, None)]})[2] == everything


@pytest.mark.slow
@pytest.mark.parametrize(
    "name",
    [
        *("recipes/respiratory_emg", "recipes/ventilation", "recipes/heart_rate", "recipes/fatigue", "siesc/fig3"),
        *("recipes/calibrate_channels", "uterine_emg/fig1", "motion_artifact/fig3", "common_mode/monitor"),
    ],
)
def test_whichever_wires_are_cached_the_results_are_the_same(tmp_path, name):
    """These graphs have loops, constants, several rates, and simulators that follow an input."""
    graph, rng = sigloom.load(name), np.random.default_rng(0)
    wanted = plain_run(graph, {})
    cache = WireCache(tmp_path)
    assert_same(cached_run(cache, graph, {}, keeps=lambda path: rng.random() < 0.6), wanted)
    for _ in range(2):
        for key in [key for key in cache._wires if rng.random() < 0.5]:
            del cache._wires[key]
        assert_same(cached_run(cache, graph, {}, keeps=lambda path: rng.random() < 0.3), wanted)


def test_the_disk_is_limited_and_freed(tmp_path):
    (file := tmp_path / "g.yaml").write_text(
        "inputs: {x: signal}\nblocks: {g: {use: gain, in: x, factor: 2}}\noutputs: {y: g}"
    )
    (folder := tmp_path / "cache").mkdir()
    cache, inputs = WireCache(folder, most_bytes=300_000), {"x": sigloom.Signal(noise(10_000), 100)}
    for factor in range(20):
        cached_run(cache, sigloom.load(file).set({"g.factor": factor}), inputs)
    gc.collect()
    assert 80_000 < sum(path.stat().st_size for path in folder.glob("*/*")) <= 300_000
    with pytest.raises(sigloom.OutputError, match="fewer wires"):
        cached_run(cache, sigloom.load(file), {"x": sigloom.Signal(noise(50_000), 100)})


@settings(max_examples=60)
@given(
    st.lists(st.integers(1, 30_000), min_size=1, max_size=5), st.floats(-0.1, 1), st.floats(0, 1.1), st.integers(1, 700)
)
def test_each_bin_has_the_extremes_of_its_samples_at_any_zoom(tmp_path_factory, sizes, start, share, bins):
    data = noise(2 * sum(sizes)).reshape(-1, 2)
    data[::997, 0] = np.nan
    stored = StoredSamples(WireType("signal", Fraction(100), channels=("a", "b")), tmp_path_factory.mktemp("w") / "0")
    for chunk in np.split(data, np.cumsum(sizes)[:-1]):
        stored.write(chunk)
    asked = round(start * len(data)), round((start + share) * len(data))
    first, step, found = stored.extremes(*asked, bins)
    assert first <= max(0, asked[0])
    assert first + step * len(found) >= min(len(data), asked[1])
    assert len(found) <= 2 * bins + 2
    for number, row in enumerate(found):
        own = data[first + number * step :][:step]
        np.testing.assert_equal(
            row[[LEAST, GREATEST, MISSING]], [np.fmin.reduce(own), np.fmax.reduce(own), np.isnan(own).any(0) * 1.0]
        )
