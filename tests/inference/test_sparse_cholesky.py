import numpy as np
import pytest
from scipy import sparse

from birdpop_core.inference.elimination import Elimination
from birdpop_core.inference.sparse_cholesky import SparseCholesky


def problem(seed, size, blocks):
    random = np.random.default_rng(seed)
    rows = sparse.vstack(
        [sparse.random_array((size, size), density=2.5 / size, rng=random), sparse.eye_array(size)], format="csr"
    )
    weights = random.uniform(0.1, 3, 2 * size)
    elimination = Elimination((rows.T @ rows).tocsr(), random.integers(blocks, size=size))
    return rows, weights, elimination, (rows.T @ sparse.diags_array(weights) @ rows).toarray()


@pytest.mark.parametrize(("size", "blocks"), [(5, 1), (40, 40), (90, 12), (400, 2), (300, 150)])
@pytest.mark.parametrize("seed", range(3))
def test_everything_agrees_with_dense_algebra(seed, size, blocks):
    rows, weights, elimination, matrix = problem(seed, size, blocks)
    products, inverse = elimination.products(rows), np.linalg.inv(matrix)
    factor = SparseCholesky(elimination, weights @ products)
    assert factor.log_determinant == pytest.approx(np.linalg.slogdet(matrix)[1])
    np.testing.assert_allclose(factor.solve(np.eye(size)), inverse, atol=1e-10)
    np.testing.assert_allclose(factor.solve(np.ones(size)), inverse.sum(axis=1), atol=1e-10)
    root = factor.draw(np.eye(size))
    np.testing.assert_allclose(root @ root.T, inverse, atol=1e-10)
    variances = elimination.variances(products, factor.inverse_entries())
    np.testing.assert_allclose(variances, np.diag(rows @ inverse @ rows.T), atol=1e-10)


def test_an_indefinite_matrix_is_refused():
    rows, weights, elimination, _ = problem(0, 30, 5)
    with pytest.raises(np.linalg.LinAlgError):
        SparseCholesky(elimination, -weights @ elimination.products(rows))
