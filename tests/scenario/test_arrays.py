import numpy as np
import pytest

from atfm_sim.arrays import stable_order


@pytest.mark.parametrize(("size", "spread"), [(0, 5), (1, 5), (256, 5), (300, 2**40)])
def test_the_quick_order_is_numpys(size, spread):
    keys = np.random.default_rng(size).integers(-spread, spread, (2, size))
    assert stable_order(*keys).tolist() == np.lexsort(keys).tolist()
