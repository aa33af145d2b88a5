import numpy as np
import pandas as pd
import pytest
from helpers import graph_of

from sigloom import Signal

MOVED = """
inputs: {signal: signal, rows: table}
blocks:
  slow:  {use: resample, in: signal, rate: $rate}
  moved: {use: match_rate, in: [rows, slow]}
  sized: {use: measure_spans, in: [moved, slow], measures: [mean]}
params: {rate: 10 Hz}
outputs: {sized: sized}
"""


@pytest.mark.parametrize("rate", [10, 250])
def test_rows_keep_their_times_and_columns_on_another_clock(rate):
    rows = pd.DataFrame({"onset": [2.01, 2.04, 11.5], "offset": [4.0, 6.0, 12.5], "rate": [1.0, 2.0, 3.0]})
    ramp = Signal(np.arange(2000) / 100, 100)
    sized = graph_of(MOVED).set({"rate": f"{rate} Hz"}).run({"signal": ramp, "rows": rows})["sized"]
    pd.testing.assert_frame_equal(sized[list(rows)], rows)
    assert sized["mean"].to_numpy() == pytest.approx([3, 4.02, 12], abs=1 / rate)
