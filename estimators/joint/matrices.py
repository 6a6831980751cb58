"""Operations on a stack of matrices, one for each area, and on one large matrix."""

import numpy as np
from scipy import linalg

_SMALLEST_HALVED = 12  # rows; a smaller matrix is inverted as it is
# Inverting by halves loses digits fast as a matrix's condition number grows. Past this bound on it,
# which a register of large areas exceeds, the estimates would feel that.
_WORST_CONDITION_HALVED = 500


def transposed(matrices: np.ndarray) -> np.ndarray:
    return matrices.swapaxes(-1, -2)


def diagonals(matrices: np.ndarray) -> np.ndarray:
    return np.einsum("ijj->ij", matrices)


def _inverses_by_halves(matrices: np.ndarray) -> np.ndarray:
    """By halves and their Schur complement: matrix products are twice as fast as `inv`."""
    half = matrices.shape[-1] // 2
    if matrices.shape[-1] < _SMALLEST_HALVED:
        return np.linalg.inv(matrices)
    first, second = slice(half), slice(half, None)
    of_first = _inverses_by_halves(matrices[:, first, first])
    regression = matrices[:, second, first] @ of_first
    complement = matrices[:, second, second] - regression @ matrices[:, first, second]
    inverses = np.empty_like(matrices)
    inverses[:, second, second] = of_complement = _inverses_by_halves(complement)
    inverses[:, second, first] = between = -of_complement @ regression
    inverses[:, first, second] = transposed(between)
    inverses[:, first, first] = of_first - transposed(regression) @ between
    return inverses


def positive_definite_inverses(matrices: np.ndarray) -> np.ndarray:
    """Of matrices with no eigenvalue below 1, so that the trace bounds the condition number."""
    is_delicate = diagonals(matrices).sum(axis=1) > _WORST_CONDITION_HALVED
    if not is_delicate.any():
        return _inverses_by_halves(matrices)
    inverses = np.empty_like(matrices)
    inverses[is_delicate] = np.linalg.inv(matrices[is_delicate])
    inverses[~is_delicate] = _inverses_by_halves(matrices[~is_delicate])
    return inverses


def inverse_from_upper_triangle(matrix: np.ndarray) -> np.ndarray:
    """Of a positive definite matrix. What lies below its diagonal is ignored, and all is lost."""
    root = linalg.cholesky(matrix.T, lower=True, overwrite_a=True, check_finite=False)
    lower = linalg.lapack.dpotri(root, lower=True, overwrite_c=True)[0]
    inverse = lower.T + lower
    np.fill_diagonal(inverse, lower.diagonal())
    return inverse
