"""Operations on a stack of matrices, one for each area, and on one large matrix."""

import numpy as np
from scipy import linalg

_SMALLEST_HALVED = 12  # rows; a smaller matrix is inverted as it is


def transposed(matrices: np.ndarray) -> np.ndarray:
    return matrices.swapaxes(-1, -2)


def diagonals(matrices: np.ndarray) -> np.ndarray:
    return np.einsum("ijj->ij", matrices)


def positive_definite_inverses(matrices: np.ndarray) -> np.ndarray:
    """By halves and their Schur complement: matrix products are twice as fast as `inv`."""
    half = matrices.shape[-1] // 2
    if matrices.shape[-1] < _SMALLEST_HALVED:
        return np.linalg.inv(matrices)
    first, second = slice(half), slice(half, None)
    of_first = positive_definite_inverses(matrices[:, first, first])
    regression = matrices[:, second, first] @ of_first
    complement = matrices[:, second, second] - regression @ matrices[:, first, second]
    inverses = np.empty_like(matrices)
    inverses[:, second, second] = of_complement = positive_definite_inverses(complement)
    inverses[:, second, first] = between = -of_complement @ regression
    inverses[:, first, second] = transposed(between)
    inverses[:, first, first] = of_first - transposed(regression) @ between
    return inverses


def inverse_from_upper_triangle(matrix: np.ndarray) -> np.ndarray:
    """Of a positive definite matrix. What lies below its diagonal is ignored, and all is lost."""
    root = linalg.cholesky(matrix.T, lower=True, overwrite_a=True, check_finite=False)
    lower = linalg.lapack.dpotri(root, lower=True, overwrite_c=True)[0]
    inverse = lower.T + lower
    np.fill_diagonal(inverse, lower.diagonal())
    return inverse
