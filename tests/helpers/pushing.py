"""Feeding a graph in small pushes."""

import numpy as np
import pandas as pd


def pushed(graph, signals, seconds):
    """Streams `signals` by port, `seconds` at a time. Returns the stated lags, and each push's time and result."""
    stream = graph.stream({port: signal.rate for port, signal in signals.items()})
    duration = max(len(signal.data) / float(signal.rate) for signal in signals.values())
    results = []
    for step in range(round(duration / seconds)):
        cuts = {port: [round(n * seconds * signal.rate) for n in (step, step + 1)] for port, signal in signals.items()}
        pieces = {port: signal.data[slice(*cuts[port])] for port, signal in signals.items()}
        results.append(((step + 1) * seconds, stream.push(pieces)))
    return stream.latency, [*results, (duration, stream.close())]


def joined(results, port):
    """An output's samples, times or rows, from all the pushes."""
    parts = [result[port] for _, result in results]
    if isinstance(parts[0], pd.DataFrame):
        return pd.concat([part for part in parts if len(part)], ignore_index=True)
    return np.concatenate([part.times if part.type.kind == "events" else part.data for part in parts])


def worst_lag(results, port):
    """The most seconds by which a signal or a mask trailed the input after a push."""
    given = np.cumsum([len(result[port].data) for _, result in results]) / float(results[0][1][port].rate)
    return np.max([time for time, _ in results] - given)
