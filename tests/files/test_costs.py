import numpy as np
import pytest
from scipy import sparse

from dotmark._files.options import ReadOptions
from dotmark._files.tables import read_costs


@pytest.mark.parametrize(
    "matrix",
    [
        sparse.dia_array((np.array([[1.0] * 4, [0.0] * 4]), [1, 0]), shape=(4, 4)),
        sparse.coo_array(([2.0**53, 1.0], ([0, 0], [0, 0])), shape=(1, 1)),
    ],
    ids=["stored zeros", "duplicates"],
)
def test_a_sparse_matrix_is_handed_on_as_it_was_saved(tmp_path, matrix):
    sparse.save_npz(tmp_path / "cost.npz", matrix)
    loaded = read_costs(tmp_path / "cost.npz", ReadOptions()).matrix
    assert loaded.format == matrix.format
    np.testing.assert_array_equal(loaded.data, matrix.data, strict=True)
