"""Wires of different lengths: nothing is cut short or left missing in silence."""

import numpy as np
import pytest
from helpers import graph_of, noise, rms, run_block

import sigloom
from sigloom import Events, Signal
from sigloom.authoring import Plan, Pointwise, Port, Rate, Source, Whole, WireType, block, register
from sigloom.runtime.contract.registry import registered_blocks

RATE = 500
PARTLY = "Some of the graph's blocks are simulators, so these results are partly simulated."


@pytest.fixture(autouse=True)
def blocks(own_blocks):
    register("two_seconds")(TwoSeconds)
    register("positive_only")(PositiveOnly)
    register("at_events")(AtEvents)
    register("entire_class")(EntireClass)
    block(name="cut_share")(share)
    block(name="entire_share", entire="effort")(share)


def recording(seconds, **described):
    return Signal(noise(round(seconds * RATE)), RATE, "µV", **described)


def added(source="mains_hum", wires="[emg, made]", extra=""):
    return graph_of(f"""
        inputs: {{emg: signal}}
        blocks:
          made: {{use: {source}, rate: 500 Hz{extra}}}
          sum: {{use: summer, in: {wires}}}
        outputs: {{sum: sum, made: made}}
    """)


@pytest.mark.slow
@pytest.mark.parametrize("seconds", [7, 400])
@pytest.mark.parametrize("wires", ["[emg, made]", "[made, emg]"])
def test_a_source_lasts_as_long_as_the_recording_beside_it(seconds, wires):
    result = added(wires=wires).run({"emg": recording(seconds)})
    assert len(result["sum"]) == len(result["made"]) == seconds * RATE
    assert rms(result["sum"].data[-RATE:]) == pytest.approx(10, rel=0.05)
    assert result.warnings == [PARTLY]


@pytest.mark.slow
@pytest.mark.parametrize(
    "source", [name for name, kind in registered_blocks().items() if getattr(kind, "can_follow", 0) and not kind.inputs]
)
def test_every_simulator_goes_on_past_its_duration(source):
    extra = ", duration: 10 s" + (", freq: 5 Hz, sines: []" if source == "signal_generator" else "")
    graph, emg = added(source, extra=extra), Signal(noise(200 * RATE), RATE)
    result = graph.run({"emg": emg})
    assert np.isfinite(result["sum"].data).all()
    assert np.ptp(result["made"].data[10 * RATE :]) > 0
    assert result.warnings[1:] == [
        "Block 'made': it lasts 200 s, like the input beside it, and not the 10 s of its 'duration'."
    ]
    np.testing.assert_array_equal(graph.run({"emg": emg}, chunk=777)["sum"].data, result["sum"].data)


@pytest.mark.slow
def test_a_generated_reference_cancels_to_the_end():
    graph = graph_of("""
        inputs: {emg: signal}
        blocks:
          tone: {use: signal_generator, rate: 2 kHz, shape: sine, freq: 50 Hz, sines: []}
          slow: {use: resample, in: tone, rate: 500 Hz}
          cancel: {use: lms, in: [emg, slow], taps: 2}
        outputs: {clean: cancel}
    """)
    hum = Signal(np.sin(2 * np.pi * 50 * np.arange(30 * RATE) / RATE + 1), RATE, "V")
    assert np.abs(graph.run({"emg": hum})["clean"].data[-5 * RATE : -RATE]).max() < 1e-3


def test_a_source_keeps_up_with_a_live_input():
    graph, emg = added(), recording(130)
    stream = graph.stream(RATE, unit="µV")
    pieces = [stream.push(piece)["sum"].data for piece in np.split(emg.data, 130)]
    assert {len(piece) for piece in pieces} == {RATE}
    assert not len(stream.close()["made"])
    np.testing.assert_array_equal(np.concatenate(pieces), graph.run({"emg": emg})["sum"].data)


def test_a_source_starts_when_the_recording_does():
    assert added().run({"emg": recording(3, start=60)})["made"].start == 60


def test_a_source_lasts_as_long_as_the_example_beside_it():
    graph = graph_of("""
        inputs: {hum: signal}
        blocks:
          made: {use: electrode_offset}
          sum: {use: summer, in: [hum, made]}
        outputs: {sum: sum}
        example: {use: mains_hum, duration: 3 min}
    """)
    assert np.isfinite(graph.run()["sum"].data).all()


def test_a_source_that_only_borrows_from_a_recording_keeps_its_duration():
    graph = graph_of("""
        inputs: {emg: signal}
        blocks:
          alone: {use: heart, duration: 20 s}
          made: {use: mains_hum, rate: 500 Hz, duration: 30 s}
          scaled: {use: match_power, in: [made, emg]}
        outputs: {alone: alone, scaled: scaled}
    """)
    result = graph.run({"emg": recording(5)})
    assert (result["alone"].duration, result["scaled"].duration) == (20, 30)


class TwoSeconds(Source):
    rate: Rate

    def plan(self, inputs):
        return Plan([WireType("signal", self.rate.exact)])

    def generate(self, context):
        yield np.ones(2 * RATE)


class PositiveOnly(Pointwise):
    def apply(self, context, signal):
        return np.where(signal > 0, signal, np.nan)


def missing(result):
    return [sentence for sentence in result.warnings if sentence.startswith("Output")]


def test_an_output_that_is_missing_where_the_input_is_not_gets_a_warning():
    [warning] = missing(added("two_seconds").run({"emg": recording(10)}))
    assert warning.startswith("Output 'sum' is missing 4,000 samples where the input is not, from 2 to 10 s.")


def test_outputs_that_lack_the_same_share_a_warning():
    [warning] = missing(added("two_seconds").probe("sum.out").run({"emg": recording(10)}))
    assert warning.startswith("Outputs 'sum' and 'sum.out' are missing 4,000 samples")


def test_a_live_run_warns_once_of_a_missing_output():
    stream = added("two_seconds").stream(RATE)
    results = [stream.push(np.ones(RATE)) for _ in range(10)] + [stream.close()]
    [warning] = [sentence for result in results for sentence in missing(result)]
    assert "from 2 s" in warning
    assert warning in results[2].warnings


@pytest.mark.parametrize("chunk", [None, 33])
def test_a_gap_in_one_channel_excuses_no_other(chunk):
    data = np.ones((1000, 3))
    data[:, 0], data[100:200, 1], data[300:350, 2] = np.nan, np.nan, -1
    [warning] = missing(run_block("positive_only", {"signal": Signal(data, RATE)}, chunk))
    assert warning.startswith("Output 'out', on channel '3', is missing 50 samples where the input is not, from 0.6 to")


def test_only_a_brief_end_may_be_missing_without_a_word():
    assert not missing(run_block("advance", {"signal": recording(10)}, by="20 ms"))
    assert "from 9.8 to 10 s" in missing(run_block("advance", {"signal": recording(10)}, by="200 ms"))[0]


def test_what_the_inputs_lack_is_not_reported_twice():
    gapped = recording(10)
    gapped.data[1000:1300] = np.nan
    assert not missing(run_block("highpass", {"signal": gapped}, cutoff="20 Hz", phase="zero"))
    assert not missing(run_block("summer", {"plus": recording(10), "minus": recording(4)}))
    assert not missing(run_block("match_rate", {"signal": gapped, "like": Signal(noise(370), 37)}))


class AtEvents(Pointwise):
    inputs = (Port("beats", "events"), Port("signal"))

    def apply(self, context, beats, signal):
        return signal


@pytest.mark.parametrize("times", [[1, 2], []])
def test_events_on_the_main_port_last_as_long_as_the_recording(times):
    result = run_block("at_events", {"beats": Events.at(times, 1000), "signal": recording(10)})
    np.testing.assert_array_equal(result["out"].data, recording(10).data)
    assert result.warnings == []


def test_events_on_the_main_port_do_not_cut_later_ones():
    result = run_block("fill_beats", {"beats": Events.at([1, 2], RATE), "preferred": Events.at([1, 2, 3, 4], RATE)})
    np.testing.assert_allclose(next(iter(result.values())).times, [1, 2, 3, 4])


def test_events_past_the_recording_get_a_warning():
    result = run_block("between_beats", {"signal": recording(10), "beats": Events.at([1, 2, 1500, 2500], RATE)})
    assert result.warnings == [
        "Input 'beats' has 2 events past the end of the recording at 10 s, the last at 2500 s. "
        "Check that its times are in seconds from the first sample."
    ]


def share(signal, effort):
    return signal / effort.max()


class EntireClass(Whole):
    inputs = (Port("signal"), Port("effort", entire=True))

    def apply(self, context, signal, effort):
        return signal / np.nanmax(effort)


def test_a_side_input_that_a_whole_input_function_gets_only_part_of_gets_a_warning():
    result = run_block("cut_share", {"signal": recording(2), "effort": recording(10)})
    assert "Block 'it': its input 'effort' lasts 10 s, and is cut to the 2 s of its main input." in result.warnings[-1]
    assert '@block(entire="effort")' in result.warnings[-1]


@pytest.mark.slow
@pytest.mark.parametrize("name", ["entire_share", "entire_class"])
@pytest.mark.parametrize("seconds", [1, 10])
@pytest.mark.parametrize("chunk", [None, 100])
def test_an_entire_input_keeps_its_own_length(name, seconds, chunk):
    effort = Signal(np.r_[np.nan, np.linspace(0, 4, seconds * RATE)], RATE, "µV", start=300)
    result = run_block(name, {"signal": recording(2), "effort": effort}, chunk)
    np.testing.assert_array_equal(result["out"].data, recording(2).data / 4)
    assert [sentence for sentence in result.warnings if "is missing 1 sample" not in sentence] == []


@pytest.mark.parametrize(
    ("settings", "message"),
    [({"entire": "signal"}, "Choose from 'effort'"), ({"entire": "effort", "reach": 0}, "Remove 'reach'")],
)
def test_only_a_side_input_of_a_whole_input_function_can_be_entire(settings, message):
    with pytest.raises(sigloom.SigloomError, match=message):
        block(name="refused", **settings)(lambda signal, effort: signal)


@pytest.mark.parametrize("chunk", [None, 333])
def test_a_source_keeps_a_stated_duration_that_is_longer_than_the_input(chunk):
    graph = graph_of("""
        inputs: {emg: signal}
        blocks:
          made: {use: mains_hum, rate: 500 Hz, duration: 12 s}
          early: {use: advance, in: made, by: 1 s}
          sum: {use: summer, in: [emg, early]}
        outputs: {sum: sum, made: made}
    """)
    result = graph.run({"emg": recording(10)}, chunk=chunk)
    assert result["made"].duration == 12
    np.testing.assert_array_equal(result["sum"].data, recording(10).data + result["made"].data[RATE : 11 * RATE])
    assert result.warnings == [PARTLY]
    stream = graph.stream(RATE, unit="µV")
    pieces = [*map(stream.push, np.split(recording(10).data, 20)), stream.close()]
    np.testing.assert_array_equal(np.concatenate([piece["sum"].data for piece in pieces]), result["sum"].data)


def test_an_output_that_a_source_draws_out_past_the_input_gets_a_warning():
    result = added(wires="[made, emg]", extra=", duration: 12 s").run({"emg": recording(10)})
    assert result.warnings[1:] == ["Output 'sum' lasts 12 s, but its input only 10 s, so its end is missing."]


@pytest.mark.slow
@pytest.mark.parametrize(("seconds", "count"), [(10, 0), (130, 1)])
def test_the_simulators_of_one_sub_graph_share_a_warning(seconds, count):
    result = added("parts/simulated_parasternal_emg").run({"emg": recording(seconds)})
    warning = "Block 'made': it lasts 130 s, like the input beside it, and not the 120 s of its 'duration'."
    assert result.warnings[1:] == [warning] * count


def test_a_shorter_main_input_is_not_said_to_be_missing():
    graph = graph_of("""
        inputs: {emg: signal, side: signal}
        blocks:
          matched: {use: match_rate, in: [side, emg]}
          sum: {use: summer, in: [emg, matched]}
        outputs: {sum: sum}
    """)
    assert graph.run({"emg": recording(10), "side": recording(10.1)}).warnings == [
        "Input 'emg' lasts 10 s, and 'side' 10.1 s. What is made from both ends with 'emg'."
    ]


def test_a_gap_in_one_of_the_channels_that_a_block_mixes_is_reported_once():
    data = noise(1000, channels=3)
    data[100:200, 1] = np.nan
    [warning] = run_block("lead_vectors", {"signal": Signal(data, RATE)}, leads="average").warnings
    assert warning.startswith("Input 'signal', on channel '2', is missing 100 samples")


@pytest.mark.parametrize("chunk", [None, 33])
@pytest.mark.parametrize("infinity", [np.inf, -np.inf])
def test_an_output_that_is_infinite_gets_a_warning(infinity, chunk):
    block(name="blown_up")(lambda signal: np.where(signal > 0, signal, infinity))
    data = np.abs(noise(1000, channels=2))
    data[990:, 1] *= -1
    [warning] = run_block("blown_up", {"signal": Signal(data, RATE)}, chunk).warnings
    assert warning.startswith("Output 'out', on channel '2', is infinite for 10 samples, from 1.98 to 2 s.")


class Endless(Whole):
    outputs = (Port("out", "constant"),)

    def apply(self, context, signal):
        return np.array(np.inf)


def test_a_constant_that_is_infinite_gets_a_warning():
    register("endless")(Endless)
    [warning] = run_block("endless", {"signal": recording(1)}).warnings
    assert warning.startswith("Output 'out' is infinite.")


def beats_after(first, outputs="{beats: beats}"):
    return graph_of(f"""
        inputs: {{emg: signal}}
        blocks:
          first: {{use: {first}, in: emg}}
          beats: {{use: pan_tompkins, in: first}}
        outputs: {outputs}
    """)


def test_events_that_are_found_in_a_signal_with_a_loss_get_a_warning():
    [warning] = missing(beats_after("advance, by: 3 s").run({"emg": recording(10)}))
    assert warning.startswith(
        "Output 'beats' is made from a signal that is missing 1,500 samples where the input is not, from 7 to 10 s."
    )
    [warning] = missing(beats_after("advance, by: 3 s", "{beats: beats, first: first}").run({"emg": recording(10)}))
    assert warning.startswith("Output 'first' is missing 1,500 samples")


def test_events_get_no_warning_for_the_gaps_of_the_input():
    gapped = recording(10)
    gapped.data[1000:1300] = np.nan
    assert not missing(beats_after("advance, by: 0 s").run({"emg": gapped}))
