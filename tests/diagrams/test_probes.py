import numpy as np
import pytest
from helpers import noise
from scipy import signal

import sigloom
from sigloom.diagrams.probes import MOST_POINTS, Spectrum, Trace


def probed(probe, x):
    for start in range(0, len(x), 777):
        probe.write(x[start : start + 777, None])
    probe.close()
    return probe


def test_a_long_trace_is_small_and_keeps_its_peaks():
    x = noise(300_000)
    x[123_456] = 50
    trace = probed(Trace(sigloom.Signal(x, 1000).type, None), x)
    assert len(trace.times) <= MOST_POINTS
    assert (trace.greatest.max(), trace.least.min()) == (50, x.min())
    assert trace.times[trace.greatest.argmax()] == pytest.approx(123.456, abs=0.07)


@pytest.mark.parametrize(("span", "first"), [((2, 3), 2000), ((30, 31), 4000)])
def test_a_trace_shows_its_span_or_else_the_end(span, first):
    x = noise(5000)
    trace = probed(Trace(sigloom.Signal(x, 1000).type, span), x)
    np.testing.assert_array_equal(trace.greatest, x[first : first + 1000])
    assert trace.times[0] == first / 1000


def test_the_spectrum_is_welchs():
    x = noise(20_000)
    spectrum = probed(Spectrum(sigloom.Signal(x, 1000).type), x)
    np.testing.assert_allclose(spectrum.density[1:-1], signal.welch(x, 1000, nperseg=2000)[1][1:-1])


def test_a_run_shorter_than_a_segment_gives_its_periodogram():
    x = noise(1000)
    spectrum = probed(Spectrum(sigloom.Signal(x, 1000).type), x)
    frequencies, density = signal.periodogram(x, 1000, "hann")
    np.testing.assert_allclose(spectrum.frequencies, frequencies)
    np.testing.assert_allclose(spectrum.density[1:-1], density[1:-1])
