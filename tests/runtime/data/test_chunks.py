import numpy as np
import pytest

from sigloom.runtime.data.chunks import interleaved


@pytest.mark.parametrize("shape", [(2, 5), (8, 0), (9, 40_000), (64, 2049), (64, 9000), (8, 20_000, 2)])
@pytest.mark.parametrize("kind", [float, bool])
def test_interleaving_is_stacking(shape, kind):
    channels = list(np.random.default_rng(0).integers(0, 3, shape).astype(kind))
    joined = interleaved(channels)
    np.testing.assert_array_equal(joined, np.stack(channels, axis=1), strict=True)
    assert joined.flags.c_contiguous
