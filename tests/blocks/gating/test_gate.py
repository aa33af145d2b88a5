import numpy as np
import pytest
from helpers import run_block

from sigloom import Mask, Signal

nan = np.nan


def gated(x, passes, **params):
    result = run_block("gate", {"signal": Signal(x, 1000), "open": Mask(passes, 1000)}, **params)
    return result["gated"].data.tolist(), result["kept"].data.tolist()


@pytest.mark.parametrize(
    ("fill", "inside"),
    [
        ("zero", [0, 0, 0]),
        ("previous", [2, 2, 2]),
        ("next", [6, 6, 6]),
        ("mean", [4, 4, 4]),
        ("interpolate", [3, 4, 5]),
    ],
)
def test_fills(fill, inside):
    passes = [True, True, False, False, False, True]
    assert gated([1, 2, 90, 91, 92, 6], passes, fill=fill) == ([1, 2, *inside, 6], passes)


@pytest.mark.parametrize("fill", ["previous", "next", "mean", "interpolate"])
def test_no_fill_reaches_past_longest(fill):
    assert gated([2, 9, 9, 9, 6], [1, 0, 0, 0, 1], fill=fill, longest="2 ms")[0] == [2, 2, 2, 0, 6]


@pytest.mark.parametrize("fill", ["next", "mean", "interpolate"])
def test_at_an_end_the_other_side_stands_for_both(fill):
    assert gated([9, 9, 3, 9], [0, 0, 1, 0], fill=fill)[0] == [3, 3, 3, 3]


def test_a_gate_that_never_opens_gives_zeros():
    assert gated([5, 5, 5], [0, 0, 0], fill="interpolate") == ([0, 0, 0], [False] * 3)


def test_a_gap_stays_a_gap_and_is_not_kept():
    values, kept = gated([1, nan, 9, 4], [1, 1, 0, 1], fill="interpolate")
    np.testing.assert_array_equal(values, [1, nan, 4, 4])
    assert kept == [True, False, False, True]


def test_threshold_compares_across_units():
    inputs = {"level": Signal([0, 1999, 2001, nan], 10, "uV"), "usual": Signal([0, 1, 1, 1], 10, "mV")}
    result = run_block("threshold", inputs, factor=2)
    assert result["below"].data.tolist() == [True, True, False, False]
    assert result["limit"].data.tolist() == pytest.approx([0, 2000, 2000, 2000])


@pytest.mark.parametrize(("fill", "level"), [("previous", 5), ("next", 13), ("mean", 9)])
def test_a_level_is_the_rms_of_the_samples_that_passed_nearby(fill, level):
    # √((1² + 7²) / 2) is 5, and √((7² + 17²) / 2) is 13. The closed 50, the gap and the far 99s don't count.
    x, passes = [99, 1, 50, -7, 80, 80, -7, nan, 17, 99], [1, 1, 0, 1, 0, 0, 1, 1, 1, 1]
    assert gated(x, passes, fill=fill, level_over="3 ms")[0][4:6] == pytest.approx([level, level])
