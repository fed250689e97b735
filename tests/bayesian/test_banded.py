import numpy as np
import pytest

from bayesfish.bayesian.biomass.banded import banded, times


@pytest.mark.parametrize(("size", "rows"), [(7, 7), (12, 4), (23, 5), (200, 9)])
def test_the_product_is_the_dense_one_from_blocks_no_wider_than_the_band(size, rows):
    rng = np.random.default_rng(size)
    matrix, vector = np.tril(np.triu(rng.normal(size=(size, size)), -1), 3), rng.normal(size=size)
    data = banded("a", matrix, rows)
    np.testing.assert_allclose(times(data, "a", vector), matrix @ vector, atol=1e-12)
    assert data["a"].shape[2] <= rows + 4
