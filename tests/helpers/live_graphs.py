"""A small causal graph with every kind of output that a live run records, and a check of such a recording."""

import numpy as np
import pandas as pd

import sigloom

GRAPH = """
inputs: {emg: signal, flow: optional signal, marks: optional events}
blocks:
  clean:    {use: highpass, in: emg, cutoff: 20 Hz, phase: causal}
  envelope: {use: moving_rms, in: clean, window: 50 ms, align: trailing}
  active:   {use: comparator, in: envelope, level: 10}
  bursts:   {use: spans, in: active}
  peak:     {use: statistic, in: envelope, measure: max}
  doubled:  {use: gain, in: flow, factor: 2}
  cued:     {use: span_mask, in: marks, after: 100 ms}
outputs: {clean: clean, active: active, bursts: bursts.spans, onsets: bursts.onsets, peak: peak, doubled: doubled,
          cued: cued}
"""


def bursts(seconds, rate=1000, channels=1):
    """Noise of 1 uV, and of 50 uV in the second half of every half second."""
    times = np.arange(round(seconds * rate)) / rate
    return np.random.default_rng(0).normal(size=(len(times), channels)) * np.where(times % 0.5 < 0.25, 1, 50)[:, None]


def table(file):
    return pd.read_csv(file)


def assert_same_results(live, offline, names):
    for name in names:
        ours, theirs = table(live / f"{name}.csv"), table(offline / f"{name}.csv")
        assert len(ours), name
        pd.testing.assert_frame_equal(ours, theirs, rtol=1e-9, atol=1e-9)


def recorded(folder, name):
    recording = sigloom.read(folder / f"{name}.csv")
    return recording[recording.channels]
