from itertools import groupby

import numpy as np
import pytest

import sigloom
from sigloom.runtime.execution.inspection import Inspection


@pytest.mark.parametrize("chunk", [1, 2, 3, 7, 64, 5000])
@pytest.mark.parametrize("seed", range(3))
def test_flat_and_clipped_runs_are_counted_as_a_plain_loop_counts_them(seed, chunk):
    random = np.random.default_rng(seed)
    x = np.repeat(random.integers(-4, 5, 500), random.choice([1, 1, 1, 2, 3, 4], 500)).astype(float)
    x = np.r_[x[:300], np.full(120, 0.5), x[300:], np.full(100, 1.5)]
    inspection = Inspection("x", sigloom.Signal(x, 10).type)
    for start in range(0, len(x), chunk):
        inspection.passed(x[start : start + chunk, None])
    lengths = [len(list(run)) for value, run in groupby(x) if abs(value) == 4]
    share = sum(length for length in lengths if length >= 3) / len(x)
    assert inspection.warnings() == [
        f"Input 'x' is flat from 30 to 42 s, {len(x) / 10 - 10:.8g} to {len(x) / 10:g} s, as when a lead is off.",
        f"Input 'x' looks clipped: {share:.1%} of its samples are at its lowest or highest value.",
    ]
