"""Recordings whose bursts and spikes are known exactly, and tables of corrections for them."""

import numpy as np
import pandas as pd

from helpers import graph_of
from sigloom import Signal

RATE = 100
BURSTS = """
inputs: {x: signal}
blocks:
  above:  {use: comparator, in: x, level: 0.5}
  spans:  {use: spans, in: [above, x]}
  sized:  {use: measure_spans, in: [spans, x], measures: [mean]}
  strong: {use: filter_rows, in: sized, keep: mean > 2 uV}
  before: {use: delay, in: x, by: 1 sample}
  rise:   {use: formula, in: {a: x, b: before}, expression: "where(missing(b), a - a, a - b)"}
  starts: {use: peaks, in: rise, level: 1, refractory: 1 s}
  timed:  {use: intervals, in: [starts, x]}
  count:  {use: statistic, in: strong, column: mean, measure: count}
outputs: {bursts: strong, starts: starts, intervals: timed, count: count, same: x}
"""


def burst_graph():
    return graph_of(BURSTS)


def bursts(seconds=100, channels=None):
    """A burst of 4 s starts at 5 s, 15 s and so on, and is as high as that time. Between them the level is 0.25."""
    times = np.arange(seconds * RATE) / RATE
    data = np.where((times - 5) % 10 < 4, (times - 5) // 10 * 10 + 5, 0.25)
    return Signal(np.column_stack([data] * len(channels)) if channels else data, RATE, "uV", channels)


def notes(result):
    """Its warnings, but for those on how flat these signals are."""
    return [each for each in result.warnings if not each.startswith(("Input 'x' is flat", "Input 'x' looks clipped"))]


def fixes(*rows):
    """Each row has an action, a target, a start, and maybe an end and a channel."""
    return pd.DataFrame(
        [(*row, None, None)[:5] for row in rows], columns=["action", "target", "start", "end", "channel"]
    )
