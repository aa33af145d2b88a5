"""What a stream says about itself, and choosing its channels. Nothing here loads pylsl."""

from fractions import Fraction

import numpy as np
import pytest

from sigloom.experiments.live.lsl.description import Description, selection, split_stream
from sigloom.runtime.data.errors import InputError


def described(channels, count=None, rate=1259.259, kind="float32"):
    listed = "".join(f"<channel><label>{name}</label><unit>{unit}</unit></channel>" for name, unit in channels)
    return Description.from_xml(
        f"<info><name>Amp</name><channel_count>{count or len(channels)}</channel_count>"
        f"<nominal_srate>{rate}</nominal_srate><channel_format>{kind}</channel_format>"
        f"<desc><channels>{listed}</channels></desc></info>"
    )


AMP = described([("EMG", "microvolts"), ("ECG", "mV"), ("ECG", "a.u.")], count=4)


def test_names_units_and_rate_come_from_the_stream():
    assert AMP.channels == ("EMG", "ECG", "ECG_2", "4")
    assert (AMP.units, AMP.rate) == (("uV", "mV", "", ""), Fraction(34000, 27))
    assert described([], 1, rate=0).rate is described([], 1, kind="string").rate is None


@pytest.mark.parametrize(
    ("wanted", "unit", "values"),
    [("", "uV", [1]), ("ECG, EMG", "mV", [2, 0.001]), ("4", "V", [4]), ("*", "uV", [1, 2e3, 3e6, 4e6])],
)
def test_chosen_channels_come_in_the_first_ones_unit(wanted, unit, values):
    chosen = selection(AMP, "emg", wanted, takes_all=False, unit="V")
    assert chosen.type.unit == unit
    np.testing.assert_allclose(chosen.of(np.array([[1.0, 2, 3, 4]])), [values])


@pytest.mark.parametrize(
    ("wanted", "said"), [("", "Say which"), ("EMGG", "Did you mean 'EMG'"), ("*", "one unit"), ("4,4", "twice")]
)
def test_a_bad_choice_is_refused(wanted, said):
    with pytest.raises(InputError, match=said):
        selection(AMP, "x", wanted, takes_all=False, unit=None)


def test_names_may_hold_colons():
    known = ["Polar", "Polar:A0:9E"]
    assert split_stream("lsl:Polar:A0:9E:lead:1", known) == ("Polar:A0:9E", "lead:1")
    assert split_stream("lsl:Polar", known) == ("Polar", "")
    assert split_stream("lsl:Polaris", known) is None
