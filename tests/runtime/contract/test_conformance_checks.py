"""The conformance suite must fail a block that breaks each of its rules."""

import numpy as np
import pytest

from sigloom import GraphError, Signal
from sigloom.runtime.contract.bases import Pointwise, Whole, Windowed
from sigloom.runtime.contract.block import Block
from sigloom.runtime.contract.windows import Reach
from sigloom.runtime.contract.workers import Stateless
from sigloom.runtime.execution.harness import check_block

pytestmark = pytest.mark.slow


class FollowsChunks(Pointwise):
    def apply(self, context, signal):
        return signal - signal[0]


class ChangesItsInput(Pointwise):
    def apply(self, context, signal):
        signal *= 2
        return signal


class HidesItsLag(Windowed):
    def reach(self, rate):
        return Reach(0, 50, hop=1, batch=True)

    def lag(self, inputs):
        return 10

    def apply(self, context, window, signal):
        return signal[window.core]


class LosesSamples(Whole):
    def apply(self, context, signal):
        return signal[:-1]


class NeverRecovers(Whole):
    def apply(self, context, signal):
        return np.cumsum(signal)


class FailsOnShortInput(Whole):
    def apply(self, context, signal):
        return signal - signal[5]


class TellsChannelsApart(Block):
    def start(self, context):
        return Stateless(lambda signal: signal + context.channel)


@pytest.mark.parametrize(
    ("block", "error", "rule"),
    [
        (FollowsChunks, AssertionError, "in random chunks"),
        (ChangesItsInput, ValueError, "read-only"),
        (HidesItsLag, AssertionError, "trails its stated lag"),
        (LosesSamples, GraphError, "as long as the main input"),
        (NeverRecovers, AssertionError, "recover after a gap"),
        (FailsOnShortInput, IndexError, "out of bounds"),
        (TellsChannelsApart, AssertionError, "beside other channels"),
    ],
)
def test_catches(block, error, rule):
    with pytest.raises(error, match=rule):
        check_block(block())


def test_an_optional_port_that_the_stock_input_doesnt_suit_is_left_out():
    check_block("electrode_impedance")
    with pytest.raises(GraphError, match="'current' must be in"):
        check_block("electrode_impedance", {"current": Signal(np.ones(99), 500, "mV")})
