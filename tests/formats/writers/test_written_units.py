"""Other programs read our EDF, BDF and WFDB files at the right size, however the unit was spelled."""

import mne
import numpy as np
import pyedflib
import pytest
import wfdb
from numpy.testing import assert_allclose

from sigloom import Signal, read, write
from sigloom.formats.bridges import to_mne

pytestmark = pytest.mark.slow

VOLTS_IN = {"V": 1, "mV": 1e-3, "uV": 1e-6, "nV": 1e-9, "kV": 1e3}
SPELLED = {"µVolt": 1e-6, "Microvolts": 1e-6, "uv": 1e-6, "mVolt": 1e-3, "Volts": 1, "nV": 1e-9, "kV": 1e3}
VOLTS = 2e-4 * np.sin(np.arange(1000) / 7)


@pytest.mark.parametrize("ending", ["edf", "bdf"])
@pytest.mark.parametrize("unit", SPELLED)
def test_edf_voltages(tmp_path, ending, unit):
    path = tmp_path / f"a.{ending}"
    assert not write(Signal(VOLTS / SPELLED[unit], 500, unit), path)
    assert_allclose(mne.io.read_raw(path, verbose="error").get_data()[0], VOLTS, atol=1e-8)
    with pyedflib.EdfReader(str(path)) as file:
        assert_allclose(file.readSignal(0) * VOLTS_IN[file.getPhysicalDimension(0)], VOLTS, atol=1e-8)


@pytest.mark.parametrize("unit", SPELLED)
def test_wfdb_and_mne_voltages(tmp_path, unit):
    signal = Signal(VOLTS / SPELLED[unit], 500, unit)
    assert not write(signal, tmp_path / "a.hea")
    record = wfdb.rdrecord(str(tmp_path / "a"))
    assert_allclose(record.p_signal[:, 0] * VOLTS_IN[record.units[0]], VOLTS, atol=1e-12)
    assert_allclose(to_mne(signal).get_data()[0], VOLTS)


@pytest.mark.parametrize("ending", ["edf", "hea"])
@pytest.mark.parametrize(
    ("unit", "symbol"), [("cm H2O", "cmH2O"), ("Litres per minute", "L/min"), ("microsiemens", "uS"), ("kΩ", "kOhm")]
)
def test_a_long_spelling_is_stored_as_its_symbol(tmp_path, ending, unit, symbol):
    assert not write(Signal(VOLTS, 500, unit, ["x"]), tmp_path / f"a.{ending}")
    assert read(tmp_path / f"a.{ending}")["x"].unit == symbol
