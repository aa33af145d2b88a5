import numpy as np
import pytest
import scipy
from helpers import noise, run_block

from sigloom import SigloomError, Signal


@pytest.mark.parametrize(("given", "sampled", "edge"), [(20, 8, 3), (20, 200, 3), (20, 1, 0.375), (2, 8, 0.75)])
def test_the_upper_edge_gives_way_to_the_lower_rate_with_a_warning(given, sampled, edge):
    values = np.r_[0, noise(2000)]
    result = run_block("anti_alias", {"signal": Signal(values, given)}, low="0.1 Hz", high="3 Hz", rate=f"{sampled} Hz")
    wanted = scipy.signal.sosfilt(scipy.signal.butter(4, (0.1, edge), "bandpass", fs=given, output="sos"), values)
    np.testing.assert_allclose(result["out"].data, wanted, atol=1e-9)
    assert [f"ends at {edge} Hz" in warning for warning in result.warnings] == [True] * (edge < 3)


def test_a_rate_that_leaves_no_band_is_refused():
    with pytest.raises(SigloomError, match=r"the band ends at 0\.375 Hz, and 'low' is 0\.5 Hz"):
        run_block("anti_alias", {"signal": Signal(noise(99), 20)}, low="0.5 Hz", high="3 Hz", rate="1 Hz")
